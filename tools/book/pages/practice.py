"""Fit the practice to the page, and list it for _static/progress.js."""

import json
from pathlib import Path

from tools.book.pages.page import Page, add_class, element

ITEMS = "div.practice[data-key]"
INVITATION = (
    '<p class="invitation">Write this in the chapter’s notebook, from the download '
    "menu at the top of the page. There the cell tells you whether you are right.</p>"
)


def mark_work(page: Page) -> None:
    for cell in page.article.select("div.cell.tag_work"):
        add_class(cell, "practice")
        cell.append(element(INVITATION))


def write_list(pages: list[Page], path: Path) -> None:
    keys: dict[str, list[str]] = {}
    for page in pages:
        for item in page.article.select(ITEMS):
            keys.setdefault(page.name, []).append(str(item["data-key"]))
    path.write_text(f"book.receive({json.dumps(keys)})", encoding="utf-8")
