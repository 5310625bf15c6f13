"""Finish the pages that Sphinx has written.

This works on HTML and not on Sphinx's tree, which holds folds and outputs as raw text.
"""

from pathlib import Path

from tools.book.pages import (
    api,
    assets,
    boxes,
    glossary,
    practice,
    references,
    search,
    sheet,
)
from tools.book.pages.page import Page


def finish(html: Path, names: list[str]) -> None:
    """Finish the pages `names`, which are in the book's order, in the folder `html`."""
    pages = [Page(html, name, code=False) for name in names]
    for page in pages:
        boxes.add(page)
        practice.mark_work(page)
    for page in pages:
        if page.path.stem == "formulas":
            sheet.fill(page, pages)
        elif page.path.stem == "glossary":
            glossary.add_uses(page, pages)
            glossary.add_index(page)
        elif page.path.stem == "reference":
            api.add_index(page)
            api.link_types(page)
        elif page.path.stem == "notation":
            search.mark_symbols(page)
    targets = references.targets(pages)
    for page in pages:
        references.link(page, targets)
        page.save()

    static = html / "_static"
    references.write_previews(targets, static / "previews")
    search.write_index(pages, static / "search-index.js")
    practice.write_list(pages, static / "practice-keys.js")
    assets.copy_fonts(static / "fonts")
    assets.wrap_downloads(html)
    assets.drop_font_preloads(html)
