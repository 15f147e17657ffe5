"""STEP text from kernel solids. It goes straight to the kernel, which loads in half of CadQuery's time."""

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

# The kernel's settings are global, so all that bear on the file are set while it is written.
_WRITER_SETTINGS = {
    "write.surfacecurve.mode": "Off",  # every edge is on a parameter line or a plane; these would double the file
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
_NOT_ASCII = re.compile(rb"[\x80-\xff](?:\n?[\x80-\xff])*")  # the kernel may break a line inside a character


def step_files(parts: Sequence[PlacedShape], assembly: str) -> dict[str, bytes]:
    """The assembly, and a file for each part but the shafts. Copies of a part differ in their name alone."""
    for part in parts:
        solid_and_location(part, validation=None)
    each = run_in_fork(partial(_part_files, parts))
    return {"assembly.step": step_bytes(parts, assembly), **each()}


def _part_files(parts: Sequence[PlacedShape]) -> dict[str, bytes]:
    """They go out only with the assembly, whose solids are tested."""
    files = dict[str, bytes]()
    written = dict[object, str]()
    for part in parts:
        if not isinstance(part.shape, Prism):
            first = written.setdefault(part.shape, part.name)
            text = files.get(f"{first}.step") or step_bytes([part])
            files[f"{part.name}.step"] = text.replace(f"'{first}'".encode(), f"'{part.name}'".encode())
    return files


def step_bytes(parts: Sequence[PlacedShape], assembly: str | None = None) -> bytes:
    """The parts in place under the name `assembly`; or, without one, a part in its own frame."""
    document = TDocStd_Document(TCollection_ExtendedString("BinXCAF"))
    shapes = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    colours = XCAFDoc_DocumentTool.ColorTool_s(document.Main())
    root = None if assembly is None else _set_label_name(shapes.NewShape(), assembly)
    for part in parts:
        solid, location = solid_and_location(part, validation=None if assembly is None else "whole")
        label = _set_label_name(shapes.AddShape(solid, False), part.name)
        colours.SetColor(label, Quantity_Color(*part.color, Quantity_TOC_sRGB), XCAFDoc_ColorSurf)
        if root is not None:
            _set_label_name(shapes.AddComponent(root, label, location), part.name)
    shapes.UpdateAssemblies()
    stream = io.BytesIO()
    with _writer_settings():
        writer = STEPCAFControl_Writer()
        if not writer.Transfer(document) or writer.WriteStream(stream) != IFSelect_RetDone:
            raise OutputError(
                "the CAD kernel could not write STEP; the other formats do not need it", code="kernel-failed"
            )
    data = stream.getvalue()
    return data if data.isascii() else _NOT_ASCII.sub(_escape_non_ascii, data)


def _escape_non_ascii(match: re.Match[bytes]) -> bytes:
    """Text with its characters outside ASCII written as ISO 10303-21 has them."""
    text = match[0].replace(b"\n", b"").decode(errors="replace")
    size, encoding = (2, "utf-16-be") if max(map(ord, text)) < 0x10000 else (4, "utf-32-be")
    return f"\\X{size}\\{text.encode(encoding).hex().upper()}\\X0\\".encode()


def _set_label_name(label: Any, name: str) -> Any:
    TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
    return label


@contextmanager
def _writer_settings() -> Iterator[None]:
    """The kernel's statistics would go to standard output, so it is silenced too."""
    STEPCAFControl_Controller.Init_s()
    printers = [(printer, printer.GetTraceLevel()) for printer in Message.DefaultMessenger_s().Printers()]
    before = {key: Interface_Static.CVal_s(key) for key in _WRITER_SETTINGS}
    try:
        for printer, _ in printers:
            printer.SetTraceLevel(Message_Gravity.Message_Fail)
        for key, value in _WRITER_SETTINGS.items():
            Interface_Static.SetCVal_s(key, value)
        yield
    finally:
        for printer, level in printers:
            printer.SetTraceLevel(level)
        for key, value in before.items():
            Interface_Static.SetCVal_s(key, value)
