"""The decks of slides, opened from a file with the network blocked."""

import io
from contextlib import contextmanager

import pytest
from pypdf import PdfReader
from visiting import visit

from tools import ROOT

CHAPTERS = sorted(path.stem for path in ROOT.glob("chapters/[0-9]*.ipynb"))
SCREEN = {"width": 1280, "height": 720}
# With everything unfolded, the faults of each slide. It measures boxes on the screen,
# and not the scrolling sizes by which deck.js fits the type.
FAULTS = """() => Reveal.getSlides().flatMap((slide, i) => {
    Reveal.slide(i);
    const faults = [], box = (part) => part.getBoundingClientRect();
    const [head, foot] = ["h2", "footer"].map((part) => slide.querySelector(part));
    const top = head ? box(head).bottom : 0, bottom = foot ? box(foot).top : 720;
    let above = top;
    for (const part of slide.querySelectorAll(".step > *, .slide.title > *")) {
        if (box(part).top < above - 1) faults.push("two parts overlap");
        above = box(part).bottom;
    }
    const parts = ".step > *, .step :is(p, li, td, .label, mjx-container > svg), "
        + ".step pre span, .sheet, .words, .tray";
    for (const part of slide.querySelectorAll(parts)) {
        const b = box(part);
        const out = b.left < 0 || b.right > 1280 || b.top < top || b.bottom > bottom;
        if (b.width && out) faults.push(`${part.tagName} overflows`);
    }
    for (const sheet of slide.querySelectorAll(".sheet"))
        if (parseFloat(getComputedStyle(sheet).width)
            / getComputedStyle(sheet).getPropertyValue("--w") < 100)
            faults.push("a figure has under 100 pixels to the inch");
    if (slide.querySelector('[data-mml-node="merror"], [fill="red"]')
        || /\\\\[(\\[]|\\$/.test(slide.querySelector(".slide").innerText))
        faults.push("a formula is not set");
    return faults.map((fault) => `slide ${i + 1}: ${fault}`);
})"""
UNFOLDED = ".reveal .fragment { visibility: inherit !important }"


@contextmanager
def deck(browser, book, name):
    path = book.parent / "slides" / f"{name}.html"
    assert path.exists(), "Run: python run.py slides"
    with visit(browser, path.as_uri(), SCREEN) as (page, faults):
        page.wait_for_selector(".reveal.ready")
        yield page
        assert faults == []


def go_to(page, text):
    page.evaluate(
        "text => Reveal.slide(Reveal.getSlides().findIndex("
        "s => s.querySelector('.slide').textContent.includes(text)), 0, -1)",
        text,
    )


@pytest.mark.parametrize("name", CHAPTERS)
def test_no_slide_overflows(browser, book, name):
    with deck(browser, book, name) as page:
        page.add_style_tag(content=UNFOLDED)
        assert page.evaluate(FAULTS) == []
        ids = page.evaluate(
            "[...document.querySelectorAll('figure [id]')].map(e=>e.id)"
        )
        assert ids and len(ids) == len(set(ids))


def test_a_lecture_is_given_by_keys_and_prints(browser, book):
    with deck(browser, book, "08-state-evolution") as page:
        go_to(page, "Checkpoint 8.3")
        answer = page.locator(".present .answer")
        assert page.locator(".present .option").count() == 3 and answer.is_hidden()
        page.keyboard.press("Space")
        answer.wait_for()
        assert "The answer is (a)" in answer.inner_text()

        go_to(page, "(8.11)")
        rows = page.locator('.present .equation:has-text("(8.11)") [data-mml-node=mtr]')
        shown = "rows => rows.filter(r => !r.closest('.fragment:not(.visible)')).length"
        counts = []
        for _ in range(6):
            page.keyboard.press("PageDown")
            counts.append(rows.evaluate_all(shown))
        assert counts == [0, 0, 0, 1, 2, 3]

        go_to(page, "Figure 8.1")
        value = page.locator(".present .value")
        assert value.inner_text() == "16"  # as its mark says; the book starts at 1000
        place = page.evaluate("Reveal.getIndices().h")
        page.locator(".present input").click(position={"x": 150, "y": 20})
        page.wait_for_function("document.activeElement === document.body")
        assert value.inner_text() == "64"
        for _ in range(2):  # the clicker still turns the slides
            page.keyboard.press("ArrowRight")
        assert page.evaluate("Reveal.getIndices().h") == place + 1

        pages = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
        assert len(pages) == page.evaluate("Reveal.getTotalSlides()")
        assert "antennas N: 64" in pages[place].extract_text()
        assert any("The answer is (a)" in each.extract_text() for each in pages)


def test_the_speaker_sees_the_plan_and_moves_the_rooms_figure(browser, book):
    with deck(browser, book, "08-state-evolution") as page:
        with page.context.expect_page() as opened:
            page.keyboard.press("s")
        speaker = opened.value
        speaker.get_by_text("The plan for 90 minutes").wait_for()
        speaker.get_by_text("If time is short").wait_for()
        copy = speaker.frame_locator("#current-slide iframe")
        copy.locator(".reveal.ready").wait_for()
        go_to(page, "Figure 8.2")
        copy.locator(".present .forward").click()
        page.locator('.present .control[data-setting="t = 0, stop 2"]').wait_for()
