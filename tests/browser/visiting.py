"""Open the built book from a file or from this machine, with the network blocked."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from measures import LAPTOP, SETTLED

from tools import ROOT
from tools.book import contents

PAGES = [name for _, names in contents.parts(ROOT) for name in names]


def page_of(start):
    """Return the path of the page whose name starts so, such as "08"."""
    return next(f"{name}.html" for name in PAGES if f"/{start}" in name)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def serve(folder):
    handler = partial(QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def settle(page):
    page.wait_for_load_state()
    page.evaluate(SETTLED)


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    page.evaluate(SETTLED)
    page.evaluate("window.book?.fit()")


@contextmanager
def visit(browser, url, size=LAPTOP, **options):
    """Yield the typeset page, and a list that collects its faults."""
    faults = []
    own = ("file:", "data:", "blob:", "/".join(url.split("/")[:3]) + "/")

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def log(message):
        if message.type == "error":
            faults.append(f"console: {message.text} {message.location['url']}")

    with browser.new_context(viewport=size, **options) as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(own), block)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        page.on("console", log)
        page.goto(url)
        settle(page)
        yield page, faults
