"""What students see of a course, on the small book."""

import subprocess
import sys
from zipfile import ZipFile

import measures
import pytest
from measures import PHONE
from playwright.sync_api import expect
from visiting import settle, visit

from tests.book.sample_course import NAME, NOTE, make_course
from tools import ROOT
from tools.book.students import archive

BUILD = """
import pathlib, sys
from tools.book import build
from tools.book.students.addresses import checked
build.build(pathlib.Path(sys.argv[1]), checked("https://book.example/", "uni/mimo"))
"""
MARKED = "a:has(.outside-course)"


def build(root):
    subprocess.run([sys.executable, "-c", BUILD, root], cwd=ROOT, check=True)
    return root / "_build" / "html"


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    return build(make_course(tmp_path_factory.mktemp("course") / "a book"))


def follow(page, link):
    link.click()
    settle(page)


def test_a_student_finds_the_schedule_and_saves_a_handout(browser, html):
    with visit(browser, (html / "chapters/index.html").as_uri()) as (page, faults):
        follow(page, page.locator(".course-notice").get_by_text("schedule"))
        first, second, third = page.locator(".course-weeks > li").all()
        expect(first).to_contain_text("Due Mon 3 Jan 2028, 18:00")
        expect(second.locator("time")).to_have_text("Mon 27 Dec 2027")
        expect(third.locator("a")).to_have_count(11)
        expect(page.locator(".btn-download-source-button")).to_have_count(0)
        contact = page.get_by_role("link", name="teacher@example.org")
        expect(contact).to_have_attribute("href", "mailto:teacher@example.org")

        follow(page, third.locator(".course-work a"))
        expect(page.locator("section:has(> :target) > h2")).to_contain_text("own work")
        work = page.locator("section:has(> h2)").first
        expect(work).to_contain_text("due on Mon 3 Jan 2028, 18:00")
        colab = work.get_by_role("link", name="Open in Colab").get_attribute("href")
        assert colab.endswith("uni/mimo/blob/main/handouts/1-first.ipynb")
        for link in page.locator("a.download").all():
            with page.expect_download() as download:
                link.click()
            assert b"install_qmimo" in download.value.path().read_bytes()
        assert download.value.suggested_filename == "own work.ipynb"
        assert faults == []


def test_the_lecturers_text_stays_text_and_fits_a_phone(browser, html):
    url = (html / "chapters/course.html").as_uri()
    with visit(browser, url, PHONE) as (page, faults):
        assert page.title() == f"Schedule — {NAME}"
        for selector, text in [
            (".course-name", NAME),
            (".course-title bdi", NAME),
            (".course-card .course-text", NOTE),
            ("#week-2 .course-text", NOTE),
        ]:
            shown = page.locator(selector).first
            assert (shown.text_content(), shown.locator("*").count()) == (text, 0)
        assert page.evaluate(measures.SIDEWAYS) <= 0

        page.goto(f"{(html / 'search.html').as_uri()}?q=deadlines")
        expect(page.locator("#search-results li > a").first).to_have_text("Schedule")
        assert page.title().endswith(NAME)
        assert faults == []


def test_a_chapter_outside_is_marked_and_its_links_work(browser, html):
    marked = ["3. Another not in this course", "14. Another not in this course"]
    with visit(browser, (html / "chapters/index.html").as_uri()) as (page, faults):
        expect(page.locator(f"article {MARKED}")).to_have_text(
            "Third not in this course"
        )
        expect(page.locator(f".bd-sidenav {MARKED}")).to_have_text(marked)

        follow(page, page.get_by_role("link", name="chapter 3"))
        expect(page.locator(".course-notice")).to_contain_text("not in this course")
        expect(page.locator(f".bd-sidenav {MARKED}")).to_have_text(marked)

        follow(page, page.get_by_role("link", name="(1.1)").first)
        expect(page.locator("#equation-1-1")).to_be_in_viewport()
        expect(page.locator(".course-notice")).to_have_count(0)
        assert faults == []


def test_students_get_only_the_courses_handouts_until_the_file_is_gone(html, tmp_path):
    def edition():
        with ZipFile(archive.pack(html.parent, "", tmp_path / "a.zip")) as file:
            return {name: file.read(name) for name in file.namelist()}

    files = edition()
    handouts = {name for name in files if name.startswith("handouts/")}
    assert handouts == {"handouts/1-first.ipynb", "handouts/own work.ipynb"}
    assert not [n for n, data in files.items() if b"2-second" in n.encode() + data]
    assert b"install_qmimo" in files["handouts/1-first.ipynb"]

    # Last in this file, as it builds the same folder again.
    (html.parents[1] / "course.yml").unlink()
    build(html.parents[1])
    files = edition()
    assert "handouts/2-second.ipynb" in files
    assert not [name for name in files if "chapters/course" in name]
    pages = [data for name, data in files.items() if name.endswith(".html")]
    assert not [p for p in pages if b"course-name" in p or b"outside-course" in p]
