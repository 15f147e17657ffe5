"""The self-contained HTML report. Whatever a user wrote reaches it only through `escape`."""

import base64
import json
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from itertools import zip_longest
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import to_hex

from ncg_cad.analysis.flanks.meshing import Meshing
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.machine.machine import CheckedMesh, Machine

from . import animation, plots, stress_pictures
from .load_summary import load_rows
from .shop import describe_spec, shop_rows
from .source_pictures import source_picture_files
from .summary import carrier_rows, failures, overview_rows, stage_rows, task_rows, verdict

if TYPE_CHECKING:
    from ncg_cad.analysis.strength.rating import Rating
    from ncg_cad.analysis.strength.stresses import MeshStresses


def report_html(machine: Machine, data: dict[str, Any], meshings: Sequence[Meshing], rating: "Rating | None") -> str:
    angle = machine.chain.display_angles(720)
    strengths = rating.meshes if rating else ()
    motion = {
        **_readout(machine, angle),
        "poses": animation.pose_tracks(machine, angle),
        "colourings": animation.tooth_colorings(machine, meshings, strengths),
    }
    sections = [_table_html(overview_rows(data))]
    if machine.task_result:
        sections += ["<h2>The task</h2>", _table_html(task_rows(data["task"]))]
        sections += (
            [_inline_svg_figure(plots.task_figure(machine.task_result))]
            if machine.task_result.target.path is None
            else []
        )
    if carrier := data.get("carrier"):
        sections += ["<h2>The carrier</h2>", _table_html(carrier_rows(carrier))]
        sections += [_inline_svg_figure(plots.tip_path_figure(tip))] if (tip := machine.arm_tip) else []
    if rating:
        figure = plots.load_figure(rating)
        sections += ["<h2>The load</h2>", _table_html(load_rows(data)), _inline_svg_figure(figure)]
    for name, png in source_picture_files(machine).items():
        sections += [
            f"<h2>What was taken from the {name.partition('-')[0]}'s picture</h2>",
            _image_html(png, "The traced outline"),
        ]
    sections += ["<h2>For the shop</h2>", _table_html(shop_rows(machine, data))]
    sections.append(_inline_svg_figure(plots.motion_figure(machine), "Over the cycle"))
    results = machine.group_by_stage(list(zip_longest(machine.meshes, meshings, strengths)))
    for k, stage in enumerate(machine.stages):
        given = [(key, describe_spec(getattr(stage.solved.tooling.stage, key))) for key in ("pitch", "cutter", "trace")]
        sections += [f"<h2>Stage {k + 1}</h2>", _table_html([*given, *stage_rows(data["stages"][k])])]
        sections += [figure for result in results[k] for figure in _mesh_figures(*result)]
    return Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        name=escape(machine.options.name),
        mood="broken" if failures(data) else "warned" if data["warnings"] else "good",
        verdict=escape(f"The {'pair' if len(machine.stages) == 1 else 'train'} {verdict(data)}."),
        warnings="".join(f"<li>{escape(text)}</li>" for text in data["warnings"]),
        start=angle[0],
        end=angle[-1],
        gradient=", ".join(to_hex(animation.COLORMAP(share)) for share in np.linspace(0, 1, 6)),
        train=animation.machine_svg(machine, angle),
        sections="\n".join(sections),
        data=json.dumps(motion).replace("<", "\\u003c"),
    )


def _readout(machine: Machine, angle: Array) -> dict[str, Any]:
    """What is shown beside the input's angle: its name, its unit, and its values."""
    motion = machine.mechanism.motion(np.radians(angle))
    if machine.options.carrier:
        name = "output's speed"
        unit = " ×"
        values = motion.speed[-1]
    elif machine.mechanism.output_slides:
        name, unit, values = "travel", " mm", motion.angle[-1]
    else:
        name, unit, values = "ratio", "", 1 / motion.speed[-1]
    return {"name": name, "unit": unit, "values": (values.round(4) + 0.0).tolist()}


def _mesh_figures(mesh: CheckedMesh, meshing: Meshing, strength: "MeshStresses | None") -> Iterator[str]:
    yield "<h3>{} with {}</h3>".format(*(gear.name for gear in mesh.gears))
    yield _inline_svg_figure(plots.meshing_figure(mesh, meshing))
    if meshing.contact_ellipse is not None:
        yield _inline_svg_figure(plots.contact_ellipse_figure(mesh, meshing, meshing.contact_ellipse))
    if strength:
        yield _inline_svg_figure(plots.strength_figure(strength, mesh.gears))
        if strength.fields:
            yield _inline_png_figure(stress_pictures.root_stress_figure(strength.fields, mesh.gears), "Root stress")
        if any(strength.body_fields):
            yield _inline_png_figure(
                stress_pictures.body_stress_figure(strength.body_fields, mesh.gears), "Stress in the body"
            )
        if strength.loaded_contact:
            yield _inline_png_figure(
                stress_pictures.contact_pressure_figure(strength.loaded_contact), "Contact pressure"
            )


def _inline_svg_figure(figure: Any, title: str = "") -> str:
    return (f"<h2>{title}</h2>" if title else "") + f"<figure>{plots.as_svg(figure)}</figure>"


def _inline_png_figure(figure: Any, text: str) -> str:
    return _image_html(plots.as_png(figure), text)


def _image_html(png: bytes, text: str) -> str:
    encoded = base64.b64encode(png).decode()
    return f'<figure><img alt="{text}" src="data:image/png;base64,{encoded}"></figure>'


def _table_html(rows: Iterable[Sequence[str]]) -> str:
    lines = (
        f"<tr><th>{escape(head)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for head, *cells in rows
    )
    return f"<table>{''.join(lines)}</table>"
