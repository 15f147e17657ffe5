"""The designer's access checks, and its worker processes."""

import json
import queue
import socket
import subprocess
import sys
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from driving import designer

from ncg_cad.api.design_file.catalogue import ready_designs
from ncg_cad.api.design_file.reader import Design
from ncg_cad.designer import work_items
from ncg_cad.designer.edits.starts import BLANK_DESIGN
from ncg_cad.designer.worker import InterruptibleWorker


def test_the_server_answers_only_its_own_page(tmp_path):
    with designer(tmp_path) as address:
        parts = urlsplit(address)
        (token,) = parse_qs(parts.query)["token"]

        def status(path, body=None, **headers):
            connection = HTTPConnection(parts.hostname, parts.port)
            connection.request("GET" if body is None else "POST", path, body, headers)
            return connection.getresponse().status

        assert parts.hostname == "127.0.0.1"
        assert [status(f"/?token={token}"), status(f"/{token}/app.js", Origin=f"http://{parts.netloc}")] == [200, 200]
        assert {status(path) for path in ("/", "/?token=x", "/?token=%C3%BC", "/x/app.js", "/x/socket")} == {403}
        assert status(f"/?token={token}", Host=f"rebound.invalid:{parts.port}") == 403
        assert {status(f"/{token}/socket", Origin=origin) for origin in ("null", "http://127.0.0.1:1")} == {403}
        assert {status(f"/{token}/{name}.png") for name in ready_designs()} == {200}
        assert status(f"/{token}/..%2Fserver.py") == 404
        assert status(f"/{token}/drop?name=t.csv", b"", **{"Content-Length": "30000000"}) == 413
        assert status(f"/{token}/drop?name=t.csv&draft=..", b"0,1") == 400  # No open page has that draft.
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_and_a_file_that_is_not_a_design_are_refused(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in run("design", "--no-browser", "--port", str(taken.getsockname()[1]), status=2)
    assert "to use a table or a drawing, drop it on the page" in run("design", "cat.svg", status=2)


def endless():
    yield {"is": "begun"}
    while True:
        sum(range(100))


@pytest.mark.outside
def test_a_newer_task_supersedes_a_slow_one_and_a_dead_process_is_replaced():
    worker, messages = InterruptibleWorker(grace_period=0.0), queue.Queue()
    worker.on_message = lambda text: messages.put(json.loads(text))
    quick = partial(work_items.sketch, Design.parse(BLANK_DESIGN, Path("d.toml")))
    try:
        worker.submit(1, endless)
        assert messages.get(timeout=60)["id"] == 1
        worker.submit(2, quick)
        assert messages.get(timeout=60)["id"] == 2
        worker.submit(3, partial(pytest.fail, "this ends the process"))
        assert "stopped unexpectedly" in messages.get(timeout=60)["reason"]
        worker.submit(4, quick)
        assert messages.get(timeout=60)["is"] == "sketch"
    finally:
        worker.stop()


@pytest.mark.outside
def test_ctrl_c_leaves_no_folder_and_no_message(tmp_path):
    """The signal is raised from inside, since Windows cannot send Ctrl-C to one process alone."""
    (tmp_path / "a.toml").write_text(BLANK_DESIGN)
    script = """if True:
        import asyncio, pathlib, signal, threading, aiohttp
        from ncg_cad.designer.server import serve

        async def visit(address):
            url = address.replace("?token=", "") + "/socket"
            async with aiohttp.ClientSession() as client, client.ws_connect(url) as page:
                await page.send_json({"do": "begin", "id": 1})
                while (await page.receive_json())["is"] != "checked":
                    pass
                print(len(list(pathlib.Path().glob(".ncg-*"))))
                signal.raise_signal(signal.SIGINT)
                await page.receive()

        start = lambda address: threading.Thread(target=asyncio.run, args=[visit(address)], daemon=True).start()
        serve(pathlib.Path().resolve(), "a.toml", 0, start)
    """
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, input="", capture_output=True, text=True, timeout=200
    )
    assert (result.stdout.split(), result.stderr) == (["1"], "")
    assert [path.name for path in tmp_path.iterdir()] == ["a.toml"]
