"""The designer's web server. It listens only on the loopback address, and answers only the designer's page.

Any web page that the user visits can send requests to loopback, so every request must pass three tests. It must carry
the secret token that is in the page's address. Its Host header must name this machine, which defeats DNS rebinding.
And it must not come from another Origin.
"""

import asyncio
import errno
import json
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from aiohttp import WSMsgType, web

from ncg_cad.api.design_file.catalogue import ready_designs, ready_picture_path
from ncg_cad.base import limits
from ncg_cad.base.errors import NcgError, OutputError
from ncg_cad.base.formatting import format_number
from ncg_cad.reading.text import decode_text

from .drafts import delete_finished_drafts
from .editor import Editor
from .session import PageSession, WorkerGroup

_PAGE_FOLDER = Path(__file__).parent / "page"
_MAX_OPEN_PAGES = 4  # the pages that may be open at once, each of which needs a group of worker processes
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
}
# These headers stop the page from loading anything from another site, and from leaking its address with the token.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'self'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def page_files() -> dict[str, Path]:
    """Return every file that may be served, by name.

    These are the page's files, the pictures of the ready designs, and the 3D viewer that the ocp-viewer package ships.
    """
    files = {path.name: path for path in _PAGE_FOLDER.iterdir() if path.suffix in _CONTENT_TYPES}
    viewer = find_spec("ocp_viewer")
    files |= {path.name: path for path in map(ready_picture_path, ready_designs()) if path.is_file()}
    if viewer and viewer.origin:
        files |= {
            path.name: path
            for path in Path(viewer.origin).parent.rglob("three-cad-viewer.*")
            if path.suffix in _CONTENT_TYPES
        }
    return files


class Server:
    """The aiohttp application that serves the page, receives dropped files, and keeps a WebSocket to each open page.

    folder, started_on: the folder to work in, and the name of the design that the command was given, if any.
    address: the page's URL, with the secret token.
    editors: the design of each open page.
    worker_groups, idle_groups: all groups of worker processes, and those that no open page is using.
    """

    def __init__(self, folder: Path, started_on: str | None, port: int):
        self.folder, self.started_on = folder, started_on
        self.editors: list[Editor] = []
        self.token = secrets.token_urlsafe(24)
        self.files = page_files()
        self.hosts = {f"{name}{'' if port == 80 else f':{port}'}" for name in ("127.0.0.1", "localhost")}
        self.address = f"http://127.0.0.1:{port}/?token={self.token}"
        self.worker_groups = [WorkerGroup()]
        self.idle_groups = list(self.worker_groups)
        self.app = web.Application(middlewares=[self.authorize], client_max_size=limits.MAX_DATA_BYTES)
        self.app.add_routes(
            [
                web.get("/", self.serve_page),
                web.get("/{token}/socket", self.serve_websocket),
                web.post("/{token}/drop", self.receive_dropped_file),
                web.get("/{token}/{name}", self.serve_file),
            ]
        )

    @web.middleware
    async def authorize(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        """Refuse a request with the wrong token, Host or Origin. Handle any other, and add the security headers."""
        host = request.headers.get("Host")
        token = request.match_info.get("token") or request.query.get("token", "")
        is_same_origin = host in self.hosts and request.headers.get("Origin") in (None, f"http://{host}")
        if not is_same_origin or not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that `ncg design` printed.")
        response = await handler(request)
        if not response.prepared:  # a WebSocket has sent its headers already
            response.headers.update(_HEADERS)
        return response

    async def serve_page(self, _: web.Request) -> web.Response:
        """Return index.html with the token in its base URL, so that every later request of the page carries it."""
        text = self.files["index.html"].read_text(encoding="utf-8")
        return web.Response(text=text.replace("{token}", self.token), content_type="text/html")

    async def serve_file(self, request: web.Request) -> web.Response:
        """Return one of the `page_files` by its name. No other file can be requested."""
        if (path := self.files.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=_CONTENT_TYPES[path.suffix], charset="utf-8")

    async def receive_dropped_file(self, request: web.Request) -> web.Response:
        """Take a file that was dropped on the page, and answer with JSON.

        A design file is answered with its decoded "text". Any other file is kept with the page's "draft", and is
        answered with the "name" that it has there. A file that is refused is answered with an "error".
        """
        name = request.query.get("name", "")
        is_design = name.lower().endswith(".toml")
        max_bytes = limits.MAX_DESIGN_BYTES if is_design else limits.MAX_DATA_BYTES
        if (request.content_length or 0) > max_bytes or len(data := await request.read()) > max_bytes:
            message = f"{name} is over the limit of {format_number(max_bytes / 1e6, 6)} MB; use a smaller file"
            return web.json_response({"error": message}, status=413)
        draft = request.query.get("draft")
        if not (editor := next((editor for editor in self.editors if editor.draft_folder.path.name == draft), None)):
            return web.json_response({"error": "this page has lost its connection; reload it"}, status=400)
        try:
            answer = (
                {"text": decode_text(data, Path(name))[0]} if is_design else {"name": editor.stage_file(name, data)}
            )
        except NcgError as error:
            return web.json_response({"error": str(error)}, status=400)
        return web.json_response(answer)

    async def serve_websocket(self, request: web.Request) -> web.WebSocketResponse:
        """Answer one page's requests until it closes, and pass on the messages of the workers that are lent to it."""
        if not self.idle_groups:
            if len(self.worker_groups) >= _MAX_OPEN_PAGES:
                raise web.HTTPServiceUnavailable(text="The designer has too many pages open. Close one of them.")
            self.worker_groups.append(WorkerGroup())
            self.idle_groups.append(self.worker_groups[-1])
        worker_group = self.idle_groups.pop()
        loop = asyncio.get_running_loop()
        outbox = asyncio.Queue[str]()
        websocket = web.WebSocketResponse(max_msg_size=8 * limits.MAX_DESIGN_BYTES, compress=False)

        def queue_from_thread(text: str) -> None:
            with suppress(RuntimeError):  # the event loop has closed, because the server is stopping
                loop.call_soon_threadsafe(outbox.put_nowait, text)

        async def send_queued_messages() -> None:
            with suppress(ConnectionError):
                while True:
                    await websocket.send_str(await outbox.get())

        sender = asyncio.create_task(send_queued_messages())
        self.editors.append(editor := Editor(self.folder, self.started_on))
        try:
            await websocket.prepare(request)
            session = PageSession(editor, worker_group, queue_from_thread)
            async for message in websocket:
                with suppress(ValueError, RecursionError):  # a message that is not valid JSON is ignored
                    if message.type is WSMsgType.TEXT and isinstance(page_request := json.loads(message.data), dict):
                        # An edit may have to solve the gears, and the other pages must not wait for that.
                        outbox.put_nowait(json.dumps(await asyncio.to_thread(session.handle_request, page_request)))
        finally:
            editor.close()
            self.editors.remove(editor)
            sender.cancel()
            for worker in worker_group.workers:
                worker.on_message = lambda _: None
            self.idle_groups.append(worker_group)
        return websocket


def serve(folder: Path, started_on: str | None, port: int, announce: Callable[[str], None]) -> None:
    """Run the designer's server until Ctrl-C. A `port` of 0 means any free port.

    `announce` is called with the page's address as soon as the port is open.
    """
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used: {error.strerror}"
        raise OutputError(f"port {port} {cause}; choose another, or leave --port out", code="cannot-start") from None
    server = Server(folder, started_on, listener.getsockname()[1])
    try:
        announce(server.address)
        web.run_app(server.app, sock=listener, print=None, access_log=None, shutdown_timeout=0.2)
    finally:
        for group in server.worker_groups:
            for worker in group.workers:
                worker.stop()
        for editor in server.editors:
            editor.close()
        delete_finished_drafts(folder)
