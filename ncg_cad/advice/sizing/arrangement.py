"""The choice of one option for each plane, such that the train fits its box and its gears clear each other's shafts.

The places and the swept rectangles of all gears are scaled from a trial. The planes are chosen one after another by a
beam search, which carries only the most promising combinations on to the next plane.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.strength.bore_sizes import bore_changes
from ncg_cad.base.advice import Changes
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.swept_space import swept_box_corners, swept_radius
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE, Shaft
from ncg_cad.parts.body.rim import rim_thickness

from .bores import BoreTable
from .freedom import PlaneFreedom
from .prediction import Options
from .requirements import Box
from .trials import Proposal, Trial

SHAFT_GAP = 1.0  # mm that are left between a gear's tips and another stage's shaft
# Of the options whose sizes are within one step of each other, only the lightest is kept. The step is a fraction of the
# size, and is coarser in a train, which has far more combinations.
_SIZE_STEP, _TRAIN_SIZE_STEP = 0.002, 0.02
_MAX_SIZE_RATIO = 4  # no plane is tried at more than this many times the size that the largest one needs
_BEAM_WIDTH = 6  # the combinations that are carried on for each option of a plane: by their score, and again by size
_COLLISION_RATIO = 1.1  # after a collision that was not foreseen, the planes' sizes change by this against each other
_SHIFT_PENALTY = 0.004  # a candidate must be better by this fraction for each unit of shift, so that none wins a tie
Score = Callable[[Array, Array], Array]  # rates masses in kg and boxes with the axes (side, ...); the least is best


class Choice(NamedTuple):
    """A proposal with its predicted mass in kg and its predicted box in mm."""

    proposal: Proposal
    mass: float
    box: Array


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The layout of a train, as a rated trial shows it.

    A list of `Options` stands here for combinations: entry i of each plane's options belongs to combination i. The
    list may cover only the first few planes.
    """

    planes: Sequence[PlaneFreedom]
    bore_tables: Sequence[Sequence[BoreTable]]  # for each plane
    reference: Trial
    trials: Sequence[Trial]

    def choose(self, options_by_plane: Sequence[Options], within: Box, score: Score) -> Iterator[Choice]:
        """Yield the combinations that are predicted to fit in a box and not to collide, with the best score first."""
        options_by_plane = self._thinned(options_by_plane)
        chosen: list[Options] = []
        for options in options_by_plane:
            earlier, new = np.indices((len(chosen[0].masses) if chosen else 1, len(options.masses))).reshape(2, -1)
            chosen = [*(previous.select(earlier) for previous in chosen), options.select(new)]
            masses, boxes = self._masses(chosen), self._boxes(chosen)
            kept = np.flatnonzero((within >= boxes.T).all(axis=1) & self._is_compatible(chosen))
            scores = score(masses, boxes) * (1 + _SHIFT_PENALTY * sum(np.abs(plane.forms.shift) for plane in chosen))
            if len(chosen) < len(self.planes):
                best = (_best_of_each(new[kept], values[kept], _BEAM_WIDTH) for values in (scores, boxes.prod(axis=0)))
                kept = kept[np.union1d(*best)]
                chosen = [plane.select(kept) for plane in chosen]
        for k in kept[np.argsort(scores[kept], kind="stable")]:
            sizes = tuple(plane.size(k) for plane in chosen)
            yield Choice(Proposal(sizes, tuple(self._bore_changes(chosen, k).items())), float(masses[k]), boxes[:, k])

    def _thinned(self, options_by_plane: Sequence[Options]) -> list[Options]:
        """Return only the lightest option of each size in each plane."""
        # The size is about the first driver's tip diameter.
        sizes = [options.modules * (options.forms.teeth + 2) for options in options_by_plane]
        needed = max(size.min(initial=np.inf) for size in sizes)
        thinned = []
        for plane, options, size in zip(self.planes, options_by_plane, sizes, strict=True):
            if plane.linked_scales:
                steps = np.round(np.log(plane.scale_of(options.forms.teeth, options.modules)), 6)
            else:
                steps = np.floor(np.log(size) / (_TRAIN_SIZE_STEP if len(self.planes) > 1 else _SIZE_STEP))
            if len(self.planes) == 1:  # A shift changes the box too, and a lone plane can afford an option for each.
                steps += options.forms.shift / 2
            near = np.flatnonzero(size <= _MAX_SIZE_RATIO * needed)
            masses = options.masses * (1 + _SHIFT_PENALTY * np.abs(options.forms.shift))
            thinned.append(options.select(near[_best_of_each(steps[near], masses[near], 1)]))
        return thinned

    # Places

    @property
    def _machine(self) -> Machine:
        return self.reference.machine

    def _plane_index(self, stage_index: int) -> int:
        return next(k for k, plane in enumerate(self.planes) if stage_index in plane.stage_indices)

    def _scales(self, chosen: Sequence[Options], index: int) -> Array:
        """Return the size of one plane's pitch curves over their size in the reference."""
        size = self.reference.proposal.sizes[index]
        return chosen[index].forms.teeth * chosen[index].modules / (size.form.teeth * size.module)

    def _moved(self, chosen: Sequence[Options], index: int, point: complex) -> Array:
        """Return where a point of one plane of the reference goes, as the plane is scaled about its first shaft."""
        first_stage = self.planes[index].stage_indices[0]
        origin = self._machine.mechanism.axes[first_stage]
        new_origin = self._moved(chosen, self._plane_index(first_stage - 1), origin) if first_stage else origin
        return new_origin + self._scales(chosen, index) * (point - origin)

    def _overhang(self, chosen: Sequence[Options], gear: Component) -> Array:
        """Return how much further a gear reaches than it would if its teeth and its rim were scaled with it, in mm."""
        index = self._plane_index(gear.stage)
        size, options = self.reference.proposal.sizes[index], chosen[index]
        height = self._heights_over_pitch[gear]
        extra_shift = gear.member.layout.drive_side * (options.forms.shift - size.form.shift)
        extra_shift = extra_shift if gear.member.blank.held_by == "shaft" else -extra_shift
        return (height / size.module + extra_shift) * options.modules - self._scales(chosen, index) * height

    @cached_property
    def _heights_over_pitch(self) -> dict[Component, float]:
        """How far each gear reaches beyond its pitch curve, in mm. Of a rack, only what scales counts."""
        return {
            gear: radius - float(np.abs(gear.member.blank.pitch_outline()).max())
            if (radius := self._radii[gear])
            else _rack_height(gear)
            for gear in self._gears
        }

    @cached_property
    def _gears(self) -> list[Component]:
        """The gears of the reference, without the further copies on a carrier."""
        return [gear for gear in self._machine.components if not gear.frame.phase]

    @cached_property
    def _radii(self) -> dict[Component, float]:
        return {gear: swept_radius(gear.part) or 0.0 for gear in self._gears}

    def _radius(self, chosen: Sequence[Options], gear: Component) -> Array:
        """Return the radius that a gear sweeps, in mm."""
        return self._scales(chosen, self._plane_index(gear.stage)) * self._radii[gear] + self._overhang(chosen, gear)

    # The box

    @cached_property
    def _to_box_frame(self) -> complex:
        return complex(np.exp(-1j * self._machine.stages[0].solved.direction))

    @cached_property
    def _corners(self) -> dict[Component, Array]:
        """The lower left and the upper right corner of the rectangle that each gear sweeps, in the box's frame."""
        return {gear: swept_box_corners(self._machine, gear, self._to_box_frame) for gear in self._gears}

    def _boxes(self, chosen: Sequence[Options]) -> Array:
        """Return the sides of the box that the chosen planes sweep, in mm, with the axes (side, combination)."""
        gears = [gear for gear in self._gears if self._plane_index(gear.stage) < len(chosen)]
        if self._machine.options.carrier:
            sides = [self._carrier_diameters(chosen, gears)] * 2
        else:
            corners = np.array(
                [
                    self._moved(chosen, self._plane_index(gear.stage), corner / self._to_box_frame) * self._to_box_frame
                    + outwards * self._overhang(chosen, gear)
                    for gear in gears
                    for corner, outwards in zip(self._corners[gear], (-1 - 1j, 1 + 1j), strict=True)
                ]
            )
            sides = [np.ptp(corners.real, axis=0), np.ptp(corners.imag, axis=0)]
        # Planes that are not chosen yet count with no width. A planet carrier's plates are as thick as its gears.
        heights = self.reference.box[2] + sum(
            (2 if plane.solved.plate_thickness else 1) * ((chosen[k].widths if k < len(chosen) else 0) - size.width)
            for k, (plane, size) in enumerate(zip(self.planes, self.reference.proposal.sizes, strict=True))
        )
        if self._machine.options.carrier:  # All but the gears and the gaps is as high as the plates are thick.
            gears_height = np.ptp([level for gear in self._gears for level in (gear.z, gear.top)])
            plates_height = self.reference.box[2] - gears_height - 2 * self._machine.options.spacing
            heights = heights + plates_height * (self._plate_thickness_ratios(chosen) - 1)
        return np.array([*sides, heights])

    def _plate_thickness_ratios(self, chosen: Sequence[Options]) -> Array:
        """Return the thickness of a carrier's plates over that in the reference. It follows the narrowest face."""
        carrier = self._machine.options.carrier
        narrowest = np.min([options.widths for options in chosen], axis=0)
        is_given = carrier and carrier.thickness
        return (
            np.ones_like(narrowest)
            if is_given
            else narrowest / min(size.width for size in self.reference.proposal.sizes)
        )

    def _masses(self, chosen: Sequence[Options]) -> Array:
        """Return the mass of the chosen planes in kg, with the plates of any carrier."""
        machine = self._machine
        masses = np.sum([options.masses for options in chosen], axis=0)
        for plate in machine.plates:
            # A planet carrier drives the shaft after its stage. Any other plate grows as the first stage does.
            index = 0 if machine.options.carrier else self._plane_index((plate.shaft or 1) - 1)
            if index < len(chosen):
                own_thickness_ratios = chosen[index].widths / self.reference.proposal.sizes[index].width
                ratios = self._plate_thickness_ratios(chosen) if machine.options.carrier else own_thickness_ratios
                masses = masses + machine.mass_of(plate).mass * ratios * self._scales(chosen, index) ** 2
        return masses

    def _carrier_diameters(self, chosen: Sequence[Options], gears: Sequence[Component]) -> Array:
        """Return the diameter that a carrier sweeps, in mm. Its plates and arms reach as far as in the reference."""
        reaches = [
            np.abs(self._moved(chosen, self._plane_index(gear.stage), gear.axis or 0j)) + self._radius(chosen, gear)
            for gear in gears
        ]
        reference_reach = max(abs(gear.axis or 0j) + self._radii[gear] for gear in self._gears)
        return 2 * np.max(reaches, axis=0) + max(self.reference.box[:2]) - 2 * reference_reach

    # Shafts

    def _tables_on(self, shaft: Shaft, chosen: Sequence[Options]) -> list[tuple[BoreTable, Array, Array]]:
        """Return each chosen gear's bore table on a shaft, with the indices of its least and its largest body."""
        return [
            entry
            for tables, options in zip(self.bore_tables, chosen, strict=False)
            for entry in zip(tables, options.least_bodies, options.largest_bodies, strict=True)
            if entry[0].gear.shaft == shaft.number
        ]

    def _grown_bores(self, shaft: Shaft, chosen: Sequence[Options]) -> Array:
        """Return the diameter in mm to which a shaft must grow, or 0 if the design's bores carry the torque."""
        needed = [np.where(least > 0, table.bores[least], 0) for table, least, _ in self._tables_on(shaft, chosen)]
        return np.max([0 * chosen[0].masses, *needed], axis=0)

    def _bore_changes(self, chosen: Sequence[Options], index: int) -> Changes:
        """Return the changes that give all gears on each shaft the bore that it needs, in one combination."""
        one = [options.select(np.array([index])) for options in chosen]
        changes: Changes = {}
        for shaft in self._shafts:
            for table, _, _ in self._tables_on(shaft, one):
                body = table.bodies[int(np.searchsorted(table.bores, self._grown_bores(shaft, one)[0]))]
                changes |= bore_changes(table.gear, body)
        return changes

    @cached_property
    def _shafts(self) -> list[Shaft]:
        return [shaft for shaft in self._machine.mechanism.shafts if not shaft.frame.phase]

    @cached_property
    def passing_pairs(self) -> list[tuple[Component, Shaft]]:
        """Each gear with each shaft of another plane that passes its height, and that it must therefore clear.

        A sector is among them only once a trial has collided, since it may never turn towards the shaft.
        """
        mechanism = self._machine.mechanism
        has_collided = any(fault.kind == "collision" for trial in self.trials for fault in trial.faults)
        pairs = []
        for shaft in (shaft for shaft in self._shafts if shaft.bored_gears):
            bottom, top = mechanism.shaft_span(shaft)
            own_planes = {self._plane_index(gear.stage) for gear in shaft.placements}
            pairs += [
                (gear, shaft)
                for gear in self._gears
                if self._plane_index(gear.stage) not in own_planes
                and gear.axis is not None
                and abs(gear.axis - shaft.axis) > COAXIAL_TOLERANCE
                and min(top, gear.z + gear.part.width) - max(bottom, gear.z) > 1e-6
                and (mechanism.chain.is_endless or has_collided)
                and not all(self.planes[k].is_kept for k in (*own_planes, self._plane_index(gear.stage)))
            ]
        return pairs

    def _clears(self, chosen: Sequence[Options], gear: Component, shaft: Shaft) -> Array:
        """Return whether a gear clears a shaft. The shaft may pass outside the gear, or inside it if it is a ring."""
        gear_index, shaft_index = self._plane_index(gear.stage), self._plane_index(shaft.placements[0].stage)
        if max(gear_index, shaft_index) >= len(chosen):
            return np.array(True)
        distance = np.abs(
            self._moved(chosen, gear_index, gear.axis or 0j) - self._moved(chosen, shaft_index, shaft.axis)
        )
        bores = self._grown_bores(shaft, chosen)
        reaches = (np.interp(bores, table.bores, table.reaches) for table, _, _ in self._tables_on(shaft, chosen))
        shaft_radius = SHAFT_GAP + np.max([0 * bores, *reaches], axis=0)
        is_clear = distance - shaft_radius >= self._radius(chosen, gear)
        if gear.member.blank.is_ring:
            pitch_radius = self._scales(chosen, gear_index) * np.abs(gear.member.blank.pitch_outline()).min()
            is_clear |= distance + shaft_radius <= pitch_radius - 1.5 * chosen[gear_index].modules
        return is_clear

    def _is_compatible(self, chosen: Sequence[Options]) -> Array:
        """Return whether the planes of each combination go together, in their bores, clearances and sizes."""
        is_compatible = np.ones(len(chosen[0].masses), dtype=bool)
        for shaft in self._shafts:
            for table, _, largest in self._tables_on(shaft, chosen):
                is_compatible &= self._grown_bores(shaft, chosen) <= table.bores[largest]
        for gear, shaft in self.passing_pairs:
            is_compatible &= self._clears(chosen, gear, shaft)
        linked = [self._scales(chosen, k) for k in range(len(chosen)) if self.planes[k].linked_scales]
        for first, second in combinations(linked, 2):
            is_compatible &= np.isclose(first, second)
        if len(chosen) == len(self.planes):
            for trial in self.trials:
                if any(fault.kind == "collision" for fault in trial.faults) and not self._foresees_collision(trial):
                    is_compatible &= ~self._resembles(chosen, trial)
        return is_compatible

    def _foresees_collision(self, trial: Trial) -> bool:
        """Return whether some gear of a trial is too near a shaft, which the predictions then avoid by themselves."""
        gears = {gear.name: gear for gear in trial.machine.components}
        shafts = {shaft.name: shaft for shaft in trial.machine.mechanism.shafts}
        return any(
            shaft_clearance(gears[gear.name], shafts[shaft.name]) < SHAFT_GAP / 2 for gear, shaft in self.passing_pairs
        )

    def _resembles(self, chosen: Sequence[Options], trial: Trial) -> Array:
        """Return whether the planes of each combination are about as large as a trial's, and have no more teeth."""
        sizes = trial.proposal.sizes
        ratios = np.array(
            [
                plane.forms.teeth * plane.modules / (size.form.teeth * size.module)
                for plane, size in zip(chosen, sizes, strict=True)
            ]
        )
        count_ratios = np.array(
            [plane.forms.teeth / size.form.teeth for plane, size in zip(chosen, sizes, strict=True)]
        )
        return (ratios.max(axis=0) < _COLLISION_RATIO * ratios.min(axis=0)) & (
            count_ratios.max(axis=0) < _COLLISION_RATIO
        )


def shaft_clearance(gear: Component, shaft: Shaft) -> float:
    """Return the gap in mm between a shaft and the disc that a gear sweeps, or the annulus that a ring sweeps."""
    distance = abs((gear.axis or 0j) - shaft.axis)
    outside = distance - (swept_radius(gear.part) or 0.0)
    inside = -np.inf
    if gear.member.blank.is_ring:
        inside = np.abs(gear.member.blank.pitch_outline()).min() - gear.member.layout.rack.addendum - distance
    return float(max(outside, inside)) - shaft.radius


def _rack_height(gear: Component) -> float:
    """Return a rack's dedendum in mm, with its rim unless `rim` or the bolts set that."""
    body, rack = gear.member.body, gear.member.layout.rack
    rim = rim_thickness(body, rack.module)
    return rack.dedendum + (rim if rim_thickness(body, 0.99 * rack.module) < rim else 0)


def _best_of_each(groups: Array, values: Array, count: int) -> Array:
    """Return the indices of the `count` least values in each group. `groups` labels each value with its group."""
    order = np.lexsort((values, groups))
    sorted_groups = groups[order]
    return order[np.arange(len(order)) - np.searchsorted(sorted_groups, sorted_groups) < count]
