"""The moving assembly in OCP CAD Viewer."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import cadquery as cq
import numpy as np

from ..body.prisms import Prism, Profile
from ..errors import OutputError
from ..model.gear import Gear
from ..model.train import Train
from ..numeric import Array, cross, xy
from ..palette import SHAFT, gear_colour
from .parts import solid_of
from .solids import gear_solid, prism_solid
from .wrap import as_solid

if TYPE_CHECKING:
    from ..simulation.cut import CutGear

_ROOT = "gears"
_SECONDS_PER_TURN = 8.0
# (path under the root, action, value at each time)
Track = tuple[str, str, Array]


def _pitch_curve(gear: Gear) -> cq.Edge:
    """Just above the upper face, where it can be seen."""
    points = [cq.Vector(x, y, gear.width + 0.02) for x, y in gear.pitch_curve(241)]
    return cq.Edge.makeSpline(points)


def scene(train: Train) -> tuple[cq.Assembly, Array, list[Track]]:
    """The assembly with each gear unturned, and the times and tracks that turn them by the true law."""
    train.check()
    degrees = train._shown_angles(720)
    phi, whole, tracks = np.radians(degrees), cq.Assembly(name=_ROOT), []
    for k, mount in enumerate(train._mounts):
        turn = np.degrees(mount.turn(train._chain, phi))
        place = cq.Location((mount.centre.real, mount.centre.imag, mount.z), (0, 0, 1), turn[0])
        part = cq.Assembly(name=mount.name, loc=place)
        part.add(as_solid(solid_of(mount.gear)), name="solid", color=cq.Color(*gear_colour(k)))
        part.add(_pitch_curve(mount.gear), name="pitch", color=cq.Color(0.1, 0.1, 0.1))
        whole.add(part)
        tracks.append((mount.name, "rz", turn - turn[0]))
    return whole, (degrees - degrees[0]) / 360 * _SECONDS_PER_TURN, tracks


def cut_scene(cut: "CutGear") -> tuple[cq.Assembly, Array, list[Track]]:
    """A simulated gear, with its middle section of the rack rolling round it."""
    shaper, gear = cut._section.shaper, cut.gear
    pitch, reach = shaper.layout.pitch, 3
    whole = cq.Assembly(name=_ROOT)
    whole.add(as_solid(gear_solid(cut._bands, gear._features)), name="gear", color=cq.Color(*gear_colour(0)))
    # A short rack rolls one pitch and steps back, which looks like an endless one.
    centres = pitch * np.arange(-reach, reach + 1)
    level, half = gear.width / 2 + shaper.z, gear.width * (0.6 if gear._stage.trace.is_straight else 0.03)
    rack = cq.Assembly(name="rack")
    base, tangent = shaper.layout.curve.at(np.array(0.0))
    teeth = shaper.tooth.points(0.01) + centres[:, None]
    bar = (shaper.bar(base + tangent * teeth, 0.0) - base) / tangent
    for k, corners in enumerate((*teeth, bar)):
        corners = corners if cross(corners, np.roll(corners, -1)).sum() > 0 else corners[::-1]
        solid = prism_solid(Prism(Profile.polygon(corners), level - half, level + half))
        rack.add(as_solid(solid), name=f"part{k}", color=cq.Color(*SHAFT))
    whole.add(rack)
    spaces = np.repeat(shaper.spaces, 25)
    s = spaces + shaper.advance + pitch * np.tile(np.linspace(-0.5, 0.4999, 25), len(shaper.spaces))
    turn, shift = shaper.placed(spaces, s)
    moves = np.column_stack([xy(shift), 0 * s])
    return (
        whole,
        (s - s[0]) / pitch * 0.6,
        [("rack", "t", moves), ("rack", "rz", np.degrees(np.unwrap(np.angle(turn))))],
    )


@contextlib.contextmanager
def connected(port: int | None) -> Iterator[Any]:
    """ocp_vscode, pointed at a viewer that answers, and kept from printing."""
    import ocp_vscode
    from ocp_viewer_core.websocket import port_check

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ocp_vscode.set_port(port) if port else ocp_vscode.find_and_set_port()
        found = ocp_vscode.get_port()
        if not found or not port_check(int(found)):
            raise OutputError(
                f"no OCP CAD Viewer is running{f' on port {found}' if found else ''}; start it in VS Code, or run "
                "`pip install ocp-viewer` and `python -m ocp_viewer`, open the address that it prints, and try again"
            )
        yield ocp_vscode


def send(viewer: Any, whole: cq.Assembly, times: Array, tracks: list[Track]) -> None:
    viewer.show(whole, deviation=0.02, reset_camera=viewer.Camera.RESET)
    if tracks:
        animation = viewer.Animation()
        for path, action, values in tracks:
            animation.add_track(f"/{_ROOT}/{path}", action, times.tolist(), values.tolist())
        animation.animate(1)


def show(train: Train, port: int | None, animate: bool) -> None:
    train.check()
    with connected(port) as viewer:
        whole, times, tracks = scene(train)
        send(viewer, whole, times, tracks if animate else [])
