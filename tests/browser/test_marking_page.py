"""Mark a class in the page, from a file and by keyboard, and merge what it saves."""

import shutil
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from visiting import settle, visit

from tests.course.toy_marking import Course, failed_mean, picture

NAMES = ["Annika", "Bertil", "Cosima"]
SVG = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="9" onload="top.ran=1">'
    b'<script>top.ran=1</script><image href="http://127.0.0.1:9/a.png"/></svg>'
)
MARKUP = r"""<script>ran = 1</script> <img src=Cosima.svg onerror="ran = 1">
<style>body { display: none }</style> [a](javascript:ran=1) ![](http://127.0.0.1:9/b.png)

$\href{javascript:ran=1}{x}$ $\mmlToken{mi}[href="javascript:ran=1"]{x}$ $\frac{1$
"""


def make(root):
    course = Course(root)
    text = r"$\def\alpha{\beta} \alpha$ **So.** ![Annika](Annika.jpg)"
    files = {"Annika.jpg": picture((900, 1200), "JPEG"), "Annika 2.png": picture()}
    course.hand_in("Annika", course.solved(why=text), files, notes=["Annika is late"])
    text = r"$\alpha$, in $5% \mathbf{x}$"
    course.hand_in("Bertil", course.solved(why=text), result=failed_mean())
    course.hand_in("Cosima", course.solved(why=MARKUP), {"Cosima.svg": SVG})
    course.grade()
    return course


@pytest.fixture
def course(tmp_path):
    return make(tmp_path / "course")


@contextmanager
def marking(browser, course):
    """A copy of the page by itself, as a tutor is sent it."""
    sent = shutil.copy(course.page, course.root.parent / "sent.html")
    with visit(browser, sent.as_uri()) as (page, faults):
        yield page
        assert faults == []


def reopen(page, course):
    page.goto(course.page.as_uri())
    settle(page)


def save(page, course, marker):
    page.get_by_label("Your name").fill(marker)
    with page.expect_download() as download:
        page.keyboard.press("Control+s")
    download.value.save_as(course.root / download.value.suggested_filename)


def fields(page):
    return page.locator("section:visible article input")


def typed(page):
    return fields(page).evaluate_all("all => all.map(each => each.value)")


def marks(course):
    return [grade.answers[0].mark for grade in course.grade().values()]


def test_marks_go_from_the_keyboard_through_a_reload_into_the_sheet(browser, course):
    with marking(browser, course) as page:
        for _ in range(6):  # three boxes, the name, the button, the first question
            page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        page.keyboard.type("2,5")
        page.keyboard.press("Tab")
        page.keyboard.type("Très bien\n7\n")
        expect(page.get_by_text("Give a number from 0 to 3")).to_be_in_viewport()
        page.keyboard.type("1\n0")
        page.keyboard.press("Shift+Enter")
        expect(fields(page).nth(1)).to_be_focused()
        page.keyboard.type("a b")  # meant for a comment
        page.reload()
        assert typed(page) == ["2,5", "1", "0"]
        expect(page.get_by_role("button", name="why 3/3")).to_be_visible()
        page.keyboard.press("Control+s")
        expect(page.get_by_label("Your name")).to_be_focused()
        save(page, course, "Tom")
        assert marks(course) == [2.5, 1, 0]
        assert "Très bien" in course.feedback("Annika")

        fields(page).nth(1).fill("2")  # a correction, on the page as it was sent
        save(page, course, "Tom Ng")
        assert marks(course) == [2.5, 2, 0]

        # Neither the lecturer's change nor a new answer is covered by an old draft.
        text = course.sheet.read_text("utf-8-sig")
        course.sheet.write_text(text.replace(",3,2.5,", ",3,3,"), "utf-8-sig")
        course.hand_in("Cosima", course.solved(why="Anew."))
        course.grade()
        reopen(page, course)
        assert typed(page) == ["3", "2", ""]
        page.get_by_role("button", name="Keep 0 (Tom)").press("Enter")
        assert typed(page) == ["3", "2", "0"]

        # Another class, even with the same names and answers, has its own drafts.
        reopen(page, make(course.root.parent / "other"))
        assert typed(page) == ["", "", ""]


def test_two_tutors_disagree_and_an_appeal_is_granted(browser, course):
    with marking(browser, course) as page:
        fields(page).first.fill("1")
        save(page, course, "Tom")
    with marking(browser, course) as page:
        fields(page).first.fill("3")
        save(page, course, "Una")
        assert "two different marks" in course.grade()["Annika"].status
        reopen(page, course)
        page.get_by_role("button", name="Keep 1 (Tom)").press("Enter")

        page.get_by_role("button", name="Students and appeals").press("Enter")
        page.locator(".student > summary", has_text="Bertil").press("Enter")
        expect(page.get_by_text("mean([4321, 0, -1]) gave 7")).to_be_visible()
        page.locator(".check input:visible").press_sequentially("2\n")
        expect(page.get_by_text("An override needs a reason")).to_be_visible()
        page.keyboard.type("Right but for rounding.")
        save(page, course, "Lee")
    grades = course.grade()
    assert (grades["Annika"].answers[0].mark, grades["Annika"].status) == (1, "graded")
    assert grades["Bertil"].score == 3
    assert "Right but for rounding." in course.feedback("Bertil")


def test_work_shows_and_is_inert_and_names_can_be_hidden(browser, course):
    with marking(browser, course) as page:
        cards = page.locator("section:visible article")
        # Annika's macro makes her alpha a beta, and not Bertil's, whose % hides no x.
        for card, letters in enumerate([["1D6FD"], ["1D6FC", "1D431"], []]):
            cards.nth(card).scroll_into_view_if_needed()
            for letter in letters:
                expect(cards.nth(card).locator(f'[data-c="{letter}"]')).to_be_visible()
        last = cards.last
        expect(last.locator(".math.set")).to_have_count(1)
        expect(last.locator("img")).to_have_js_property("naturalWidth", 40)
        expect(last.locator(".prose")).to_contain_text(r"\frac{1")
        assert last.locator("a, [href], script, style").count() == 0
        assert page.evaluate("window.ran") is None
        cards.first.locator("summary").press("Enter")
        expect(cards.first.locator("img")).to_have_count(2)

        page.get_by_label("Hide names").check()
        page.reload()
        page.get_by_label("As typed").check()
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = 1)")
        orders = []
        for button in page.locator("nav button").all():
            button.click()
            assert [name for name in NAMES if name in page.inner_text("body")] == []
            names = page.locator("section:visible :is(h3, b) > span.who")
            orders.append(names.all_text_contents())
        assert all(sorted(order) == NAMES for order in orders)
        assert any(order != NAMES for order in orders)


def test_axe_finds_nothing_in_light_or_dark(browser, course):
    def violations():
        found = []
        for scheme, only in ("light", {}), ("dark", {"runOnly": ["color-contrast"]}):
            page.emulate_media(color_scheme=scheme)
            options = {"resultTypes": ["violations"], "preload": False} | only
            found += Axe().run(page, options=options).response["violations"]
        return [(each["id"], each["nodes"][0]["html"][:150]) for each in found]

    with marking(browser, course) as page:
        fields(page).first.fill("9")
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = 1)")
        assert violations() == []
        page.get_by_role("button", name="Students and appeals").click()
        assert violations() == []
        page.goto((course.root / "out/feedback/Bertil.html").as_uri())
        assert violations() == []
