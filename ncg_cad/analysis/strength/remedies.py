"""Changes that may give a weak stage the safety factors that it needs, estimated by scaling laws.

Bending stress falls with the face width and the square of the gears' size, and contact stress with the root of both.
Keys and shafts are sized by their own formulas. Each change covers everything that is weak in the stage, and is only
an idea until it has been rated again. Its keys are those of the whole design, such as "stage2.mate.bore".
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import round_down, round_up
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.body import Body, standard_keyway
from ncg_cad.parts.body.materials import C45_YIELD_STRENGTH, MATERIALS
from ncg_cad.parts.body.rim import rim_thickness
from ncg_cad.parts.body.windows import rim_under_roots, spoke_width

from .life.checks import StrengthCheck
from .life.connections import MAX_KEY_LENGTH_RATIO, ShaftConnection, YieldCheck
from .life.fatigue import FatigueCheck
from .rating import Rating

_MAX_WIDTH_IN_MODULES = 16  # modules of face; a wider one does not bear evenly
_MARGINS = (1.03, 1.3, 2.0)  # over the estimate, in the order in which they are tried
_MAX_SHORTFALL = 1e3  # beyond which larger gears are no remedy, but another machine
_MIN_TEETH = 17  # that a standard rack cuts without undercut
_TYPICAL_OIL_VISCOSITY = 100  # mm²/s
_HUB_TO_BORE_RATIO = 1.8  # bores: the usual diameter of a hub
_SIGNIFICANT_INERTIA_FRACTION = 0.2  # its share of a tooth's force, from which running slower is worth a trial
_SHAFT_SIZES = (
    *(2, 3, 4, 5, 6, 8, 10, 12, 14, 15, 16, 17, 18, 20, 22, 25, 28, 30, 32, 35, 38),
    *range(40, 100, 5),
    *range(100, 1001, 10),
)


def strength_remedies(rating: Rating, stage: int) -> Remedies:
    """For all that falls short of its aim in one stage, which is counted from 0."""
    weak = [check for check in rating.stage_checks(stage) if check.safety_factor < rating.target_safety_factor(check)]
    # A gear that is too hot has no strength to scale from. What it needs besides shows once it is cool.
    hot_gears = {check.gear for check in weak if check.failure_mode == "heat"}
    weak = [check for check in weak if not (check.gear in hot_gears and isinstance(check, FatigueCheck))]
    return _RemedyBuilder(rating, stage, weak).remedies() if weak else []


@dataclass(frozen=True)
class _RemedyBuilder:
    rating: Rating
    stage: int
    weak_checks: list[StrengthCheck]

    def remedies(self) -> Remedies:
        """The mildest remedies come first."""
        causes = {check.failure_mode for check in self.weak_checks}
        slower = self._resize_shafts_for_each(self._lower_speeds())
        is_dry = self.rating.load.viscosity is None and self.rating.load.friction is None
        ideas = (
            [slower, self._resize_shafts_for_each([{"load.viscosity": _TYPICAL_OIL_VISCOSITY}] * is_dry)]
            if "heat" in causes
            else []
        )
        if causes <= {"key", "shaft"}:
            ideas += [
                self._resize_shafts_for_each([self._stronger_shaft_materials]),
                [self._resize_shafts({}, with_hubs=True), self._resize_shafts({})],
            ]
        elif causes <= {"key", "shaft", "body"}:
            ideas += [self._resize_shafts_for_each(map(self._thicker_bodies, _MARGINS)), [self._resize_shafts({})]]
        stronger = (materials | self._stronger_shaft_materials for materials in self._stronger_gear_materials())
        ideas += [
            list(self._wider_faces()),
            [*self._larger_gears(), *self._coarser_teeth()],
            self._resize_shafts_for_each(stronger),
        ]
        ideas += [] if "heat" in causes else [slower]
        return [remedy for remedy in (list(filter(None, remedy)) for remedy in ideas) if remedy]

    # Teeth and bodies

    @property
    def _solved_stage(self) -> SolvedStage:
        return self.rating.machine.stages[self.stage].solved

    def _shortfall(self, check: StrengthCheck) -> float:
        return check.shortfall(self.rating.target_safety_factor(check))

    @cached_property
    def _gears_shortfall(self) -> float:
        """Of teeth and bodies. It is 1 if only keys and shafts are weak."""
        return max(
            (self._shortfall(check) for check in self.weak_checks if not isinstance(check, YieldCheck)), default=1.0
        )

    def _in_lead_stage_keys(self, stage: int, changes: Changes) -> Changes:
        """In the keys of the first stage of a plane, which sets the size of all its gears."""
        toolings = [checked.solved.tooling for checked in self.rating.machine.stages]
        return {f"stage{toolings.index(toolings[stage]) + 1}.{key}": value for key, value in changes.items()}

    def _wider_faces(self) -> Iterator[Changes]:
        tooling = self._solved_stage.tooling
        for margin in _MARGINS[:2] if 1 < self._gears_shortfall < _MAX_SHORTFALL else ():
            width = round_up(margin * self._gears_shortfall * tooling.stage.width, 2)
            if width <= _MAX_WIDTH_IN_MODULES * tooling.module:
                yield self._width_changes(width)

    def _width_changes(self, width: float, **more: int) -> Changes:
        """Gears that have a width of their own grow in proportion."""
        changes = self._in_lead_stage_keys(self.stage, {"width": width} | more)
        scale = width / self._solved_stage.tooling.stage.width
        for gear in self._gears_in_plane:
            changes |= _body_changes(gear, width=gear.part.body.width and round_up(scale * gear.part.body.width, 2))
        return self._resize_shafts(changes, width_scale=scale)

    def _coarser_teeth(self) -> Iterator[Changes]:
        """For a pinion whose size is set by its rack's travel: fewer and larger teeth, on the widest face for them."""
        tooling = self._solved_stage.tooling
        teeth = tooling.stage.driver_teeth
        if 1 < self._gears_shortfall < _MAX_SHORTFALL and not (
            tooling.stage.normal_module or self._solved_stage.enlargement_changes(2)
        ):
            for count in dict.fromkeys(max(round(share * teeth), min(teeth, _MIN_TEETH)) for share in (0.85, 0.6)):
                widest = round_down(_MAX_WIDTH_IN_MODULES * tooling.module * teeth / count, 2)
                yield self._width_changes(max(widest, tooling.stage.width), teeth=count)

    @property
    def _gears_in_plane(self) -> list[Component]:
        """The gears that share this stage's module and width."""
        machine = self.rating.machine
        return [
            gear
            for gear in machine.components
            if machine.stages[gear.stage].solved.tooling is self._solved_stage.tooling
        ]

    def _larger_gears(self) -> Iterator[Changes]:
        for margin in _MARGINS[1:] if 1 < self._gears_shortfall < _MAX_SHORTFALL else ():
            scale = math.sqrt(margin * self._gears_shortfall)
            if self._solved_stage.enlargement_changes(scale):
                yield self._resize_shafts({}, size_scale=scale)

    def _thicker_bodies(self, margin: float) -> Changes:
        """Thicker rims and spokes."""
        changes: Changes = {}
        for check in sorted((check for check in self.weak_checks if check.failure_mode == "body"), key=self._shortfall):
            part = check.gear.part
            body = check.gear.part.body
            more = margin * self._shortfall(check)
            if part.member.blank.held_by != "shaft":
                changes |= _body_changes(check.gear, rim=round_up(more * rim_thickness(body, part.module), 2))
            elif part.features.windows:
                sizes = {"spoke_width": spoke_width(body, part.module), "rim": rim_under_roots(body, part.module)}
                changes |= _body_changes(
                    check.gear, **{key: round_up(more**0.5 * size, 2) for key, size in sizes.items()}
                )
        return changes

    def _stronger_gear_materials(self) -> Iterator[Changes]:
        """Other materials for the gears that are weak: at the top of the file, unless a body names its own."""
        of_gears = [
            check for check in self.weak_checks if not isinstance(check, YieldCheck) or check.limit.part == "hub"
        ]
        materials = {check: material for check in of_gears if (material := self.rating.loaded_gear(check).material)}
        keys: Changes = {}
        for gear in (check.gear for check in materials):
            keys |= _body_changes(gear, material=True) if gear.part.body.material else {"material": True}
        names = dict.fromkeys(name for material in materials.values() for name in material.stronger_materials)
        # One that is nowhere near strong enough is not worth a trial, unless all are so.
        in_bending = (check for check in materials if check.failure_mode in ("root", "body"))
        needed = max((materials[check].root_strength() / check.safety_factor for check in in_bending), default=0)
        likely = [name for name in names if MATERIALS[name].root_strength() > 0.8 * needed] or [*names][-1:]
        present = {self.rating.machine.options.material_name(check.gear.part.body) for check in materials}
        return (dict.fromkeys(keys, name) for name in likely if present != {name})

    def _lower_speeds(self) -> list[Changes]:
        """A plastic's warming grows with the fourth root of the speed, and inertia's forces with its square."""
        heat = max((self._shortfall(check) for check in self.weak_checks if check.failure_mode == "heat"), default=0.0)
        cycles = (mesh for check in self.weak_checks if isinstance(check, FatigueCheck) for mesh in check.cycles)
        has_inertia = any(mesh.spectrum.inertia_fraction.max() > _SIGNIFICANT_INERTIA_FRACTION for mesh in cycles)
        has_inertia |= any(isinstance(check, YieldCheck) and _is_due_to_inertia(check) for check in self.weak_checks)
        shares = [0.95 / heat**4, 0.3 / heat**4] if heat else [0.3, 0.03] * has_inertia
        speeds = (share * self.rating.load.speed for share in shares)
        return [{"load.speed": round_down(speed, 2)} for speed in speeds if speed >= 1]

    # Keys and shafts

    @property
    def _stronger_shaft_materials(self) -> Changes:
        """C45 for a key or a shaft that was given something weaker."""
        keys = ("key_material", "shaft_material") * any(isinstance(check, YieldCheck) for check in self.weak_checks)
        return {f"load.{key}": "C45" for key in keys if _is_weaker_than_c45(getattr(self.rating.load, key))}

    def _resize_shafts_for_each(self, ideas: Iterable[Changes]) -> list[Changes]:
        return [self._resize_shafts(idea) for idea in ideas if idea]

    def _resize_shafts(
        self, changes: Changes, *, with_hubs: bool = False, width_scale: float = 1.0, size_scale: float = 1.0
    ) -> Changes:
        """Some changes, with the bores that the stage's weak keys and shafts need, and gears that have room for those.

        All gears on a shaft get its new size. The scales are those of this stage's gears, and `size_scale` is applied
        here. There are no changes at all if no shaft or no gear is large enough.
        """
        machine = self.rating.machine
        bores = dict[str, object]()
        scales = {self._solved_stage.tooling: (size_scale, self.stage)}
        weak = (check for check in self.weak_checks if isinstance(check, YieldCheck))
        for shaft in dict.fromkeys(
            check.gear.shaft for check in weak if not ("load.speed" in changes and _is_due_to_inertia(check))
        ):
            on_shaft = [connection for connection in self.rating.connections if connection.gear.shaft == shaft]
            if (bodies := self._smallest_passing_bodies(on_shaft, changes, with_hubs, width_scale)) is None:
                return {}
            for gear, body in bodies.items():
                sizes = {key: getattr(body, key) for key in ("bore", "flat", "keyway", "hub", "hub_length")}
                new_sizes = {key: size for key, size in sizes.items() if size != getattr(gear.part.body, key)}
                bores |= _body_changes(gear, **new_sizes)
                tooling = machine.stages[gear.stage].solved.tooling
                needed = gear.member.required_scale(body) if new_sizes else 1.0, gear.stage
                scales[tooling] = max(needed, scales.get(tooling, needed))
        for scale, stage in scales.values():
            if scale > 1:
                if not (larger := machine.stages[stage].solved.enlargement_changes(scale)):
                    return {}
                changes = changes | self._in_lead_stage_keys(stage, larger)
        return changes | bores

    def _smallest_passing_bodies(
        self, on_shaft: list[ShaftConnection], changes: Changes, with_hubs: bool, width_scale: float
    ) -> dict[Component, Body] | None:
        """For the gears on one shaft: their bodies with the smallest stock bore at which keys and shaft all pass."""
        present = min(connection.gear.part.body.bore or 0.0 for connection in on_shaft)
        aim = _MARGINS[0] * self.rating.load.safety
        plane = self._gears_in_plane
        for size in (present, *(size for size in _SHAFT_SIZES if size > present)):
            bodies = {}
            for connection in on_shaft:
                gear = connection.gear
                width = gear.part.width * (width_scale if gear in plane else 1.0)
                in_new_material = _with_changed_materials(connection, changes)
                for body in _candidate_bodies(gear.part.body, size, width, with_hubs):
                    if all(
                        check.safety_factor >= aim
                        for check in in_new_material.checks_for_body(body, width + body.hub_height)
                    ):
                        bodies[gear] = body
                        break
            if len(bodies) == len(on_shaft):
                return bodies
        return None


def _body_changes(gear: Component, **values: object) -> Changes:
    """Values for a gear's body, by the keys of the design. Any that are None are left out."""
    typed = {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}
    return {f"stage{gear.stage + 1}.{gear.member.key}.{key}": value for key, value in typed.items() if value}


def _with_changed_materials(connection: ShaftConnection, changes: Changes) -> ShaftConnection:
    gear, load = connection.gear, connection.load
    (of_hub,) = _body_changes(gear, material=True) if gear.part.body.material else ["material"]
    of_load = {key: changes[f"load.{key}"] for key in ("key_material", "shaft_material") if f"load.{key}" in changes}
    hub_material = MATERIALS.get(changes.get(of_hub, ""), connection.hub_material)
    return replace(connection, hub_material=hub_material, load=load.replace(**of_load) if of_load else load)


def _is_due_to_inertia(check: YieldCheck) -> bool:
    """Whether a weak key or shaft would pass if the train ran slowly."""
    return check.passes_without_inertia(check.connection.load.safety)


def _is_weaker_than_c45(material: str | float) -> bool:
    return (MATERIALS[material].yield_strength if isinstance(material, str) else material) < C45_YIELD_STRENGTH


def _candidate_bodies(body: Body, bore: float, width: float, with_hub: bool) -> Iterator[Body]:
    """The body with a bore of at least that size; then with a standard keyway, and with a hub if one is wanted."""
    assert body.bore
    growth = max(bore / body.bore, 1.0)
    with suppress(InputError):  # there is no standard key for the very largest bores
        if growth > 1:
            flat = body.flat and round(growth * body.flat, 1)
            hub = body.hub and math.ceil(growth * body.hub)
            body = body.replace(bore=bore, flat=flat, hub=hub)
        yield body
        if body.keyway and (standard := standard_keyway(body.bore or 0.0)) and standard[1] > body.keyway[1]:
            yield (body := body.replace(keyway=standard))
        bore = max(bore, body.bore or 0.0)
        if with_hub and (length := math.ceil(MAX_KEY_LENGTH_RATIO * bore - width)) > body.hub_height:
            yield body.replace(hub=body.hub or math.ceil(_HUB_TO_BORE_RATIO * bore), hub_length=length)
