import json
import os
import signal

# The tests run on every core already.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from driving import find_chromium, new_page

from ncg_cad.cli import main


def pytest_configure():
    """Restore the handler of Ctrl-C, which some tests send, and which a shell disables in background jobs."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run `ncg` in an empty folder. A fault in the product is raised, not reported. A `status` of None is any."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NCG_DEBUG", "1")

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert status in (None, result.exit_code), result.output
        return json.loads(result.stdout) if "--json" in arguments else result.output

    return invoke


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not find_chromium():
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield new_page(driver)
