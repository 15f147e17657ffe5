"""What a maker should know about a kit before making it: its play, and how its gears differ from the design's."""

from collections import defaultdict
from collections.abc import Iterator

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import join_words
from ncg_cad.base.numeric import round_down, round_up
from ncg_cad.mechanism.machine.machine import CheckedStage
from ncg_cad.parts.body.body import Body

from .kit import Kit
from .model.parts import GearPart

_MIN_RUNNING_CLEARANCE = 0.1  # mm; parts that are printed or cut with less are likely to stick
_BORE_NAMES = {"round": "bore", "d": "D-shaped bore", "hex": "hexagonal bore", "keyed": "keyed bore"}


def stage_play(kit: Kit, stage: CheckedStage) -> float | None:
    """Return how far the play of a stage's two gears lets their distance change, in mm, or None for planets.

    Planets find their own place between the sun and the ring.
    """
    return None if stage.solved.description.planets else sum(kit.bench.play[gear.name] for gear in stage.gears)


def play_findings(kit: Kit) -> Iterator[Finding]:
    """Yield a finding for each stage whose gears have so much play that they could bind or skip."""
    for number, stage in enumerate(kit.machine.stages, 1):
        deeper, shallower = stage.check.room
        if (play := stage_play(kit, stage)) is not None and play > min(deeper, shallower):
            facts = {"stand": kit.process.stand, "play": play, "deeper": deeper, "shallower": shallower}
            yield Finding("axle-play", facts, _play_remedies(kit, stage, play), stage=number)


def _play_remedies(kit: Kit, stage: CheckedStage, play: float) -> Remedies:
    """Return the remedies for too much play, in keys of the whole design: more backlash, closer fits, or both."""
    deeper, shallower = stage.check.room
    process, tooling = kit.process, stage.solved.tooling
    clearance_key = f"{process.stand}.running_clearance"
    clearance = round_down(process.running_clearance * min(deeper, shallower) / play, 2)
    closer_fits: list[Changes] = [{clearance_key: clearance}] if clearance >= _MIN_RUNNING_CLEARANCE else []
    # The backlash is a key of the first stage of the plane. The room before the teeth bind is proportional to it.
    number = 1 + [other.solved.tooling for other in kit.machine.stages].index(tooling)
    backlash_per_mm = tooling.stage.backlash / deeper if tooling.stage.backlash and deeper else 1.0

    def backlashes(needed_room: float) -> list[Changes]:
        values = (round_up(factor * backlash_per_mm * needed_room, 2) for factor in (1.02, 1.3, 1.8))
        return [{f"stage{number}.backlash": value} for value in values if value > tooling.stage.backlash]

    if play <= shallower:
        return [backlashes(play), closer_fits]
    tightest = {clearance_key: _MIN_RUNNING_CLEARANCE}
    least_play = play * min(_MIN_RUNNING_CLEARANCE / max(process.running_clearance, 1e-9), 1)
    return [closer_fits, [tightest | changes for changes in backlashes(least_play)]]


def gear_change_findings(kit: Kit) -> Iterator[Finding]:
    """Yield a finding for each way in which the kit's gears differ from the design's: a bore, a hub or a width."""
    gears_by_change = defaultdict[str, list[GearPart]](list)
    for part in kit.gears:
        designed, body = part.gear.part.body, part.body
        if (designed.bore, designed.bore_shape) != (body.bore, body.bore_shape):
            gears_by_change[f"a round bore of {body.bore:g} mm for the axle, in place of {{bores}}"].append(part)
        if designed.hub and not body.hub:
            gears_by_change["no hub"].append(part)
        if abs(part.thickness - part.gear.part.width) > 1e-6:
            gears_by_change[f"the stock's width of {part.thickness:g} mm, in place of {{widths}} mm"].append(part)
    for change, parts in gears_by_change.items():
        bores = " or ".join(dict.fromkeys(_bore_words(part.gear.part.body) for part in parts))
        widths = " or ".join(dict.fromkeys(f"{part.gear.part.width:g}" for part in parts))
        subject = join_words([part.name for part in parts]) + (" have " if len(parts) > 1 else " has ")
        yield Finding.from_facts(
            "kit-changes-gears", stand=kit.process.stand, changes=subject + change.format(bores=bores, widths=widths)
        )


def _bore_words(body: Body) -> str:
    return f"a {_BORE_NAMES[body.bore_shape]} of {body.bore:g} mm" if body.bore else "none"


def small_part_findings(kit: Kit) -> Iterator[Finding]:
    """Yield a finding for each marking or safeguard that some parts are too small for."""
    markings = kit.markings
    has_stop = any(part.label == "stop" for part in kit.parts)
    names_by_feature = {
        "a name": [label for label, text in markings.texts.items() if not text],
        "a timing mark": list(dict.fromkeys(mark.gear.name for mark in markings.timing_marks if not mark.wedge)),
        "the second pin or the recess that keeps a gear from going on upside down": kit.bench.flippable_gears,
        "the pin that stops a rack at the ends of its travel": [
            part.name for part in kit.gears if part.gear.member.slides and not has_stop
        ],
    }
    for feature, names in names_by_feature.items():
        if names:
            yield Finding.from_facts(
                "kit-part-small", stand=kit.process.stand, parts=join_words(names), feature=feature
            )
