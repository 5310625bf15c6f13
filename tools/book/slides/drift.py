"""Hold a slide's own words to its chapter, so that the two cannot drift apart."""

import copy
import re
from collections.abc import Container

from tools.book.pages.page import Page, anchor
from tools.book.pages.references import mentions
from tools.book.slides.marks import MarkError

_FORMULA = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_LAYOUT = re.compile(
    r"\\\\(?:\[\w+\])?|\\[,;!: ]|\\q?quad|\\textstyle"
    r"|\\(?:begin|end)\{(?:aligned|gathered)\}|[\s&]"
)


class Chapter:
    """The formulas and numbers that a reader of the page can see."""

    def __init__(self, page: Page, targets: Container[str]) -> None:
        article = copy.copy(page.article)
        # nbval does not hold a figure's readout, so it may differ on another machine.
        for unchecked in article.select(".tag_hide-input > details, .words, .printed"):
            unchecked.extract()
        formulas = [_bare(tag.get_text()) for tag in article.select(".math")]
        settings = [str(row["data-texts"]) for row in article.select(".control")]
        self._formulas = " ".join(formulas)
        self._numbers = _numbers(" ".join([*article.stripped_strings, *settings]))
        self._targets = targets

    def check(self, text: str) -> None:
        """Refuse Markdown with a formula, number or reference that the book lacks."""
        for found in _FORMULA.finditer(text):
            if _bare(found[1] or found[2]).rstrip(".,") not in self._formulas:
                raise MarkError(f"The chapter does not have the formula {found[0]}")
        numbers = _numbers(" ".join(found[0] for found in _FORMULA.finditer(text)))
        prose = re.sub(r"^\d\. |[Cc]heckpoint \d+\.\d+", "", _FORMULA.sub(" ", text))
        for start, end, kind, number in reversed(mentions(prose)):
            if anchor(kind, number) not in self._targets:
                raise MarkError(f"The book has no {kind} {number}.")
            prose = prose[:start] + prose[end:]
        if missing := sorted((numbers | _numbers(prose)) - self._numbers):
            raise MarkError(f"The chapter does not have the number {missing[0]}.")


def _bare(tex: str) -> str:
    return _LAYOUT.sub("", tex)


def _numbers(text: str) -> set[str]:
    return set(_NUMBER.findall(text))
