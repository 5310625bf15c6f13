"""Look things up in the built book, and keep one's place and settings in it."""

import re
from urllib.parse import unquote

import pytest
from measures import HEADER, LAPTOP, PHONE
from playwright.sync_api import expect
from visiting import page_of, settle, visit

import qmimo

PATIENT = {"timeout": 60_000}
# A query, and a part of the address of its first result.
FIRST = {
    "(8.1)": "#equation-8-1",
    "eq. 8.1": "#equation-8-1",
    "Figure 8.1": "#figure-8-1",
    "fig. 8.2": "#figure-8-2",
    "exercise 8.1": "#exercise-8-1",
    "Algorithm 5.1": "#algorithm-5-1",
    "chapter 5": "05-gaussian-approximation.html",
    "appendix A": "probability.html",
    "qm.simulate": "#qmimo.simulate",
    "qm.sweep()": "#qmimo.sweep",
    "qmimo.Sweep": "#qmimo.Sweep",
    "link.draw": "#qmimo.Link.draw",
    "Slider": "#qmimo.figures.Slider",
    "quantiser": "#term-quantizer",
    "spinodal": "#term-algorithmic-threshold",
}


def test_search_finds_names_as_the_chapters_write_them(browser, book):
    def results(query):
        return page.evaluate(
            """query => {
                history.replaceState(null, "", `?${new URLSearchParams({q: query})}`);
                const list = document.querySelector("#search-results ol");
                list.replaceChildren();
                book.search();
                return [...list.children].map(item => [
                    item.firstChild.href.replace(/\\?[^#]*/, ""), item.textContent]);
            }""",
            query,
        )

    with visit(browser, (book / "search.html").as_uri()) as (page, faults):
        for query, address in FIRST.items():
            found = results(query)[0][0]
            assert found.endswith(address) or f"{address}#" in found, query
        for query in ("β", "beta", r"\beta"):
            address, text = results(query)[0]
            assert "notation.html#" in address and "the load" in text, query
        assert results("quantisation noise") == results("quantization noise") != []
        assert results("neighbor") == results("neighbour") != []
        assert results("constructor (") == []
        assert faults == []


def test_the_glossary_has_an_index_whose_letters_stay_in_view(browser, book):
    with visit(browser, f"{book.as_uri()}/{page_of('glossary')}", PHONE) as (page, _):
        entries = page.evaluate("[...document.querySelectorAll('dt')].map(e => e.id)")
        index, letters = page.locator("nav.names a"), page.locator("nav.letters")
        listed = index.evaluate_all("links => links.map(a => a.hash.slice(1))")
        assert set(map(unquote, listed)) == set(entries)
        for letter, name, entry in [
            ("S", "spinodal", "algorithmic"),
            ("Z", "ZF", "zero"),
        ]:
            expect(letters).to_be_in_viewport()
            letters.get_by_text(letter, exact=True).click()
            link = index.get_by_text(name, exact=True)
            expect(link).to_be_in_viewport()
            link.click()
            expect(page.locator("dt:target")).to_contain_text(entry)
            bar, term = letters.bounding_box(), page.locator("dt:target").bounding_box()
            assert bar["y"] + bar["height"] <= term["y"] < PHONE["height"]


def test_the_reference_has_an_index_linked_types_and_examples_to_paste(browser, book):
    url = f"{book.as_uri()}/{page_of('reference')}"
    with visit(browser, url, permissions=["clipboard-read", "clipboard-write"]) as (
        page,
        _,
    ):
        index = page.locator("nav.names")
        assert set(index.locator("a").all_inner_texts()) >= {
            name for name in qmimo.__all__ if callable(getattr(qmimo, name))
        }
        index.get_by_text("sweep", exact=True).click()
        entry = page.locator("dt:target + dd")
        expect(entry).to_be_in_viewport()
        entry.locator("button.copybtn").first.click()
        expect(entry.locator("button.copybtn.success")).to_be_attached(**PATIENT)
        code = page.evaluate("navigator.clipboard.readText()")
        assert "qm.sweep(" in code and ">>>" not in code
        assert entry.locator(".go").first.inner_text() not in code
        entry.locator(".field-list em").get_by_role("link", name="Sweep").click()
        expect(page.locator("dt:target")).to_have_id("qmimo.Sweep")


def test_a_figure_stays_as_the_reader_left_it(browser, book):
    def is_at(value):
        settle(page)
        expect(slider).to_have_value(value, **PATIENT)

    url = f"{book.as_uri()}/{page_of('index')}"
    with visit(browser, url) as (page, faults):
        figure = page.locator(".live-figure").first
        slider, shown = figure.locator(".steps input"), figure.locator(".readout")
        slider.press("Home")
        readout = shown.inner_text()
        page.reload()
        is_at("0")
        page.goto(f"{book.as_uri()}/search.html")
        page.go_back()
        is_at("0")
        expect(shown).to_have_text(readout)
        assert faults == []


@pytest.fixture(scope="module")
def chapter(browser, book):
    """Chapter 8 in the dark theme. Each test starts from wherever the last left it."""
    url = f"{book.as_uri()}/{page_of('08')}"
    with visit(browser, url, color_scheme="dark") as (page, faults):
        yield page
        assert faults == []


def test_a_few_keys_reach_the_sections_and_the_first_solution(chapter):
    def presses_until(selector):
        for count in range(1, 15):
            chapter.keyboard.press("Tab")
            if chapter.evaluate("s => document.activeElement.matches(s)", selector):
                return count
        pytest.fail(f"Tab does not soon reach {selector}")

    for target, reached in [
        ("exercise-8-1", "#exercise-8-1 summary[aria-label^=Solution]"),
        ("page-sections", ".bd-toc-nav a"),
    ]:
        chapter.locator("#pst-skip-link a").first.focus()  # the page's first stop
        assert presses_until(f"[href='#{target}']") <= 3
        chapter.keyboard.press("Enter")
        presses_until(reached)


def test_the_section_that_is_being_read_is_marked(chapter):
    marked = chapter.locator(".bd-toc-nav a[aria-current]")
    for link in chapter.locator(".bd-toc-nav .toc-h2 > a").all():
        link.click()
        expect(marked).to_have_text(link.inner_text(), **PATIENT)
        expect(link).to_contain_class("active")
    chapter.locator("#exercise-8-3").evaluate("e => e.scrollIntoView()")
    expect(marked).to_have_text("Exercises", **PATIENT)


def test_a_dark_page_prints_dark_ink(chapter):
    chapter.evaluate("""addEventListener("beforeprint", () => window.inks = [
        ...document.querySelectorAll("article :is(pre, pre span, p, p a, td)")
    ].filter(e => !e.closest("button")).map(e => getComputedStyle(e).color))""")
    chapter.pdf(page_ranges="1")
    for ink in chapter.evaluate("[...new Set(inks)]"):
        assert sum(map(float, re.findall(r"[\d.]+", ink)[:3])) < 3 * 128, ink
    expect(chapter.locator("html")).to_have_attribute("data-theme", "dark")


def test_a_drawer_leaves_the_page_where_it_was(chapter):
    chapter.set_viewport_size(PHONE)
    chapter.locator("#equation-8-15").evaluate("e => e.scrollIntoView()")
    for side, x in [("primary", PHONE["width"] - 5), ("secondary", 5)]:
        button = chapter.locator(f".{side}-toggle")
        box = button.bounding_box()
        before = chapter.evaluate("scrollY")
        chapter.mouse.click(box["x"] + box["width"] / 2, HEADER / 2)
        expect(chapter.locator(f".bd-sidebar-{side} :focus")).to_be_visible(**PATIENT)
        chapter.mouse.click(x, 400)
        expect(button).to_be_focused(**PATIENT)
        assert chapter.evaluate("scrollY") == before
    chapter.set_viewport_size(LAPTOP)
