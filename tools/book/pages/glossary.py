"""The glossary's index of names, and under each entry the sections that use it."""

import re
from html import escape
from itertools import groupby

from bs4 import Tag

from tools.book.pages.page import Page, add_class, element, words

SHOWN = 5  # sections; the others are folded


def add_uses(glossary: Page, pages: list[Page]) -> None:
    sections = [
        (_link(glossary, page, section), text := _own_text(section), text.lower())
        for page in pages
        if page.number
        for section in page.article.select("section[id]")
    ]
    for term in glossary.article.select("dt"):
        names = _names(words(term))
        definition = term.find_next_sibling("dd")
        if not (names and definition and term.parent):
            continue
        term["id"] = "term-" + re.sub(r"\W+", "-", names[0].lower())
        if not term.parent.css.match(".terms"):
            add_class(term.parent, "terms")
        pattern = re.compile("|".join(map(_pattern, names)))
        stems = [max(re.split(r"[\s–-]", name.lower()), key=len) for name in names]
        uses = [
            (count, link)
            for link, text, lowered in sections
            if any(stem in lowered for stem in stems)  # far quicker than the pattern
            and (count := len(pattern.findall(text)))
        ]
        most = sorted(uses, key=lambda use: -use[0])[:SHOWN]
        shown = "; ".join(use[1] for use in uses if use in most)
        others = [use[1] for use in uses if use not in most]
        if shown:
            definition.append(element(f'<p class="uses">Used in {shown}.</p>'))
        if others:
            summary = f"<summary>{len(others)} more with “{escape(names[0])}”</summary>"
            fold = f'<details class="uses">{summary}{"; ".join(others)}.</details>'
            definition.append(element(fold))


def add_index(glossary: Page) -> None:
    """List every name under its letter, a synonym too, below a bar of the letters."""
    links: dict[str, str] = {}
    for term in glossary.article.select(".terms > dt[id]"):
        for name in _names(words(term)):
            links.setdefault(name, f'<a href="#{term["id"]}">{escape(name)}</a>')
    bar = groups = ""
    for letter, names in groupby(sorted(links, key=str.casefold), key=_letter):
        bar += f'<a href="#letter-{letter}">{letter}</a>'
        listed = " ".join(links[name] for name in names)
        groups += f'<p id="letter-{letter}"><b>{letter}</b> {listed}</p>'
    for terms in glossary.article.select(".terms", limit=1):
        terms.insert_before(
            element(f'<nav class="letters" aria-label="Letters">{bar}</nav>'),
            element(f'<nav class="names" aria-label="Index of terms">{groups}</nav>'),
        )


def _letter(name: str) -> str:
    return name[0].upper() if name[0].isalpha() else "0–9"


def _names(term: str) -> list[str]:
    parts = re.split(r"[,()]", re.sub(r"\\\(.*?\\\)", "", term))
    return [part.strip() for part in parts if len(part.strip()) > 1]


def _pattern(name: str) -> str:
    """Match the plural too, a space for a hyphen, and any case but in an acronym."""
    body = r"[\s–-]".join(map(re.escape, re.split(r"[\s–-]", name)))
    return rf"\b{body}s?\b" if name.isupper() else rf"\b(?i:{body})(?:e?s)?\b"


def _own_text(section: Tag) -> str:
    blocks = section.select("h1, h2, h3, h4, p, figcaption")
    own = (words(b) for b in blocks if b.find_parent("section") is section)
    return re.sub(r"\\\(.*?\\\)", " ", " ".join(own))


def _link(glossary: Page, page: Page, section: Tag) -> str:
    title = escape(words(section.select("h1, h2, h3, h4", limit=1)[0]))
    title = title.removeprefix(f"{page.number}. ")
    title = re.sub(r"\\\(.*?\\\)", r'<span class="math">\g<0></span>', title)
    href = glossary.link_to(page, str(section["id"]))
    return f'<a class="label" href="{href}">{page.number}&nbsp;›&nbsp;{title}</a>'
