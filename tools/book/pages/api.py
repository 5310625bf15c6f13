"""The package's reference: an index of its names, and a link from each type."""

import re
from html import escape

from bs4 import Tag

from tools.book.pages.page import Page, element, words


def add_index(reference: Page) -> None:
    groups = ""
    for section in reference.article.select("section:has(> h2)"):
        if entries := section.select(":scope > dl.py > dt[id]"):
            title = escape(words(section.select("h2")[0]))
            groups += f"<p><b>{title}</b> {' '.join(map(_link, entries))}</p>"
    index = f'<nav class="names" aria-label="Index of names">{groups}</nav>'
    if groups:
        reference.article.select("section section")[0].insert_before(element(index))


def _link(entry: Tag) -> str:
    return f'<a href="#{entry["id"]}"><code>{_short(entry)}</code></a>'


def _short(entry: Tag) -> str:
    return str(entry["id"]).rpartition(".")[2]


def link_types(reference: Page) -> None:
    """Napoleon sets the types of parameters and results in italics, as plain text."""
    classes = {_short(dt): dt["id"] for dt in reference.article.select(".class > dt")}
    for kind in reference.article.select(".field-list p > em"):
        parts = re.split(r"([\w.]+)", kind.get_text())
        if not kind.find() and not classes.keys().isdisjoint(parts):
            kind.clear()
            kind.extend(
                element(f'<a href="#{classes[p]}">{p}</a>') if p in classes else p
                for p in parts
            )
