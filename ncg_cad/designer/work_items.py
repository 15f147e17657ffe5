"""The designer's slow work, which runs in worker processes.

Each work item is a generator that yields messages for the page as it goes. A message's "is" entry names its type.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ncg_cad.advice.budget import NO_ADVICE
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.sizing import size_design
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.api.jobs import train_job
from ncg_cad.api.load_rating import rated_load
from ncg_cad.api.train import Train
from ncg_cad.base.advice import Advice
from ncg_cad.base.errors import DesignError, NcgError
from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number, format_with_unit, join_words
from ncg_cad.output.report.sizing import design_title, format_size

from . import previews, scenes
from .edits.layout import impossible_changes
from .edits.making import manufacturing_process
from .edits.revision import Choices, Revision
from .edits.starts import BLANK_DESIGN
from .edits.wording import describe_advice

Message = dict[str, Any]


def warm_up() -> None:
    """Check a pair of ellipses and discard the result, since a process's first check is several times slower."""
    text = BLANK_DESIGN.replace('"circle"', '"ellipse", eccentricity = 0.2')
    list(check(Design.parse(text, Path("gears.toml")), view=None))


def nothing() -> Iterator[Message]:
    """Do nothing. Submitting this interrupts whatever a worker is doing."""
    yield from ()


def sketch(design: Design) -> Iterator[Message]:
    """Yield a "sketch" message with the design's pitch curves and their motion, or nothing if they cannot be solved."""
    try:
        scene = scenes.sketch_scene(design.build_train(NO_ADVICE), design.tables)
    except NcgError:
        return  # `check` meets the same error, and reports it
    yield {"is": "sketch", **scene}


def check(design: Design, view: str | None, choices: Choices | None = None) -> Iterator[Message]:
    """Make and check a design's gears, and yield each result as soon as it is known.

    The first message is "checked", with the teeth and the verdict, or "refused". Then come the "solids" if the page's
    `view` is "solid", or the "layout" if it is "parts". The "advice" for any fault follows, since it takes long. Last
    comes an "impossible" message for each change of layout that the page should not offer.

    `choices` is None during a drag. The stock and the changes of layout are then not checked.
    """
    is_refused = False
    try:
        train = design.build_train(NO_ADVICE)
        scene = scenes.scene_with_teeth(train, design.tables) | scenes.verdict_entries(train.report())
        if not (design.tables.keys() & {"material", "density"} or any(g.body.material for g in train.gears.values())):
            scene["rows"] = [
                [(label, f"{text}, if they were steel" if label == "mass" else text) for label, text in rows]
                for rows in scene["rows"]
            ]
        if choices is not None:
            _add_stock_faults(scene, train, manufacturing_process(design.tables))
        needs_advice = any(finding.remedies or finding.code in CONTACT_FINDING_CODES for finding in _findings(train))
        yield {"is": "checked", "searching": needs_advice, **scene}
        if view == "solid":
            yield {"is": "solids", **scenes.solid_entries(train)}
        if view == "parts":
            yield {"is": "layout", **_layout_message(train, design)}
    except NcgError as error:
        is_refused, needs_advice = True, isinstance(error, DesignError) or bool(error.ideas)
        yield {"is": "refused", "searching": needs_advice, "reason": str(error)}
    if needs_advice:
        yield {"is": "advice", **_advice_message(design)}
    if choices is not None and not is_refused:
        revision = Revision(design.tables, choices, 0, lambda tables: Design(tables, design.path))
        for change, reason in impossible_changes(revision):
            yield {"is": "impossible", "change": change, "reason": reason}


def _add_stock_faults(scene: Message, train: Train, process: str) -> None:
    """Add to a scene's verdict whatever keeps its parts from being cut from the sheet, or printed on the bed."""
    try:
        scene["warnings"] = [*scene["warnings"], *previews.stock_warnings(train, process)]
    except DesignError as error:
        position = min(len(scene["failures"]), 1)  # The first warning is the reason for the first failure.
        scene["warnings"] = [*scene["warnings"][:position], str(error), *scene["warnings"][position:]]
        scene["failures"] = [*scene["failures"], "CANNOT BE CUT"]


def _layout_message(train: Train, design: Design) -> Message:
    """Return the cutting sheets or the printer's plates as "sheets", or the "reason" why there are none."""
    try:
        return {"sheets": previews.layout_preview(train, manufacturing_process(design.tables))}
    except NcgError as error:
        return {"sheets": [], "reason": str(error)}


def preview_file(path: Path) -> Iterator[Message]:
    """Yield a "peeked" message with the shape that is read from a dropped drawing."""
    yield {"is": "peeked", **previews.dropped_file_preview(path)}


def size(design: Design, within: list[float | None], kept: list[str]) -> Iterator[Message]:
    """Yield a "sized" message with the designs that `ncg size` finds, each with its settings and its description.

    `kept` may have "bore", and "center_distance" for each stage that gives one.
    """
    keep = ["bore"] * ("bore" in kept) + [
        f"stage{number}.center_distance"
        for number, stage in enumerate(stage_tables(design.tables), 1)
        if "center_distance" in kept and "center_distance" in stage
    ]
    entries = [
        {
            "set": entry["set"],
            "title": f"The {design_title(entry)}",
            "figures": f"{format_with_unit(1000 * entry['mass'], 'g', 3)}, {format_size(entry['size'])} mm"
            + (f", safety factor {format_number(entry['safety_factor'], 3)}" if entry["safety_factor"] else "")
            + f". It has {'; then '.join(map(_describe_stage, entry['stages']))}"
            + f". It is limited by {join_words(entry['limited_by'])}.",
        }
        for entry in size_design(design, within if any(within) else None, "mass", keep).report()["designs"]
    ]
    yield {"is": "sized", "designs": entries}


def _describe_stage(stage: Message) -> str:
    shafts = f", on shafts of {join_words(list(map(format_number, stage['bores'])))} mm" if stage["bores"] else ""
    teeth = join_words(list(map(str, stage["teeth"])))
    return f"{teeth} teeth of module {format_number(stage['module'])}, {format_number(stage['width'])} mm thick{shafts}"


def _findings(train: Train) -> list[Finding]:
    """Return the findings about a train's gears, followed by those about its load and its making."""
    job = train_job(train)
    return [*job.machine.findings, *rated_load(job).findings, *job.making_findings()]


def _advice_message(design: Design) -> Message:
    """Build the design again with the search for advice switched on, and return the "advice" without duplicates.

    The text under "otherwise" is a refusal's other way out, or a finding's note on why no advice was found.
    """
    try:
        findings = _findings(design.build_train())
        pieces = list({str(advice.settings): advice for finding in findings for advice in finding.advice}.values())
        otherwise = "" if pieces else next(filter(None, (finding.no_advice_note for finding in findings)), "")
    except NcgError as error:
        pieces, otherwise = list(error.advice), error.otherwise
    return {"advice": [_advice_entry(advice, design) for advice in pieces], "otherwise": otherwise}


def _advice_entry(advice: Advice, design: Design) -> Message:
    entry = advice.entry()
    return entry | {"words": describe_advice(design.tables, entry["set"])}
