"""Opening a one-file page in a real browser."""

import contextlib


@contextlib.contextmanager
def opened(browser, path, width=1320):
    """Yields the page with its visible charts drawn, and fails on any console error or network request."""
    page, faults = browser.new_page(viewport={"width": width, "height": 900}), []
    page.set_default_timeout(180_000)
    address = path.resolve().as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda sent: sent.url.startswith((address, "data:", "blob:")) or faults.append(sent.url))
    try:
        page.goto(address)
        draw_charts(page)
        yield page
        assert not faults, faults
    finally:
        page.close()


def draw_charts(page):
    """Charts are drawn as they come into sight; this brings them all there."""
    page.set_viewport_size({**page.viewport_size, "height": page.evaluate("document.body.scrollHeight")})
    page.locator(".chart:not(.drawn):visible").first.wait_for(state="detached")
