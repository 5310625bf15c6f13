"""The index that _static/search.js reads: the text of each place that has a link."""

import json
import re
from pathlib import Path

from bs4 import Tag

from tools.book.pages.page import NUMBER, Page, words
from tools.book.pages.references import NUMBERED

BLOCKS = "p, figcaption, summary, tr, dt"
HEADINGS = "h1, h2, h3, h4, h5, h6"
# A selector is far quicker where each part names its tag.
UNREAD = (
    "details.hide, .terms > dt, p.uses, details.uses, div.formula-sheet, "
    "div.toctree-wrapper, .practice p.reply, p.invitation, nav"
)


def mark_symbols(notation: Page) -> None:
    """Make each row that explains a symbol a place of its own."""
    rows = notation.article.select("tbody > tr")
    for number, row in enumerate(rows, start=1):
        row["id"] = f"symbol-{number}"


def write_index(pages: list[Page], path: Path) -> None:
    places = [place for page in pages for place in _places(page)]
    path.write_text(f"var searchIndex = {json.dumps(places)}", encoding="utf-8")


def _places(page: Page) -> list[dict[str, object]]:
    texts: dict[str, tuple[str, list[str]]] = {}
    for equation in page.article.select("div.equation[id]"):
        tex = words(equation.select(".math")[0])[2:-2]
        label = words(equation.select(".label")[0])
        texts[str(equation["id"])] = f"Equation {label}", [rf"\({tex}\)"]
    unread, numbered = (
        {id(tag) for tag in page.article.select(kind)} for kind in (UNREAD, NUMBERED)
    )
    for block in page.article.select(BLOCKS):
        within = map(id, (block, *block.parents))
        if not unread.isdisjoint(within) or block.find_parent(["tr", "summary"]):
            continue
        if place := _place(block, numbered):
            cells = block.select("td, th") if block.name == "tr" else [block]
            text = " · ".join(filter(None, map(words, cells)))
            text = text.replace(r"\[", r"\(").replace(r"\]", r"\)")
            texts.setdefault(place[0], (place[1], []))[1].append(text)
    common = {"page": page.name, "chapter": page.title}
    return [
        {**common, "id": at, "title": t, "names": _names(page, at, t), "text": text}
        for at, (t, text) in texts.items()
    ]


def _names(page: Page, anchor: str, title: str) -> list[str]:
    """Return the queries that ask for this very place, and not for a mention of it."""
    if title == page.title and page.number:
        return [f"{'chapter' if page.number.isdigit() else 'appendix'} {page.number}"]
    if anchor.startswith("qmimo."):
        return [anchor, re.sub(r"^qmimo\.figures\.(practice\.)?", "", anchor)]
    if anchor.startswith("symbol-"):
        return re.findall(r"\\\(.*?\\\)", title)
    if anchor.startswith("term-"):
        return title.split(", ")
    return re.findall(rf"^\w+ \(?{NUMBER}", title)


def _place(block: Tag, numbered: set[int]) -> tuple[str, str] | None:
    """Return the anchor and title of the nearest thing around `block` that has both."""
    for tag in (block, *block.parents):
        term = tag.find_previous_sibling("dt") if tag.name == "dd" else tag
        if term and term.name == "dt" and term.has_attr("id"):
            name = str(term["id"])
            return name, words(term) if name.startswith("term-") else name
        if tag.name == "tr" and tag.has_attr("id"):
            return str(tag["id"]), words(tag.select("td")[0])
        if id(tag) in numbered:
            return str(tag["id"]), words(tag.select(".label", limit=1)[0]).rstrip(".")
        if tag.name == "section":
            return str(tag["id"]), words(tag.select(HEADINGS, limit=1)[0])
    return None
