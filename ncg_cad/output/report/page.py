"""The self-contained HTML report, which is filled into the template page.html.

Any text that a user wrote must pass through `escape` before it reaches the page.
"""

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


def report_html(machine: Machine, report: dict[str, Any], meshings: Sequence[Meshing], rating: "Rating | None") -> str:
    """Return the report page, with the verdict, the moving gears, and all tables and plots.

    `meshings` has the analysis of each of `machine.meshes`. Without a `rating`, the load and the stresses are left out.
    """
    degrees = machine.chain.display_angles(720)
    mesh_stresses = rating.meshes if rating else ()
    script_data = {
        **_readout(machine, degrees),
        "poses": animation.pose_tracks(machine, degrees),
        "colourings": animation.tooth_colorings(machine, meshings, mesh_stresses),
    }
    sections = [_table_html(overview_rows(report))]
    if machine.task_result:
        sections += ["<h2>The task</h2>", _table_html(task_rows(report["task"]))]
        if machine.task_result.target.path is None:  # A path is plotted with the carrier instead.
            sections.append(_inline_svg_figure(plots.task_figure(machine.task_result)))
    if carrier := report.get("carrier"):
        sections += ["<h2>The carrier</h2>", _table_html(carrier_rows(carrier))]
        if tip := machine.arm_tip:
            sections.append(_inline_svg_figure(plots.tip_path_figure(tip)))
    if rating:
        figure = plots.load_figure(rating)
        sections += ["<h2>The load</h2>", _table_html(load_rows(report)), _inline_svg_figure(figure)]
    for file_name, png in source_picture_files(machine).items():
        source = file_name.partition("-")[0].replace("stage", "stage ").replace("task", "the task")
        sections += [
            f"<h2>The shape that was found for {source}, over its original</h2>",
            _image_html(png, "The check picture"),
        ]
    sections += ["<h2>Data for the workshop</h2>", _table_html(shop_rows(machine, report))]
    sections.append(_inline_svg_figure(plots.motion_figure(machine), "Motion through the cycle"))
    results_by_stage = machine.group_by_stage(list(zip_longest(machine.meshes, meshings, mesh_stresses)))
    for k, stage in enumerate(machine.stages):
        spec_rows = [
            (key, describe_spec(getattr(stage.solved.tooling.stage, key))) for key in ("pitch", "cutter", "trace")
        ]
        sections += [f"<h2>Stage {k + 1}</h2>", _table_html([*spec_rows, *stage_rows(report["stages"][k])])]
        sections += [html for mesh_results in results_by_stage[k] for html in _mesh_figures(*mesh_results)]
    return Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        name=escape(machine.options.name),
        mood="broken" if failures(report) else "warned" if report["warnings"] else "good",
        verdict=escape(f"The {'pair' if len(machine.stages) == 1 else 'train'} {verdict(report)}."),
        warnings="".join(f"<li>{escape(text)}</li>" for text in report["warnings"]),
        start=degrees[0],
        end=degrees[-1],
        gradient=", ".join(to_hex(animation.COLORMAP(fraction)) for fraction in np.linspace(0, 1, 6)),
        train=animation.machine_svg(machine, degrees),
        sections="\n".join(sections),
        data=json.dumps(script_data).replace("<", "\\u003c"),  # so that no text in it can close the script element
    )


def _readout(machine: Machine, degrees: Array) -> dict[str, Any]:
    """Return the name, the unit and the values of the quantity that the page shows beside the input angle.

    That is the ratio, a rack's travel, or on a carrier the output's speed over the input's.
    """
    motion = machine.mechanism.motion(np.radians(degrees))
    if machine.options.carrier:
        name = "output's speed"
        unit = " ×"
        values = motion.speed[-1]
    elif machine.mechanism.output_slides:
        name, unit, values = "travel", " mm", motion.angle[-1]
    else:
        name, unit, values = "ratio", "", 1 / motion.speed[-1]
    return {"name": name, "unit": unit, "values": (values.round(4) + 0.0).tolist()}


def _mesh_figures(mesh: CheckedMesh, meshing: Meshing, stresses: "MeshStresses | None") -> Iterator[str]:
    """Yield the HTML of one mesh's heading, its plots of the contact, and any plots of its stresses."""
    yield "<h3>{} with {}</h3>".format(*(gear.name for gear in mesh.gears))
    yield _inline_svg_figure(plots.meshing_figure(mesh, meshing))
    if meshing.contact_ellipse is not None:
        yield _inline_svg_figure(plots.contact_ellipse_figure(mesh, meshing, meshing.contact_ellipse))
    if stresses:
        yield _inline_svg_figure(plots.strength_figure(stresses, mesh.gears))
        if stresses.fields:
            yield _inline_png_figure(stress_pictures.root_stress_figure(stresses.fields, mesh.gears), "Root stress")
        if any(stresses.body_fields):
            yield _inline_png_figure(
                stress_pictures.body_stress_figure(stresses.body_fields, mesh.gears), "Stress in the body"
            )
        if stresses.loaded_contact:
            yield _inline_png_figure(
                stress_pictures.contact_pressure_figure(stresses.loaded_contact), "Contact pressure"
            )


def _inline_svg_figure(figure: Any, heading: str = "") -> str:
    """Return the HTML that shows a Matplotlib figure as SVG, under a heading if one is given."""
    return (f"<h2>{heading}</h2>" if heading else "") + f"<figure>{plots.as_svg(figure)}</figure>"


def _inline_png_figure(figure: Any, alt_text: str) -> str:
    """Return the HTML that shows a Matplotlib figure as an embedded PNG image."""
    return _image_html(plots.as_png(figure), alt_text)


def _image_html(png: bytes, alt_text: str) -> str:
    encoded = base64.b64encode(png).decode()
    return f'<figure><img alt="{alt_text}" src="data:image/png;base64,{encoded}"></figure>'


def _table_html(rows: Iterable[Sequence[str]]) -> str:
    """Return an HTML table in which the first text of each row is its label. All texts are escaped."""
    row_elements = (
        f"<tr><th>{escape(label)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for label, *cells in rows
    )
    return f"<table>{''.join(row_elements)}</table>"
