"""Changes that may give a weak stage the safety factors that it needs, estimated by scaling laws.

The load that teeth can bear grows in proportion to the face width, and to the square of the gears' size. Keys and
shafts are sized by their own formulas. Each set of changes aims to cure everything that is weak in the stage, and is
only a guess until the design has been rated again. Its keys are those of the whole design, such as "stage2.mate.bore".
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.numeric import round_down, round_up
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.body import Body, standard_keyway
from ncg_cad.parts.body.materials import C45_YIELD_STRENGTH, MATERIALS
from ncg_cad.parts.body.rim import rim_thickness
from ncg_cad.parts.body.windows import rim_under_roots, spoke_width

from .bore_sizes import body_changes, bore_changes, larger_shaft_sizes, with_larger_bore
from .life.checks import StrengthCheck
from .life.connections import MAX_KEY_LENGTH_RATIO, ShaftConnection, YieldCheck
from .life.fatigue import FatigueCheck
from .rating import Rating

_MAX_WIDTH_IN_MODULES = 16  # a wider face does not bear evenly
_MARGINS = (1.03, 1.3, 2.0)  # factors on the estimate of the strength that is needed, from the mildest to the strongest
_MAX_SHORTFALL = 1e3  # gears that had to bear this many times as much would be another machine, and not a remedy
_MIN_TEETH = 17  # the fewest teeth that a standard rack cuts without undercut
_TYPICAL_OIL_VISCOSITY = 100  # mm²/s
_HUB_TO_BORE_RATIO = 1.8  # the usual diameter of a hub, over that of its bore
_SIGNIFICANT_INERTIA_FRACTION = 0.2  # running slower is worth a trial if inertia causes more of a tooth force than this


def strength_remedies(rating: Rating, stage_index: int) -> Remedies:
    """Return remedies for all checks of one stage that are below their target safety factors. Stages count from 0."""
    weak_checks = [
        check for check in rating.stage_checks(stage_index) if check.safety_factor < rating.target_safety_factor(check)
    ]
    # A gear that is too hot has no strength to scale from. Whatever else it needs shows only once it is cool.
    hot_gears = {check.gear for check in weak_checks if check.failure_mode == "heat"}
    weak_checks = [check for check in weak_checks if not (check.gear in hot_gears and isinstance(check, FatigueCheck))]
    return _RemedyBuilder(rating, stage_index, weak_checks).remedies() if weak_checks else []


@dataclass(frozen=True)
class _RemedyBuilder:
    """Proposes changes for the weak checks of one stage."""

    rating: Rating
    stage_index: int  # the stage's index, from 0
    weak_checks: list[StrengthCheck]  # the checks that are below their target safety factors

    def remedies(self) -> Remedies:
        """Return all remedies that suit the ways in which the stage fails, with the mildest first.

        Each includes the larger bores that any weak keys and shafts still need.
        """
        failure_modes = {check.failure_mode for check in self.weak_checks}
        lower_speeds = self._resize_shafts_for_each(self._lower_speeds())
        is_dry = self.rating.load.viscosity is None and self.rating.load.friction is None
        remedies: Remedies = []
        if "heat" in failure_modes:
            add_oil = [{"load.viscosity": _TYPICAL_OIL_VISCOSITY}] if is_dry else []
            remedies += [lower_speeds, self._resize_shafts_for_each(add_oil)]
        # If the teeth are strong enough, first try what leaves them as they are.
        if failure_modes <= {"key", "shaft"}:
            remedies += [
                self._resize_shafts_for_each([self._stronger_shaft_materials]),
                [self._resize_shafts({}, with_hubs=True), self._resize_shafts({})],
            ]
        elif failure_modes <= {"key", "shaft", "body"}:
            remedies += [self._resize_shafts_for_each(map(self._thicker_bodies, _MARGINS)), [self._resize_shafts({})]]
        stronger_materials = (changes | self._stronger_shaft_materials for changes in self._stronger_gear_materials())
        remedies += [
            list(self._wider_faces()),
            [*self._larger_gears(), *self._coarser_teeth()],
            self._resize_shafts_for_each(stronger_materials),
        ]
        if "heat" not in failure_modes:
            remedies.append(lower_speeds)
        # Drop the changes that are empty, and then the remedies that have none left.
        remedies = [[changes for changes in remedy if changes] for remedy in remedies]
        return [remedy for remedy in remedies if remedy]

    # Teeth and bodies

    @property
    def _solved_stage(self) -> SolvedStage:
        return self.rating.machine.stages[self.stage_index].solved

    def _shortfall(self, check: StrengthCheck) -> float:
        """Return about how many times as much load a part would have to bear, to reach its target safety factor."""
        return check.shortfall(self.rating.target_safety_factor(check))

    @cached_property
    def _gears_shortfall(self) -> float:
        """The largest `_shortfall` of the gears themselves. It is 1 if only keys and shafts are weak."""
        return max(
            (self._shortfall(check) for check in self.weak_checks if not isinstance(check, YieldCheck)), default=1.0
        )

    def _in_lead_stage_keys(self, stage_index: int, changes: Changes) -> Changes:
        """Return the changes with a prefix such as "stage1.", which names the first stage in this stage's plane.

        That first stage sets the size of all gears in the plane.
        """
        toolings = [stage.solved.tooling for stage in self.rating.machine.stages]  # the stages of a plane share one
        return {f"stage{toolings.index(toolings[stage_index]) + 1}.{key}": value for key, value in changes.items()}

    def _wider_faces(self) -> Iterator[Changes]:
        """Yield changes that widen the face in proportion to the shortfall, as long as it can still bear evenly."""
        tooling = self._solved_stage.tooling
        if not 1 < self._gears_shortfall < _MAX_SHORTFALL:
            return
        for margin in _MARGINS[:2]:
            width = round_up(margin * self._gears_shortfall * tooling.stage.width, 2)
            if width <= _MAX_WIDTH_IN_MODULES * tooling.module:
                yield self._width_changes(width)

    def _width_changes(self, width: float, **other_keys: int) -> Changes:
        """Return the changes that give the plane a face `width` in mm, and any `other_keys` of its first stage.

        A gear whose body sets a separate width grows in proportion.
        """
        changes = self._in_lead_stage_keys(self.stage_index, {"width": width} | other_keys)
        scale = width / self._solved_stage.tooling.stage.width
        for gear in self._gears_in_plane:
            changes |= body_changes(gear, width=gear.part.body.width and round_up(scale * gear.part.body.width, 2))
        return self._resize_shafts(changes, width_scale=scale)

    def _coarser_teeth(self) -> Iterator[Changes]:
        """Yield changes to fewer and larger teeth, on the widest face that suits them.

        They are only for gears that cannot be enlarged, such as a pinion whose size is set by its rack's travel.
        """
        tooling = self._solved_stage.tooling
        teeth = tooling.stage.driver_teeth
        if 1 < self._gears_shortfall < _MAX_SHORTFALL and not (
            tooling.stage.normal_module or self._solved_stage.enlargement_changes(2)
        ):
            for new_teeth in dict.fromkeys(
                max(round(fraction * teeth), min(teeth, _MIN_TEETH)) for fraction in (0.85, 0.6)
            ):
                max_width = round_down(_MAX_WIDTH_IN_MODULES * tooling.module * teeth / new_teeth, 2)
                yield self._width_changes(max(max_width, tooling.stage.width), teeth=new_teeth)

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
        """Yield changes that enlarge the gears by the square root of the shortfall, with the same numbers of teeth."""
        if not 1 < self._gears_shortfall < _MAX_SHORTFALL:
            return
        for margin in _MARGINS[1:]:
            scale = math.sqrt(margin * self._gears_shortfall)
            if self._solved_stage.enlargement_changes(scale):
                yield self._resize_shafts({}, size_scale=scale)

    def _thicker_bodies(self, margin: float) -> Changes:
        """Return changes that thicken the rims and spokes of weak bodies, to cover `margin` times their shortfall."""
        changes: Changes = {}
        # If a gear has several weak checks, the one with the largest shortfall comes last, and so decides.
        for check in sorted((check for check in self.weak_checks if check.failure_mode == "body"), key=self._shortfall):
            part = check.gear.part
            body = check.gear.part.body
            strength_factor = margin * self._shortfall(check)
            if part.member.blank.held_by != "shaft":
                changes |= body_changes(check.gear, rim=round_up(strength_factor * rim_thickness(body, part.module), 2))
            elif part.features.windows:  # the strength of a beam grows as the square of its thickness
                sizes = {"spoke_width": spoke_width(body, part.module), "rim": rim_under_roots(body, part.module)}
                changes |= body_changes(
                    check.gear, **{key: round_up(strength_factor**0.5 * size, 2) for key, size in sizes.items()}
                )
        return changes

    def _stronger_gear_materials(self) -> Iterator[Changes]:
        """Return changes that each give one stronger material to all weak gears.

        They set the `material` at the top of the design, or that of a gear's body if the body names one.
        """
        gear_checks = [
            check for check in self.weak_checks if not isinstance(check, YieldCheck) or check.limit.part == "hub"
        ]
        materials = {check: material for check in gear_checks if (material := self.rating.loaded_gear(check).material)}
        material_keys: Changes = {}  # only the keys matter, and True is a placeholder
        for gear in (check.gear for check in materials):
            material_keys |= body_changes(gear, material=True) if gear.part.body.material else {"material": True}
        candidates = dict.fromkeys(name for material in materials.values() for name in material.stronger_materials)
        # A material that is nowhere near strong enough is not worth a trial. If all are so weak, the last is tried.
        bending_checks = (check for check in materials if check.failure_mode in ("root", "body"))
        needed_strength = max(
            (materials[check].root_strength() / check.safety_factor for check in bending_checks), default=0
        )
        promising = [name for name in candidates if MATERIALS[name].root_strength() > 0.8 * needed_strength]
        if not promising:
            promising = list(candidates)[-1:]
        current_names = {self.rating.machine.options.material_name(check.gear.part.body) for check in materials}
        return (dict.fromkeys(material_keys, name) for name in promising if current_names != {name})

    def _lower_speeds(self) -> list[Changes]:
        """Return changes that lower the speed, if a plastic is too hot or inertia is a large part of the load.

        A plastic's warming grows as the fourth root of the speed, and inertia forces grow as its square. No speed under
        1 rev/min is proposed.
        """
        heat_shortfall = max(
            (self._shortfall(check) for check in self.weak_checks if check.failure_mode == "heat"), default=0.0
        )
        all_cycles = (
            cycles for check in self.weak_checks if isinstance(check, FatigueCheck) for cycles in check.cycles
        )
        inertia_matters = any(
            cycles.spectrum.inertia_fraction.max() > _SIGNIFICANT_INERTIA_FRACTION for cycles in all_cycles
        )
        inertia_matters |= any(
            isinstance(check, YieldCheck) and _is_due_to_inertia(check) for check in self.weak_checks
        )
        if heat_shortfall:
            speed_fractions = [0.95 / heat_shortfall**4, 0.3 / heat_shortfall**4]
        else:
            speed_fractions = [0.3, 0.03] if inertia_matters else []
        speeds = (fraction * self.rating.load.speed for fraction in speed_fractions)
        return [{"load.speed": round_down(speed, 2)} for speed in speeds if speed >= 1]

    # Keys and shafts

    @property
    def _stronger_shaft_materials(self) -> Changes:
        """Changes to C45 steel for keys and shafts of a weaker material. There are none if no key or shaft is weak."""
        if not any(isinstance(check, YieldCheck) for check in self.weak_checks):
            return {}
        keys = ("key_material", "shaft_material")
        return {f"load.{key}": "C45" for key in keys if _is_weaker_than_c45(getattr(self.rating.load, key))}

    def _resize_shafts_for_each(self, remedy: Iterable[Changes]) -> list[Changes]:
        """Apply `_resize_shafts` to each set of changes of a remedy, and leave out those that were empty."""
        return [self._resize_shafts(changes) for changes in remedy if changes]

    def _resize_shafts(
        self, changes: Changes, *, with_hubs: bool = False, width_scale: float = 1.0, size_scale: float = 1.0
    ) -> Changes:
        """Return `changes` together with the bores that the stage's weak keys and shafts need.

        All gears on a shaft get its new size, and are enlarged if they have no room for it. The result is empty if no
        stock shaft is large enough, or if the gears cannot be enlarged.

        with_hubs: whether hubs may be added or lengthened, to make the keys longer.
        width_scale: the factor by which `changes` already widen this stage's gears.
        size_scale: the factor by which this stage's gears must grow in any case. It is applied here.
        """
        machine = self.rating.machine
        new_bores = dict[str, object]()
        # For each plane, this has the factor by which its gears must grow, and the index of one of its stages.
        plane_scales = {self._solved_stage.tooling: (size_scale, self.stage_index)}
        yield_checks = (check for check in self.weak_checks if isinstance(check, YieldCheck))
        # A key or a shaft that only inertia overloads keeps its size if the speed is being lowered.
        for shaft in dict.fromkeys(
            check.gear.shaft for check in yield_checks if not ("load.speed" in changes and _is_due_to_inertia(check))
        ):
            connections = [connection for connection in self.rating.connections if connection.gear.shaft == shaft]
            if (bodies := self._smallest_passing_bodies(connections, changes, with_hubs, width_scale)) is None:
                return {}
            for gear, body in bodies.items():
                new_sizes = bore_changes(gear, body)
                new_bores |= new_sizes
                tooling = machine.stages[gear.stage].solved.tooling
                required_scale = gear.member.required_scale(body) if new_sizes else 1.0
                scale_and_stage = required_scale, gear.stage
                plane_scales[tooling] = max(scale_and_stage, plane_scales.get(tooling, scale_and_stage))
        for scale, stage_index in plane_scales.values():
            if scale > 1:
                if not (enlargement := machine.stages[stage_index].solved.enlargement_changes(scale)):
                    return {}
                changes = changes | self._in_lead_stage_keys(stage_index, enlargement)
        return changes | new_bores

    def _smallest_passing_bodies(
        self, connections: list[ShaftConnection], changes: Changes, with_hubs: bool, width_scale: float
    ) -> dict[Component, Body] | None:
        """Return new bodies for the gears on one shaft, with the smallest bore at which the keys and the shaft pass.

        The present bore is tried first, and then the larger stock sizes. None means that no size is enough. `changes`
        may set other materials, and the last two arguments are those of `_resize_shafts`.
        """
        current_bore = min(connection.gear.part.body.bore or 0.0 for connection in connections)
        target_safety_factor = _MARGINS[0] * self.rating.load.safety
        gears_in_plane = self._gears_in_plane
        for bore in (current_bore, *larger_shaft_sizes(current_bore)):
            bodies = {}
            for connection in connections:
                gear = connection.gear
                width = gear.part.width * (width_scale if gear in gears_in_plane else 1.0)
                changed_connection = _with_changed_materials(connection, changes)
                for body in _candidate_bodies(gear.part.body, bore, width, with_hubs):
                    if all(
                        check.safety_factor >= target_safety_factor
                        for check in changed_connection.checks_for_body(body, width + body.hub_height)
                    ):
                        bodies[gear] = body
                        break
            if len(bodies) == len(connections):
                return bodies
        return None


def _with_changed_materials(connection: ShaftConnection, changes: Changes) -> ShaftConnection:
    """Return a copy of a connection that has any new materials which `changes` give to its hub, key or shaft."""
    gear, load = connection.gear, connection.load
    (hub_material_key,) = body_changes(gear, material=True) if gear.part.body.material else ["material"]
    load_changes = {
        key: changes[f"load.{key}"] for key in ("key_material", "shaft_material") if f"load.{key}" in changes
    }
    hub_material = MATERIALS.get(changes.get(hub_material_key, ""), connection.hub_material)
    return replace(connection, hub_material=hub_material, load=load.replace(**load_changes) if load_changes else load)


def _is_due_to_inertia(check: YieldCheck) -> bool:
    """Return whether a weak key or shaft would pass if the train ran slowly."""
    return check.passes_without_inertia(check.connection.load.safety)


def _is_weaker_than_c45(material: str | float) -> bool:
    """Return whether a material, given by its name or by its yield strength in MPa, yields before C45 steel does."""
    return (MATERIALS[material].yield_strength if isinstance(material, str) else material) < C45_YIELD_STRENGTH


def _candidate_bodies(body: Body, bore: float, face_width: float, with_hub: bool) -> Iterator[Body]:
    """Yield versions of a body whose bore is at least `bore` mm, each of which carries more torque than the last.

    The first has only the larger bore. The next has the standard keyway, if that is deeper than the one that was given.
    With `with_hub`, the last has a hub for the longest key that counts.
    """
    if (larger := with_larger_bore(body, bore)) is None:
        return
    yield (body := larger)
    assert body.bore
    if body.keyway and (keyway := standard_keyway(body.bore)) and keyway[1] > body.keyway[1]:
        yield (body := body.replace(keyway=keyway))
    bore = body.bore or 0.0
    if with_hub and (hub_length := math.ceil(MAX_KEY_LENGTH_RATIO * bore - face_width)) > body.hub_height:
        yield body.replace(hub=body.hub or math.ceil(_HUB_TO_BORE_RATIO * bore), hub_length=hub_length)
