"""Show a machine as an animated assembly in OCP CAD Viewer, through its client package ocp_vscode."""

import contextlib
import copy
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, NoReturn

import cadquery as cq
import numpy as np
import shapely

from ncg_cad.base.errors import InputError, OutputError, did_you_mean
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.palette import PATH_COLOR, gear_color
from ncg_cad.base.polylines import bounding_size, close_loop
from ncg_cad.base.pose import Pose
from ncg_cad.kit.kit import Kit
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.machine.pieces import PlacedPiece

from .cadquery_objects import as_solid
from .solid_cache import cached_gear_solid, solid_and_location
from .surroundings import UserShape, as_shape

ROOT_NAME = "gears"  # the name of a scene's top assembly, with which the path of every animation track begins
_SECONDS_PER_TURN = 8.0  # the time that one turn of the input takes in the animation
_PATH_BEAD_COUNT = 36  # the number of beads that an arm's tip leaves along its path


class AnimatedScene(NamedTuple):
    """An assembly in its starting position, with the animation tracks that move its parts."""

    assembly: cq.Assembly
    times: Array  # in seconds
    # Each track is (the part's path under the root, the viewer's action, the action's value at each time). The action
    # "rz" turns the part about Z in degrees, and "t" moves it by (x, y, z) in mm, both from its starting position.
    tracks: list[tuple[str, str, Array]]


def _pitch_curve_edges(part: Part) -> cq.Shape:
    """Return a gear's pitch curve as spline edges, just above its upper face, where it can be seen."""
    stretches = [
        part.layout.centrode.frame_at(np.linspace(start, end, 241))[0] for start, end in part.member.blank.pitch_spans
    ]
    polylines = (stretch * rotation for rotation in part.member.blank.pitch_rotations for stretch in stretches)
    edges = [
        cq.Edge.makeSpline([cq.Vector(x, y, part.width + 0.02) for x, y in to_xy(polyline)]) for polyline in polylines
    ]
    return edges[0] if len(edges) == 1 else cq.Compound.makeCompound(edges)


def _piece_solid(piece: PlacedPiece) -> cq.Shape:
    """Return a plate or a piece of the tool as a compound of its polygons, extruded upward from z = 0."""

    def wire(ring: Any) -> cq.Wire:
        return cq.Wire.makePolygon([(x, y, 0) for x, y in ring.coords])

    extrusion = cq.Vector(0, 0, piece.thickness)
    solids = (
        cq.Solid.extrudeLinear(wire(polygon.exterior), list(map(wire, polygon.interiors)), extrusion)
        for polygon in piece.polygons
    )
    return cq.Compound.makeCompound(solids)


def _polyline_wire(points: Array, z: float) -> cq.Shape:
    """Return a wire through complex points at the height `z`, simplified to within 1/5000 of their overall size."""
    simplified = shapely.get_coordinates(shapely.LineString(to_xy(points)).simplify(bounding_size(points) / 5000))
    return cq.Wire.makePolygon([(x, y, z) for x, y in simplified])


def machine_scene(machine: Machine, kit: Kit | None = None) -> AnimatedScene:
    """Return the machine's assembly at the start of its cycle, with tracks that move it by its true law of motion.

    The scene holds the gears with their pitch curves, the plates and the tool's pieces, or else all parts of the `kit`.
    If the machine has an arm, it also holds the path of the arm's tip, and the path that was asked for.
    """
    input_degrees = machine.chain.display_angles(720)
    root, tracks = cq.Assembly(name=ROOT_NAME), []

    def animated_node(name: str, poses: Pose, z: float, translates: bool) -> cq.Assembly:
        """Return an empty subassembly at the first of the poses, and add the tracks that move it through the rest."""
        angle, translation = poses
        node = cq.Assembly(
            name=name, loc=cq.Location((translation[0].real, translation[0].imag, z), (0, 0, 1), np.degrees(angle[0]))
        )
        tracks.append((name, "rz", np.degrees(angle - angle[0])))
        if translates:
            tracks.append((name, "t", np.column_stack([to_xy(translation - translation[0]), 0 * angle])))
        return node

    for part, shape in zip(kit.parts, kit.placed_shapes(0.0), strict=True) if kit else ():
        node = animated_node(part.name, part.pose(np.radians(input_degrees)), part.z, translates=True)
        color = cq.Color(*part.color, 0.35 if part.hides_gears else 1.0)
        root.add(node.add(as_solid(solid_and_location(shape)[0]), name="solid", color=color))
    for gear in () if kit else machine.components:
        node = animated_node(
            gear.name,
            gear.pose(np.radians(input_degrees)),
            gear.z,
            translates=gear.axis is None or gear.frame.is_carrier,
        )
        node.add(
            as_solid(cached_gear_solid(gear.part.blueprint)),
            name="solid",
            color=cq.Color(*gear_color(gear.color_index)),
        )
        root.add(node.add(_pitch_curve_edges(gear.part), name="pitch", color=cq.Color(0.1, 0.1, 0.1)))
    for piece in () if kit else machine.display_pieces:
        node = animated_node(piece.name, piece.pose(np.radians(input_degrees)), piece.z, translates=True)
        color = cq.Color(*piece.color, 0.35 if piece.is_cover else 1.0)
        root.add(node.add(_piece_solid(piece), name="solid", color=color))
    if tip := machine.arm_tip:
        tip_path = tip.position_at(np.radians(input_degrees))
        z = (
            max(part.top for part in kit.parts if part.role == "lever")
            if kit
            else max(plate.top for plate in machine.plates)
        )
        for name, path, color in (
            ("path", tip_path, cq.Color(*PATH_COLOR)),
            ("asked", tip.target_path, cq.Color(0.1, 0.1, 0.1)),
        ):
            if path is not None:
                root.add(_polyline_wire(close_loop(path) if name == "asked" else path, z), name=name, color=color)
        # The viewer can move things but cannot draw a growing line, so the tip carries beads and drops them one by one.
        bead = cq.Solid.makeSphere(max(bounding_size(tip_path) / 150, 0.1), angleDegrees1=-90)
        for number, drop_index in enumerate(np.linspace(0, len(tip_path) - 1, _PATH_BEAD_COUNT + 1)[1:].astype(int), 1):
            bead_path = tip_path[np.minimum(np.arange(len(tip_path)), drop_index)]
            node = animated_node(f"bead{number}", Pose(0 * input_degrees, bead_path), z, translates=True)
            root.add(node.add(bead, name="solid", color=cq.Color(*PATH_COLOR)))
    return AnimatedScene(root, (input_degrees - input_degrees[0]) / 360 * _SECONDS_PER_TURN, tracks)


def _refuse_several_viewers(ports: Iterable[object]) -> NoReturn:
    """Raise OutputError. This takes the place of the prompt with which ocp_vscode asks the user to choose a viewer."""
    raise OutputError(
        f"several viewers are open, on ports {', '.join(map(str, ports))}; choose one with --port or port=",
        code="no-viewer",
    )


def _default_port() -> int | None:
    """Return the port that the user has set in ocp_vscode, or else that of the one open viewer, or else None.

    OutputError is raised if several viewers are open. A copy of ocp_vscode's client does the search, so that the user's
    client is not changed.
    """
    from ocp_vscode.comms import comms

    client = copy.copy(comms)
    client.choose_port = _refuse_several_viewers
    if client.port is None:  # no viewer was running when the client last looked
        client.find_and_set_port()
    return client.port


@contextlib.contextmanager
def viewer_connection(port: int | None) -> Iterator[Any]:
    """Yield the ocp_vscode module, connected to a running viewer and kept from printing.

    If `port` is None, the port that the user has set in ocp_vscode is used, or else that of the one open viewer. The
    user's setting is restored afterwards. OutputError is raised if no viewer answers.
    """
    import ocp_vscode
    from ocp_vscode.comms import get_host

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            default_port = _default_port()
        except OutputError:  # several viewers are open, which matters only if no port was chosen
            if not port:
                raise
            default_port = None
        if not (port := port or default_port) or not ocp_vscode.port_check(int(port), get_host()):
            raise OutputError(
                f"no OCP CAD Viewer is running{f' on port {port}' if port else ''}; start it in VS Code, or run "
                "`python -m ocp_viewer`, open the address that it prints, and try again",
                code="no-viewer",
            )
        ocp_vscode.set_port(port, get_host())
        try:
            yield ocp_vscode
        finally:
            ocp_vscode.set_port(default_port or port, get_host())


def send_scene(viewer: Any, scene: AnimatedScene) -> None:
    """Show a scene, and animate it if it has tracks. `viewer` is the module that `viewer_connection` yields."""
    viewer.show(scene.assembly, deviation=0.02, reset_camera=viewer.Camera.RESET)
    if scene.tracks:
        animation = viewer.Animation()
        for path, action, values in scene.tracks:
            animation.add_track(f"/{ROOT_NAME}/{path}", action, scene.times.tolist(), values.tolist())
        animation.animate(1)


def add_user_parts(scene: AnimatedScene, fixed: UserShape | None, attached: Mapping[str, UserShape]) -> None:
    """Add a user's fixed parts to a scene, and those that move with its named parts. A bad name is an InputError."""
    names = [child.name for child in scene.assembly.children]
    for name, shape in attached.items():
        if name not in names:
            raise InputError(f"no part is called {name!r}; {did_you_mean(name, names)}", key="attached")
        carrier = scene.assembly.children[names.index(name)]
        carrier.add(shape if isinstance(shape, cq.Assembly) else as_shape(shape, "attached"), name="attached")
        scene.assembly.objects[f"{name}/attached"] = carrier.children[-1]
    if isinstance(fixed, cq.Assembly):
        scene.assembly.add(fixed, name="fixed")
    elif fixed is not None:  # it is translucent, so that the gears show through it
        scene.assembly.add(as_shape(fixed, "fixed"), name="fixed", color=cq.Color(0.7, 0.7, 0.7, 0.3))


def show(
    machine: Machine,
    port: int | None,
    animate: bool,
    fixed: UserShape | None = None,
    attached: Mapping[str, UserShape] | None = None,
    kit: Kit | None = None,
) -> None:
    """Show the machine or its `kit` in the OCP CAD Viewer on `port`, or in the default viewer if `port` is None."""
    with viewer_connection(port) as viewer:
        scene = machine_scene(machine, kit)
        add_user_parts(scene, fixed, attached or {})
        send_scene(viewer, scene if animate else scene._replace(tracks=[]))
