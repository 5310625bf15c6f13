"""Follow links, search, download and print in the built book, as a reader does."""

from io import BytesIO

import pytest
from axe_playwright_python.sync_playwright import Axe
from measures import HEADER, LAPTOP, PHONE, RAW_TEX
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader
from visiting import page_of, serve, settle, unfold, visit

PATIENT = {"timeout": 60_000}


@pytest.fixture(params=["file", "http"])
def site(request, book):
    if request.param == "file":
        yield book.as_uri()
    else:
        with serve(book) as address:
            yield address


def top(locator):
    return locator.evaluate("e => e.getBoundingClientRect().top")


def follow(page, link):
    """Click a link, and check that its target is at the top of the window."""
    address = link.evaluate("a => a.href")
    link.click()
    page.wait_for_url(address)
    settle(page)
    target = page.locator(f'[id="{address.partition("#")[2]}"]')
    expect(target).to_be_visible()
    is_at_end = "scrollY + innerHeight >= document.documentElement.scrollHeight - 1"
    lowest = page.viewport_size["height"] if page.evaluate(is_at_end) else HEADER + 40
    assert HEADER <= top(target) <= lowest, address


def there_and_back(page, link):
    link.evaluate("a => a.scrollIntoView({block: 'center'})")
    before = top(link)
    follow(page, link)
    page.go_back()
    settle(page)
    assert top(link) == pytest.approx(before, abs=3)


def test_a_link_to_a_section_lands_on_it(browser, site):
    with visit(browser, f"{site}/{page_of('paper-guide')}") as (page, faults):
        links = page.locator("article a.internal[href*='.html#']:visible")
        assert links.count()
        there_and_back(page, links.nth(links.count() // 2))
        assert faults == []


def test_a_mention_lands_on_its_target_and_back_returns(browser, book):
    with visit(browser, f"{book.as_uri()}/{page_of('09')}") as (page, faults):
        there_and_back(page, page.locator("a.mention[href^='#equation']:visible").last)
        there_and_back(page, page.locator("a.mention[href^='#figure']:visible").last)
        # Back must open again the fold that the reader left from.
        page.evaluate(
            "document.querySelectorAll('details').forEach(d => d.open = true)"
        )
        there_and_back(page, page.locator("details a.mention[href*='.html#']").last)
        assert faults == []


def test_a_target_in_a_fold_is_unfolded(browser, book):
    with visit(browser, f"{book.as_uri()}/{page_of('numerics')}") as (page, _):
        inside = page.locator("details pre").last
        inside.evaluate("e => { e.id = 'inside'; location.hash = 'inside'; }")
        expect(inside).to_be_in_viewport(**PATIENT)


def test_a_mention_shows_its_target(browser, book):
    with visit(browser, f"{book.as_uri()}/{page_of('09')}") as (page, faults):
        card = page.get_by_role("tooltip").and_(page.locator("#preview"))
        link = page.locator("a.mention[href*='.html#equation-8']:visible").first
        link.hover()
        expect(card).to_contain_text(link.inner_text(), **PATIENT)
        expect(card.locator("mjx-math")).to_be_in_viewport(ratio=0.99)
        page.keyboard.press("Escape")
        expect(card).to_be_hidden()

        page.mouse.move(0, 0)
        link = page.locator("a.mention[data-preview^=figure]:visible").first
        link.focus()
        expect(card.locator("figcaption")).to_contain_text(link.inner_text(), **PATIENT)
        expect(card.locator(".panels svg").first).to_be_in_viewport(ratio=0.99)
        assert faults == []


def search(page, query):
    page.locator(".search-button-field:visible").first.click()
    page.locator(".search-button__wrapper input").fill(query)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    settle(page)
    return page.locator("#search-results li")


def test_search_leads_to_the_word_and_to_the_equation(browser, site):
    with visit(browser, f"{site}/{page_of('bibliography')}") as (page, faults):
        results = search(page, "Nishimori")
        expect(results.first).to_contain_text("Nishimori")
        assert page.evaluate(RAW_TEX) == []
        results.locator("a[href^='chapters/09']").first.click()
        page.wait_for_url("**/09*")
        settle(page)
        word = "[...CSS.highlights.get('found')][0]"
        assert page.evaluate(f"{word}.toString()") == "Nishimori"
        height = page.evaluate(f"{word}.getBoundingClientRect().top")
        assert HEADER <= height < LAPTOP["height"]

        assert search(page, "zzzz").count() == 0
        first = search(page, "(8.15)").first
        expect(first.locator("mjx-math")).to_be_visible()
        follow(page, first.locator("a"))
        # As text, which is what the browser's own search reads.
        assert "(8.15)" in page.locator("#equation-8-15").inner_text()
        assert faults == []


def test_downloads_are_saved(browser, book, site):
    def saved(link):
        with page.expect_download() as download:
            link.click()
        return download.value.suggested_filename, download.value.path().read_bytes()

    with visit(browser, f"{site}/{page_of('handouts')}") as (page, faults):
        for link in page.locator("a.download").all()[:1]:  # a course may set none
            name, content = saved(link)
            assert content == next(book.glob(f"_downloads/*/{name}")).read_bytes()
        page.goto(f"{site}/{page_of('01')}")
        page.get_by_role("button", name="Download this page").click()
        name, content = saved(page.get_by_role("link", name="Save as a notebook"))
        assert content == (book / "_sources" / "chapters" / name).read_bytes()
        assert faults == []


def test_the_keyboard_and_a_screen_reader_find_their_way(browser, book):
    with visit(browser, f"{book.as_uri()}/{page_of('08')}") as (page, _):
        for key in ("Tab", "Tab", "Enter", "Tab"):
            page.keyboard.press(key)
        assert page.evaluate("!!document.activeElement.closest('.live-figure')")

        for button in page.locator(".bd-header-article button:visible").all():
            button.focus()
            expect(button).to_have_css("outline-style", "solid")
            expect(button).to_have_css("outline-width", "3px")
        code = page.locator(".tag_hide-input summary").first
        expect(code).to_have_accessible_name("Show the code")
        solution = page.locator("#exercise-8-1 > details > summary").last
        expect(solution).to_have_accessible_name("Solution to exercise 8.1")


def test_the_drawers_of_a_phone_get_out_of_the_way(browser, book):
    with visit(browser, f"{book.as_uri()}/{page_of('08')}", PHONE) as (page, _):
        menu = page.locator(".primary-toggle")
        menu.press("Enter")
        expect(page.locator(".bd-sidebar-primary a").first).to_be_focused(**PATIENT)
        page.keyboard.press("Escape")
        expect(menu).to_be_focused()

        page.locator(".secondary-toggle").click()
        section = page.locator(".bd-toc-nav .toc-h2 > a").nth(3)
        follow(page, section)
        expect(section).not_to_be_in_viewport(**PATIENT)
        page.mouse.wheel(0, -300)
        expect(page.get_by_text("Back to top")).to_be_hidden()


def test_figures_and_the_search_box_follow_the_dark_theme(browser, book):
    def greys(locator):
        pixels = Image.open(BytesIO(locator.screenshot())).convert("L").tobytes()
        return sorted(pixels)[len(pixels) // 2], max(pixels)

    url = f"{book.as_uri()}/{page_of('08')}"
    with visit(browser, url, color_scheme="dark") as (page, _):
        ground, ink = greys(page.locator(".live-figure").first)
        assert ground < 50 and ink > 180
        page.locator(".search-button-field:visible").first.click()
        box = page.locator(".search-button__wrapper input")
        box.fill("typed")
        ground, ink = greys(box)
        assert ground < 50 and ink > 180


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_formula_sheet_prints_on_two_pages(browser, book, paper):
    with visit(browser, f"{book.as_uri()}/{page_of('formulas')}") as (page, _):
        numbers = page.locator(".entry a.mention").all_inner_texts()
        page.evaluate("""addEventListener("beforeprint", () => window.points =
            parseFloat(document.querySelector(".formula-sheet").style.fontSize))""")
        pages = PdfReader(BytesIO(page.pdf(format=paper))).pages
        assert page.evaluate("points") >= 8
    assert len(pages) == 2
    first, second = (len(page.extract_text()) for page in pages)
    assert second > first / 2
    text = "".join(page.extract_text() for page in pages)
    assert numbers and all(n in text for n in numbers if n.startswith("("))


@pytest.mark.parametrize(("scheme", "size"), [("light", LAPTOP), ("dark", PHONE)])
@pytest.mark.parametrize("name", ["index", "04", "glossary", "reference", "search"])
def test_axe_finds_nothing_serious(browser, book, name, scheme, size):
    path = "search.html?q=fixed+point" if name == "search" else page_of(name)
    url = f"{book.as_uri()}/{path}"
    with visit(browser, url, size, color_scheme=scheme) as (page, _):
        unfold(page)
        # A fold fades in, and its text is pale until it has.
        page.wait_for_function(
            "document.getAnimations().every(a => a.playState !== 'running'"
            " || a.effect.getTiming().iterations === Infinity)"
        )
        # Outlines of letters and curves are many, and hold nothing for axe to judge.
        context = {"exclude": ["mjx-math", ".panels svg"]}
        options = {"resultTypes": ["violations"], "preload": False}
        violations = Axe().run(page, context, options).response["violations"]
    assert [
        f"{violation['id']}: {node['html'][:150]}"
        for violation in violations
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"][:3]
    ] == []
