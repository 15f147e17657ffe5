"""The self-contained HTML report. Whatever a user wrote reaches it only through `escape`."""

import base64
import dataclasses
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ..analysis.meshing import Meshing, by_tooth
from ..export import svg
from ..export.flat import drawn_height
from ..model.gear import Gear
from ..model.train import Train
from ..numeric import Array
from ..palette import gear_hex
from ..spec import Spec
from ..splines.band import Region
from . import plots, stress_pictures
from .summary import loses_contact, stage_rows, verdict

if TYPE_CHECKING:
    from ..strength.rating import Strength

_SHADES = colormaps["YlOrRd"]


def page(train: Train, data: dict[str, Any], meshings: Sequence[Meshing], strengths: Sequence["Strength"]) -> str:
    angle = train._shown_angles(720)
    moving = {
        "ratio": train.ratio(angle).round(4).tolist(),
        "turns": [np.degrees(mount.turn(train._chain, np.radians(angle))).round(4).tolist() for mount in train._mounts],
        "colourings": _colourings(train, meshings, strengths),
    }
    sections = [
        "<h2>For the shop</h2>",
        _shop_table(train, data),
        _figure(plots.motion_figure(train), "Over the cycle"),
    ]
    for k, (pair, meshing) in enumerate(zip(train.pairs, meshings, strict=True)):
        given = [(key, _described(getattr(pair, key))) for key in ("pitch", "cutter", "trace")]
        sections += [f"<h2>Stage {k + 1}</h2>", _table([*given, *stage_rows(data["stages"][k])])]
        sections.append(_figure(plots.meshing_figure(pair, meshing, 2 * k)))
        if meshing.contact_ellipse is not None:
            sections.append(_figure(plots.ellipse_figure(pair, meshing, meshing.contact_ellipse)))
        for strength in strengths[k : k + 1]:
            sections.append(_figure(plots.strength_figure(strength, 2 * k)))
            if strength.fields:
                sections.append(_picture(stress_pictures.field_figure(strength.fields, 2 * k), "Root stress"))
            if strength.loaded_contact:
                sections.append(_picture(stress_pictures.pressure_figure(strength.loaded_contact), "Contact pressure"))
    return Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        name=escape(train.name),
        mood="broken" if loses_contact(data) else "warned" if data["warnings"] else "good",
        verdict=escape(f"The {'pair' if len(train.pairs) == 1 else 'train'} {verdict(data)}."),
        warnings="".join(f"<li>{escape(text)}</li>" for text in data["warnings"]),
        start=angle[0],
        end=angle[-1],
        gradient=", ".join(to_hex(_SHADES(share)) for share in np.linspace(0, 1, 6)),
        train=_drawing(train),
        sections="\n".join(sections),
        data=json.dumps(moving).replace("<", "\\u003c"),
    )


def _figure(figure: Any, title: str = "") -> str:
    return (f"<h2>{title}</h2>" if title else "") + f"<figure>{plots.as_svg(figure)}</figure>"


def _picture(figure: Any, text: str) -> str:
    encoded = base64.b64encode(plots.as_png(figure)).decode()
    return f'<figure><img alt="{text}" src="data:image/png;base64,{encoded}"></figure>'


def _table(rows: Iterable[Sequence[str]]) -> str:
    lines = (
        f"<tr><th>{escape(head)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for head, *cells in rows
    )
    return f"<table>{''.join(lines)}</table>"


def _described(spec: Spec) -> str:
    """A kind, with the arguments that are not defaults."""
    words = [getattr(spec, "kind", "")]
    for field in dataclasses.fields(spec):
        if (value := getattr(spec, field.name)) != field.default and field.repr:
            text = getattr(value, "name", None) or getattr(value, "__name__", None) or value
            words.append(f"{field.name} = {f'{text:g}' if isinstance(text, float) else text}")
    return ", ".join(filter(None, words))


def _shop_table(train: Train, data: dict[str, Any]) -> str:
    def column(gear: Gear, entry: dict[str, Any]) -> dict[str, str]:
        stage, points = gear._stage, gear._section(gear.width / 2).points(0.002)
        layout, radii = stage.layouts[gear._index], np.abs(points)
        shift = (1 - 2 * gear._index) * stage.shift
        return {
            "": entry["name"],
            "teeth": str(gear.teeth),
            "normal module, mm": f"{stage.normal_module:.6g}",
            "face width, mm": f"{gear.width:g}",
            "addendum / dedendum, mm": f"{layout.rack.addendum:.3f} / {layout.rack.dedendum:.3f}",
            "profile shift, modules": f"{shift + 0.0:g}",
            "outline radius, mm": f"{radii.min():.3f} to {radii.max():.3f}",
            "outline size, mm": f"{np.ptp(points.real):.2f} × {np.ptp(points.imag):.2f}",
            "tightest root radius, mm": f"{_tightest_root(gear):.3f}",
            "body": _described(gear.body) or "plain",
            "shaft at x, y, mm": "{:.4f}, {:.4f}".format(*entry["position"]),
            "mass, g": f"{1000 * entry['mass']:.4g}",
            "inertia about the shaft, kg·mm²": f"{entry['inertia']:.4g}",
        }

    columns = [column(gear, entry) for gear, entry in zip(train.gears.values(), data["gears"], strict=True)]
    return _table([[key, *(own[key] for own in columns)] for key in columns[0]])


def _tightest_root(gear: Gear) -> float:
    """The largest wire or end mill radius that reaches everywhere."""
    section = gear._section(gear.width / 2)
    hollow = -section.curvature(np.arange(len(section))[:, None], np.linspace(0.03, 0.97, 24))
    return 1 / max(float(hollow.max()), 1e-9)


def _drawing(train: Train) -> str:
    groups, bounds = [], []
    for k, mount in enumerate(train._mounts):
        gear = mount.gear
        section = gear._section(drawn_height(gear))
        piece, t = section.grid(section.counts(gear._pair.module / 200), ends=True)
        points, owner = section.at(piece, t), np.where(section.region[piece] == Region.ROOT, 0, section.tooth[piece])
        teeth = "".join(
            f'<polygon class="tooth" points="{" ".join(f"{p.real:.3f},{-p.imag:.3f}" for p in points[owner == n])}">'
            "<title></title></polygon>"
            for n in range(1, gear.teeth + 1)
        )
        move = f"translate({mount.centre.real:.4f} {-mount.centre.imag:.4f})"
        drawn = _as_drawn(gear)
        under, over = _underlay(drawn, gear._pair.module)
        body = f"{under}{svg.filled(gear, gear_hex(k))}{over}{teeth}"
        groups.append(f'<g transform="{move}"><g class="gear">{body}</g></g>')
        bounds.append(mount.centre + np.abs([*svg.extent(gear), *drawn]).max() * np.array([1 + 1j, -1 - 1j]))
    return svg.document("".join(groups), np.concatenate(bounds), False)


def _as_drawn(gear: Gear) -> Array:
    """The drawing that a driver's pitch curve came from, in the gear's frame; else no points."""
    stage = gear._stage
    if gear._index or stage.shape.drawn is None:
        return np.empty(0, dtype=complex)
    return gear._placed(stage.shape.drawn * stage.rolling.curve.scale)


def _underlay(drawn: Array, module: float) -> tuple[str, str]:
    """The drawing as a shadow under the gear, and its edge, which shows where the gear hides it."""
    if not len(drawn):
        return "", ""
    points = " ".join(f"{p.real:.3f},{-p.imag:.3f}" for p in drawn[:: 1 + len(drawn) // 4000])
    return (
        f'<polygon class="drawing" points="{points}" fill="#c9ced8"/>',
        f'<polygon points="{points}" fill="none" stroke="#445" stroke-opacity=".7" stroke-width="{module / 6:.3g}"/>',
    )


def _colourings(train: Train, meshings: Sequence[Meshing], strengths: Sequence["Strength"]) -> dict[str, Any]:
    modes: dict[str, list[Array]] = {"undercut depth, mm": [], "specific sliding": []}
    for pair, meshing in zip(train.pairs, meshings, strict=True):
        for k, gear in enumerate((pair.driver, pair.mate)):
            modes["undercut depth, mm"].append(gear._undercut_depths.max(axis=1))
            worst = np.minimum(meshing.sliding[k].min(axis=1), 0)
            modes["specific sliding"].append(by_tooth(pair, worst)[k])
    for name, field in (
        ("root stress (FE), MPa", "root_stress"),
        ("Lewis stress, MPa", "lewis_stress"),
        ("Hertz pressure, MPa", "contact_stress"),
    ):
        if values := [own for strength in strengths for own in getattr(strength, field) or ()]:
            modes[name] = values
    found = {}
    for name, values in modes.items():
        every = np.concatenate(values)
        low, high = every[np.abs(every).argmin()], every[np.abs(every).argmax()]
        shares = [(own - low) / (high - low) if abs(high - low) > 1e-3 * abs(high) else 0 * own for own in values]
        found[name] = {
            "ends": [f"{low:.3g}", f"{high:.3g}"],
            "values": [[f"{value:.4g}" for value in own] for own in values],
            "colours": [[to_hex(colour) for colour in _SHADES(own)] for own in shares],
        }
    return found
