"""See a pair: turning in OCP CAD Viewer, or standing still in CQ-editor."""

import ncg_cad as ncg

pair = ncg.Pair(ncg.Speed("1 + 0.3*cos(2*phi)"), teeth=42, module=2)

if "show_object" in globals():  # CQ-editor provides it
    globals()["show_object"](pair.assembly(angle=20))
else:
    try:
        pair.show()
    except ncg.OutputError as error:
        print(error)
