"""The findings about bores: a thin wall under the roots, and gears on one shaft whose bores differ."""

import math
from collections.abc import Iterable, Iterator

from ncg_cad.base.advice import Changes
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.features import MIN_WALL


def thin_wall_findings(member: Member, stage: SolvedStage, first_stage: SolvedStage) -> Iterator[Finding]:
    """Yield a finding if the wall between a member's bore and its roots is thin.

    `stage` adds the member, and `first_stage` is the first in its plane. The remedy of larger gears comes before that
    of a smaller bore, since the shaft may be needed as it is.
    """
    if member.wall_thickness >= member.min_wall_thickness or not member.body.bore:
        return
    # Larger gears should also cure any thin wall in the first stage.
    scale = max(
        gear.required_scale(gear.body)
        for gear in (member, *first_stage.members)
        if gear.wall_thickness < gear.min_wall_thickness
    )
    larger_gears = filter(None, [first_stage.enlargement_changes(scale)])
    max_bore = round_down(
        member.body.bore / member.required_scale(member.body.replace(hub=None, hub_length=None, set_screw=None))
    )
    smaller_bore = [{f"{member.key}.bore": max_bore}] if stage is first_stage and max_bore else []
    yield Finding.from_facts(
        "thin-wall",
        [list(larger_gears), smaller_bore],
        name=member.layout.name,
        wall=member.wall_thickness,
        least=member.min_wall_thickness,
    )


def makes_wall_thinner(before: Iterable[Member], after: Iterable[Member]) -> bool:
    """Return whether a change to a design gives any gear a thin wall round its bore, or makes a thin wall thinner.

    The members are compared in order, and each wall is measured as a fraction of the thickness that gives no warning.
    A wall that was too thin to be made at all must become sound.
    """
    for old, new in zip(before, after, strict=False):
        could_be_made = old.wall_thickness >= MIN_WALL * old.layout.rack.module
        min_fraction = min(old.wall_thickness / old.min_wall_thickness, 1.0) if could_be_made else 1.0
        if new.wall_thickness / new.min_wall_thickness < min_fraction * (1 - 1e-6):
            return True
    return False


def bore_mismatch_findings(mechanism: Mechanism) -> Iterator[Finding]:
    """Yield a finding for each shaft whose gears have bores of different sizes, or both round and hexagonal ones.

    Its remedy gives all those gears the largest bore or else the smallest, in keys of the whole design. There is no
    remedy if the shapes differ. On a carrier, only the first copy of the train is examined.
    """
    for shaft in mechanism.shafts:
        if shaft.frame.phase:
            continue
        bodies = {gear: gear.member.body for gear in shaft.bored_gears if gear.member.body.bore}
        diameters = sorted({body.bore or 0.0 for body in bodies.values()})
        have_one_shape = len({body.bore_shape == "hex" for body in bodies.values()}) == 1
        if not diameters or (math.isclose(diameters[0], diameters[-1]) and have_one_shape):
            continue
        bores_text = " and ".join(
            f"{gear.name} has a {'hexagonal bore' if body.bore_shape == 'hex' else 'bore'} "
            f"of {format_number(body.bore or 0.0, 6)} mm"
            for gear, body in bodies.items()
        )
        remedy: list[Changes] = [
            {
                f"stage{gear.stage + 1}.{gear.member.key}.bore": diameter
                for gear, body in bodies.items()
                if body.bore != diameter
            }
            for diameter in (diameters[-1], diameters[0])
            if have_one_shape
        ]
        yield Finding.from_facts("bores-differ", [remedy], bores=bores_text)
