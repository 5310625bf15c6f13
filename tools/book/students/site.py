"""A Sphinx extension: the wheel, downloads that run, buttons for Colab and Binder."""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from tools.book import reuse
from tools.book.students import notebooks, wheel
from tools.book.students.addresses import NOWHERE, Addresses


def setup(app: Sphinx) -> None:
    app.add_config_value("addresses", NOWHERE, "html", Addresses)
    app.connect("html-page-context", _add_buttons, priority=700)  # after the theme
    # Before the pages are finished, which copies each download into a script.
    app.connect("build-finished", _write_downloads, priority=400)


def _add_buttons(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: object
) -> None:
    groups = context.get("header_buttons", [])
    for group in groups:
        if group.get("label") == "download-buttons":
            url = context["pathto"](wheel.NAME, 1)
            group["buttons"].append(_link("Save the package qmimo", url, "fas fa-box"))
    addresses = app.config.addresses
    if addresses.repository and context.get("page_source_suffix") == ".ipynb":
        path, logos = f"{name}.ipynb", "_static/images/logo"
        buttons = [
            _link("Open in Colab", addresses.colab(path), f"{logos}_colab.png"),
            _link("Open in Binder", addresses.binder(path), f"{logos}_binder.svg"),
        ]
        menu = {"tooltip": "Run this notebook", "icon": "fas fa-rocket"}
        menu |= {"type": "group", "label": "launch-buttons"}
        groups.insert(0, {**menu, "buttons": buttons})


def _link(text: str, url: str, icon: str) -> dict[str, str]:
    return {"type": "link", "text": text, "url": url, "icon": icon}


def _write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    html = Path(app.outdir)
    kept = html.parent / reuse.KEPT / "html" / wheel.NAME
    if not kept.exists():
        shutil.copyfile(wheel.write_wheel(html), kept)
    anchors = {
        page: {
            anchor: target
            for anchor, (_, target, _) in (
                app.env.metadata[page].get("myst_slugs", {}).items()
            )
        }
        for page in app.env.found_docs
    }
    for path in [*html.glob("_sources/**/*.ipynb"), *html.glob("_downloads/*/*.ipynb")]:
        _, _, name = path.relative_to(html).with_suffix("").as_posix().partition("/")
        text = path.read_text(encoding="utf-8")
        text = notebooks.standalone(text, app.config.addresses.site, name, anchors)
        path.write_bytes(text.encode())
