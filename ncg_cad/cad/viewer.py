"""The moving assembly in OCP CAD Viewer."""

import contextlib
import copy
import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, NoReturn

import cadquery as cq
import numpy as np
import shapely

from ncg_cad.base.errors import OutputError
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.palette import PATH_COLOR, gear_color
from ncg_cad.base.polylines import bounding_size, close_loop
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.machine.pieces import PlacedPiece

from .cadquery_objects import as_solid
from .solid_cache import cached_gear_solid

ROOT_NAME = "gears"
_SECONDS_PER_TURN = 8.0
_PATH_BEAD_COUNT = 36  # along an arm's path


class AnimatedScene(NamedTuple):
    assembly: cq.Assembly
    times: Array
    tracks: list[tuple[str, str, Array]]  # path under the root, action, and its value at each time


def _pitch_curve_edges(part: Part) -> cq.Shape:
    """Just above the upper face, where it can be seen."""
    spans = [
        part.layout.centrode.frame_at(np.linspace(start, end, 241))[0] for start, end in part.member.blank.pitch_spans
    ]
    lines = (span * turn for turn in part.member.blank.pitch_rotations for span in spans)
    edges = [cq.Edge.makeSpline([cq.Vector(x, y, part.width + 0.02) for x, y in to_xy(line)]) for line in lines]
    return edges[0] if len(edges) == 1 else cq.Compound.makeCompound(edges)


def _piece_solid(piece: PlacedPiece) -> cq.Shape:
    def wire(ring: Any) -> cq.Wire:
        return cq.Wire.makePolygon([(x, y, 0) for x, y in ring.coords])

    up = cq.Vector(0, 0, piece.thickness)
    solids = (
        cq.Solid.extrudeLinear(wire(area.exterior), list(map(wire, area.interiors)), up) for area in piece.polygons
    )
    return cq.Compound.makeCompound(solids)


def _polyline_wire(points: Array, z: float) -> cq.Shape:
    thinned = shapely.get_coordinates(shapely.LineString(to_xy(points)).simplify(bounding_size(points) / 5000))
    return cq.Wire.makePolygon([(x, y, z) for x, y in thinned])


def machine_scene(machine: Machine) -> AnimatedScene:
    """The assembly at the start of its cycle, and the tracks that move it by the true law."""
    degrees = machine.chain.display_angles(720)
    whole, tracks = cq.Assembly(name=ROOT_NAME), []

    def moving(name: str, pose: Pose, z: float, slides: bool) -> cq.Assembly:
        angle, shift = pose
        part = cq.Assembly(
            name=name, loc=cq.Location((shift[0].real, shift[0].imag, z), (0, 0, 1), np.degrees(angle[0]))
        )
        tracks.append((name, "rz", np.degrees(angle - angle[0])))
        if slides:
            tracks.append((name, "t", np.column_stack([to_xy(shift - shift[0]), 0 * angle])))
        return part

    for gear in machine.components:
        part = moving(
            gear.name, gear.pose(np.radians(degrees)), gear.z, slides=gear.axis is None or gear.frame.is_carrier
        )
        part.add(
            as_solid(cached_gear_solid(gear.part.blueprint)),
            name="solid",
            color=cq.Color(*gear_color(gear.color_index)),
        )
        whole.add(part.add(_pitch_curve_edges(gear.part), name="pitch", color=cq.Color(0.1, 0.1, 0.1)))
    for piece in machine.display_pieces:
        part = moving(piece.name, piece.pose(np.radians(degrees)), piece.z, slides=True)
        colour = cq.Color(*piece.color, 0.35 if piece.is_cover else 1.0)
        whole.add(part.add(_piece_solid(piece), name="solid", color=colour))
    if tip := machine.arm_tip:
        points = tip.position_at(np.radians(degrees))
        z = max(own.top for own in machine.plates)
        for name, line, colour in (
            ("path", points, cq.Color(*PATH_COLOR)),
            ("asked", tip.target_path, cq.Color(0.1, 0.1, 0.1)),
        ):
            if line is not None:
                whole.add(_polyline_wire(close_loop(line) if name == "asked" else line, z), name=name, color=colour)
        # The viewer can only move things, so the tip carries beads, and drops them one by one.
        bead = cq.Solid.makeSphere(max(bounding_size(points) / 150, 0.1), angleDegrees1=-90)
        for number, last in enumerate(np.linspace(0, len(points) - 1, _PATH_BEAD_COUNT + 1)[1:].astype(int), 1):
            carried = points[np.minimum(np.arange(len(points)), last)]
            part = moving(f"bead{number}", Pose(0 * degrees, carried), z, slides=True)
            whole.add(part.add(bead, name="solid", color=cq.Color(*PATH_COLOR)))
    return AnimatedScene(whole, (degrees - degrees[0]) / 360 * _SECONDS_PER_TURN, tracks)


def _refuse_several_viewers(ports: Iterable[object]) -> NoReturn:
    raise OutputError(
        f"several viewers are open, on ports {', '.join(map(str, ports))}; choose one with --port or port=",
        code="no-viewer",
    )


def _default_port() -> int | None:
    """The port that the user has set in ocp_vscode, or else the one open viewer's. A copy of its client looks."""
    from ocp_vscode.comms import comms

    scout = copy.copy(comms)
    scout.choose_port = _refuse_several_viewers
    if scout.port is None:  # none was running when it last looked
        scout.find_and_set_port()
    return scout.port


@contextlib.contextmanager
def viewer_connection(port: int | None) -> Iterator[Any]:
    """ocp_vscode, pointed at a viewer that answers, and kept from printing.

    A port that the user has set there is used, unless `port` names another, and is the same afterwards.
    """
    import ocp_vscode
    from ocp_vscode.comms import get_host

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            usual = _default_port()
        except OutputError:
            if not port:
                raise
            usual = None
        if not (port := port or usual) or not ocp_vscode.port_check(int(port), get_host()):
            raise OutputError(
                f"no OCP CAD Viewer is running{f' on port {port}' if port else ''}; start it in VS Code, or run "
                "`python -m ocp_viewer`, open the address that it prints, and try again",
                code="no-viewer",
            )
        ocp_vscode.set_port(port, get_host())
        try:
            yield ocp_vscode
        finally:
            ocp_vscode.set_port(usual or port, get_host())


def send_scene(viewer: Any, scene: AnimatedScene) -> None:
    viewer.show(scene.assembly, deviation=0.02, reset_camera=viewer.Camera.RESET)
    if scene.tracks:
        animation = viewer.Animation()
        for path, action, values in scene.tracks:
            animation.add_track(f"/{ROOT_NAME}/{path}", action, scene.times.tolist(), values.tolist())
        animation.animate(1)


def show(machine: Machine, port: int | None, animate: bool) -> None:
    with viewer_connection(port) as viewer:
        moving = machine_scene(machine)
        send_scene(viewer, moving if animate else moving._replace(tracks=[]))
