"""Make a chapter's slides, with the clock and the speaker's notes."""

import copy
import re
from dataclasses import dataclass, field
from html import escape

from bs4 import Tag
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tools.book.pages.page import Page
from tools.book.slides.drift import Chapter
from tools.book.slides.marks import Mark, MarkError
from tools.book.slides.picks import pick, plain, unbroken

_MARKDOWN = MarkdownIt("commonmark", {"html": False, "typographer": True})
_MARKDOWN.enable("smartquotes").use(
    dollarmath_plugin,
    renderer=lambda tex, how: escape(
        rf"\[{tex}\]" if how["display_mode"] else rf"\({tex}\)"
    ),
)


@dataclass
class Slide:
    """All texts are HTML."""

    headline: str
    minutes: int
    section: str = ""
    may_skip: bool = False
    steps: list[str] = field(default_factory=list)  # all but the first wait for a key
    notes: str = ""
    label: str = ""
    start: int = 0  # the minute of the lecture


def slides(
    page: Page, marks: list[Mark], numbered: dict[str, Tag], targets: set[str]
) -> list[Slide]:
    """Return the slides that follow the title, or raise with every fault found."""
    chapter, found, faults = Chapter(page, targets), [], []
    for place, mark in enumerate(marks):
        try:
            found.append(_slide(mark, place, page, numbered, chapter))
        except MarkError as error:
            faults.append(f"Slide {mark.headline!r}: {error}")
    if faults:
        raise MarkError("\n".join(faults))
    for box in page.article.select(".goals"):
        found.insert(0, Slide("Today", 1, steps=[plain(copy.copy(box))]))
    for box in page.article.select(".key-formulas"):
        steps = [plain(copy.copy(box))]
        found.append(Slide("The formulas to take home", 3, "Summary", steps=steps))
    clock = 1  # for the title
    for slide in found:
        slide.start, clock = clock, clock + slide.minutes
    return found


def _slide(
    mark: Mark, place: int, page: Page, numbered: dict[str, Tag], chapter: Chapter
) -> Slide:
    def text(markdown: str) -> str:
        chapter.check(markdown)
        return unbroken(_MARKDOWN.render(markdown))

    chapter.check(mark.headline)
    headline, section = map(_MARKDOWN.renderInline, (mark.headline, mark.section))
    slide = Slide(
        headline, mark.minutes, section, mark.may_skip, [""], text(mark.notes)
    )
    for line in mark.lines:
        if line.startswith("+ "):
            slide.steps.append("")
            line = line.removeprefix("+ ").lstrip()
        if named := re.fullmatch(r"\[(.*)\]", line):
            taken = pick(named[1], page, numbered, place)
            slide.steps[-1] += taken.html
            slide.notes += taken.notes
            slide.label = taken.label or slide.label
        else:
            slide.steps[-1] += text(line)
    return slide
