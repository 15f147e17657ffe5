"""A small file that expands to a huge one is refused, and so is a file of the wrong format."""

import io
import zipfile

import ezdxf
import openpyxl
import pytest
from PIL import Image

import ncg_cad as ncg


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ('<row r="2000000000"><c><v>1</v></c></row>', "row numbered 2000000000"),
        ('<row r="2">' + "<c/>" * 50_000 + "</row>", "more than 16384 cells"),
        ('<row><c r="XFD1"/></row>' * 200, "more than 1000000 cells"),
    ],
    ids=["far", "wide", "sparse"],
)
def test_a_workbook_with_too_many_rows_or_cells_is_refused(rows, cause, tmp_path):
    book, plain = openpyxl.Workbook(), io.BytesIO()
    book.active.append([0, 1])
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", f"{rows}</sheetData>".encode()))
    with pytest.raises(ncg.InputError, match=cause):
        ncg.Speed(file=tmp_path / "a.xlsx")


@pytest.mark.parametrize("encoding", ["asc", "bin"])
@pytest.mark.parametrize(
    ("side", "depth", "cause"), [(300, 1, "entities"), (100, 1, "circles"), (6, 9, "copy counted")]
)
def test_a_dxf_block_array_with_too_many_copies_is_refused(side, depth, cause, encoding, tmp_path):
    document = ezdxf.new()
    document.blocks.new("0").add_circle((0, 0), 10)
    for level in range(1, depth + 1):
        holder = document.modelspace() if level == depth else document.blocks.new(str(level))
        holder.add_blockref(str(level - 1), (0, 0)).grid((side, side), (30, 30))
    document.saveas(tmp_path / "a.dxf", fmt=encoding)
    with pytest.raises(ncg.InputError, match=cause):
        ncg.Outline(tmp_path / "a.dxf")


@pytest.mark.parametrize(
    "body",
    [
        '<path d="M0 0' + "l1 1" * 300_000 + '"/>',
        '<path d="M0 0h' + " 1" * 300_000 + '"/>',
        '<polygon points="' + "1,2 " * 300_000 + '"/>',
        '<path id="a" d="M0 0' + "l1 1" * 3000 + '"/>' + '<use href="#a"/>' * 100,
    ],
    ids=["path", "level", "polygon", "clones"],
)
def test_an_svg_with_too_many_vertices_is_refused(body, tmp_path):
    (tmp_path / "a.svg").write_text(f"<svg>{body}</svg>")
    with pytest.raises(ncg.InputError, match="more than 250000 vertices"):
        ncg.Outline(tmp_path / "a.svg")


@pytest.mark.parametrize("text", ["1.5 2," * 150_000, ("1,2," * 1000 + "\n") * 1100], ids=["a line", "a wide table"])
def test_a_text_file_with_too_many_values_is_refused(text, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ncg.InputError, match="more than 100000"):
        ncg.Outline(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "kind", "hint"),
    [("GIF", ncg.Polar, "needs a table"), ("TIFF", ncg.Speed, "needs a table"), ("PDF", ncg.Outline, "SVG")],
)
@pytest.mark.parametrize("suffix", [".svg", ".dxf", ".csv", ".xlsx"])
def test_a_file_of_the_wrong_format_is_refused_and_its_format_is_named(name, kind, hint, suffix, tmp_path):
    Image.new("RGB", (8, 8)).save(path := tmp_path / f"a{suffix}", name)
    with pytest.raises(ncg.InputError, match=rf"\({name}\).*{hint}"):
        kind(file=path)
