"""Write the assembly guide: what to make and to buy, an exploded view, the steps and the timing marks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from ncg_cad.base.formatting import format_number, join_words
from ncg_cad.kit.findings import stage_play
from ncg_cad.kit.kit import Kit
from ncg_cad.kit.model.parts import GearPart, KitPart, PlainPart
from ncg_cad.kit.steps import AssemblyStep, assembly_steps, part_words

from .pictures import KitViews

_TITLES = {"print": "The printed kit", "sheet": "The kit that is cut from sheet"}
# The findings that matter to someone who makes a kit, apart from the grave ones.
_MAKERS_FINDINGS = (
    "axle-play",
    "kit-changes-gears",
    "kit-part-small",
    "kit-not-written",
    "no-backlash",
    "bed-overflow",
)


def kit_entry(kit: Kit) -> dict[str, Any]:
    """Return one item of the report's `kits`."""
    return {
        "stand": kit.process.stand,
        "angle": math.degrees(kit.markings.phi),
        "parts": [
            {"name": name, "count": count} for name, count in Counter(part.label for part in kit.made_parts).items()
        ],
        "hardware": [{"item": item, "count": count} for item, count in _hardware(kit).items()],
        "play": [stage_play(kit, stage) for stage in kit.machine.stages],
    }


def guide_html(kits: Sequence[Kit], report: Mapping[str, Any]) -> str:
    """Return the guide to one design's kits. `report` is that of the build, with its warnings, sheets and plates."""
    template = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    warnings = "".join(
        f"<li>{escape(finding['text'])}</li>"
        for finding in report["findings"]
        if finding["grave"] or finding["code"] in _MAKERS_FINDINGS
    )
    return template.substitute(
        name=escape(report["name"]),
        warnings=f'<div class="warnings"><b>Read these before you make anything</b><ul>{warnings}</ul></div>'
        * bool(warnings),
        kits="".join("".join(_kit_sections(kit, report)) for kit in kits),
    )


def _hardware(kit: Kit) -> Counter[str]:
    items = (part.item for part in kit.parts if isinstance(part, PlainPart) and part.item)
    return Counter(sorted(items, key=lambda item: (item.split()[-1], len(item), item)))


def _kit_sections(kit: Kit, report: Mapping[str, Any]) -> Iterator[str]:
    views, steps = KitViews(kit), assembly_steps(kit)
    yield f"<h2>{_TITLES[kit.process.stand]}</h2>"
    yield f"<figure>{views.assembled(kit.parts, [], {})}</figure>"
    yield "<h3>Parts to make</h3>" + _paragraphs(_making_notes(kit, report))
    yield _table(["Part", "Number", "Thickness, mm", "File"], _part_rows(kit, report))
    yield "<h3>Hardware to buy</h3>" + _table(
        ["Item", "Number"], ([item, str(count)] for item, count in _hardware(kit).items())
    )
    if any(part.is_glued for part in kit.parts):
        yield "<p>You also need a little glue.</p>"
    yield "<h3>Exploded view</h3>"
    yield f'<figure class="tall">{views.exploded(_captions(kit.parts))}</figure>'
    yield "<h3>Steps</h3><p>A part's top is the side that has its name. The parts of earlier steps are drawn pale.</p>"
    earlier: list[KitPart] = []
    for number, step in enumerate(steps, 1):
        yield f'<section class="step"><h4>{number}. {escape(step.title)}</h4>{_paragraphs(step.sentences)}'
        yield f"<figure>{views.assembled(step.parts, earlier, _step_captions(kit, step))}</figure>"
        if feet := [part for part in step.parts if part.label.endswith("foot")]:
            yield f"<figure>{views.feet_plan(feet)}<figcaption>The feet, seen through the base</figcaption></figure>"
        yield from _timing_figures(kit, views, [part for part in step.parts if isinstance(part, GearPart)])
        yield "</section>"
        earlier += step.parts
    yield "<h3>Turning it</h3>" + _paragraphs(_running_notes(kit))


def _captions(parts: Iterable[KitPart]) -> dict[KitPart, str]:
    """Return a caption for the highest of each kind of part."""
    part_by_text = {part_words(part): part for part in sorted(parts, key=lambda part: part.z)}
    return {part: text for text, part in part_by_text.items()}


def _step_captions(kit: Kit, step: AssemblyStep) -> dict[KitPart, str]:
    # Parts that are fixed under the base are hidden by it, apart from its bolts.
    in_view = (part for part in step.parts if part.z >= kit.bench.base.z or part.role == "bought")
    return _captions(in_view)


def _timing_figures(kit: Kit, views: KitViews, gears: Sequence[GearPart]) -> Iterator[str]:
    """Yield a plan of some gears with their marks in line, and a close view of each of their meshes."""
    if not gears:
        return
    yield f"<figure>{views.timing_plan(gears)}<figcaption>The marks in line, seen from above</figcaption></figure>"
    marks = kit.markings.timing_marks
    pairs = [pair for pair in zip(marks[::2], marks[1::2], strict=True) if pair[0].gear in gears]
    figures = (
        f"<figure>{views.timing_plan([driver.gear, mate.gear], [driver, mate])}"
        f"<figcaption>{driver.gear.name} and {mate.gear.name}</figcaption></figure>"
        for driver, mate in pairs
    )
    yield f'<div class="meshes">{"".join(figures)}</div>'


def _making_notes(kit: Kit, report: Mapping[str, Any]) -> Iterator[str]:
    if kit.process.stand == "sheet":
        yield (
            f"Cut all parts from stock that is {kit.process.plate_thickness:g} mm thick. The lengths of the bolts and "
            "the pins depend on that, so if your stock differs, set sheet.thickness and build again."
        )
        yield "Engrave what is black, and then cut what is red."
        return
    yield "Print every part as it lies, without supports."
    for group in report.get("in_mesh", ()):
        yield f"{join_words(group['gears'])} are printed already in mesh. Work them loose, and put them in as one."
    if kit.spares:
        bars = join_words([part.name for part in kit.spares])
        yield f"{bars} are not part of the stand. Press them together round a pair to hold it in your hand."


def _part_rows(kit: Kit, report: Mapping[str, Any]) -> Iterator[list[str]]:
    """Yield a row for each kind of part that is made, with the files that have it, or else the format that would."""
    is_printed = kit.process.stand == "print"
    layouts = report.get("print_plates" if is_printed else "sheets", ())
    for label, count in Counter(part.label for part in kit.made_parts).items():
        copies = [part for part in kit.made_parts if part.label == label]
        names = {label, *(part.name for part in copies)}
        in_files = [
            layout["file"]
            for layout in layouts
            if names & {name for entry in layout["parts"] for name in entry.split("+")}
        ]
        if is_printed and not in_files and f"{label}.stl" in report["files"]:
            in_files = [f"{label}.stl"]
        text = kit.markings.texts[label]
        marking = "" if text == label else f' (marked "{text}")' if text else " (not marked)"
        way = ", ".join(in_files) or f"Build with --format {'3mf' if is_printed else 'sheet'}"
        yield [label + marking, str(count), format_number(copies[0].thickness, 3), way]


def _running_notes(kit: Kit) -> Iterator[str]:
    machine = kit.machine
    yield "Hold the base by its tab, clamp it there, or screw it down through the tab's two holes."
    if machine.chain.is_endless:
        is_clockwise = machine.mechanism.running_conditions(0).is_forward
        is_one_way = any(mesh.mesh.disengages_at_steps for mesh in machine.meshes)
        sense = "clockwise" if is_clockwise else "anticlockwise"
        yield (
            f"Turn the knob {sense}, as seen from above."
            + " The steps of these gears catch best that way." * is_one_way
        )
    else:
        back, ahead = np.abs(np.degrees(np.array(machine.chain.cycle) - kit.markings.phi))
        yield (
            f"These gears do not turn without end. From the marks, the knob can go {ahead:.0f}° clockwise and "
            f"{back:.0f}° anticlockwise, as seen from above. Do not force it further."
        )
    yield "Go slowly the first time. If the gears jam or skip, a gear is upside down or is not on its marks."


def _paragraphs(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return "<table><tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + f"</tr>{body}</table>"
