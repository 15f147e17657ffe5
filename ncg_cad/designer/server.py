"""The designer's server. It listens on loopback only, and answers only its own page.

Any web page that the user visits can send requests to loopback. So each must carry the token, which is
in the page's address; name this machine as its Host, which a rebound DNS name does not; and come from no other Origin.
"""

import asyncio
import errno
import json
import os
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
from ncg_cad.reading.text import decode_text

from .session import PageSession, WorkerGroup
from .workspace import Workspace

_PAGE_FOLDER = Path(__file__).parent / "page"
_MAX_OPEN_PAGES = 4  # that are open at once; each has its own processes
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'self'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def page_files() -> dict[str, Path]:
    """Our own, the gallery's pictures, and the 3D view that the ocp-viewer package ships."""
    found = {path.name: path for path in _PAGE_FOLDER.iterdir() if path.suffix in _CONTENT_TYPES}
    viewer = find_spec("ocp_viewer")
    found |= {path.name: path for path in map(ready_picture_path, ready_designs()) if path.is_file()}
    if viewer and viewer.origin:
        found |= {
            path.name: path
            for path in Path(viewer.origin).parent.rglob("three-cad-viewer.*")
            if path.suffix in _CONTENT_TYPES
        }
    return found


class Server:
    def __init__(self, workspace: Workspace, port: int):
        self.workspace = workspace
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
        host = request.headers.get("Host")
        token = request.match_info.get("token") or request.query.get("token", "")
        is_ours = host in self.hosts and request.headers.get("Origin") in (None, f"http://{host}")
        if not is_ours or not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that `ncg design` printed.")
        response = await handler(request)
        if not response.prepared:
            response.headers.update(_HEADERS)
        return response

    async def serve_page(self, _: web.Request) -> web.Response:
        text = self.files["index.html"].read_text(encoding="utf-8")
        return web.Response(text=text.replace("{token}", self.token), content_type="text/html")

    async def serve_file(self, request: web.Request) -> web.Response:
        if (path := self.files.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=_CONTENT_TYPES[path.suffix], charset="utf-8")

    async def receive_dropped_file(self, request: web.Request) -> web.Response:
        """A design comes back as text, and any other file is kept under a name."""
        name = request.query.get("name", "")
        is_design = name.lower().endswith(".toml")
        most = limits.MAX_DESIGN_BYTES if is_design else limits.MAX_DATA_BYTES
        if (request.content_length or 0) > most or len(data := await request.read()) > most:
            return web.json_response({"error": f"{name} is over the limit of {most / 1e6:g} MB"}, status=413)
        try:
            kept = (
                {"text": decode_text(data, Path(name))[0]}
                if is_design
                else {"name": self.workspace.stage_file(name, data)}
            )
        except NcgError as error:
            return web.json_response({"error": str(error)}, status=400)
        return web.json_response(kept)

    async def serve_websocket(self, request: web.Request) -> web.WebSocketResponse:
        if not self.idle_groups:
            if len(self.worker_groups) >= _MAX_OPEN_PAGES:
                raise web.HTTPServiceUnavailable(text="Close one of the designer's other pages.")
            self.worker_groups.append(WorkerGroup())
            self.idle_groups.append(self.worker_groups[-1])
        crew = self.idle_groups.pop()
        loop = asyncio.get_running_loop()
        outbox = asyncio.Queue[str]()
        page = web.WebSocketResponse(max_msg_size=8 * limits.MAX_DESIGN_BYTES, compress=False)

        def send(text: str) -> None:
            with suppress(RuntimeError):  # the server is stopping
                loop.call_soon_threadsafe(outbox.put_nowait, text)

        async def deliver() -> None:
            with suppress(ConnectionError):
                while True:
                    await page.send_str(await outbox.get())

        delivery = asyncio.create_task(deliver())
        try:
            await page.prepare(request)
            conversation = PageSession(self.workspace, crew, send)
            async for message in page:
                with suppress(ValueError, RecursionError):
                    if message.type is WSMsgType.TEXT and isinstance(asked := json.loads(message.data), dict):
                        outbox.put_nowait(json.dumps(conversation.handle_request(asked)))
        finally:
            delivery.cancel()
            for lane in crew.workers:
                lane.on_message = lambda _: None
            self.idle_groups.append(crew)
        return page


def serve(workspace: Workspace, port: int, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used: {error.strerror}"
        raise OutputError(f"port {port} {cause}; choose another, or leave --port out", code="cannot-start") from None
    # Several processes share the cores already.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    server = Server(workspace, listener.getsockname()[1])
    try:
        announce(server.address)
        web.run_app(server.app, sock=listener, print=None, access_log=None, shutdown_timeout=0.2)
    finally:
        for lane in (lane for crew in server.worker_groups for lane in crew.workers):
            lane.stop()
