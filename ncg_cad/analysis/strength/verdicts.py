"""What a user must be told about a train under its load, with ideas for ending each weakness.

An idea's keys are those of the stage that has the teeth's size, unless they begin with "load.", "material" or "stage".
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ncg_cad.base.advice import Changes, Ideas
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_down, round_up
from ncg_cad.mechanism.description.load import Load
from ncg_cad.parts.body.materials import MATERIALS, Material
from ncg_cad.parts.body.rim import rim_wall
from ncg_cad.parts.body.windows import rim_under_roots, spoke_width

from .allowables import LoadedGear
from .beams import Beams
from .fatigue import FatigueCheck
from .rating import Rating

_WIDEST = 16  # modules of face; a wider one does not bear evenly
_PEAKED = 1.25  # times the rated pressure; on ordinary teeth the peak is within this
_OF_PLASTICS = 2.0  # the safety factor that VDI 2736 asks of a root
_LEAST_RELIEF = 0.002  # mm; less cannot be made
_MARGINS = (1.03, 1.3, 2.0)


def load_findings(rating: Rating) -> Iterator[Finding]:
    machine = rating.machine
    yield from rating.applied.findings()
    yield from _unknowns(rating)
    for k, meshes in enumerate(machine.by_stage(rating.meshes)):
        of_meshes = {finding.code: finding for strength in meshes for finding in strength.findings}
        for finding in (*_overloads(rating, k), *_peak(rating, k), *of_meshes.values()):
            yield replace(finding, stage=k + 1)


def _names(gears: Iterable[LoadedGear]) -> str:
    *others, last = (own.gear.name for own in gears)
    return f"{', '.join(others)} and {last}" if others else last


def _unknowns(rating: Rating) -> Iterator[Finding]:
    judged = {(check.gear, check.cause) for check in rating.safety_factors}
    if unjudged := [own for own in rating.gears if (own.gear, "root") not in judged]:
        yield Finding.of("strength-not-judged", names=_names(unjudged))
    by_name: dict[str | None, list[LoadedGear]] = {}
    for own in (own for own in rating.gears if own not in unjudged):
        by_name.setdefault(rating.machine.options.material_name(own.gear.part.body), []).append(own)
    for name, gears in by_name.items():
        material = gears[0].material
        if material and material.method == "rough" and not rating.load.allowable_bending:
            yield Finding.of("rough-material", material=name, source=material.source)
        if (gears[0].gear, "flank") not in judged:
            reason = f"no limit is known for {name}" + " that runs dry" * bool(material and material.flank)
            reason = reason if material else "neither a material nor load.allowable_contact is given"
            yield Finding.of("flanks-not-judged", names=_names(gears), reason=reason)


def _overloads(rating: Rating, stage: int) -> Iterator[Finding]:
    load, loaded = rating.load, {own.gear: own for own in rating.gears}
    weakest, safety = rating.weakest(stage), rating.safety(stage)
    for kind, check in weakest.items():
        own, factor = loaded[check.gear], safety[kind]
        name = rating.machine.options.material_name(check.gear.part.body)
        allowable = getattr(load, f"allowable_{kind}", None) and f"load.allowable_{kind}"
        if not allowable and own.material and own.material.hottest and own.temperature() > own.material.hottest:
            facts = {"temperature": own.temperature(), "material": name, "hottest": own.material.hottest}
            finding = Finding.of("too-hot", [_slower(load), _stronger(rating, stage)], name=check.gear.name, **facts)
            yield replace(finding, gear=check.gear.number)
            return
        if factor < 1:
            finding = Finding.of(
                "overload",
                _cures(rating, stage),
                kind=kind,
                name=check.gear.name,
                cause=check.cause,
                tooth=check.worst_tooth,
                factor=round_down(factor, 2),
                limit=allowable or f"what {name} bears" + (f" for {load.hours:g} h" if load.hours else ""),
                is_estimate=check.cause == "body" and _is_estimated(own),
                relief="lighten the load" if check.lasts(1e-9) else "run it slower, since inertia alone does this",
            )
            yield replace(
                finding, gear=check.gear.number, teeth=(check.worst_tooth,) * (check.cause in ("root", "flank"))
            )
        elif (
            kind == "bending"
            and factor < _OF_PLASTICS
            and not allowable
            and own.material
            and own.material.method == "VDI 2736"
        ):
            finding = Finding.of("slim-margin", name=check.gear.name, factor=round_down(factor), asked=_OF_PLASTICS)
            yield replace(finding, gear=check.gear.number)


def _is_estimated(own: LoadedGear) -> bool:
    return not any(each.strength.body_fields[each.k] for each in own.flanks) and not Beams(own.gear.part).is_plain


def _cures(rating: Rating, stage: int) -> Ideas:
    """For all that is overloaded in a stage.

    Bending falls with the width and the square of the module, and the pressure with the root of both.
    """
    failing = {check: factor for check, factor in rating.safety_factors.items() if stage in check.stages and factor < 1}
    tooling = rating.machine.stages[stage].solved.tooling
    most = max(factor ** (-2 if check.cause == "flank" else -1) for check, factor in failing.items())
    widths = [round_up(margin * most * tooling.stage.width, 2) for margin in _MARGINS[:2]]
    of_bodies: list[Changes] = [{}, {}, {}]
    for changes, margin in zip(of_bodies, _MARGINS, strict=True):
        for check, factor in sorted(failing.items(), key=lambda item: -item[1]):
            changes |= _stouter(check, margin / factor) if check.cause in ("body", "key") else {}
    only_bodies = all(check.cause in ("body", "key") for check in failing)
    only_keys = all(check.cause == "key" for check in failing)
    return [
        [changes for changes in of_bodies if changes and only_bodies],
        [{"width": width} for width in widths if width <= _WIDEST * tooling.module],
        _larger(rating, stage, failing) if most < 1e3 and not only_keys else [],
        _stronger(rating, stage),
        _slower(rating.load)
        if any(own.passages.inertia.max() > 0.2 for check in failing for own in check.cycles)
        else [],
    ]


def _larger(rating: Rating, stage: int, failing: dict[FatigueCheck, float]) -> list[Changes]:
    """Larger gears, by whichever key sets their size. A key gains nothing by that, so its shaft grows too."""
    tooling, solved = rating.machine.stages[stage].solved.tooling, rating.machine.stages[stage].solved
    keys = {check: factor for check, factor in failing.items() if check.cause == "key"}
    most = max(
        factor ** (-2 if check.cause == "flank" else -1) for check, factor in failing.items() if check not in keys
    )
    ideas: list[Changes] = []
    for margin in _MARGINS[1:]:
        ideas.append({"module": round_up((margin * most) ** 0.5 * tooling.module, 2)})
        if (distance := tooling.stage.center_distance) and not solved.description.planets:
            ideas[-1] = {"center_distance": round_up(distance * (margin * most) ** 0.5, 2)}
        for check, factor in sorted(keys.items(), key=lambda item: -item[1]):
            ideas[-1] |= _stouter(check, margin / factor, by_bore=True)
    return ideas


def _slower(load: Load) -> list[Changes]:
    return [{"load.speed": round_down(share * load.speed, 2)} for share in (0.3, 0.03) if load.speed]


def _stouter(check: FatigueCheck, more: float, by_bore: bool = False) -> Changes:
    """Keys that make a gear's body about so many times as strong."""
    part, body = check.gear.part, check.gear.part.body
    sizes = {}
    if part.member.blank.held_by != "shaft":
        sizes = {"rim": more * rim_wall(body, part.module)}
    elif check.cause == "body" and part.features.windows:
        sizes = {"spoke_width": spoke_width(body, part.module), "rim": rim_under_roots(body, part.module)}
        sizes = {key: more**0.5 * size for key, size in sizes.items()}
    elif check.cause == "key" and body.bore and more < 2 and not by_bore:
        sizes = {"hub": body.hub or 1.8 * body.bore, "hub_length": more * part.member.height - part.width}
    elif body.bore:  # a key of its own size gains only by its lever
        sizes = {"bore": body.bore * more ** (1 if body.keyway else 0.5)}
        sizes |= {"hub": body.hub * sizes["bore"] / body.bore} if body.hub else {}
    return {f"stage{check.gear.stage + 1}.{part.member.key}.{key}": round_up(size, 2) for key, size in sizes.items()}


def _stronger(rating: Rating, stage: int) -> list[Changes]:
    """Other materials for the gears that fail: at the top of the file, unless a body names its own."""
    loaded = {own.gear: own.material for own in rating.gears}
    gears = [check.gear for check, factor in rating.safety_factors.items() if stage in check.stages and factor < 1]
    keys = [
        f"stage{gear.stage + 1}.{gear.member.key}.material" if gear.part.body.material else "material" for gear in gears
    ]
    names = dict.fromkeys(name for gear in gears if (material := loaded[gear]) for name in material.stronger)
    # One that is nowhere near strong enough is not worth a trial, unless all are so.
    needed = max(
        (
            _strength(loaded[check.gear]) / factor
            for check, factor in rating.safety_factors.items()
            if check.gear in gears and check.cause != "flank"
        ),
        default=0,
    )
    likely = [name for name in names if _strength(MATERIALS[name]) > 0.8 * needed] or [*names][-1:]
    return [dict.fromkeys(keys, name) for name in likely]


def _strength(material: Material | None) -> float:
    """Of the root at room temperature, roughly."""
    return (curve := material.root(20)).stress(curve.usual) if material else 0.0


def _peak(rating: Rating, stage: int) -> Iterator[Finding]:
    """The peak is where one gear's tip meets the other's flank near its root. A cycloid's is on the pitch curve."""
    meshes, safety = rating.machine.by_stage(rating.meshes)[stage], rating.safety(stage)
    peak, rated = (
        max(float(own.max()) for mesh in meshes for own in getattr(mesh, name))
        for name in ("contact_stress_peak", "contact_stress")
    )
    if (
        peak > rated * max(_PEAKED, safety.get("contact", 0))
        and not rating.machine.stages[stage].gears[0].part.layout.rack.breaks
    ):
        least = max(_LEAST_RELIEF, *(mesh.deflection for mesh in meshes))
        reliefs = [round_up(factor * least, 2) for factor in (1, 2)]
        ideas = [[{"driver.tip_relief": relief, "mate.tip_relief": relief} for relief in reliefs]]
        yield Finding.of("pressure-peak", ideas, peak=peak, rated=rated)
