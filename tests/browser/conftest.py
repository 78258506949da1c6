"""One real Chromium, which opens only local files and our own servers on loopback."""

import os
import shutil

import pytest

PHONE = {"width": 360, "height": 740}


@pytest.fixture(scope="package")
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None and "SMERED_NEEDS_CHROMIUM" not in os.environ:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # No name resolves, so the browser's own services reach nothing either.
        yield playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )


@pytest.fixture
def visit(chromium):
    """Opens a file in a new tab. The test fails if a page raises or logs an error, or asks for anything."""
    context, faults = chromium.new_context(offline=True), []
    context.on("weberror", faults.append)
    context.on("console", lambda message: faults.append(message.text))
    context.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def visit(path, on_a_phone=False):
        page = context.new_page()
        if on_a_phone:
            page.set_viewport_size(PHONE)
        page.goto(path.as_uri())
        return page

    yield visit
    context.close()
    assert faults == []
