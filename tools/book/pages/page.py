"""A page that Sphinx has written, opened so that its text can be changed."""

import posixpath
import re
from pathlib import Path

from bs4 import BeautifulSoup, Comment, Tag
from bs4.element import AttributeValueList, NavigableString, PreformattedString
from sphinx.util import logging

NUMBER = r"(?:[1-9]\d?|[A-Z])\.[1-9]\d?"  # of an equation, a figure, an exercise
FIGURES = ".live-figure, .still-figure"
_DRAWINGS = re.compile(r"(?:<svg\b.*?</svg>)+", re.DOTALL)
_CODE = re.compile(r"<pre><span></span>.*?</pre>", re.DOTALL)
_TOKENS = re.compile(r'(?:<span class="(?!c1"|sd")\w+">[^<]*</span>[^<]*)+')


class Page:
    """Drawings stay unparsed text, and with `code=False` so does code but its comments.

    They are nine tenths of a page's tags, each of which would slow every search.
    """

    def __init__(self, html: Path, name: str, code: bool = True) -> None:
        self.name, self.path = name, html / f"{name}.html"
        text = self.path.read_text(encoding="utf-8")
        start, end = text.index("<article"), text.rindex("</article>")
        self._before, self._after = text[:start], text[end + len("</article>") :]
        unread: dict[str, str] = {}

        def set_aside(found: re.Match[str]) -> str:
            unread[key := f"unread {len(unread)}"] = found[0]
            return f"<!--{key}-->"

        text = _DRAWINGS.sub(set_aside, text[start:end])
        if not code:
            text = _CODE.sub(lambda block: _TOKENS.sub(set_aside, block[0]), text)
        self.article = element(text)
        for place in list(self.article.descendants):
            if isinstance(place, Comment) and place in unread:
                place.replace_with(PreformattedString(unread[place]))
        self.title = words(self.article.select("h1")[0])
        numbered = re.match(r"(\d+|[A-Z])\. ", self.title)
        self.number = numbered[1] if numbered else ""

    def save(self) -> None:
        text = f"{self._before}{self.article}{self._after}"
        self.path.write_text(text, encoding="utf-8")

    def link_to(self, other: "Page", anchor: str = "") -> str:
        if other is self:
            return f"#{anchor or self.article.select('section')[0]['id']}"
        path = posixpath.relpath(other.name, posixpath.dirname(self.name))
        return f"{path}.html#{anchor}".removesuffix("#")

    def warn(self, message: str) -> None:
        """Report a fault in the text, which fails the build."""
        logging.getLogger(__name__).warning(message, location=self.name)


def element(html: str) -> Tag:
    tag = BeautifulSoup(html, "html.parser").find()
    assert isinstance(tag, Tag)
    return tag.extract()


def anchor(kind: str, number: str) -> str:
    return f"{kind}-{number.replace('.', '-')}".lower()


def classes(tag: Tag) -> list[str]:
    return tag.get_attribute_list("class")


def add_class(tag: Tag, name: str) -> None:
    tag["class"] = AttributeValueList([*classes(tag), name])


def children(tag: Tag) -> list[Tag]:
    return [child for child in tag.children if isinstance(child, Tag)]


def words(tag: Tag) -> str:
    """Return what a reader sees, with each formula as TeX between its delimiters."""
    shown = (
        text
        for text in tag.descendants
        if type(text) is NavigableString
        and text.parent is not None
        and (text.parent.name != "a" or "headerlink" not in classes(text.parent))
    )
    return " ".join("".join(shown).split())
