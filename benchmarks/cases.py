"""The in-process measurements of run.py. Each runs in a fresh interpreter, which may be a peer's."""

import json
import math
import sys
import time
from collections.abc import Callable
from functools import partial

CURVES = {
    "19-tooth ellipse": ("1/(1 - 0.4*cos(phi))", 19, 4),
    "36-tooth oval": ("1/(64 - 16*cos(2*phi))", 36, 1.830901),
    "64-tooth concave curve": ("1 + 0.16*cos(3*phi)", 64, 1.5),
}
Result = dict[str, float]


def gigabytes(children: bool = False) -> float:
    """Return the peak memory. Windows reports it for this process only, which then stands for a child too."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def timed(work: Callable[[], object], runs: int = 5) -> Result:
    """Return the best time of `runs` runs, or of as many as fill three seconds, and the first run's memory."""
    before, times, peaks = gigabytes(), [], []
    while len(times) < runs or (runs > 1 and sum(times) < 3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        peaks.append(gigabytes())
    return {"seconds": min(times), "grown": peaks[0] - before, "peak": peaks[0]}


def checked_pair(name: str) -> Result:
    """Time a pair from the same formula that ncgears gets, so that no symmetry is known beforehand."""
    import ncg_cad as ncg

    formula, teeth, module = CURVES[name]

    def work() -> object:
        pair = ncg.Pair(ncg.Polar(formula), teeth, module)
        return pair.check(), pair.driver.outline(), pair.mate.outline()

    return timed(work)


def ncgears_pair(name: str) -> Result:
    import ncgears

    formula, teeth, module = CURVES[name]
    return timed(lambda: ncgears.generate_from_centrode(formula, teeth=teeth, module=module), 2)


def fitted_silhouette(seed: int) -> Result:
    from silhouettes import fitted

    return timed(lambda: fitted(seed), 2)


def round_solid(teeth: int, helix: float) -> Result:
    """This includes the mate's outline, the mesh check and the kernel's test of the solid."""
    import ncg_cad as ncg

    return timed(lambda: ncg.Pair(ncg.Circle(), teeth, 2, width=10, trace=ncg.Helical(helix)).driver.solid(), 8)


def gearworks_solid(teeth: int, helix: float) -> Result:
    from py_gearworks import HelicalGear, SpurGear

    kind, twist = (HelicalGear, {"helix_angle": math.radians(helix)}) if helix else (SpurGear, {})
    return timed(lambda: kind(number_of_teeth=teeth, module=2, height=10, **twist).build_part(), 8)


def ellipse_solids(teeth: int) -> Result:
    import ncg_cad as ncg

    def work(count: int) -> object:
        return ncg.Pair(ncg.Ellipse(0.3), count, 2).assembly()

    work(21)
    first, batch = timed(lambda: work(teeth), 1), 300 // teeth

    def as_many_teeth() -> None:
        """Batches of equal length are disturbed equally by whatever else the machine does."""
        for _ in range(batch):
            work(teeth)

    return first | {"seconds": timed(as_many_teeth, 3)["seconds"] / batch}


def plane_cut(design: str) -> Result:
    import ncg_cad as ncg

    return timed(lambda: ncg.cut(ncg.load(design)).report(), 3)


def solid_cut(design: str, steps: int | None) -> Result:
    import ncg_cad as ncg
    from ncg_cad.base.parallel import core_count

    result = timed(lambda: ncg.cut(ncg.load(design), steps, solid=True), 1)
    return result | {"peak": result["peak"] + core_count() * gigabytes(children=True)}


def plain_loop(design: str, steps: int) -> Result:
    """Time a naive cut, with one Boolean per step between a rack of five teeth and the whole blank."""
    import cadquery as cq
    import numpy as np

    import ncg_cad as ncg
    from ncg_cad.analysis.simulation.cut import section_shapers
    from ncg_cad.api.jobs import train_job
    from ncg_cad.cad.solids import kernel_location, prism_solid
    from ncg_cad.parts.body.prisms import Prism

    def work() -> None:
        (stage,) = train_job(ncg.load(design)).checked_machine.stages
        for gear in stage.gears:
            (shaper,) = section_shapers(gear.part, stage.solved, steps)
            layout, tooth = shaper.layout, cq.Shape.cast(prism_solid(Prism(shaper.tooth, -1, 11)))
            rack = cq.Compound.makeCompound([tooth.moved(x=k * layout.pitch) for k in range(-2, 3)])
            tips = layout.centrode.offset_points(np.arange(200) * layout.centrode.period / 200, layout.rack.addendum)
            blank = (
                cq.Workplane().spline([(p.real, p.imag) for p in tips], periodic=True, makeWire=True).extrude(10).val()
            )
            for s in shaper.roll_step * np.arange(steps):
                centre = shaper.space_centers[0] + layout.pitch * round((s - shaper.space_centers[0]) / layout.pitch)
                turn, shift = shaper.tooth_placement(centre, np.array(s))
                blank = blank.cut(rack.moved(cq.Location(kernel_location(complex(shift), 0, float(np.angle(turn))))))

    return timed(work, 1)


def checked_design(design: str) -> Result:
    import ncg_cad as ncg

    return timed(lambda: ncg.load(design).report(), 3)


def whole_gears(teeth: int) -> Result:
    """Time the finite elements of one gear of a pair with five spokes, without the separate models of the roots."""
    import ncg_cad as ncg
    from ncg_cad.analysis.strength.fem.options import FemOptions
    from ncg_cad.analysis.strength.rating import rate_machine
    from ncg_cad.api.jobs import train_job

    body = ncg.Body(bore=16, bore_shape="keyed", spokes=5)
    machine = train_job(ncg.Pair(ncg.Ellipse(0.2), teeth, 2, driver=body, mate=body)).checked_machine
    result = timed(lambda: rate_machine(machine, ncg.Load(torque=20), fem_options=FemOptions(solve_roots=False)), 2)
    return result | {"seconds": result["seconds"] / 2}


def surveyed(designs: list[str], cure_count: int) -> Result:
    """Time each design's report, with the search for advice. A refusal is a result too.

    The search for an overload's cure is left out. It is made for the first `cure_count` overloaded designs only, and
    its times have the keys "cure" + path.
    """
    from contextlib import suppress
    from unittest.mock import patch

    import ncg_cad as ncg
    from ncg_cad.advice.loads import SearchResult, _LoadAdviser

    search_for_cure, times, cure_times = _LoadAdviser._search_for_weak_stage, {}, {}  # noqa: SLF001

    def work(design: str) -> None:
        with suppress(ncg.NcgError):
            ncg.load(design).report()

    def timed_search(design: str, *arguments: object) -> SearchResult:
        if design not in cure_times and len(cure_times) == cure_count:
            return SearchResult((), [])
        start, result = time.perf_counter(), search_for_cure(*arguments)
        cure_times[design] = cure_times.get(design, 0) + time.perf_counter() - start
        return result

    # Whatever is loaded on first use is no part of a design's time.
    for module in ("ezdxf", "openpyxl", "ncg_cad.reading.drawings.svg", "scipy.integrate", "ncg_cad.api.load_rating"):
        __import__(module)
    for design in designs:
        with patch.object(
            _LoadAdviser, "_search_for_weak_stage", lambda *given, path=design: timed_search(path, *given)
        ):
            times[design] = timed(partial(work, design), 1)["seconds"] - cure_times.get(design, 0)
    return times | {f"cure{design}": seconds for design, seconds in cure_times.items()}


def helical_tooth(design: str) -> Result:
    import ncg_cad as ncg
    from ncg_cad.analysis.strength.fem.options import FemOptions
    from ncg_cad.analysis.strength.fem.tooth_root import RootStressAnalysis
    from ncg_cad.analysis.strength.forces.applied_load import AppliedLoad
    from ncg_cad.analysis.strength.forces.loaded_mesh import loaded_meshes
    from ncg_cad.api.jobs import train_job

    def work() -> object:
        train = ncg.load(design)
        return RootStressAnalysis(
            loaded_meshes(AppliedLoad(train_job(train).checked_machine, train.load))[0][0], False, FemOptions()
        ).solve_tooth((0, 3))

    return timed(work, 1)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
