"""The formula sheet, gathered from the chapters' boxes of key formulas."""

import copy
from html import escape

from bs4 import Tag

from tools.book.pages.page import Page, children, element


def fill(sheet: Page, pages: list[Page]) -> None:
    groups = [group for page in pages if (group := _group(sheet, page))]
    whole = element('<div class="formula-sheet">')
    whole.extend(groups)
    sheet.article.select("section")[0].append(whole)


def _group(sheet: Page, page: Page) -> Tag | None:
    box = page.article.select_one(".key-formulas > div")
    if box is None:
        return None
    title = f'<a class="label" href="{sheet.link_to(page)}">{escape(page.title)}</a>'
    group = element(f'<div class="group"><h2>{title}</h2>')
    entry = None
    for tag in children(copy.copy(box))[1:]:
        if entry is None or (tag.name == "p" and entry.select_one("div.math")):
            entry = element('<div class="entry">')
            group.append(entry)
        entry.append(tag)
    for link in group.select("a[href^='#']"):
        link["href"] = sheet.link_to(page, str(link["href"])[1:])
    return group
