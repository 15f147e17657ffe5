"""Numbers are shown as an engineer writes them."""

import pytest

from ncg_cad.base.formatting import fill_template


@pytest.mark.parametrize(
    ("template", "value", "text"),
    [
        ("{x:.4g N}", 13034.0, "13.03 kN"),
        ("{x:.3g g}", 21810.0, "21.8 kg"),
        ("{x:.3g N·m}", -999.9, "-1 kN·m"),
        ("{x:.3g} mm", 1234.5, "1230 mm"),
        ("{x:.2g} mm", 0.0000123, "0.000012 mm"),
        ("{x:g}", 2500000, "2500000"),
        ("{x:.2f}", 1.005e3, "1005.00"),
        ("{x:.0%}", 0.25, "25%"),
    ],
)
def test_a_message_has_no_exponent_and_a_convenient_unit(template, value, text):
    assert fill_template(template, x=value) == text
