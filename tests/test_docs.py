"""The manual's code and commands run, and its tables are whole."""

import ast
import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ASSEMBLIES, ROOT, train

import ncg_cad as ncg
from ncg_cad.api.design_file.schema import KINDS, keys_of
from ncg_cad.cli import main
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- slow -->\n)?```(python|sh|toml)\n(.*?)```", re.DOTALL)


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(python|toml|sh\nncg)", text(page))], ids=lambda page: page.stem
)
@pytest.mark.outside
def test_its_blocks_run_in_order(page, run):
    shutil.copytree(ASSEMBLIES, "assemblies")
    names, done = {"__name__": "__main__"}, 0
    for slow, language, code in BLOCK.findall(text(page)):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            path = Path(code.split()[1] if code.startswith("# ") else "design.toml")
            path.write_text(code, encoding="utf-8")
            assert ncg.load(path).report()["ok"]
        elif code.startswith("ncg ") and (not slow or os.environ.get("NCG_OUTSIDE")):
            for line in code.splitlines():
                run(*shlex.split(line)[1:])
        else:
            continue  # installing and benchmarking
        done += 1
    assert done


def test_the_tutorial_tells_the_truth_about_undercut():
    made = ncg.Pair(ncg.Speed("1 - 0.3*cos(phi)"), 15, 2.5)
    assert made.driver.undercut
    assert not made.replace(teeth=27).warnings


def test_links_lead_somewhere():
    links = [(page, target) for page in PAGES for target in re.findall(r'(?:\]\(|src=")([^)"]+)', text(page))]
    assert len(links) > 20
    for page, link in links:
        target, _, anchor = link.partition("#")
        assert (page.parent / target).exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(page.parent / target if target else page), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_key_and_option_is_in_the_reference():
    owners = [
        Stage,
        TrainOptions,
        ncg.Body,
        ncg.Rack,
        ncg.Planets,
        ncg.Load,
        ncg.Printing,
        *(kind for kinds in KINDS.values() for kind in kinds.values()),
    ]
    assert [
        key for owner in owners for key in keys_of(owner) if not re.search(rf"`\[*{key}\b", text("docs/design-file.md"))
    ] == []
    options = [
        option for command in main.commands.values() for option in command.params if option.opts[0].startswith("-")
    ]
    assert [
        o.name for o in options if not any(flag in text("docs/commands.md") for flag in o.opts + o.secondary_opts)
    ] == []


@pytest.mark.parametrize("name", ["arc-pair", "nautilus", "variable-rack", "satellite-motor", "wiper-drive", "indexer"])
def test_every_key_of_the_report_is_explained(name):
    def keys(value):
        if isinstance(value, dict):
            return {*value, *keys(list(value.values()))}
        return {key for item in value for key in keys(item)} if isinstance(value, list) else set()

    report = ncg.analyze(train(name)).report()
    names = {*report.get("materials", ()), *report.get("shaft_forces", ())}
    assert [key for key in keys(report) - names if f"`{key}`" not in text("docs/report.md")] == []


def test_the_manual_names_only_source_files_that_exist():
    sources = [path.as_posix() for path in ROOT.glob("*/**/*.py") if path.relative_to(ROOT).parts[0][0] != "."]
    named = {name for page in PAGES for name in re.findall(r"`([\w/]+\.py)`", text(page))}
    assert len(named) > 20
    assert [name for name in named if not any(source.endswith(f"/{name}") for source in sources)] == []


def test_the_glossary_names_only_what_is_in_the_source():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "ncg_cad").rglob("*.py"))
    words = set(re.findall(r"\w+", source))
    named = re.findall(r"\w+", " ".join(re.findall(r"`(.+?)`", text("docs/glossary.md"))))
    assert [name for name in named if name not in words] == []


def test_the_page_of_keys_is_up_to_date():
    maker = runpy.run_path(str(ROOT / "docs/make_keys.py"))
    assert maker["page"]() == text("docs/keys.md"), "run docs/make_keys.py"


def test_the_signatures_for_type_checkers_are_up_to_date():
    maker = runpy.run_path(str(ROOT / "docs/make_signatures.py"))
    for description in maker["public_descriptions"]():
        source = maker["signature"](description)
        expected = source and ast.unparse(ast.parse(source))
        assert maker["written_signature"](description) == expected, "run docs/make_signatures.py"
