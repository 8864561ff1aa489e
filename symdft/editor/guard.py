"""Who may talk to the editor: only the browser that opened the printed address, from the editor's own page."""

import secrets
from collections.abc import Callable

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Trades a one-time token for a cookie, which opens the page, and a key, which the page sends with each call.

    Browsers send a cookie to every port of a host, so the cookie alone must not reach the user's files.
    `announce` is given a new address whenever the last one has been used.
    """

    def __init__(self, app: ASGIApp, port: int, announce: Callable[[str], None]) -> None:
        self.app, self.port, self.announce = app, port, announce
        self.token, self.cookie, self.key = (secrets.token_urlsafe(24) for _ in range(3))

    @property
    def address(self) -> str:
        return f"http://127.0.0.1:{self.port}/?token={self.token}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        app = self.app if scope["type"] == "lifespan" else self._intercept(Request(scope)) or self.app
        await app(scope, receive, send_with_headers)

    def _intercept(self, request: Request) -> Response | None:
        host, cookie = request.headers.get("host", ""), f"symdft-{self.port}"
        if host.removesuffix(f":{self.port}") not in ("127.0.0.1", "localhost"):
            return PlainTextResponse("The symdft editor answers only to 127.0.0.1 and localhost.", 403)
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("The symdft editor answers only to its own page.", 403)
        if _same(request.query_params.get("token"), self.token):
            self.token = secrets.token_urlsafe(24)
            self.announce(self.address)
            response = RedirectResponse(f"/#{self.key}", 303)
            response.set_cookie(cookie, self.cookie, httponly=True, samesite="lax")
            return response
        called = request.scope["path"].startswith("/api/")
        if not _same(request.cookies.get(cookie), self.cookie) or (
            called and not _same(request.headers.get("x-key"), self.key)
        ):
            return PlainTextResponse("Open the last address that symdft ui printed; each one works once.", 403)
        return None


def _same(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())
