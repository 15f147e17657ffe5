"""The sentence for each finding, by its code. docs/findings.md lists the codes, which are a promise.

No sentence here says that a change of a key cures anything. That is added from advice that has been tried.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .formatting import format_number

RING_SHIFT_SIGN_NOTE = (
    "a ring's shift is positive inwards here, as in ISO 21771, where AGMA and many catalogues use the other sign"
)
_MAX_LISTED_TEETH = 10  # teeth by their numbers


class FindingMessage(NamedTuple):
    cause: str | Callable[..., str]  # a template, or a function, of the finding's facts
    is_grave: bool = False
    condition: str = ""  # on which the advice applies, where only the user can tell
    otherwise: str = ""  # a way out that is no change of a key; a template too


def describe_teeth(gear: str, numbers: Sequence[int], count: int) -> str:
    """Such as "teeth 3, 4 of the mate", for a gear that has `count` in all."""
    if len(numbers) == count:
        return f"every tooth of the {gear}"
    if len(numbers) > _MAX_LISTED_TEETH:
        return f"{len(numbers)} teeth of the {gear}"
    return f"{'tooth' if len(numbers) == 1 else 'teeth'} {', '.join(map(str, numbers))} of the {gear}"


def _describe_separation(standoff: float, error: float, unit: str) -> str:
    return (
        f"the drive flanks stand apart by up to {standoff:.3g} mm, and the mate strays {error:.3g}{unit} from its law"
    )


def _describe_low_contact_ratio(ratio: float, overlap: float, parting: tuple[float, float, str] | None) -> str:
    if parting:
        effect = _describe_separation(*parting)
    elif overlap:
        effect = f"only the overlap of {overlap:.2f} across the face keeps the teeth in contact"
    else:
        effect = "one tooth's corner must carry the drive until the next engages"
    return f"CONTACT RATIO {ratio:.2f} IS UNDER 1: {effect}"


def _describe_step(slow: float, fast: float, free_angle: float, several: bool, run: str) -> str:
    """`run` is the way in which the input must turn for the step faces to push, if all of them then do."""
    return (
        f"at the {'hardest ' * several}step the mate's speed jumps between {slow:.3g} and {fast:.3g} times the "
        f"driver's, with a blow, and the teeth let go for {'up to ' * several}{free_angle:.0f}° of the driver; "
        + f"run {run} so that the driver's step face pushes the mate across, and " * bool(run)
        + "run it slowly"
    )


def _describe_overload(part: str, limit: str, factor: float, required: float, is_estimate: bool, **_: object) -> str:
    """`part` names a stress and its place, and `limit` says what that is held against."""
    estimate = ", by a beam estimate that errs on the safe side (`ncg stress` solves the body)" * is_estimate
    state = "is over" if factor < 1 else "is too near"
    asked = f" where load.safety asks for {required:g}" * (required != 1)
    return f"{part} {state} {limit}: the safety factor is {format_number(factor, 3)}{asked}{estimate}"


_COASTS = "the mate must coast across at {angles}, and stalls there under load"
_FLYWHEEL = "give it a flywheel"
_IF_WRONG = "if that is wrong, "

_CONTACT_MESSAGES = {
    "low-contact-ratio": FindingMessage(_describe_low_contact_ratio, True),
    "contact-lost": FindingMessage(
        lambda parting: f"DRIVE CONTACT IS LOST for part of the cycle: {_describe_separation(*parting)}", is_grave=True
    ),
}

_READING_MESSAGES = {
    "other-sheets": FindingMessage("{file}: sheet {read} was read, and not {others}", True, _IF_WRONG),
    "other-kind": FindingMessage(
        "{file}: {column} was read as the {read_as}, which its name does not suggest", True, _IF_WRONG
    ),
    "ratio-as-speed": FindingMessage(
        "{file}: {column} was read as the mate's speed over the driver's", True, "if it is the inverse of that, "
    ),
    "units-differ": FindingMessage("{file}: {column} was read in {used}, though it also says {other}", True),
    "unknown-unit": FindingMessage(
        "{file}: {column} mentions {name}, which is no known unit and was not applied", True
    ),
    "unit-overridden": FindingMessage(
        "{file} says that its lengths are in {stated}, but they were read in {used}", True
    ),
    "unit-assumed": FindingMessage("{file} {says}, and was read in mm", True, otherwise="set `unit` if that is wrong"),
    "pixels": FindingMessage(
        "{file} is in px, which were taken at 96 to the inch; programs differ on that",
        is_grave=True,
        otherwise="set `unit`, `module` or `center_distance` to be sure of the size",
    ),
    "picture-size": FindingMessage(
        "{file} is a picture, and was taken at {dots} pixels to the inch",
        is_grave=True,
        otherwise="set `size` to the longer side of the shape, in mm",
    ),
    "picture-cropped": FindingMessage("{file}: the shape runs off the picture, and was closed along its edge", True),
    "sides-lean": FindingMessage(
        "{file}: the solid's sides are not upright, and only its middle section was read",
        is_grave=True,
        otherwise="set `trace` if it has helical teeth",
    ),
    "radius-or-diameter": FindingMessage(
        "{file} has {column}, which was read as a radius", True, otherwise='call it "diameter" if it is one'
    ),
    "larger-curve-open": FindingMessage(
        "{file}: the closed curve of {size} was taken, though a larger one is open",
        is_grave=True,
        otherwise="close that one if it is the part",
    ),
    "rectangle-set-aside": FindingMessage(
        "{file}: the rectangle of {size} was taken for a {noun}, and not for the part", True, _IF_WRONG
    ),
    "other-curve": FindingMessage(
        "{file}: the largest closed curve, of {size}, was taken, and not one of {other} beside it", True, _IF_WRONG
    ),
    "fills-merged": FindingMessage("{file}: {count} overlapping filled shapes were read as one", True),
    "lines-branch": FindingMessage("{file}: other lines branch off the outline, and the outermost were followed", True),
    "off-the-page": FindingMessage("{file}: the shape runs off the page, and was read whole", True),
    "gap-closed": FindingMessage("{file}: a gap of {width:.2g} mm in the outline was closed", True),
    "ring-shift-sign": FindingMessage(
        RING_SHIFT_SIGN_NOTE + ", so the ring's {shift:g} brings the shafts closer, to {distance:.5g} mm",
        is_grave=True,
        condition="if it was meant outwards, ",
    ),
    "hole-off-shaft": FindingMessage(
        "the drawing has a round hole at {hole}, but the shaft was put at {shaft}", True, "if the hole is the shaft, "
    ),
}

_CURVE_MESSAGES = {
    "corners-blended": FindingMessage(
        "the rows were joined by straight pieces, and blending their corners moved {what} by up to {moved:.3g}", True
    ),
    "smoothed": FindingMessage("smoothing moved {what} by up to {moved:.3g} from the data", True),
    "rounding-removed": FindingMessage(
        "the table is rounded to about {step:.2g}; taking that out moved {what} by up to {moved:.2g}", True
    ),
    "rows-scatter": FindingMessage(
        "the rows scatter by about {scatter:.1g}, which makes the curve wavy", True, "if that is noise, "
    ),
    "overshoot": FindingMessage(
        "between the rows, {what} goes {beyond:.3g} beyond the range of the table", True, otherwise="add rows there"
    ),
    "law-scaled": FindingMessage(
        "the law does not close at turns of {turns}, so its speed was scaled by {factor:.6g}", True
    ),
    "law-levelled": FindingMessage(
        "the law drifts by {drift:.3g}° in a turn, and that was taken off, as the output only swings", True
    ),
    "driver-speed-assumed": FindingMessage(
        "the mate's mean speed is {mean:.4g} {unit}, so at turns of {turns} the driver must run at {driver:.4g} {unit}",
        is_grave=True,
        otherwise="set `turns` for another speed",
    ),
    "shape-only": FindingMessage(
        "{column} is in {unit}, which does not give {lacking}, so only the shape of the law was taken from it", True
    ),
    "travel-scaled": FindingMessage("{size} scales the rack's travel by {factor:.6g}", True, "to keep the travel, "),
    "teeth-chosen": FindingMessage(
        "{teeth} teeth were chosen, and to keep the size the module is {module:.6g} in place of {asked:g}", True
    ),
    "corners-rounded": FindingMessage(
        "corners too sharp for the teeth were rounded to a radius of {radius:.3g} mm, which {also}moved the outline "
        "by up to {moved:.3g} mm of the drawing",
        is_grave=True,
    ),
    "outline-smoothed": FindingMessage("{how} moved the outline by up to {moved:.3g} mm of the drawing", True),
    "outline-fitted": FindingMessage(
        "the pitch curve is the nearest to the drawing that runs: they share {likeness:.0%} of their area, and are up "
        "to {moved:.3g} mm of the drawing apart",
        is_grave=True,
    ),
    "has-teeth": FindingMessage(
        "the drawing seems to have {count} teeth already, of about module {module:.2g}, and the pitch curve that was "
        "made from it is not that gear's",
        is_grave=True,
        otherwise="draw the curve through the middle of its teeth",
    ),
    "not-involute": FindingMessage(
        "the drawn teeth are not involute: all depart from the nearest that are in the same way, by up to {off:.2g} mm",
        is_grave=True,
        otherwise="the mate will run roughly, so make both gears anew",
    ),
    "teeth-worn": FindingMessage(
        "the drawn teeth are too worn, damaged or blurred to be sure of: they scatter by up to {off:.2g} mm",
        is_grave=True,
        otherwise="give `module` and `cutter.pressure_angle` if you know them, and make both gears anew",
    ),
    "angle-assumed": FindingMessage(
        "the drawn flanks fit a range of pitch curves, and that with a pressure angle of {angle:.3g}° was taken",
        is_grave=True,
        otherwise="give the machine's `center_distance`, or `cutter.pressure_angle`",
    ),
    "mate-hits-drawn": FindingMessage("the mate cuts {depth:.2g} mm into the gear as it was drawn", True),
    "shaft-guessed": FindingMessage(
        "{why} the place of the shaft, and {shaft} was chosen",
        is_grave=True,
        otherwise="set `pivot`, or draw the bore",
    ),
    "step-face-moved": FindingMessage(
        "a step face was moved by up to {moved:.3g} mm, so that it points at the shaft", True
    ),
}

_MOTION_MESSAGES = {
    "task-missed": FindingMessage(
        "the gears do not {demand}: {how}", is_grave=True, otherwise="let a stage's curve be solved, if they must"
    ),
    "poor-transmission-angle": FindingMessage(
        "the four-bar's transmission angle falls to {angle:.3g}°, and under {limit:g}° its joints carry far more force "
        "than the load needs",
        otherwise="shorten the crank, or lengthen the rocker",
    ),
    "torque-uneven": FindingMessage(
        "the gears were solved from a smoothed load, and with the real load the input's torque runs from {least:.4g} "
        "to {most:.4g} N·m",
        is_grave=True,
        otherwise="add a flywheel for the peaks that no gears can follow",
    ),
    "path-fitted": FindingMessage(
        "the path was fitted to gears that run, and the tip passes up to {error:.3g} mm from it", True
    ),
    "path-missed": FindingMessage(
        "the tip passes up to {error:.3g} mm from a path of {size:.4g} mm",
        is_grave=True,
        otherwise="move the `pivot`, let more stages be solved, or draw it rounder",
    ),
    "output-orbits": FindingMessage(
        "the last shaft is {radius:.4g} mm from the first, so it goes round with the carrier",
        condition="if it is to stay in its place, ",
    ),
    "speed-range": FindingMessage(
        "the speed range is {range:.2f}, and above {limit:g} the output whips", otherwise="run it slowly"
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
    "undercut": FindingMessage("undercut on {which}, up to {depth:.3g} mm deep"),
    "pointed-tips": FindingMessage("the tips would be pointed on {which}, and stand up to {short:.3g} mm short"),
    "thin-tips": FindingMessage("thin tips on {which}: {land:.3g} mm, under {limit:g} modules"),
    "shortened-tips": FindingMessage(
        "the tips of {which} were shortened by up to {short:.3g} mm to clear where the pitch curves bend sharply"
    ),
    "sharp-roots": FindingMessage(
        "the rack's tooth comes to a point, so the roots are sharp and {depth:.3f} modules deep, not {asked:g}"
    ),
    "short-arches": FindingMessage(
        "the arches of roller = {roller:g} meet early, so addendum and dedendum are {addendum:.2f} and "
        "{dedendum:.2f} modules"
    ),
    "thin-wall": FindingMessage(
        "the {name} has a wall of only {wall:.2g} mm between its bore and its roots, and may crack there; a sound wall "
        "is as thick as the teeth are deep, {least:.3g} mm"
    ),
    "bores-differ": FindingMessage("{bores}, though they are on one shaft", otherwise="make that shaft with a step"),
    "unbalanced": FindingMessage(
        "the {name} has too little web to balance it: its centre of mass is still {offset:.3g} mm off the shaft; "
        "a counterweight of {grams:.3g} g at x = {x:.2f}, y = {y:.2f} would do it"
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
        "the load's formula repeats after {turns} turns of the output, but only the first turn was rated", True
    ),
    "load-table-short": FindingMessage(
        "the load's table covers {table}, but the output meets the load from {output}, so {beyond}",
        is_grave=True,
        condition="if the load starts again with each turn, ",
        otherwise='add rows for the rest; and if the first column is a position, set against = "position" in the table',
    ),
    "load-peak-not-met": FindingMessage(
        "the load's table covers {table}, and from {output}, where the output meets it, the load is at most "
        "{share:.0%} of the table's peak",
        is_grave=True,
        otherwise="check where the table's first column counts from, and its unit; or remove the rows that are not met",
    ),
    "overload": FindingMessage(_describe_overload, True, otherwise="{relief}"),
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
        "the warming of {names} was not judged, since the load has no speed", otherwise="give load.speed"
    ),
    "rough-material": FindingMessage(
        "the strength of {material} is a rough figure ({source})", otherwise="test a prototype"
    ),
    "slim-margin": FindingMessage(
        "the {kind} safety factor of {name} is {factor:.2f}, where VDI 2736 asks for {asked:g}"
    ),
    "load-not-rated": FindingMessage("the load was not rated: {reason}", True),
    "load-reverses": FindingMessage(
        "the load reverses the tooth force (to a torque of {torque:.3g} N·m), so the teeth cross the backlash; "
        "the coast flanks are rated too, but not their impact"
    ),
    "pressure-peak": FindingMessage(
        "the pressure peaks at {peak:.4g} MPa where a tip enters or leaves, against a rated {rated:.4g}"
    ),
    "rattle": FindingMessage(
        "inertia reverses the tooth force (to a torque of {torque:.3g} N·m), so the teeth will rattle across the "
        "backlash; the coast flanks are rated too, but not their impact"
    ),
    "contact-off-face": FindingMessage("the contact ellipse runs off the face, so the edges carry load"),
    "step-not-rated": FindingMessage("the blow at the step is not rated"),
    "cycloid-pressure": FindingMessage(
        "cycloid flanks are infinitely curved on the pitch curve, so their Hertz pressure is a guide only"
    ),
    "stubby-arches": FindingMessage(
        "whole arches are too stubby for a beam's formulas, which may underrate their stress",
        otherwise="go by the finite elements",
    ),
    "no-finite-elements": FindingMessage("only the formulas' results are given, since {reason}"),
}

_COMMAND_MESSAGES = {
    "no-backlash": FindingMessage(
        "the mesh files have zero backlash, and printed teeth will bind", condition="for a print, "
    ),
    "one-section": FindingMessage(
        "flat files show the middle section only", otherwise="make these teeth from STEP or STL"
    ),
    "fused-in-mesh": FindingMessage(
        "the gears are printed in mesh with only {gap:.2g} mm between them, and will fuse under about {least:g} mm",
        True,
    ),
    "sheet-thickness": FindingMessage(
        "the sheets hold parts of different thickness ({parts})",
        otherwise="cut each from its own stock, or stack copies",
    ),
    "not-on-sheet": FindingMessage("a cut right through cannot make the {what}", otherwise="add them by the drawings"),
    "bed-overflow": FindingMessage(
        "the parts overflow a bed of {width:g} × {depth:g} mm", otherwise="print them in turns, or set print.bed"
    ),
    "stale-files": FindingMessage("left from an earlier build, and not rewritten: {files}"),
    "coarse-cut": FindingMessage(
        "at these --steps, the cut is up to {deviation:.3g} mm from the true gear",
        True,
        otherwise="machine from `ncg build`",
    ),
    "rack-cannot-reach": FindingMessage("a rack cannot reach {name}{reason}", otherwise="`ncg build` makes it"),
    "cut-uncorrected": FindingMessage("{names}: cut and compared without crowning and tip relief"),
    "cut-above-pitch": FindingMessage(
        "the roots of {names} must follow a mate's tips, which a rack does not do, so the cut is compared above the "
        "pitch curve only",
        otherwise="machine from `ncg build`",
    ),
    "points-failed": FindingMessage("{count} of {total} points failed; their rows give the reason", True),
    "points-unfit": FindingMessage("at {count} of {total} points the design {verdict}", True),
}

FINDING_MESSAGES = (
    _CONTACT_MESSAGES
    | _READING_MESSAGES
    | _CURVE_MESSAGES
    | _MOTION_MESSAGES
    | _TEETH_MESSAGES
    | _LOAD_MESSAGES
    | _COMMAND_MESSAGES
)
CONTACT_FINDING_CODES = frozenset(_CONTACT_MESSAGES)
