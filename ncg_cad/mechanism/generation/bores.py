"""Warnings about bores: a thin wall under the roots, and gears on one shaft whose bores differ."""

import math
from collections.abc import Iterable, Iterator

from ncg_cad.base.advice import Changes
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.features import MIN_WALL


def thin_wall_findings(member: Member, stage: SolvedStage, lead: SolvedStage) -> Iterator[Finding]:
    """Larger gears are proposed before a smaller bore, since the shaft may be needed as it is."""
    if member.wall_thickness >= member.min_wall_thickness or not member.body.bore:
        return
    scale = max(
        other.required_scale(other.body)
        for other in (member, *lead.members)
        if other.wall_thickness < other.min_wall_thickness
    )
    larger = filter(None, [lead.enlargement_changes(scale)])
    bore = round_down(
        member.body.bore / member.required_scale(member.body.replace(hub=None, hub_length=None, set_screw=None))
    )
    smaller = [{f"{member.key}.bore": bore}] if stage is lead and bore else []
    yield Finding.from_facts(
        "thin-wall",
        [list(larger), smaller],
        name=member.layout.name,
        wall=member.wall_thickness,
        least=member.min_wall_thickness,
    )


def makes_wall_thinner(before: Iterable[Member], after: Iterable[Member]) -> bool:
    """Whether a change to a design leaves a thin wall that it did not have, or makes one thinner."""
    for old, new in zip(before, after, strict=False):
        could_be_made = old.wall_thickness >= MIN_WALL * old.layout.rack.module
        tolerated = min(old.wall_thickness / old.min_wall_thickness, 1.0) if could_be_made else 1.0
        if new.wall_thickness / new.min_wall_thickness < tolerated * (1 - 1e-6):
            return True
    return False


def bore_mismatch_findings(mechanism: Mechanism) -> Iterator[Finding]:
    """The ideas are in the keys of the whole design. They give the shaft's gears the largest bore, or the least."""
    for shaft in (shaft for shaft in mechanism.shafts if not shaft.frame.phase):
        bodies = {place: place.member.body for place in shaft.bored_gears if place.member.body.bore}
        sizes = sorted({body.bore or 0.0 for body in bodies.values()})
        is_hexagon = {body.bore_shape == "hex" for body in bodies.values()}
        if not sizes or (math.isclose(sizes[0], sizes[-1]) and len(is_hexagon) == 1):
            continue
        bores = " and ".join(
            f"{place.name} has a {'hexagonal ' * (body.bore_shape == 'hex')}bore of {body.bore:g} mm"
            for place, body in bodies.items()
        )
        ideas: list[Changes] = [
            {
                f"stage{place.stage + 1}.{place.member.key}.bore": size
                for place, body in bodies.items()
                if body.bore != size
            }
            for size in (sizes[-1], sizes[0])
            if len(is_hexagon) == 1
        ]
        yield Finding.from_facts("bores-differ", [ideas], bores=bores)
