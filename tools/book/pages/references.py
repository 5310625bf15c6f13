"""Link each mention of an equation, figure, algorithm, exercise or chapter."""

import copy
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bs4 import Tag
from bs4.element import NavigableString

from tools.book.pages.page import NUMBER, Page, anchor, classes, element, words

NUMBERED = (
    "div.equation[id], figure[id^=figure-], blockquote.algorithm[id], div.exercise[id]"
)
# A link inside a button or a summary would be a control within a control.
NO_PROSE = {"h1", "code", "math", "label", "sig", "button", "summary"}
NO_PROSE |= {"live-figure", "still-figure"}
# For each kind, its word in the singular and the plural, and the form of its number.
KINDS = {
    "figure": ("[Ff]igure", "[Ff]igures", NUMBER),
    "algorithm": ("[Aa]lgorithm", "[Aa]lgorithms", NUMBER),
    "exercise": ("[Ee]xercise", "[Ee]xercises", NUMBER),
    "chapter": ("[Cc]hapter", "[Cc]hapters", r"[1-9]\d?"),
    "appendix": ("[Aa]ppendix", "[Aa]ppendices", "[A-Z]"),
}
# After these words, a number is another work's.
FOREIGN = r"\b([Tt]heir|paper['’]s)\s+$"
FOREIGN_CHAPTER = rf"{FOREIGN}|\b([Ii]ts|[A-Z]\w+['’]s?)\s+$"


class Mention(NamedTuple):
    start: int
    end: int
    kind: str
    number: str


class Target(NamedTuple):
    page: Page
    tag: Tag | None  # None for the whole page


def mentions(text: str) -> list[Mention]:
    if not re.search(r"\d|ppendi", text):  # as for most texts
        return []
    found = [
        Mention(*match.span(), "equation", match[1])
        for match in re.finditer(rf"(?<!\w)\(({NUMBER})\)", text)
        if not re.search(FOREIGN, text[: match.start()])
    ]
    for kind, (one, many, form) in KINDS.items():
        number = rf"\b{form}(?!\.?\w)"
        run = rf"{number}(?:(?:\s?[–-]\s?|\sto\s){number})?"
        several = rf"{run}(?:,\s{run})*(?:,?\s(?:and|or)\s{run})*"
        foreign = FOREIGN if form == NUMBER else FOREIGN_CHAPTER
        for match in re.finditer(rf"\b(?:{one}\s{number}|{many}\s{several})", text):
            if re.search(foreign, text[: match.start()]):
                continue
            for i, item in enumerate(re.compile(number).finditer(text, *match.span())):
                start = item.start() if i else match.start()
                found.append(Mention(start, item.end(), kind, item[0]))
    return sorted(found)


def targets(pages: list[Page]) -> dict[str, Target]:
    found: dict[str, Target] = {}
    for page in pages:
        if page.number:
            kind = "chapter" if page.number.isdigit() else "appendix"
            found[anchor(kind, page.number)] = Target(page, None)
        for tag in page.article.select(NUMBERED):
            if tag["id"] in found:
                page.warn(f"{tag['id']} is numbered twice")
            found[str(tag["id"])] = Target(page, tag)
    return found


def link(page: Page, known: dict[str, Target]) -> None:
    for text in list(_prose(page.article)):
        if found := mentions(text):
            _link_text(page, known, text, found)
    for table in page.article.select("table"):
        for column, heading in enumerate(table.select("thead th"), start=1):
            if words(heading).lower() in ("chapter", "chapters"):
                for cell in table.select(f"tbody td:nth-child({column})"):
                    _link_chapter_numbers(page, known, cell)


def _link_chapter_numbers(page: Page, known: dict[str, Target], cell: Tag) -> None:
    """In a column of chapters, a bare number or letter is a mention."""
    for text in list(_prose(cell)):
        if re.fullmatch(r"(\d+|[A-Z]\b|and|to|[\s,–])+", text):
            found = [
                Mention(*m.span(), "chapter" if m[0].isdigit() else "appendix", m[0])
                for m in re.finditer(r"\d+|[A-Z]", text)
            ]
            _link_text(page, known, text, found)


def _prose(tag: Tag) -> Iterator[NavigableString]:
    """Yield the text that may hold a mention. Of code, that is the comments."""
    for child in tag.children:
        if type(child) is NavigableString:
            yield child
        elif isinstance(child, Tag):
            if child.name == "pre":
                for comment in child.select(".c1, .sd"):
                    yield from _prose(comment)
            elif NO_PROSE.isdisjoint([child.name, *classes(child)]):
                yield from _prose(child)


def _link_text(
    page: Page, known: dict[str, Target], text: NavigableString, found: list[Mention]
) -> None:
    written = text.find_parent("a")  # a link of the author's own
    pieces: list[str | Tag] = []
    done = 0
    for start, end, kind, number in found:
        name = anchor(kind, number)
        if name not in known:
            page.warn(f"a mention has no target: {kind} {number}")
            continue
        target = known[name]
        href = page.link_to(target.page, name if target.tag else "")
        if written is None:
            tag = element(f'<a class="mention" href="{href}">')
            tag.string = text[start:end]
            pieces += [text[done:start], tag]
            done = end
        elif target.tag and words(written) == text[start:end]:
            tag = written
            tag["href"] = href
        else:
            continue
        if target.tag:
            tag["data-preview"] = name
    if pieces:
        text.replace_with(*pieces, text[done:])


def write_previews(known: dict[str, Target], folder: Path) -> None:
    """Write each target as a script: a page opened from a file may load no other."""
    folder.mkdir(exist_ok=True)
    for name, target in known.items():
        if target.tag:
            call = f"book.receive({json.dumps(_preview(target.tag))})"
            (folder / f"{name}.js").write_text(call, encoding="utf-8")


def _preview(target: Tag) -> str:
    tag = copy.copy(target)
    for part in tag.select("script, details, .tray, .tag_practice, .tag_work"):
        part.extract()
    for link in tag.select("a"):
        link.name = "span"
        link.attrs = {"class": link.attrs.get("class", "")}
    # The original may be on the same page, and an id must be there only once.
    return re.sub(r'( id="|href="#|url\(#)', r"\1preview-", str(tag))
