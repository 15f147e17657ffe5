"""The heat treatment that each material's rating assumes, in the words of a drawing.

The hardnesses are the ranges of ISO 6336-5's classes at quality MQ, whose lowest gives the rated strength. The depths
of a hard skin are workshop rules in modules, since the rating takes the skin to be deep enough and does not compute it.
"""

from ncg_cad.base.numeric import round_up

_TREATMENTS = {
    "steel": "normalise to 110 to 210 HBW",
    "tempered-steel": "alloy steel; quench and temper to 200 to 360 HV",
    "induction-hardened-steel": "induction harden the flanks and the roots to 500 to 570 HV, {depth} deep",
    "nitrided-steel": "nitriding steel; temper, and gas nitride to 650 to 900 HV, {depth} deep",
    "case-hardened-steel": "carburise and harden to 660 to 800 HV, {depth} deep after grinding; core at least 25 HRC",
    "cast-iron": "grey iron of 150 to 240 HBW",
    "ductile-iron": "nodular iron of 175 to 300 HBW",
    "brass": "half hard, as C36000",
    "aluminium": "temper T6, as 6061-T6",
}
_DEPTH_IN_MODULES = (0.15, 0.25)  # of a carburised or an induction-hardened skin
_MIN_DEPTH, _MAX_NITRIDED_DEPTH = 0.15, 0.5  # mm; a least depth is within these, since nitrogen goes no deeper


def heat_treatment(material: str | None, module: float) -> str:
    """Return the treatment of a gear of a named material, or "none" if that material has none."""
    least = max(_DEPTH_IN_MODULES[0] * module, _MIN_DEPTH)
    if material == "nitrided-steel":
        least = min(least, _MAX_NITRIDED_DEPTH)
    most = least * _DEPTH_IN_MODULES[1] / _DEPTH_IN_MODULES[0]
    return _TREATMENTS.get(material or "", "none" if material else "none is specified").format(
        depth=f"{round_up(least, 2):g} to {round_up(most, 2):g} mm"
    )
