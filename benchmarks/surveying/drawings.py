"""Checks of the shop drawings: that nothing on them crosses a text or a leader, and that their pins touch the teeth."""

from collections.abc import Iterator

import numpy as np
import shapely

import ncg_cad as ncg
from ncg_cad.analysis.inspection.gear import inspections
from ncg_cad.api.jobs import train_job
from ncg_cad.output.report.drawing.files import drawings
from ncg_cad.output.report.drawing.paper.frame import Drawing
from ncg_cad.output.report.drawing.paper.marks import Hatch, Leader, Text, plain_marks


def drawings_of(gears: ncg.Pair | ncg.Train) -> dict[str, Drawing]:
    machine = train_job(gears).checked_machine
    return drawings(machine, inspections(machine))


def crossings(drawing: Drawing) -> Iterator[str]:
    """Yield a fault for each text that a line or another text crosses, and for each two leaders that cross."""
    marks = list(plain_marks(drawing.marks()))
    texts = [mark for mark in marks if isinstance(mark, Text)]
    boxes = [text.box.buffer(-0.05) for text in texts]
    lines = [_line(mark.points) for mark in marks if not isinstance(mark, Text | Hatch)]
    for k in set(shapely.STRtree(lines).query(boxes, "intersects")[0]):
        yield f'a line crosses "{texts[k].words}"'
    for a, b in shapely.STRtree(boxes).query(boxes, "intersects").T:
        if a < b:
            yield f'"{texts[a].words}" overlaps "{texts[b].words}"'
    leaders = np.array([_line(mark.points) for mark in drawing.marks() if isinstance(mark, Leader)], dtype=object)
    if shapely.STRtree(leaders).query(leaders, "crosses").size:
        yield "two leaders cross"
    size = drawing.sheet.size
    if not shapely.covers(shapely.box(20, 10, size.real - 10, size.imag - 10).buffer(0.01), [*boxes, *lines]).all():
        yield "something lies outside the frame"


def _line(points: np.ndarray) -> shapely.LineString:
    return shapely.LineString(np.column_stack([points.real, points.imag]))


def untrue_drawings(train: ncg.Train) -> Iterator[str]:
    """Yield the faults of a train's drawings, and of the pins in its straight teeth."""
    sheets = drawings_of(train)
    yield from (f"on {name}.pdf, {fault}" for name, drawing in sheets.items() for fault in crossings(drawing))
    quantity = sum(
        int(drawing.title_block.quantity.split()[0]) for name, drawing in sheets.items() if name != "assembly"
    )
    if quantity != len(train.poses(train.cycle[0])):
        yield f"the drawings order {quantity} parts"
    for name, inspection in inspections(train_job(train).checked_machine).items():
        if (pins := inspection.pins) and not pins.is_ball:
            module = inspection.gear.part.module
            outline = shapely.LinearRing(train.gears[name].outline(chord=max(1e-4 * module, 1e-4)))
            gaps = shapely.distance(outline, shapely.points(pins.centers.real, pins.centers.imag)) - pins.diameter / 2
            if np.abs(gaps).max() > 1e-3 * max(module, 1):
                yield f"a pin of {name} is {np.abs(gaps).max():.4f} mm off its teeth"
