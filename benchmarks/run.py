"""Time ncg-cad, beside its peers where it has any, and print the table of docs/performance.md.

    python benchmarks/run.py [peers] [builds] [commands] [scaling] [simulator] [strength] [sizing] [waiting]

With no names it runs all groups. The peers are installed from PyPI on first use, each in an environment of its own
under --cache. Most times are the best of a few runs. The first line gives the time of `import cadquery`, as a measure
of the machine's speed.
"""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ncg_cad.base.formatting import format_number

HERE = Path(__file__).resolve().parent
USUAL_DESIGN = HERE.parent / "assemblies" / "asymmetric-teeth.toml"  # a pair of ellipses with 19 teeth
PEERS = {"ncgears": "ncgears==0.3.1", "py-gearworks": "py-gearworks==0.0.24"}
CURE_COUNT = 20  # the number of overloaded survey designs whose cure is timed
ROUNDS = 3  # in each of which a peer and then ncg-cad are timed


class Row(NamedTuple):
    work: str
    value: float
    unit: str = "s"
    comparison: str = ""


class Bench:
    """Runs each measurement in a fresh process, in a scratch folder."""

    def __init__(self, environments: Path, scratch: Path, survey_size: int):
        self.environments = environments
        self.scratch = scratch
        self.survey_size = survey_size

    def python(self, peer: str | None) -> Path:
        """Return our own interpreter, or that of a peer, which is installed if this is its first use."""
        if peer is None:
            return Path(sys.executable)
        folder = self.environments / peer
        python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not (folder / "ready").exists():
            venv.create(folder, with_pip=True, clear=True)
            subprocess.run([python, "-m", "pip", "install", "-q", PEERS[peer]], check=True)
            (folder / "ready").touch()
        return python

    def case(self, name: str, *arguments: object, peer: str | None = None) -> dict[str, float]:
        """Run one function of cases.py, and return its measurements."""
        command = [self.python(peer), HERE / "cases.py", name, json.dumps(arguments)]
        output = subprocess.run(command, cwd=self.scratch, check=True, stdout=subprocess.PIPE).stdout
        return json.loads(output.splitlines()[-1])

    def beside_peer(self, work: str, our_case: str, their_case: str, *arguments: object, peer: str) -> Row:
        """Time the same work here and in a peer. The two take turns, so that a slow spell does not hit just one."""
        rounds = [
            (self.case(their_case, *arguments, peer=peer)["seconds"], self.case(our_case, *arguments)["seconds"])
            for _ in range(ROUNDS)
        ]
        theirs, ours = map(min, zip(*rounds, strict=True))
        return Row(work, ours, comparison=_comparison(peer, theirs, ours))

    def process(self, *arguments: object, runs: int = 3) -> float:
        """Return the best time, in seconds, of a whole Python process with these arguments."""
        times = []
        for _ in range(runs):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, *map(str, arguments)], cwd=self.scratch, check=True, stdout=subprocess.DEVNULL
            )
            times.append(time.perf_counter() - start)
        return min(times)

    def command(self, *arguments: object, runs: int = 3) -> float:
        """Return the best time, in seconds, of a whole `ncg` process."""
        return self.process("-m", "ncg_cad", *arguments, runs=runs)


def _comparison(other: str, other_seconds: float, our_seconds: float) -> str:
    ratio = format_number(other_seconds / our_seconds, 2)
    return f"{other} takes {format_number(other_seconds, 2)} s, or {ratio} times as long"


def peers(bench: Bench) -> Iterator[Row]:
    for name in ("19-tooth ellipse", "36-tooth oval", "64-tooth concave curve"):
        yield bench.beside_peer(
            f"Checked outlines of a pair: {name}", "checked_pair", "ncgears_pair", name, peer="ncgears"
        )
    for teeth, helix in ((24, 0), (24, 20), (240, 0)):
        work = f"Solid of a round {teeth}-tooth {'helical' if helix else 'spur'} gear"
        yield bench.beside_peer(work, "round_solid", "gearworks_solid", teeth, helix, peer="py-gearworks")


def builds(bench: Bench) -> Iterator[Row]:
    times = [bench.command("build", design, runs=2) for design in sorted(USUAL_DESIGN.parent.glob("*.toml"))]
    yield Row("`ncg build` of a ready design: median", statistics.median(times))
    yield Row("`ncg build` of a ready design: slowest", max(times))


def commands(bench: Bench) -> Iterator[Row]:
    helical = ["--set=stage1.trace.kind=helical", "--set=stage1.trace.angle=20"]
    yield Row("`ncg build --format step`, helical", bench.command("build", USUAL_DESIGN, "--format=step", *helical))
    yield Row("`ncg build --format step`, spur", bench.command("build", USUAL_DESIGN, "--format=step", "-o", "spur"))
    yield Row("Size of that STEP assembly", (bench.scratch / "spur/assembly.step").stat().st_size / 1e6, "MB")
    yield Row("`ncg check`", bench.command("check", USUAL_DESIGN))
    deep_lobes = ["--set=stage1.pitch={kind='speed',formula='1 + 0.45*cos(5*phi)'}", "--set=stage1.teeth=50"]
    work = "`ncg check` of the speed `1 + 0.45*cos(5*phi)` with 50 teeth, with its search for advice"
    yield Row(work, bench.command("check", USUAL_DESIGN.with_name("elliptical-pair.toml"), *deep_lobes))
    fits = [bench.case("fitted_silhouette", seed)["seconds"] for seed in range(7)]
    yield Row("Fitting a silhouette with 120 teeth: slowest of 7", max(fits))
    task = bench.case("checked_design", str(USUAL_DESIGN.with_name("shared-law.toml")))
    yield Row("Solving and checking a task with two stages", task["seconds"])
    yield Row("`ncg analyze`", bench.command("analyze", USUAL_DESIGN))


def scaling(bench: Bench) -> Iterator[Row]:
    small, large = (bench.case("ellipse_solids", teeth) for teeth in (30, 300))
    time_ratio, memory_ratio = (format_number(large[key] / small[key], 2) for key in ("seconds", "grown"))
    comparison = f"{time_ratio} times as long as with 30 teeth, and {memory_ratio} times as much extra memory"
    yield Row("Checked pair and solids with 300 teeth", large["seconds"], comparison=comparison)


def simulator(bench: Bench) -> Iterator[Row]:
    yield Row("Cutting both gears with polygons", bench.case("plane_cut", str(USUAL_DESIGN))["seconds"])
    yield Row("`ncg cut`, with its STEP, DXF and pictures", bench.command("cut", USUAL_DESIGN))
    ours, plain = (bench.case(name, str(USUAL_DESIGN), 190)["seconds"] for name in ("solid_cut", "plain_loop"))
    yield Row("Cutting with solids, in 190 steps", ours, comparison=_comparison("A plain loop", plain, ours))
    memory = bench.case("solid_cut", str(USUAL_DESIGN), None)["peak"]
    yield Row("Memory for cutting with solids, at the default steps", memory, "GB")


def strength(bench: Bench) -> Iterator[Row]:
    yield Row("`ncg stress` in 2D, all 38 teeth", bench.command("stress", USUAL_DESIGN, runs=2))
    helical = USUAL_DESIGN.with_name("helical-ellipse.toml")
    yield Row("`ncg stress` of `helical-ellipse` in 3D, all 32 teeth", bench.command("stress", helical, runs=1))
    yield Row("Memory for one tooth in 3D", bench.case("helical_tooth", str(helical))["peak"], "GB")
    yield Row("Finite elements of the body of a 60-tooth gear with spokes", bench.case("whole_gears", 60)["seconds"])


def sizing(bench: Bench) -> Iterator[Row]:
    for name in ("even-torque", "helical-ellipse", "involute-train"):
        yield Row(f"`ncg size` of `{name}`", bench.command("size", USUAL_DESIGN.with_name(f"{name}.toml"), runs=1))


def waiting(bench: Bench) -> Iterator[Row]:
    from surveying.designs import write_design
    from surveying.features import plan

    paths = []
    for seed, features in enumerate(plan(bench.survey_size, {})[0]):
        (folder := bench.scratch / f"design{seed}").mkdir()
        paths.append(str(write_design(seed, features, folder).path))
    times = bench.case("surveyed", paths, CURE_COUNT)
    cure_times = [times.pop(key) for key in list(times) if key.startswith("cure")]
    slowest = sorted(range(len(paths)), key=lambda seed: -times[paths[seed]])[:5]
    print(f"the slowest seeds: {slowest}", file=sys.stderr)
    percentiles = statistics.quantiles(times.values(), n=100, method="inclusive")
    work = f"The report of {len(paths)} survey designs, with advice"
    yield Row(f"{work}: median", percentiles[49])
    yield Row(f"{work}: 90th percentile", percentiles[89])
    yield Row(f"{work}: 99th percentile", percentiles[98])
    yield Row(f"{work}: slowest", max(times.values()))
    work = f"The search for an overload's cure, in {len(cure_times)} of them"
    yield Row(f"{work}: median", statistics.median(cure_times))
    yield Row(f"{work}: slowest", max(cure_times))


def main() -> None:
    groups = {
        group.__name__: group for group in (peers, builds, commands, scaling, simulator, strength, sizing, waiting)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="group")
    parser.add_argument("--cache", type=Path, default=Path.home() / ".cache" / "ncg-cad-peers")
    parser.add_argument("--survey-size", type=int, default=400, help="the number of designs in the group `waiting`")
    options = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # every installed package has its bytecode
    if unknown := set(options.names) - groups.keys():
        parser.error(f"unknown group {unknown.pop()}; choose from {', '.join(groups)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.cache.resolve(), Path(scratch), options.survey_size)
        import_time = bench.process("-c", "import cadquery", runs=5)
        print(
            f"Python {platform.python_version()}, {os.cpu_count()} cores; `import cadquery` takes {import_time:.2f} s"
        )
        print("\n| Work | Measured | For comparison |\n| --- | --- | --- |")
        for name in options.names or groups:
            for row in groups[name](bench):
                imports = f"{format_number(row.value / import_time, 2)} imports" if row.unit == "s" else ""
                value = f"{format_number(row.value, 2)} {row.unit}"
                print(f"| {row.work} | {value} | {row.comparison or imports} |", flush=True)


if __name__ == "__main__":
    main()
