"""What every request must pass before it reaches an application."""

from __future__ import annotations

import hmac
from dataclasses import dataclass
from typing import Final
from urllib.parse import urlsplit

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from smered_rs.engine.progress import LOG
from smered_rs.errors import InputError
from smered_rs.ingest.names import as_unicode
from smered_rs.service.listening import is_loopback

MOST_BYTES: Final = 2**20
_PRIVATE: Final = {
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
}
"""With these, a browser lets no other page embed, keep or reach into a response."""
_TOO_LARGE: Final = f"The body may have {MOST_BYTES:,} bytes at most."


def refusal(status: int, cause: str) -> JSONResponse:
    headers = {"www-authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"detail": as_unicode(cause)}, status, headers)


def explain_errors(app: FastAPI) -> None:
    """Bad input gets one sentence that names the cause."""

    @app.exception_handler(InputError)
    async def _bad_input(_: Request, error: InputError) -> JSONResponse:
        return refusal(422, str(error))

    @app.exception_handler(RequestValidationError)
    async def _bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            return refusal(400, f"The body is not valid JSON: {first['ctx']['error']}.")
        if isinstance(error.body, bytes):
            return refusal(415, "The body must be JSON, sent with the Content-Type application/json.")
        return refusal(422, f"{'.'.join(map(str, first['loc'][1:])) or 'The body'}: {first['msg']}.")


@dataclass(frozen=True)
class Guard:
    """With a `token`, all but /health needs it. Without one, only this machine's programs are answered."""

    app: ASGIApp
    token: str | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MOST_BYTES:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def private(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_PRIVATE)
            await send(message)

        try:
            await (self._refusal(scope) or self.app)(scope, limited, private)
        except Exception as error:  # The client has had its 500. The message might quote a cell.
            LOG.error("a request failed with %s", type(error).__name__)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        if self.token is not None:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            is_right = hmac.compare_digest(
                given.strip().encode("latin-1"), self.token.encode(errors="surrogateescape")
            )
            if scope["path"] != "/health" and not (is_right and scheme.lower() == "bearer"):
                return refusal(401, "This needs the header Authorization: Bearer, with the service's token.")
        elif not _is_own(host := headers.get("host", "")):
            return refusal(400, "The Host is not this server's own.")
        elif headers.get("origin", f"http://{host}") != f"http://{host}":
            return refusal(403, "Another web page may not use this server.")
        length = headers.get("content-length", "")
        return refusal(413, _TOO_LARGE) if length.isdecimal() and int(length) > MOST_BYTES else None


def _is_own(host: str) -> bool:
    """A page can point a name of its own at loopback, and would then count as the same origin."""
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
