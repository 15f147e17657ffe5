"""Close walls with flat faces into one valid solid."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.gp import gp_Ax3, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.TopAbs import TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Shell, TopoDS_Solid

from ncg_cad.base.errors import DesignError
from ncg_cad.base.splines.band import Band, group_contiguous_bands
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import ArcProfile, BodyFeatures, Prism

from .validity import check_solid_piecewise, check_whole_solid
from .walls import BUILDER, band_wall, flat_face, profile_wall, sub_shapes


def _solid_from_faces(faces: Sequence[Any]) -> Any:
    shell, solid = TopoDS_Shell(), TopoDS_Solid()
    BUILDER.MakeShell(shell)
    for face in faces:
        BUILDER.Add(shell, face)
    shell.Closed(True)
    BUILDER.MakeSolid(solid)
    BUILDER.Add(solid, shell)
    return solid


def prism_solid(prism: Prism) -> Any:
    wall = profile_wall(prism.profile, prism.bottom, prism.top)
    solid = _solid_from_faces(
        [*wall.faces, flat_face(prism.bottom, [wall.bottom], False), flat_face(prism.top, [wall.top], True)]
    )
    if prism.radial_angle is None:
        return solid
    move = gp_Trsf()
    way = gp_Dir(math.cos(prism.radial_angle), math.sin(prism.radial_angle), 0)
    move.SetDisplacement(gp_Ax3(), gp_Ax3(gp_Pnt(0, 0, prism.axis_height), way, gp_Dir(0, 0, 1)))
    return solid.Moved(TopLoc_Location(move))


def plate_solid(plate: Plate) -> Any:
    walls = [profile_wall(plate.outline, 0, plate.thickness)]
    walls += [profile_wall(hole, 0, plate.thickness).inside_out() for hole in plate.holes]
    below = [wall.bottom for wall in walls]
    above = [wall.top for wall in walls]
    ends = [flat_face(0, below, False), flat_face(plate.thickness, above, True)]
    solid = _solid_from_faces([*(face for wall in walls for face in wall.faces), *ends])
    check_whole_solid(solid)
    return solid


def gear_solid(bands: Sequence[Band], features: BodyFeatures, copies: int = 1, validate: bool = True) -> Any:
    """`copies` is how often the teeth are known to repeat exactly. A caller may do the `test` in its own way."""
    lift = -bands[0].bottom
    width, runs = 2 * lift, group_contiguous_bands(bands)
    teeth = [band_wall(run, lift) for run in runs]
    faces = [face for wall in teeth for face in wall.faces]
    below, above = [teeth[0].bottom], [teeth[-1].top]
    if len(teeth) == 3:
        groove = runs[1][0]
        faces.append(flat_face(groove.bottom + lift, [teeth[0].top, teeth[1].bottom.Reversed()], True))
        faces.append(flat_face(groove.top + lift, [teeth[2].bottom, teeth[1].top.Reversed()], False))

    through = [profile_wall(features.rim, 0, width)] if features.rim else []
    through += [profile_wall(hole, 0, width).inside_out() for hole in (*features.bolts, *features.windows)]
    core = _bore_and_hub(features, width)
    others = [face for wall in through for face in wall.faces] + core.faces
    # A ring's rim comes first, as the outer loop.
    below = [wall.bottom for wall in through] + core.lower_loops + below
    tops = [wall.top for wall in through] + core.upper_loops
    for mark in features.marks:
        wall = profile_wall(mark.profile, mark.bottom, width).inside_out()
        others += [*wall.faces, flat_face(mark.bottom, [wall.bottom.Reversed()], True)]
        tops.append(wall.top)
    order = 1 if features.rim else -1
    ends = [flat_face(0, below[::order], False), flat_face(width, (tops + above)[::order], True)]
    solid = _solid_from_faces([*faces, *others, *ends])
    if validate:
        sides = faces[sum(len(wall.faces) for wall in teeth) :] + others
        loops = []
        for run, wall in zip(runs, teeth, strict=True):
            count = len(run[0].pieces)
            sides += [face for k, face in enumerate(wall.faces) if k % count <= count // copies]
            loops.append((wall.bottom, run[0].bottom + lift))
            if any(band.pole_rows > 1 for band in run):
                loops.append((wall.top, run[-1].top + lift))
        check_solid_piecewise(solid, sides, loops, copies)
    return solid


class _BoreAndHub(NamedTuple):
    """The faces of the bore and the hub, and the holes that they need in the gear's lower and upper face."""

    faces: list[Any]
    lower_loops: list[Any]
    upper_loops: list[Any]


def _bore_and_hub(features: BodyFeatures, width: float) -> _BoreAndHub:
    hub = features.hub
    bore = [profile_wall(features.bore, 0, hub.top if hub else width).inside_out()] if features.bore else []
    faces = [face for own in bore for face in own.faces]
    below = [own.bottom for own in bore]
    tops = [own.top for own in bore]
    if hub is None:
        return _BoreAndHub(faces, below, tops)
    wall = profile_wall(hub.profile, width, hub.top)
    core = _BoreAndHub(
        [*faces, *wall.faces, flat_face(hub.top, [wall.top, *tops], True)], below, [wall.bottom.Reversed()]
    )
    if features.set_screw is None:
        return core
    # A Boolean is slow on many faces, so the screw's hole is drilled with a plain disc in place of the teeth.
    disc = profile_wall(ArcProfile.circle(4 * abs(hub.profile.corners[0])), 0, width)
    plain = [
        *disc.faces,
        flat_face(0, [disc.bottom, *below], False),
        flat_face(width, [disc.top, *core.upper_loops], True),
    ]
    drilled = _only_solid(
        BRepAlgoAPI_Cut(_solid_from_faces([*plain, *core.faces]), prism_solid(features.set_screw)).Shape()
    )
    return core._replace(
        faces=[face for face in sub_shapes(sub_shapes(drilled)[0]) if not any(map(face.IsSame, plain))]
    )


def _only_solid(shape: Any) -> Any:
    solids, each = [], TopExp_Explorer(shape, TopAbs_SOLID)
    while each.More():
        solids.append(each.Current())
        each.Next()
    if len(solids) != 1:
        raise DesignError(
            f"the CAD kernel made {len(solids)} solids of one gear; change the set screw or the hub a little",
            code="kernel-failed",
        )
    return solids[0]


def kernel_location(centre: complex, z: float, turn: float) -> Any:
    move = gp_Trsf()
    move.SetRotation(gp_Ax3().Axis(), turn)
    move.SetTranslationPart(gp_Vec(centre.real, centre.imag, z))
    return TopLoc_Location(move)
