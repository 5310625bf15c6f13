"""Open every page of the built book, from a file, at a laptop's size and a phone's."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import url2pathname

import measures
import pytest
from bs4 import BeautifulSoup
from measures import HEADER, LAPTOP, LEGIBLE, PHONE, SIDEWAYS_PHONE
from playwright.sync_api import expect
from visiting import PAGES, unfold, visit

# All figures move at once, as each frame of a long page is costly to lay out.
FIGURES = '[...document.querySelectorAll(".live-figure")]'
FIGURES_AT = f"""async end => {{
    await Promise.all({FIGURES}.map(figure => ({measures.SET_CONTROLS})(figure, end)));
    return {FIGURES}.map({measures.FIGURE});
}}"""
IDLE_CONTROLS = f"Promise.all({FIGURES}.map({measures.IDLE_CONTROLS}))"


def formula_faults(page):
    broken, raw = map(page.evaluate, (measures.BROKEN_FORMULAS, measures.RAW_TEX))
    return [f"broken formula: {tex}" for tex in broken] + [f"raw TeX: {t}" for t in raw]


def width_faults(page):
    faults = [f"cut off: {what}" for what in page.evaluate(measures.CUT_OFF)]
    faults += [f"hidden number: {n}" for n in page.evaluate(measures.HIDDEN_NUMBERS)]
    faults += [f"clipped: {what}" for what in page.evaluate(measures.CLIPPED)]
    faults += page.evaluate(measures.SIDES)
    if (excess := page.evaluate(measures.SIDEWAYS)) > 0:
        faults.append(f"the page scrolls sideways by {excess} px")
    return faults


def figure_faults(page, ends=("first", "last", "start")):
    """Each live figure fits the window, is legible, and keeps its height."""
    faults, room = [], page.viewport_size["height"] - HEADER
    for seen in zip(*(page.evaluate(FIGURES_AT, end) for end in ends), strict=True):
        name, heights = seen[0]["name"], {s["height"] for s in seen}
        if max(heights) > room:
            faults.append(f"{name} does not fit: {max(heights)} px in {room}")
        if max(heights) - min(heights) > 1:
            faults.append(f"{name} makes its controls jump: {heights}")
        if (label := min(s["label"] for s in seen)) < LEGIBLE:
            faults.append(f"{name} has a label of {label:.1f} px")
    return faults


def dead_controls(page):
    return [
        f"control {control + 1} of figure {number} changes nothing"
        for number, idle in enumerate(page.evaluate(IDLE_CONTROLS), start=1)
        for control in idle
    ]


@pytest.mark.parametrize("name", PAGES)
def test_page_works_on_a_laptop_and_on_a_phone(browser, book, name):
    with visit(browser, (book / f"{name}.html").as_uri(), LAPTOP) as (page, faults):
        unfold(page)
        assert page.evaluate(measures.LATE_STARTS) == []
        found = formula_faults(page) + width_faults(page) + figure_faults(page)
        assert found + dead_controls(page) + faults == []
        assert page.evaluate(measures.FORMULA_STOPS) == 0

        page.set_viewport_size(PHONE)
        page.evaluate("new Promise(requestAnimationFrame)")  # after the event `resize`
        menu = page.locator(".bd-sidebar-primary nav.bd-links a").first
        expect(menu).not_to_be_in_viewport(timeout=60_000)
        assert figure_faults(page) + width_faults(page) == []
        formulas = page.evaluate(measures.FORMULAS)
        scrolling = [formula["name"] for formula in formulas if formula["excess"] > 1]
        assert len(scrolling) <= len(formulas) / 10, scrolling
        page.locator(".primary-toggle:visible").click()
        expect(menu).to_be_in_viewport(timeout=60_000)
        page.set_viewport_size(SIDEWAYS_PHONE)
        assert figure_faults(page, ends=["start"]) == []
        assert faults == []


@cache
def parsed(path):
    text = re.sub(r"(?s)<(svg|script)\b.*?</\1>", "", path.read_text(encoding="utf-8"))
    return BeautifulSoup(text, "html.parser")


@cache
def anchors(path):
    return {tag["id"] for tag in parsed(path).find_all(id=True)}


@pytest.mark.parametrize("name", PAGES)
def test_every_link_has_its_target(book, name):
    source, dead = book / f"{name}.html", []
    for link in parsed(source).select("a[href]"):
        url = urlsplit(urljoin(source.as_uri(), link["href"]))
        if url.scheme == "file":
            path, anchor = Path(url2pathname(url.path)), unquote(url.fragment)
            if not path.is_file() or (anchor and anchor not in anchors(path)):
                dead.append(link["href"])
    assert dead == []


@pytest.mark.parametrize("name", PAGES)
def test_every_number_mentioned_is_a_link_to_that_number(book, name):
    number = r"([1-9]\d?|[A-Z])\.([1-9]\d?)"
    mention = rf"(?<!\w)\({number}\)|(?i:figure|algorithm|exercise)\s{number}"
    article = parsed(book / f"{name}.html").article
    for text in article.find_all(string=re.compile(mention)):
        if text.parent.css.closest("pre, code, .math, style, .live-figure"):
            continue
        if text.parent.css.closest("button, summary"):  # a control may hold no link
            continue
        for match in re.finditer(mention, text):
            if not re.search(r"(?i)(their|paper.s)\s$", text[: match.start()]):
                link = text.find_parent("a")
                assert link, text
                if text == match[0]:
                    end = "-".join(filter(None, match.groups()))
                    assert link["href"].endswith(f"-{end.lower()}"), link


@pytest.mark.parametrize("name", PAGES)
def test_page_weighs_under_4_mb(book, name):
    assert (book / f"{name}.html").stat().st_size < 4e6


def test_index_leads_to_the_first_page(browser, book):
    with browser.new_page() as page:
        page.goto((book / "index.html").as_uri())
        expect(page.locator("article h1")).to_contain_text("Seeing with Few Bits")


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (r'<span class="math">\(\frac{1}\)</span>', "broken formula"),
        (r'<span class="math">\(\nosuchmacro\)</span>', "broken formula"),
        ("<p>costs $x^2</p>", "raw TeX"),
        ('<p style="width: 900px">wide</p>', "scrolls sideways"),
        ('<div style="overflow: auto"><table width="900"><td>0.087', "clipped: 0.087"),
        (
            '<section><figure><p class="panels sheet"><svg></svg><svg></svg>'
            "<figcaption>Left: the samples.",
            'the text says "Left:"',
        ),
        ("<script>nothing()</script>", "script error"),
        ('<img src="http://localhost/picture.png">', "outside request"),
        (
            '<p class="live-figure"><b class="panels">x</b><input type="range">',
            "changes nothing",
        ),
        ('<p class="live-figure" style="height: 660px">', "does not fit"),
        (
            '<p class="live-figure"><svg><text y="9" font-size="9">x</text></svg>',
            "label of 9.0 px",
        ),
        (
            '<p class="live-figure"><svg><g transform="scale(0.08)"><use href="#a"/>'
            '</g><path id="a" d="M0 0H50V50"/></svg>',
            "label of 8.0 px",
        ),
    ],
)
def test_the_checks_see_a_fault(browser, book, tmp_path, body, fault):
    mathjax = (book / "_static" / "mathjax" / "tex-chtml.js").as_uri()
    path = tmp_path / "faulty.html"
    path.write_text(f'<!doctype html><script src="{mathjax}"></script><article>{body}')
    with visit(browser, path.as_uri(), PHONE) as (page, faults):
        found = formula_faults(page) + width_faults(page) + figure_faults(page)
        found += dead_controls(page) + faults
    assert fault in "\n".join(found)
