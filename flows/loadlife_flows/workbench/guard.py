"""Only the browser that was given the address gets an answer."""

from __future__ import annotations

import secrets
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_HEADERS = {
    # Plotly and the report's figures set styles in place. No script can come from a page's text.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Guard:
    """The token stands in the first page's query, and at the start of every other path.

    It is in no cookie, since a browser would send that to every other server on this machine.
    """

    app: ASGIApp
    token: str
    port: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] != "http":
            await send({"type": "websocket.close", "code": 1008})
        elif refusal := self._refusal(HTTPConnection(scope)):
            await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)
        else:
            await self.app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str | None:
        port = "" if self.port == 80 else f":{self.port}"
        host = request.headers.get("host", "")
        if host not in (f"{HOST}{port}", f"localhost{port}"):
            return "The workbench answers only under its own address."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The workbench answers only its own pages."
        path: str = request.scope["path"]
        given = request.query_params.get("token", "") if path == "/" else path[1:].partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that `loadlife open` printed, with its token."
        return None
