"""What a course can be made of: the numbered pages, and the handouts."""

import re
from dataclasses import dataclass
from pathlib import Path

import nbformat

from tools.book import contents
from tools.book.pages.references import mentions


@dataclass(frozen=True)
class Chapter:
    number: str  # a letter for an appendix
    title: str
    page: str  # as in _toc.yml


@dataclass(frozen=True)
class Handout:
    name: str  # of its file, without the suffix
    title: str
    goals: str  # a paragraph of Markdown, like the next; it may be empty
    reading: str

    @property
    def number(self) -> str:
        return self.name.partition("-")[0]

    @property
    def anchor(self) -> str:
        return "handout-" + re.sub(r"[^a-z0-9]+", "-", self.name.lower()).strip("-")

    def needs(self) -> set[str]:
        """Return the chapters that its reading names, or takes an equation from."""
        numbers = (each.number.partition(".")[0] for each in mentions(self.reading))
        return set(filter(str.isdigit, numbers))


def chapters(root: Path) -> list[Chapter]:
    found = []
    for page in (page for _, pages in contents.parts(root) for page in pages):
        for path in root / f"{page}.ipynb", root / f"{page}.md":
            if path.exists() and (
                heading := re.match(r"# (\d+|[A-Z])\. (.+)", _opening(path))
            ):
                found.append(Chapter(heading[1], heading[2], page))
    return found


def handouts(root: Path) -> list[Handout]:
    """Read the handouts that were built, and never their sources."""
    found = []
    for path in root.glob("_build/handouts/*.ipynb"):
        text = _opening(path)
        title = re.match(r"# (.+)", text)
        goals, reading = (_paragraph(text, lead) for lead in ("Goals", "Reading"))
        found.append(
            Handout(path.stem, title[1] if title else path.stem, goals, reading)
        )
    return sorted(found, key=lambda each: (each.number.zfill(9), each.name))


def _opening(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    cells = nbformat.reads(text, 4).cells
    return next((cell.source for cell in cells if cell.cell_type == "markdown"), "")


def _paragraph(text: str, lead: str) -> str:
    return next((p for p in text.split("\n\n") if p.startswith(f"**{lead}.**")), "")
