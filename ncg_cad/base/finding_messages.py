"""The sentence for each finding, by its code. The codes are released, and docs/findings.md explains them.

No sentence here claims that changing a key cures the fault. Such claims are added from advice, which has been tried.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .formatting import format_number

RING_SHIFT_SIGN_NOTE = (
    "a ring's shift is positive inwards here, as in ISO 21771, whereas AGMA and many catalogues use the other sign"
)
_MAX_LISTED_TEETH = 10  # more teeth than this are counted, and not listed by their numbers


class FindingMessage(NamedTuple):
    """How one kind of finding is put into words.

    cause: what is wrong. It is a template for `fill_template`, or a function of the finding's facts.
    is_grave: whether the gears may not do what was asked of them.
    condition: words that go before the advice, where only the user can tell whether it applies.
    otherwise: a template for a way out that is not tried, such as mending a file.
    """

    cause: str | Callable[..., str]
    is_grave: bool = False
    condition: str = ""
    otherwise: str = ""


def describe_teeth(gear: str, numbers: Sequence[int], count: int) -> str:
    """Return words such as "teeth 3, 4 of the mate", for some teeth of a gear that has `count` in all."""
    if len(numbers) == count:
        return f"every tooth of the {gear}"
    if len(numbers) > _MAX_LISTED_TEETH:
        return f"{len(numbers)} teeth of the {gear}"
    return f"{'tooth' if len(numbers) == 1 else 'teeth'} {', '.join(map(str, numbers))} of the {gear}"


def _describe_separation(standoff: float, error: float, unit: str) -> str:
    return (
        f"the drive flanks stand apart by up to {format_number(standoff, 3)} mm, and the mate strays "
        f"{format_number(error, 3)}{unit} from its intended position"
    )


def _describe_low_contact_ratio(ratio: float, overlap: float, parting: tuple[float, float, str] | None) -> str:
    if parting:
        effect = _describe_separation(*parting)
    elif overlap:
        effect = f"only the overlap ratio of {overlap:.2f} across the face keeps the teeth in contact"
    else:
        effect = "the corner of one tooth must carry the drive until the next tooth engages"
    return f"CONTACT RATIO {ratio:.2f} IS UNDER 1: {effect}"


def _describe_step(slow: float, fast: float, free_angle: float, several: bool, run: str) -> str:
    """Describe the speed jump at a step. `run` is the input's direction in which all step faces push, or ""."""
    step, up_to = ("the largest step", "up to ") if several else ("the step", "")
    direction = f"run {run} so that the driver's step face pushes the mate across, and " if run else ""
    return (
        f"at {step} the mate's speed jumps between {format_number(slow, 3)} and {format_number(fast, 3)} times the "
        f"driver's, with an impact, and no teeth are in contact for {up_to}{free_angle:.0f}° of the driver; "
        f"{direction}run it slowly"
    )


def _describe_overload(part: str, limit: str, factor: float, required: float, is_estimate: bool, **_: object) -> str:
    """Describe an overload. `part` names a stress and its place, and `limit` names what it is compared with."""
    estimate = ", by a beam estimate that errs on the safe side (`ncg stress` solves the body)" if is_estimate else ""
    comparison = "is over" if factor < 1 else "is too near"
    requirement = f" where load.safety asks for {format_number(required, 6)}" if required != 1 else ""
    return f"{part} {comparison} {limit}: the safety factor is {format_number(factor, 3)}{requirement}{estimate}"


_COASTS = "the mate must coast across at {angles}, and stalls there under load"
_FLYWHEEL = "give it a flywheel"
_IF_WRONG = "if that is wrong, "

_CONTACT_MESSAGES = {
    "low-contact-ratio": FindingMessage(_describe_low_contact_ratio, is_grave=True),
    "contact-lost": FindingMessage(
        lambda parting: f"DRIVE CONTACT IS LOST for part of the cycle: {_describe_separation(*parting)}", is_grave=True
    ),
}

_READING_MESSAGES = {
    "other-sheets": FindingMessage(
        "{file}: sheet {read} was read, and not {others}", is_grave=True, condition=_IF_WRONG
    ),
    "other-kind": FindingMessage(
        "{file}: {column} was read as the {read_as}, although its name suggests something else",
        is_grave=True,
        condition=_IF_WRONG,
    ),
    "ratio-as-speed": FindingMessage(
        "{file}: {column} was read as the mate's speed over the driver's",
        is_grave=True,
        condition="if it is the inverse of that, ",
    ),
    "units-differ": FindingMessage(
        "{file}: {column} was read in {used}, though it also says {other}",
        is_grave=True,
        otherwise="remove the wrong unit from the file",
    ),
    "unknown-unit": FindingMessage(
        "{file}: {column} mentions {name}, which is not a known unit and was not applied",
        is_grave=True,
        otherwise="if it is a unit, convert the values to a usual one",
    ),
    "unit-overridden": FindingMessage(
        "{file} says that its lengths are in {stated}, but they were read in {used}",
        is_grave=True,
        otherwise="leave `unit` out if the file is right",
    ),
    "unit-assumed": FindingMessage(
        "{file} {says}, and was read in mm", is_grave=True, otherwise="set `unit` if that is wrong"
    ),
    "pixels": FindingMessage(
        "{file} is in px, which were taken at 96 to the inch, although programs differ on that",
        is_grave=True,
        otherwise="set `unit`, `module` or `center_distance` to be sure of the size",
    ),
    "picture-size": FindingMessage(
        "{file} is a picture, whose scale was taken as {dots} pixels to the inch",
        is_grave=True,
        otherwise="set `size` to the longer side of the shape, or `length` to its greatest length, in mm",
    ),
    "picture-cropped": FindingMessage(
        "{file}: the shape runs off the picture, and was closed along its edge",
        is_grave=True,
        otherwise="use a picture that shows all of it",
    ),
    "sides-lean": FindingMessage(
        "{file}: the solid's sides are not upright, and only its middle section was read",
        is_grave=True,
        otherwise="set `trace` if its teeth are curved; a bevel gear cannot be copied",
    ),
    "radius-or-diameter": FindingMessage(
        "{file} has {column}, which was read as a radius", is_grave=True, otherwise='call it "diameter" if it is one'
    ),
    "larger-curve-open": FindingMessage(
        "{file}: the closed curve of {size} was taken, though a larger one is open",
        is_grave=True,
        otherwise="close that one if it is the part",
    ),
    "rectangle-set-aside": FindingMessage(
        "{file}: the rectangle of {size} was taken for a {noun}, and not for the part",
        is_grave=True,
        condition=_IF_WRONG,
    ),
    "other-curve": FindingMessage(
        "{file}: the closed curve of {size} was taken, and not another of {other}",
        is_grave=True,
        condition=_IF_WRONG,
        otherwise="{way_out}",
    ),
    "fills-merged": FindingMessage(
        "{file}: {count} overlapping filled shapes were read as one",
        is_grave=True,
        otherwise="if only one of them is the part, delete the others",
    ),
    "lines-branch": FindingMessage(
        "{file}: other lines branch off the outline, and the outermost were followed",
        is_grave=True,
        otherwise="delete any that are not the part's edge",
    ),
    "off-the-page": FindingMessage(
        "{file}: the shape runs off the page, and was read whole",
        is_grave=True,
        otherwise="trim it if only what is on the page is the part",
    ),
    "gap-closed": FindingMessage(
        "{file}: a gap of {width:.2g} mm in the outline was closed",
        is_grave=True,
        otherwise="close it in the drawing to be sure of the shape there",
    ),
    "ring-shift-sign": FindingMessage(
        RING_SHIFT_SIGN_NOTE + ", so the ring's shift of {shift:g} brings the shafts closer, to {distance:.5g} mm",
        is_grave=True,
        condition="if it was meant outwards, ",
    ),
    "hole-off-shaft": FindingMessage(
        "the drawing has a round hole at {hole}, but the shaft was put at {shaft}",
        is_grave=True,
        condition="if the hole is the shaft, ",
    ),
}

_CURVE_MESSAGES = {
    "corners-blended": FindingMessage(
        "the rows were joined by straight lines, and rounding the corners between them moved {what} by up to "
        "{moved:.3g}",
        is_grave=True,
    ),
    "smoothed": FindingMessage("smoothing moved {what} by up to {moved:.3g} from the data", is_grave=True),
    "rounding-removed": FindingMessage(
        "the table's values are rounded to about {step:.2g}, and smoothing that away moved {what} by up to {moved:.2g}",
        is_grave=True,
        otherwise="give more digits if that is too much",
    ),
    "rows-scatter": FindingMessage(
        "the rows scatter by about {scatter:.1g}, which makes the curve wavy",
        is_grave=True,
        condition="if that is noise, ",
    ),
    "overshoot": FindingMessage(
        "between the rows, {what} goes {beyond:.3g} beyond the range of the table",
        is_grave=True,
        otherwise="add rows there",
    ),
    "law-scaled": FindingMessage(
        "the mean speed of the law does not match turns of {turns}, so its speed was scaled by {factor:.6g}",
        is_grave=True,
    ),
    "law-levelled": FindingMessage(
        "the law drifts by {drift:.3g}° in each turn, and the drift was removed because this output can only swing to "
        "and fro",
        is_grave=True,
    ),
    "driver-speed-assumed": FindingMessage(
        "the mate's mean speed is {mean:.4g} {unit}, so at turns of {turns} the driver must run at {driver:.4g} {unit}",
        is_grave=True,
        otherwise="set `turns` for another speed",
    ),
    "shape-only": FindingMessage(
        "{column} is in {unit}, which does not give {lacking}, so only the shape of the law was taken from it",
        is_grave=True,
    ),
    "travel-scaled": FindingMessage(
        "{size} scales the rack's travel by {factor:.6g}", is_grave=True, condition="to keep the travel, "
    ),
    "teeth-chosen": FindingMessage(
        "{teeth} teeth were chosen, and to keep the size the module is {module:.6g} in place of {asked:g}",
        is_grave=True,
    ),
    "corners-rounded": FindingMessage(
        "corners that are too sharp for the teeth were rounded to a radius of {radius:.3g} mm, which {also}moved the "
        "outline by up to {moved:.3g} mm at the drawing's scale",
        is_grave=True,
    ),
    "outline-smoothed": FindingMessage(
        "{how} moved the outline by up to {moved:.3g} mm at the drawing's scale", is_grave=True
    ),
    "outline-fitted": FindingMessage(
        "the drawing was replaced by the nearest pitch curve that runs: they share {likeness:.0%} of their area, and "
        "are up to {moved:.3g} mm apart at the drawing's scale",
        is_grave=True,
    ),
    "has-teeth": FindingMessage(
        "the drawing seems to have {count} teeth already, of about module {module:.2g}, so its outline is not the "
        "pitch curve of that gear",
        is_grave=True,
        otherwise="draw the curve through the middle of its teeth",
    ),
    "not-involute": FindingMessage(
        "the drawn teeth are {form}: they all differ from the nearest involute in the same way, by up to {off:.2g} mm",
        is_grave=True,
        otherwise="{if_pictured}the mate will run roughly, so replace both gears",
    ),
    "teeth-worn": FindingMessage(
        "the drawn teeth are too worn, damaged or blurred to be sure of: they scatter by up to {off:.2g} mm",
        is_grave=True,
        otherwise="{if_pictured}the mate may run roughly, so consider replacing both gears",
    ),
    "angle-assumed": FindingMessage(
        "the drawn teeth fit more than one gear: {choice}", is_grave=True, otherwise="{way_out}"
    ),
    "shape-in-doubt": FindingMessage(
        "the drawn gear was taken to be {taken}, but its outline is so distorted that it could be {other}",
        is_grave=True,
        otherwise="measure it across in two directions, and set `round` to {value} if that shows it to be {other}",
    ),
    "teeth-missing": FindingMessage(
        "the drawing has room for {teeth} teeth but lacks {missing} of them, and the copy has them all",
        is_grave=True,
        otherwise="count them and give `teeth`, or for a sector describe its pitch curve and give that a `span`",
    ),
    "bore-not-copied": FindingMessage(
        "the drawn bore {fault}, so the copy has {instead}",
        is_grave=True,
        otherwise="set `driver.bore` and its shape to suit the shaft",
    ),
    "bore-estimated": FindingMessage(
        "{seen} in the photograph, where a shadow, a bush or a shaft can mislead",
        otherwise="measure the bore, and give it as `driver.bore`",
    ),
    "teeth-differ": FindingMessage(
        "the given {teeth} teeth were used, although {counted} were counted in the drawing",
        is_grave=True,
        otherwise="compare the check picture with the gear",
    ),
    "working-pitch": FindingMessage(
        "the old gear has {name}, but at this centre distance it rolls on another pitch circle, so both gears are "
        "described by a rack of module {module:.4g} at {angle:.3g}°",
        otherwise="make the mate from its outline, or have it hobbed with the old gear's cutter and a profile shift",
    ),
    "hub-moved": FindingMessage("the solid has a hub on {faces}, but the copy has one on its upper face only"),
    "trace-differs": FindingMessage(
        "the solid has {found}, which the given `trace` does not match, so the mate will not mesh with the old gear",
        is_grave=True,
        otherwise="leave `trace` out, unless you replace both gears",
    ),
    "mate-hits-drawn": FindingMessage(
        "the mate cuts {depth:.2g} mm into the gear as it was drawn, so it may jam against the old gear", is_grave=True
    ),
    "shaft-guessed": FindingMessage(
        "{why} the place of the shaft, and {shaft} was chosen",
        is_grave=True,
        otherwise="set `pivot`, or draw the bore",
    ),
    "step-face-moved": FindingMessage(
        "a step face was moved by up to {moved:.3g} mm, so that it points at the shaft", is_grave=True
    ),
}

_MOTION_MESSAGES = {
    "task-missed": FindingMessage(
        "the gears do not {demand}: {how}",
        is_grave=True,
        otherwise='if they must, give a stage the pitch "solved"',
    ),
    "poor-transmission-angle": FindingMessage(
        "the four-bar's transmission angle falls to {angle:.3g}°, and under {limit:g}° its joints carry far more force "
        "than the load needs",
        otherwise="shorten the crank, or lengthen the rocker",
    ),
    "torque-uneven": FindingMessage(
        "the gears were solved from a smoothed load, and with the real load the input's torque runs from "
        "{least:.4g N·m} to {most:.4g N·m}",
        is_grave=True,
        otherwise="add a flywheel for the peaks that no gears can follow",
    ),
    "path-fitted": FindingMessage(
        "no gears that run can follow the path exactly, and with these the tip passes up to {error:.3g} mm from it",
        is_grave=True,
    ),
    "path-missed": FindingMessage(
        "the tip passes up to {error:.3g} mm from a path that is {size:.4g} mm across",
        is_grave=True,
        otherwise="move the `pivot`, draw the path rounder, use more teeth, or add two further solved stages",
    ),
    "output-orbits": FindingMessage(
        "the last shaft is {radius:.4g} mm from the first, so it goes round with the carrier",
        condition="if it is to stay in its place, ",
    ),
    "speed-range": FindingMessage(
        "the speed range is {range:.2f}, and above {limit:g} the output accelerates violently",
        otherwise="run it slowly",
    ),
    "steep": FindingMessage(
        "the pitch curve is so steep that the operating pressure angle reaches {angle:.0f}°, and above {limit:g}° the "
        "teeth may pull out of mesh or jam"
    ),
    "step": FindingMessage(_describe_step),
    "step-coasts": FindingMessage("{why} " + _COASTS, otherwise=_FLYWHEEL),
    "step-too-low": FindingMessage("the step is too low for its faces to meet, so " + _COASTS, otherwise=_FLYWHEEL),
}

_TEETH_MESSAGES = {
    "undercut": FindingMessage("there is undercut on {which}, up to {depth:.3g} mm deep, which weakens the roots"),
    "pointed-tips": FindingMessage(
        "the tips are pointed on {which}, and end up to {short:.3g} mm below their full height"
    ),
    "thin-tips": FindingMessage(
        "there are thin tips on {which}: the thinnest is {land:.3g} mm wide, which is under {limit:g} modules"
    ),
    "shortened-tips": FindingMessage(
        "the tips of {which} were shortened by up to {short:.3g} mm, so that they clear the other gear where the "
        "pitch curves bend sharply"
    ),
    "sharp-roots": FindingMessage(
        "the cutter's tooth comes to a point, so the roots are sharp, and are {depth:.3f} modules deep instead of "
        "{asked:g}"
    ),
    "short-arches": FindingMessage(
        "with a roller of {roller:g}, the cycloid flanks meet below the full tooth height, so the addendum and the "
        "dedendum are only {addendum:.2f} and {dedendum:.2f} modules"
    ),
    "thin-wall": FindingMessage(
        "the {name} has a wall of only {wall:.2g} mm between its bore and its roots, and may crack there, since a "
        "sound wall is as thick as the teeth are deep ({least:.3g} mm)"
    ),
    "bores-differ": FindingMessage("{bores}, though they are on one shaft", otherwise="make that shaft with a step"),
    "unbalanced": FindingMessage(
        "the {name} has too little web to be balanced by windows, and its centre of mass is still {offset:.3g} mm off "
        "the shaft; add a counterweight of {grams:.3g g} at x = {x:.2f}, y = {y:.2f}"
    ),
}

_LOAD_MESSAGES = {
    "load-unit-assumed": FindingMessage(
        "{file} mentions {mentions}, but its load has no unit and was read in {used}",
        is_grave=True,
        otherwise="set the table's `unit` to say what it is in",
    ),
    "load-angles-assumed": FindingMessage(
        "the angles of {file} have no unit and go up to {last:.4g}, so they were read as radians",
        is_grave=True,
        otherwise='say which they are with the table\'s key, as in angles = "degrees"',
    ),
    "load-positions-assumed": FindingMessage(
        "the positions of {file} have no unit and go up to only {last:.4g}, but they were read in mm",
        is_grave=True,
        otherwise="put their unit in the header, or in the table's `unit`",
    ),
    "load-both-strokes": FindingMessage(
        "the positions of {file} go out and come back, and the rows of both strokes were merged into one curve",
        is_grave=True,
        otherwise='keep the rows of the working stroke only, and set acts = "working"',
    ),
    "load-x-is-an-angle": FindingMessage(
        "the x in the force's formula was read as an angle in radians, and not as a position",
        is_grave=True,
        otherwise='write phi for the angle, or give the force as a table with against = "position"',
    ),
    "load-in-degrees": FindingMessage(
        "the load's formula has {part}, which seems to take the angle in degrees, but it is in radians",
        is_grave=True,
        otherwise="write ° after each number that is in degrees, as in (phi - 180°)/10°, and do not convert the angle",
    ),
    "load-implausible": FindingMessage(
        "load.{key} is {value} MPa, which is far from {usual}",
        is_grave=True,
        otherwise='write it with its unit, as in "210 GPa" or "150 ksi"',
    ),
    "thousands-or-decimals": FindingMessage(
        "{file}: numbers such as {number} were read as decimals",
        is_grave=True,
        otherwise="if that mark is for thousands, remove it",
    ),
    "load-against-time": FindingMessage(
        "{file} gives the load against time, and its {duration} were taken as one turn of an output at a steady speed",
        is_grave=True,
        otherwise="set load.period to the degrees that the output turned in that time",
    ),
    "load-period": FindingMessage(
        "the load's formula repeats after {turns} turns of the output, but only the first turn was rated", is_grave=True
    ),
    "load-table-short": FindingMessage(
        "the load's table covers {table}, but the output meets the load from {output}, so {beyond}",
        is_grave=True,
        condition="if the load starts again with each turn, ",
        otherwise='add rows for the rest; and if the first column is a position, set against = "position" in the table',
    ),
    "load-peak-not-met": FindingMessage(
        "the load's table covers {table}, but the output moves only from {output}, where the load is at most "
        "{share:.0%} of the table's peak",
        is_grave=True,
        otherwise="check the origin and the unit of the table's first column, or remove the rows that are not reached",
    ),
    "overload": FindingMessage(_describe_overload, is_grave=True, otherwise="{relief}"),
    "too-hot": FindingMessage(
        "{name} runs at {flank:.0f} °C on its flanks and {root:.0f} °C at its roots, and {material} bears no load "
        "above {hottest:g} °C",
        is_grave=True,
        otherwise="{relief}",
    ),
    "strength-not-judged": FindingMessage(
        "the strength of {names} was not judged, since no material is given",
        is_grave=True,
        otherwise='name one, as in material = "steel", or give load.allowable_bending and load.allowable_contact',
    ),
    "flanks-not-judged": FindingMessage("the flanks of {names} were not judged for pitting or wear, since {reason}"),
    "heat-not-judged": FindingMessage(
        "the frictional heating of {names} was not judged, since the load has no speed", otherwise="give load.speed"
    ),
    "rough-material": FindingMessage(
        "the strength of {material} is only a rough estimate, since it does not come from tests of gears ({source})",
        otherwise="test a prototype",
    ),
    "slim-margin": FindingMessage(
        "the {kind} safety factor of {name} is {factor:.2f}, whereas VDI 2736 asks for {asked:g}"
    ),
    "load-not-rated": FindingMessage("the load was not rated: {reason}", is_grave=True),
    "load-reverses": FindingMessage(
        "the load reverses the tooth force (to a torque of {torque:.3g N·m}), so the teeth cross the backlash; "
        "the coast flanks are rated too, but the impact is not"
    ),
    "pressure-peak": FindingMessage(
        "the contact pressure peaks at {peak:.4g} MPa where a tip enters or leaves the mesh, although the rated "
        "contact stress is only {rated:.4g} MPa"
    ),
    "rattle": FindingMessage(
        "inertia reverses the tooth force (to a torque of {torque:.3g N·m}), so the teeth will rattle across the "
        "backlash; the coast flanks are rated too, but the impact is not"
    ),
    "contact-off-face": FindingMessage("the contact ellipse runs off the face, so the edges of the teeth carry load"),
    "step-not-rated": FindingMessage("the impact at the step is not included in the rating", otherwise="run it slowly"),
    "cycloid-pressure": FindingMessage(
        "cycloid flanks are infinitely curved on the pitch curve, so their Hertz pressure is a guide only"
    ),
    "stubby-arches": FindingMessage(
        "teeth that are whole cycloid arches are too stubby for beam formulas, which may underrate their stress",
        otherwise="go by the finite elements of `ncg stress`",
    ),
    "no-finite-elements": FindingMessage("only the formulas' results are given, since {reason}"),
}

_KIT_NAMES = {"print": "printed kit", "sheet": "kit from sheet"}


def _axle_play_cause(stand: str, play: float, deeper: float, shallower: float) -> str:
    limits = [
        f"they could {fault} {format_number(room, 3)} mm {direction}"
        for fault, room, direction in (("bind at", deeper, "deeper in mesh"), ("skip at", shallower, "out of mesh"))
        if play > room
    ]
    return (
        f"in the {_KIT_NAMES[stand]}, the play of the gears lets their distance change by {format_number(play, 3)} mm "
        f"either way, and {' and '.join(limits)}"
    )


_KIT_MESSAGES = {
    "axle-play": FindingMessage(_axle_play_cause),
    "kit-changes-gears": FindingMessage(lambda stand, changes: f"in the {_KIT_NAMES[stand]}, {changes}"),
    "kit-part-small": FindingMessage(
        lambda stand, parts, feature: f"in the {_KIT_NAMES[stand]}, there is no room on {parts} for {feature}",
        otherwise="follow the pictures in guide.html with care, or use larger gears or smaller bores",
    ),
    "kit-not-written": FindingMessage(
        lambda stand, format_name: f"none of these files has the parts of the {_KIT_NAMES[stand]} to make",
        otherwise="add {format_name} to the formats",
    ),
    "no-kit": FindingMessage(
        lambda stand, cause, otherwise: f"there can be no {_KIT_NAMES[stand]}, because {cause}", otherwise="{otherwise}"
    ),
}

_COMMAND_MESSAGES = {
    "no-backlash": FindingMessage(
        "the STL and 3MF files have zero backlash, and printed teeth will bind", condition="for a print, "
    ),
    "grade-uses-backlash": FindingMessage(
        "the deviations that accuracy grade {grade} allows could take up {used:.2g} mm of backlash, and the teeth have "
        "{backlash:g} mm, so they may bind"
    ),
    "one-section": FindingMessage(
        "the flat files show the middle section only, and these teeth change across the face",
        otherwise="make them from STEP or STL",
    ),
    "fused-in-mesh": FindingMessage(
        "the gears are printed in mesh with only {gap:.2g} mm between them, and will fuse if that is under about "
        "{least:g} mm",
        is_grave=True,
    ),
    "sheet-thickness": FindingMessage(
        "the sheets hold parts of different thickness ({parts})",
        otherwise="cut each from its own stock, or stack copies",
    ),
    "not-on-sheet": FindingMessage(
        "a cut right through the sheet cannot make the {what}", otherwise="add them afterwards, from the drawings"
    ),
    "bed-overflow": FindingMessage(
        "a printer's bed of {bed[0]:g} × {bed[1]:g} mm is too small for {parts}",
        otherwise="set print.bed if yours has {needed[0]:g} × {needed[1]:g} mm or more, or else make the gears smaller",
    ),
    "stale-files": FindingMessage("these files are left from an earlier build, and were not rewritten: {files}"),
    "coarse-cut": FindingMessage(
        "with so few --steps, the cut is up to {deviation:.3g} mm from the true gear",
        is_grave=True,
        otherwise="machine the gears from the files of `ncg build`",
    ),
    "rack-cannot-reach": FindingMessage("a rack cannot reach {name}{reason}", otherwise="`ncg build` makes it"),
    "cut-uncorrected": FindingMessage("the cut and the comparison leave out the crowning and tip relief of {names}"),
    "cut-above-pitch": FindingMessage(
        "the roots of {names} must follow a mate's tips, which a rack does not do, so the cut is compared above the "
        "pitch curve only",
        otherwise="machine the gears from the files of `ncg build`",
    ),
    "points-failed": FindingMessage("{count} of {total} points failed; their rows give the reason", is_grave=True),
    "points-unfit": FindingMessage("at {count} of {total} points the design {verdict}", is_grave=True),
}

FINDING_MESSAGES = (
    _CONTACT_MESSAGES
    | _READING_MESSAGES
    | _CURVE_MESSAGES
    | _MOTION_MESSAGES
    | _TEETH_MESSAGES
    | _LOAD_MESSAGES
    | _KIT_MESSAGES
    | _COMMAND_MESSAGES
)
CONTACT_FINDING_CODES = frozenset(_CONTACT_MESSAGES)
