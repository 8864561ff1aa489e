"""The editor's web server. Its routes serve its own page and are no public interface."""

import asyncio
import inspect
import mimetypes
import socket
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

import symdft
from symdft import SymdftError, UsageError
from symdft.editor import storage, view
from symdft.editor.guard import Guard
from symdft.editor.workers import Workers
from symdft.formats.registry import FORMATS
from symdft.model.measures import AT_TIMES

PAGE = Path(__file__).with_name("page")
Json = dict[str, Any]


def application(first: Json) -> Starlette:
    """The routes. `first` is the document that a new page shows."""
    workers = Workers()
    run = uuid.uuid4().hex  # tells a reload from a new server on the same port

    def start() -> Json:
        formats = [(row.name, row.title, row.suffixes[0]) for row in FORMATS.values() if row.name != "galileo"]
        lists = {"examples": symdft.examples(), "kinds": view.palette(), "formats": formats}
        return {"document": first, "run": run, "measures": [(m.name, m.title) for m in AT_TIMES.values()], **lists}

    async def analyse(request: Request) -> Response:
        question = await _arguments(request)
        # The page cancels by dropping the request, which also happens when it is closed.
        dropped = asyncio.ensure_future(request.receive())
        try:
            return JSONResponse(await workers.ask(question, dropped))
        finally:
            dropped.cancel()

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        await workers.start()
        yield
        await workers.stop()

    calls: dict[str, Callable[..., Json]] = {
        "start": start,
        "edit": view.after,
        "folder": storage.listing,
        "open": storage.read,
        "save": storage.write,
    }
    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say otherwise
    routes = [
        *(Route(f"/api/{name}", _endpoint(function), methods=["POST"]) for name, function in calls.items()),
        Route("/api/analyse", analyse, methods=["POST"]),
        Mount("/", StaticFiles(directory=PAGE, html=True)),
    ]
    return Starlette(routes=routes, lifespan=lifespan, exception_handlers={SymdftError: _refusal})


def _endpoint(function: Callable[..., Json]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            bound = inspect.signature(function).bind(**await _arguments(request))
        except TypeError as error:
            raise UsageError(str(error)) from None
        return JSONResponse(await run_in_threadpool(function, **bound.arguments))

    return endpoint


async def _arguments(request: Request) -> Json:
    try:
        arguments = await request.json()
    except ValueError:
        arguments = None
    if not isinstance(arguments, dict):
        raise UsageError("expected a JSON object")
    return arguments


def _refusal(request: Request, error: Exception) -> Response:
    return JSONResponse({"error": str(error)}, 400)


def serve(first: Json, port: int, announce: Callable[[str], None]) -> None:
    """Serve on loopback until interrupted. `announce` is given each one-time address; port 0 takes any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = (error.strerror or "").partition(" (")[0]
        raise UsageError(f"cannot listen on port {port}: {reason}", "choose another --port, or leave it out") from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        guard = Guard(application(first), listener.getsockname()[1], announce)
        announce(guard.address)
        config = uvicorn.Config(guard, log_level="error", ws="none", proxy_headers=False, timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])
