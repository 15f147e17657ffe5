"""Build the kernel's solids of gears, plates and prisms, by closing their walls with flat faces.

The faces are put together directly, with shared edges. Only the hole for a set screw needs a Boolean operation.
"""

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
from ncg_cad.parts.body.prisms import ArcProfile, BodyFeatures, Prism, Relief

from .validity import check_solid_piecewise, check_whole_solid
from .walls import BUILDER, band_wall, flat_face, profile_wall, sub_shapes


def _solid_from_faces(faces: Sequence[Any]) -> Any:
    """Return the solid that these faces enclose. They must already share their edges and face outward."""
    shell, solid = TopoDS_Shell(), TopoDS_Solid()
    BUILDER.MakeShell(shell)
    for face in faces:
        BUILDER.Add(shell, face)
    shell.Closed(True)
    BUILDER.MakeSolid(solid)
    BUILDER.Add(solid, shell)
    return solid


def prism_solid(prism: Prism) -> Any:
    """Return a prism's solid, which stands along Z or, if it has a `radial_angle`, lies along that radius."""
    wall = profile_wall(prism.profile, prism.bottom, prism.top)
    solid = _solid_from_faces(
        [*wall.faces, flat_face(prism.bottom, [wall.bottom], False), flat_face(prism.top, [wall.top], True)]
    )
    if prism.radial_angle is None:
        return solid
    transform = gp_Trsf()
    axis_direction = gp_Dir(math.cos(prism.radial_angle), math.sin(prism.radial_angle), 0)
    transform.SetDisplacement(gp_Ax3(), gp_Ax3(gp_Pnt(0, 0, prism.axis_height), axis_direction, gp_Dir(0, 0, 1)))
    return solid.Moved(TopLoc_Location(transform))


def plate_solid(plate: Plate) -> Any:
    """Return a plate's solid with its lower face on z = 0, and raise DesignError if the kernel finds it invalid."""
    walls = [profile_wall(plate.outline, 0, plate.thickness)]
    walls += [profile_wall(hole, 0, plate.thickness).inside_out() for hole in plate.holes]
    reliefs = _relief_faces(plate.reliefs, plate.thickness)
    faces = [face for wall in walls for face in wall.faces] + reliefs.faces
    bottom_loops = [wall.bottom for wall in walls] + reliefs.lower_loops
    top_loops = [wall.top for wall in walls] + reliefs.upper_loops
    if plate.stem:
        stem = profile_wall(plate.stem.profile, plate.stem.bottom, 0)
        faces += [*stem.faces, flat_face(plate.stem.bottom, [stem.bottom], False)]
        bottom_loops.append(stem.top.Reversed())
    solid = _solid_from_faces([*faces, flat_face(0, bottom_loops, False), flat_face(plate.thickness, top_loops, True)])
    check_whole_solid(solid)
    return solid


def gear_solid(bands: Sequence[Band], features: BodyFeatures, validate: bool = True) -> Any:
    """Return a gear's solid with its lower face on z = 0, from its toothed side and the features of its body.

    `bands` run from bottom to top. With `validate`, the solid is tested piece by piece, and DesignError is raised if it
    is invalid.
    """
    z_offset = -bands[0].bottom  # the bands' z is measured from mid-face
    width, runs = 2 * z_offset, group_contiguous_bands(bands)
    run_walls = [band_wall(run, z_offset) for run in runs]
    side_faces = [face for wall in run_walls for face in wall.faces]
    bottom_loops, top_tooth_loops = [run_walls[0].bottom], [run_walls[-1].top]
    if len(run_walls) == 3:  # the middle run is a herringbone's groove, with a flat face below it and one above it
        groove = runs[1][0]
        side_faces.append(flat_face(groove.bottom + z_offset, [run_walls[0].top, run_walls[1].bottom.Reversed()], True))
        side_faces.append(flat_face(groove.top + z_offset, [run_walls[2].bottom, run_walls[1].top.Reversed()], False))

    through_walls = [profile_wall(features.rim, 0, width)] if features.rim else []
    through_walls += [profile_wall(hole, 0, width).inside_out() for hole in (*features.bolts, *features.windows)]
    bore_and_hub = _bore_and_hub(features, width)
    body_faces = [face for wall in through_walls for face in wall.faces] + bore_and_hub.faces
    bottom_loops = [wall.bottom for wall in through_walls] + bore_and_hub.lower_loops + bottom_loops
    top_body_loops = [wall.top for wall in through_walls] + bore_and_hub.upper_loops
    reliefs = _relief_faces([*(Relief(mark.profile, mark.bottom) for mark in features.marks), *features.reliefs], width)
    body_faces += reliefs.faces
    top_body_loops += reliefs.upper_loops
    bottom_loops[-1:-1] = reliefs.lower_loops
    # A face's outer loop must come first. It is a ring's rim, at the start of the lists, or else the teeth, at the end.
    loop_order = 1 if features.rim else -1
    end_faces = [
        flat_face(0, bottom_loops[::loop_order], False),
        flat_face(width, (top_body_loops + top_tooth_loops)[::loop_order], True),
    ]
    solid = _solid_from_faces([*side_faces, *body_faces, *end_faces])
    if validate:
        # Test the groove's flat faces, the body's faces, and the faces of one repeat of the teeth with one face more.
        faces_to_check = side_faces[sum(len(wall.faces) for wall in run_walls) :] + body_faces
        loops_to_check = []
        repeat_count = min(band.repetition.repeat_count for band in bands)
        for run, wall in zip(runs, run_walls, strict=True):
            piece_count = len(run[0].repeat) * run[0].repetition.repeat_count
            faces_to_check += [
                face for k, face in enumerate(wall.faces) if k % piece_count <= piece_count // repeat_count
            ]
            loops_to_check.append((wall.bottom, run[0].bottom + z_offset))
            if any(band.pole_rows > 1 for band in run):  # a prism's top loop is the same as its bottom loop
                loops_to_check.append((wall.top, run[-1].top + z_offset))
        check_solid_piecewise(solid, faces_to_check, loops_to_check, repeat_count)
    return solid


class _FeatureFaces(NamedTuple):
    """The faces of some features of a part, and the inner loops that they need in its lower and its upper face."""

    faces: list[Any]
    lower_loops: list[Any]
    upper_loops: list[Any]


def _relief_faces(reliefs: Sequence[Relief], level: float) -> _FeatureFaces:
    """Return the faces of the reliefs in a face at the height `level`, with those of all the reliefs within them."""
    result = _FeatureFaces([], [], [])
    for profile, height, inner_reliefs in reliefs:
        if height > level:
            wall = profile_wall(profile, level, height)
            opening, face_outline = wall.bottom.Reversed(), wall.top
        else:
            wall = profile_wall(profile, height, level).inside_out()
            opening, face_outline = wall.top, wall.bottom.Reversed()
        result.faces.extend(wall.faces)
        result.upper_loops.append(opening)
        if height:
            inner = _relief_faces(inner_reliefs, height)
            result.faces.extend([*inner.faces, flat_face(height, [face_outline, *inner.upper_loops], True)])
            result.lower_loops.extend(inner.lower_loops)
        else:
            result.lower_loops.append(wall.bottom)
    return result


def _bore_and_hub(features: BodyFeatures, width: float) -> _FeatureFaces:
    """Return the faces of the bore, the hub and the set screw's hole, of a gear that is `width` mm thick.

    The hub stands on the gear's upper face. A feature that the gear does not have adds no faces.
    """
    hub = features.hub
    bore_walls = [profile_wall(features.bore, 0, hub.top if hub else width).inside_out()] if features.bore else []
    bore_faces = [face for wall in bore_walls for face in wall.faces]
    bore_bottoms = [wall.bottom for wall in bore_walls]
    bore_tops = [wall.top for wall in bore_walls]
    if hub is None:
        return _FeatureFaces(bore_faces, bore_bottoms, bore_tops)
    hub_wall = profile_wall(hub.profile, width, hub.top)
    undrilled = _FeatureFaces(
        [*bore_faces, *hub_wall.faces, flat_face(hub.top, [hub_wall.top, *bore_tops], True)],
        bore_bottoms,
        [hub_wall.bottom.Reversed()],
    )
    if features.set_screw is None:
        return undrilled
    # A Boolean is slow on many faces, so the screw's hole is drilled with a plain disc in place of the teeth.
    # The disc's faces are then left out again.
    disc_wall = profile_wall(ArcProfile.circle(4 * abs(hub.profile.corners[0])), 0, width)
    disc_faces = [
        *disc_wall.faces,
        flat_face(0, [disc_wall.bottom, *bore_bottoms], False),
        flat_face(width, [disc_wall.top, *undrilled.upper_loops], True),
    ]
    drilled = _only_solid(
        BRepAlgoAPI_Cut(_solid_from_faces([*disc_faces, *undrilled.faces]), prism_solid(features.set_screw)).Shape()
    )
    drilled_faces = sub_shapes(sub_shapes(drilled)[0])  # the faces of the solid's shell
    return undrilled._replace(faces=[face for face in drilled_faces if not any(map(face.IsSame, disc_faces))])


def _only_solid(shape: Any) -> Any:
    """Return the one solid in the result of a Boolean operation, or raise DesignError if there is not exactly one."""
    solids, explorer = [], TopExp_Explorer(shape, TopAbs_SOLID)
    while explorer.More():
        solids.append(explorer.Current())
        explorer.Next()
    if len(solids) != 1:
        raise DesignError(
            f"the CAD kernel made {len(solids)} solids of one gear when it drilled the set screw's hole; "
            "change the set screw or the hub a little",
            code="kernel-failed",
        )
    return solids[0]


def kernel_location(origin: complex, z: float, angle: float) -> Any:
    """Return the location that turns a shape anticlockwise about Z by `angle` radians, and then moves it.

    The shape's origin goes to x + iy = `origin`, at the height `z`.
    """
    transform = gp_Trsf()
    transform.SetRotation(gp_Ax3().Axis(), angle)
    transform.SetTranslationPart(gp_Vec(origin.real, origin.imag, z))
    return TopLoc_Location(transform)
