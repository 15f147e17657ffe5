"""Write kernel solids as STEP files in memory.

This module calls the kernel directly, because the kernel alone loads in half the time that CadQuery takes.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_Static
from OCP.Message import Message, Message_Gravity
from OCP.Quantity import Quantity_Color, Quantity_TOC_sRGB
from OCP.STEPCAFControl import STEPCAFControl_Controller, STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool

from ncg_cad.base.errors import OutputError
from ncg_cad.base.processes import run_in_fork
from ncg_cad.parts.body.blueprint import PlacedShape
from ncg_cad.parts.body.prisms import Prism

from .solid_cache import solid_and_location

# The kernel's settings are global, so every one that affects the file is set while the file is written.
_WRITER_SETTINGS = {
    # Curves in a surface's parameters would double the file, and every edge is on a parameter line or in a plane.
    "write.surfacecurve.mode": "Off",
    "write.step.unit": "MM",
    "xstep.cascade.unit": "MM",
    "write.step.schema": "AP214IS",
    "write.step.assembly": "Auto",
    "write.step.nonmanifold": "Off",
    "write.step.tessellated": "OnNoBRep",
    "write.step.vertex.mode": "One Compound",
    "write.stepcaf.subshapes.name": "Off",
    "write.precision.mode": "Average",
    "write.step.product.name": "",
}
# This matches a run of bytes outside ASCII. The kernel may break a line in the middle of a character.
_NOT_ASCII = re.compile(rb"[\x80-\xff](?:\n?[\x80-\xff])*")


def step_files(
    parts: Sequence[PlacedShape], assembly_name: str, kit_parts: Sequence[PlacedShape] = ()
) -> dict[str, bytes]:
    """Return the contents, by file name, of "assembly.step" and of a STEP file for each part except the shafts.

    If there are `kit_parts`, the assembly has those instead. The file of each gear is still that of the design.
    """
    for part in parts:  # build the solids first, so that a forked process finds them in the cache
        solid_and_location(part, validation="whole" if kit_parts else None)
    wait_for_part_files = run_in_fork(partial(_part_files, parts))
    return {"assembly.step": step_bytes(kit_parts or parts, assembly_name), **wait_for_part_files()}


def _part_files(parts: Sequence[PlacedShape]) -> dict[str, bytes]:
    """Return the contents, by file name, of a STEP file for each gear and plate.

    A shape is written once, and the files of its copies differ only in the part's name. The gears are not validated
    here, since these files are delivered only together with the assembly, whose solids are.
    """
    files = dict[str, bytes]()
    first_name_by_shape = dict[object, str]()
    for part in parts:
        if not isinstance(part.shape, Prism):
            first_name = first_name_by_shape.setdefault(part.shape, part.name)
            contents = files.get(f"{first_name}.step") or step_bytes([part])
            files[f"{part.name}.step"] = contents.replace(f"'{first_name}'".encode(), f"'{part.name}'".encode())
    return files


def step_bytes(parts: Sequence[PlacedShape], assembly_name: str | None = None) -> bytes:
    """Return the contents of a STEP file that holds the parts, with their names and colours.

    With an `assembly_name`, the parts are placed in an assembly, and each gear must pass the kernel's full validity
    test. Without one, each part stays in its frame, and that test is skipped.
    """
    document = TDocStd_Document(TCollection_ExtendedString("BinXCAF"))
    shape_tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    color_tool = XCAFDoc_DocumentTool.ColorTool_s(document.Main())
    root = None if assembly_name is None else _set_label_name(shape_tool.NewShape(), assembly_name)
    for part in parts:
        solid, location = solid_and_location(part, validation=None if assembly_name is None else "whole")
        label = _set_label_name(shape_tool.AddShape(solid, False), part.name)
        color_tool.SetColor(label, Quantity_Color(*part.color, Quantity_TOC_sRGB), XCAFDoc_ColorSurf)
        if root is not None:
            _set_label_name(shape_tool.AddComponent(root, label, location), part.name)
    shape_tool.UpdateAssemblies()
    stream = io.BytesIO()
    with _writer_settings():
        writer = STEPCAFControl_Writer()
        if not writer.Transfer(document) or writer.WriteStream(stream) != IFSelect_RetDone:
            raise OutputError(
                "the CAD kernel could not write the STEP file; export another format, such as STL or DXF",
                code="kernel-failed",
            )
    contents = stream.getvalue()
    return contents if contents.isascii() else _NOT_ASCII.sub(_escape_non_ascii, contents)


def _escape_non_ascii(match: re.Match[bytes]) -> bytes:
    """Return a run of UTF-8 characters as the hexadecimal X2 or X4 escape sequence of ISO 10303-21."""
    text = match[0].replace(b"\n", b"").decode(errors="replace")
    bytes_per_character, encoding = (2, "utf-16-be") if max(map(ord, text)) < 0x10000 else (4, "utf-32-be")
    return f"\\X{bytes_per_character}\\{text.encode(encoding).hex().upper()}\\X0\\".encode()


def _set_label_name(label: Any, name: str) -> Any:
    """Name a label of the kernel's document, and return the label."""
    TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
    return label


@contextmanager
def _writer_settings() -> Iterator[None]:
    """Apply `_WRITER_SETTINGS` to the kernel within the block, and restore the previous settings afterwards.

    The kernel is silenced too, since it would print its statistics on standard output.
    """
    STEPCAFControl_Controller.Init_s()
    previous_levels = [(printer, printer.GetTraceLevel()) for printer in Message.DefaultMessenger_s().Printers()]
    previous_settings = {key: Interface_Static.CVal_s(key) for key in _WRITER_SETTINGS}
    try:
        for printer, _ in previous_levels:
            printer.SetTraceLevel(Message_Gravity.Message_Fail)
        for key, value in _WRITER_SETTINGS.items():
            Interface_Static.SetCVal_s(key, value)
        yield
    finally:
        for printer, level in previous_levels:
            printer.SetTraceLevel(level)
        for key, value in previous_settings.items():
            Interface_Static.SetCVal_s(key, value)
