"""The designs that the gallery starts from, other than the ready ones."""

from ncg_cad.base.numeric import round_down

from .keys import Table
from .stage_size import rounded
from .typed_text import read_main_value

BLANK_DESIGN = """\
[[stage]]
teeth = 31
module = 2
width = 8
backlash = 0.3
timing_marks = true
pitch = { kind = "circle" }
driver = { bore = 5 }
mate = { bore = 5 }

[print]
bore_allowance = 0.15
"""
_PRESS_FORCE_PER_AREA = 0.6  # N for each mm² of the crank's radius squared, which the starting gears bear with a margin


def press_design(stroke: str) -> Table:
    """Return the tables of a press whose gears, shafts and load are in proportion to the typed `stroke`.

    The ram moves at a steady speed from mid-stroke to a tenth of the stroke before its end.
    """
    crank = read_main_value("stroke", stroke) / 2
    steady = [rounded(fraction * crank) for fraction in (1, 0.2)]
    task = {"kind": "slider", "crank": rounded(crank), "rod": rounded(3.75 * crank), "steady": steady, "share": 0.26}
    module, bore = rounded(round_down(crank / 20, 2)), rounded(round_down(crank / 2, 2))
    body = {"bore": bore} | ({"bore_shape": "keyed"} if 6 <= bore <= 230 else {})
    stage = {
        "teeth": 60,
        "module": module,
        "width": rounded(10 * module),
        "backlash": rounded(0.04 * module),
        "timing_marks": True,
        "pitch": {"kind": "solved"},
        "driver": body,
        "mate": dict(body),
    }
    load = {"force": rounded(_PRESS_FORCE_PER_AREA * crank**2, 1), "acts": "working"}
    return {"material": "case-hardened-steel", "task": task, "stage": [stage], "load": load}
