"""Where a server may listen, and how it starts and stops."""

from __future__ import annotations

import ipaddress
import signal
import socket
import threading
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Final

from smered_rs.errors import InputError

if TYPE_CHECKING:
    from starlette.types import ASGIApp

_GRACE: Final = 10
"""The seconds that requests get to finish, once the server is told to stop."""


def require_extra() -> None:
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise InputError("this command needs the serve extra: pip install 'smered_rs[serve]'")


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def bound(host: str, port: int) -> socket.socket:
    """Port 0 is any that is free."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}"
        ) from None
    # Connections inherit this. Without it, each answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve(app: ASGIApp, listener: socket.socket) -> None:
    """Until SIGTERM or Ctrl-C. No request is logged, since even its address may hold a cell's value."""
    import uvicorn

    config = uvicorn.Config(
        app,
        access_log=False,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_GRACE,
    )
    server = uvicorn.Server(config)
    # Once uvicorn has stopped, it hands the signal on to the handler that was there before.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, server.handle_exit)
    server.run([listener])
