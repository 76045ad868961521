"""Serves the live page: the run as server-sent events, and live control by POST."""

import asyncio
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from threading import Thread

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from covey.live_control import apply_change
from covey.viewer.access import refusal
from covey.viewer.document import render
from covey.viewer.feed import Feed
from covey.viewer.new_formation import FormationRequest, formation_for
from covey_core.errors import CoveyError, ServiceError
from covey_core.runs.folder import RunFolder
from covey_core.wire.session import LiveChange

FEED_PERIOD = 0.1  # s between looks at the record
SHUTDOWN_TIMEOUT = 5.0  # s that open pages get to take the end of the run
LARGEST_REQUEST = 1 << 16  # bytes
HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "same-origin", "X-Frame-Options": "DENY"}


@contextmanager
def watching(folder: RunFolder, host: str = "127.0.0.1", port: int = 0) -> Iterator[str]:
    """Serve the live page from a thread, and yield its address. The run may begin later.

    `access` says who is answered. Raises `ServiceError` if `host` and `port` cannot be bound.
    """
    server = _Server(folder, host)
    with _listen(host, port) as listener:
        loop = asyncio.new_event_loop()
        thread = Thread(target=_run, args=(loop, server, listener), name="viewer", daemon=True)
        url = f"http://{_reachable(listener)}/?token={server.token}"
        thread.start()
        try:
            yield url
        finally:
            loop.call_soon_threadsafe(server.closing.set)
            thread.join()


class _Server:
    def __init__(self, folder: RunFolder, host: str) -> None:
        self.token = secrets.token_hex(16)
        self.closing = asyncio.Event()
        self._folder = folder
        self._host = host

    async def serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._check_access], client_max_size=LARGEST_REQUEST)
        app.router.add_get("/", self._page)
        app.router.add_get("/feed", self._feed)
        app.router.add_post("/steer", self._steer)
        app.router.add_post("/formation", self._formation)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=SHUTDOWN_TIMEOUT)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self.closing.wait()
        await runner.cleanup()

    @web.middleware
    async def _check_access(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        token = request.query.get("token", "")
        if reason := refusal(host, origin, token, bound_to=self._host, own_token=self.token):
            return web.Response(status=403, text=reason)
        return await handler(request)

    async def _page(self, _: web.Request) -> web.Response:
        headline = "Waiting for the run to begin"
        page = render(self._folder, "live.js", tone="flying", headline=headline)
        return web.Response(text=page, content_type="text/html", headers=HEADERS)

    async def _feed(self, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers=HEADERS | {"Content-Type": "text/event-stream"})
        await response.prepare(request)
        feed = Feed(self._folder)
        with suppress(ConnectionError, CoveyError):  # the page says that it lost the run
            while not feed.ended and request.transport:
                is_last = self.closing.is_set()
                for name, data in await asyncio.to_thread(feed.new_events):
                    event = b"event: %b\ndata: %b\n\n" % (name.encode(), orjson.dumps(data))
                    await response.write(event)
                if is_last:
                    break
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.closing.wait(), FEED_PERIOD)
        return response

    async def _steer(self, request: web.Request) -> web.Response:
        def apply(body: bytes) -> float:
            change = LiveChange.model_validate_json(body)
            return apply_change(
                self._folder, link=change.link, crash=change.crash, formation=change.formation
            )

        return await _answer(request, apply)

    async def _formation(self, request: web.Request) -> web.Response:
        def apply(body: bytes) -> float:
            wanted = FormationRequest.model_validate_json(body)
            return apply_change(self._folder, formation=formation_for(wanted, self._folder))

        return await _answer(request, apply)


async def _answer(request: web.Request, apply: Callable[[bytes], float]) -> web.Response:
    """`apply` makes the change in the request's body, and returns the time (s) that it acts at."""
    try:
        at = await asyncio.to_thread(apply, await request.read())
    except ValidationError as error:
        return web.json_response({"error": error.errors()[0]["msg"]}, status=400)
    except CoveyError as error:
        return web.json_response({"error": str(error)}, status=409)
    return web.json_response({"at": at})


def _run(loop: asyncio.AbstractEventLoop, server: _Server, listener: socket.socket) -> None:
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        runner.run(server.serve(listener))


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise ServiceError(f"cannot serve the live page on {host}:{port}: {error}") from None


def _reachable(listener: socket.socket) -> str:
    """The listener's host and port, as a browser on this machine would write them."""
    host, port, *_ = listener.getsockname()
    if ip_address(host).is_unspecified:
        host = "::1" if ":" in host else "127.0.0.1"
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
