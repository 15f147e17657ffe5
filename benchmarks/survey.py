"""A seeded survey: are the gears the ones that were asked for, and is the report true?

    python benchmarks/survey.py [--count 800] [--only FEATURE=CHOICE ...] [--seed N] [--keep DIR] [--log FILE]

Each design begins as a curve in closed form, which is written out as some user might give it, for some mechanism.
The gears are compared with that exact curve, the report's values are computed independently, the outlines are rolled,
and all advice is applied. Some designs are also exported as STEP, STL and workshop files, which are read back,
and get their drawings and both kits, which are put together. Half of those with a load are sized.
The exit status is 1 on any fault. With --log, a run that was stopped goes on, as long as the code is unchanged.
"""

import argparse
import hashlib
import json
import re
import shutil
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from surveying.again import not_found_again, ready_files
from surveying.designs import Design, write_design
from surveying.drawings import untrue_drawings
from surveying.features import Features, Meeting, meetings, plan
from surveying.figures import untrue_figures
from surveying.kits import unsound_kits
from surveying.loads import untrue_rating
from surveying.meaning import blames_unset_key, untrue_to_design
from surveying.meshing import drives, read_back, roll
from surveying.sizing import unsound_sizes

import ncg_cad as ncg

HANG = 300  # seconds of work
CHORD = 0.01  # modules, for the meshes
VERDICTS = ("drives", "loses drive", "refused", "fault")


class Outcome(NamedTuple):
    seed: int
    features: Features
    verdict: str
    detail: str
    advice: int  # pieces that were tried
    is_solid: bool
    seconds: float


class Fault(Exception):
    pass


def fail_on(faults: Iterable[str]) -> None:
    if messages := list(faults):
        raise Fault("; and ".join(messages[:3]))


def try_advice(path: Path, advice: list[dict[str, Any]], finding: dict[str, Any] | None = None) -> int:
    """Apply each piece of advice, raise a Fault if it does not work, and return how many were tried.

    A train may have another fault in a later stage, which the advice does not claim to cure.
    """
    for entry in advice:
        stages = {int(number) for number in re.findall(r"stage(\d+)[.=]", " ".join(entry["set"]))}
        try:
            train = _changed(path, tuple(entry["set"]))
            checks = [vars(check) | {"tolerance": 0.001} for check in train.check()]
        except ncg.NcgError as error:
            other = re.search(r"(?:^|, because in )stage (\d+)", str(error))
            if other and int(other[1]) not in stages and not finding:
                continue
            raise Fault(f"the advice {entry['set']} is refused: {error}") from None
        if finding and _identity(finding) in map(_identity, train.report()["findings"]):
            raise Fault(f"the advice {entry['set']} does not end {finding['code']}")
        if not finding and "contact ratio" in entry["effect"] and not all(drives(checks[n - 1]) for n in stages):
            raise Fault(f"the advice {entry['set']} loses drive")
    return len(advice)


@lru_cache(4)
def _changed(path: Path, settings: tuple[str, ...]) -> ncg.Train:
    """Load a design with some keys changed. It is cached, since several findings may have the same advice."""
    pairs = (setting.partition("=") for setting in settings)
    return ncg.load(path, {key: tomllib.loads(f"v = {value}")["v"] for key, _, value in pairs})


def _identity(finding: dict[str, Any]) -> tuple[Any, ...]:
    return finding["code"], finding["stage"], finding["gear"]


def judge(design: Design, features: Features, seed: int, to_solids: bool) -> tuple[str, str, int, bool]:
    """Return the verdict, its detail, the number of pieces of advice tried, and whether solids were made."""
    try:
        train = ncg.load(design.path)
        report = train.report()
    except ncg.InputError as error:
        raise Fault(f"sound input is refused: {error}") from None
    except ncg.NcgError as error:
        if "; " not in str(error):
            raise Fault(f"the refusal names no way out: {error}") from None
        fail_on(blames_unset_key(str(error), design))
        return (
            "refused",
            str(error),
            try_advice(design.path, [entry.entry() for entry in getattr(error, "advice", ())]),
            False,
        )
    fail_on(untrue_figures(train, report))
    fail_on(untrue_rating(train, report, design.load) if train.load else ())
    fail_on(untrue_to_design(train, report, design, features))
    fail_on(blame for warning in report["warnings"] for blame in blames_unset_key(warning, design))
    tried = try_advice(design.path, report["advice"])
    others = (
        finding
        for finding in report.get("findings", ())
        if not any(entry in report["advice"] for entry in finding["advice"])
    )
    tried += sum(try_advice(design.path, finding["advice"], finding) for finding in others)
    rng, chord = np.random.default_rng(seed), CHORD * train.pairs[0].module
    fail_on(filter(None, [roll(train, rng)]))
    if to_solids:
        train.export(design.path.parent, ["step", "stl", "dxf", "cmm"], chord=min(chord, 1))
        fail_on(filter(None, [read_back(train, design.path.parent, chord, rng)]))
        fail_on(unsound_kits(train, rng))
        fail_on(untrue_drawings(train))
        ready_files(train, design.path.parent, min(5 * chord, 1))
    if train.load and seed % 2:
        fail_on(unsound_sizes(design.path, train, report, rng))
    if seed % 2 == 0:
        fail_on(not_found_again(train, report, design.path.parent, rng))
    return "drives" if all(map(drives, report["stages"])) else "loses drive", "", tried, to_solids


def try_design(seed: int, features: Features, solids_every: int = 0, keep: Path | None = None) -> Outcome:
    warnings.filterwarnings("error", category=RuntimeWarning, module="ncg_cad")  # NumPy's NaN and overflow warnings
    warnings.simplefilter("ignore", ncg.GearWarning)
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        try:
            design = write_design(seed, features, Path(folder))
            result = judge(design, features, seed, to_solids=bool(solids_every) and seed % solids_every == 0)
        except (Fault, ncg.NcgError) as error:
            result = "fault", str(error), 0, False
        except Exception:
            result = "fault", traceback.format_exc(-2), 0, False
        if (seconds := time.process_time() - start) > HANG:
            result = "fault", f"took {seconds:.0f} s", 0, False
        if keep and result[0] == "fault":
            shutil.copytree(folder, keep / str(seed), dirs_exist_ok=True)
    return Outcome(seed, features, *result, seconds)


def fingerprint(solids_every: int, wanted: Features) -> str:
    """Return a digest of all the code and the options that decide an outcome."""
    files = [*Path(ncg.__file__).parent.rglob("*.py"), *Path(__file__).parent.rglob("*.py")]
    digest = hashlib.sha256(b"".join(sorted(file.read_bytes() for file in files)))
    return f"{digest.hexdigest()[:16]}, solids every {solids_every}, only {wanted}"


def logged(log: Path, code: str) -> list[Outcome]:
    """Return the outcomes in the log, and start the log if it is new. A line that was cut off is dropped."""
    first, *lines = log.read_text().split("\n")[:-1] if log.exists() and log.read_text() else [code]
    if first != code:
        sys.exit(f"{log} is of another version of the code ({first}, not {code}); name a new file")
    log.write_text("".join(f"{line}\n" for line in (code, *lines)))
    return [Outcome(*json.loads(line)) for line in lines]


def print_summary(outcomes: list[Outcome], possible: set[Meeting]) -> None:
    refusals = (outcome.detail.split(";")[0] for outcome in outcomes if outcome.verdict == "refused")
    reasons = Counter(re.sub(r"^stage \d+: |[-\d.]*\d(e-\d+)?|driver|mate", "#", text)[:100] for text in refusals)
    print("\nrefusals:", *(f"{count:5}  {reason}" for reason, count in reasons.most_common()), sep="\n")
    print(f"\n| Mechanism | {' | '.join(VERDICTS)} | on to STEP |\n{'| --- ' * 6}|")
    for family in [*sorted({outcome.features["mechanism"] for outcome in outcomes}), "all"]:
        rows = [outcome for outcome in outcomes if family in (outcome.features["mechanism"], "all")]
        counts = Counter(outcome.verdict for outcome in rows)
        print(f"| {family} | {' | '.join(str(counts[name]) for name in VERDICTS)} | {sum(o.is_solid for o in rows)} |")
    slowest = max(outcomes, key=lambda outcome: outcome.seconds)
    print(f"\n{sum(outcome.advice for outcome in outcomes)} pieces of advice were tried")
    print(f"slowest: seed {slowest.seed}, {slowest.seconds:.0f} s")
    built = (outcome.features for outcome in outcomes if outcome.verdict in VERDICTS[:2])
    missed = sorted(possible.difference(*map(meetings, built)))
    print(f"{len(possible) - len(missed)} of {len(possible)} pairs of features met in gears that were built and judged")
    for pair in missed:
        print("missed:", " with ".join(f"{name} = {choice}" for name, choice in pair))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=800)
    parser.add_argument("--only", nargs="+", default=[], help="features that every design has; see features.py")
    parser.add_argument("--seed", type=int, nargs="+", help="try only these designs of the plan")
    parser.add_argument("--solids-every", type=int, default=9, help="of the seeds; 0 for none")
    parser.add_argument("--keep", type=Path, help="a folder for the files of the designs that show a fault")
    parser.add_argument("--verbose", action="store_true", help="print every design")
    parser.add_argument("--log", type=Path, help="a file for the outcomes; those that it has are not tried again")
    options = parser.parse_args()
    wanted = dict(setting.split("=") for setting in options.only)
    designs, possible = plan(options.count, wanted)
    seeds = options.seed or range(options.count)
    known = logged(options.log, fingerprint(options.solids_every, wanted)) if options.log else []
    outcomes, done = [outcome for outcome in known if outcome.seed in seeds], {outcome.seed for outcome in known}
    attempt = partial(try_design, solids_every=options.solids_every, keep=options.keep)
    pool = ProcessPoolExecutor()
    try:
        for future in as_completed([pool.submit(attempt, seed, designs[seed]) for seed in seeds if seed not in done]):
            outcomes.append(outcome := future.result())
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(outcome), file=log)
            if outcome.verdict == "fault" or options.verbose:
                named = ", ".join(outcome.features.values())
                print(
                    f"{outcome.seed} ({named}; {outcome.seconds:.1f} s): {outcome.verdict}: {outcome.detail}",
                    flush=True,
                )
    finally:
        pool.shutdown(cancel_futures=True)
    print_summary(outcomes, set() if options.seed else set(possible))
    return int(any(outcome.verdict == "fault" for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
