"""A whole HTML file, which the browser is told may fetch nothing from elsewhere."""

from __future__ import annotations

from base64 import b64encode
from hashlib import sha256
from importlib import resources

from smered_rs.display.html.markup import Html, tag
from smered_rs.storage.files import StrPath, atomic_write


def asset(package: str, name: str) -> Html:
    """A style or a script that ships with the package."""
    return Html(resources.files(f"smered_rs.display.{package}").joinpath(name).read_text(encoding="utf-8"))


def write_document(path: StrPath, title: str, style: Html, body: Html, script: Html | None = None) -> None:
    with atomic_write(path) as file:
        file.write(document(title, style, body, script).encode())


def document(title: str, style: Html, body: Html, script: Html | None, may_connect: bool = False) -> str:
    """No script but `script` may run in it. If it `may_connect`, that is to its own server alone."""
    policy = "default-src 'none'; style-src 'unsafe-inline'" + "; connect-src 'self'" * may_connect
    if script:
        policy += f"; script-src 'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"
    settings = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    )
    head = tag("head", settings, tag("title", title), tag("style", asset("html", "base.css"), style))
    page = tag("html", head, tag("body", body, script and tag("script", script)), lang="en")
    return f"<!doctype html>\n{page}\n"
