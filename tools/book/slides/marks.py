"""The marks: comments in a chapter's Markdown cells, one for each slide."""

import re
from dataclasses import dataclass

from nbformat import NotebookNode

_MARK = re.compile(r"\s*<!--\s*slide\b(.*?-->|.*)", re.DOTALL | re.IGNORECASE)
_HEAD = re.compile(r"\s*\((\d+) min(, may skip)?\):[ \t]*(\S.*)")


class MarkError(Exception):
    """A mark cannot be read, or asks for what its chapter does not hold."""


@dataclass(frozen=True)
class Mark:
    section: str
    minutes: int
    may_skip: bool
    headline: str
    lines: list[str]
    notes: str


def remove(notebook: NotebookNode) -> None:
    """Take the marks out, for a reader."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _MARK.sub("", cell.source)


def read(notebook: NotebookNode) -> list[Mark]:
    """Return the marks in order, each with the section in which it stands."""
    marks, section = [], ""
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            continue
        pieces = _MARK.split(cell.source)
        for before, text in zip(pieces[::2], [*pieces[1::2], None], strict=True):
            section = [section, *re.findall(r"(?m)^## (.+)", before)][-1]
            if text is not None:
                marks.append(_parse(text, section))
    return marks


def _parse(text: str, section: str) -> Mark:
    closed, text = text.endswith("-->"), text.removesuffix("-->").rstrip()
    head = _HEAD.match(text)
    if head is None or not closed or "<!--" in text:
        raise MarkError(
            f"The mark that begins {text.strip()[:50]!r} is not of the form "
            "'<!-- slide (3 min): Headline ... -->' or '(3 min, may skip)'."
        )
    body, _, notes = text[head.end() :].partition("\nNotes:")
    lines = [line.strip() for line in body.splitlines() if line.strip()]
    return Mark(section, int(head[1]), bool(head[2]), head[3], lines, notes.strip())
