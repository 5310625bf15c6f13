"""The exam's two files, typeset and printed with no network."""

import io
import re

import pytest
from pypdf import PdfReader

from tools.course.exam.__main__ import main


@pytest.fixture
def typeset(browser, tmp_path):
    page = browser.new_page(offline=True)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.is_navigation_request() or faults.append(r.url))

    def open_file(name, *options):
        roster = tmp_path / "roster.csv"
        long = "Wolfeschlegelsteinhausen " * 5
        roster.write_text(f"Name,Email\n{long},w@example.org\nAnn $x$,a@example.org")
        main([f"--roster={roster}", "--seed=3", f"--output={tmp_path}", *options])
        page.goto(next(tmp_path.glob(f"exam-*/{name}.html")).as_uri())
        page.wait_for_selector("#wait", state="detached", timeout=120_000)
        assert not page.locator("mjx-merror, tex-").count()
        assert page.locator("mjx-math").count() > 200
        assert page.evaluate("[...document.fonts].every(f => f.status == 'loaded')")
        return page

    yield open_file
    page.close()
    assert not [fault for fault in faults if not str(fault).startswith("data:")]


def test_each_student_starts_on_a_new_leaf(typeset):
    # Sixteen problems need the blank page. Letter is shorter than A4, and A4 narrower.
    title = "Written Examination " * 5
    page = typeset("sheets", "--chapters", "2-8", "10", "--title", title)
    for paper in "Letter", "A4":
        pages = PdfReader(io.BytesIO(page.pdf(format=paper))).pages
        assert len(pages) == 20
    for start in 0, 10:
        assert re.search(r"page\s1\sof\s10", pages[start].extract_text())
    assert "Ann $x$" in pages[10].extract_text()


def test_every_formula_of_the_bank_is_typeset(typeset):
    # The key repeats the questions, so this covers them too.
    page = typeset("key", "--chapters", "2-10")
    assert page.locator("main").text_content().count("$") == 2 * 2  # Ann's, twice
