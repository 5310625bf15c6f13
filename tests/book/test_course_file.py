"""Reading course.yml: what a lecturer types, and each mistake with its line."""

import re
import shutil
from datetime import date, time

import pytest
from markdown_it import MarkdownIt
from sample_course import COURSE, NAME, NOTE, make_course

from tools import ROOT
from tools.book import build
from tools.book.course import material, schedule
from tools.book.students import archive
from tools.course.exam import __main__ as exam
from tools.course.source import write_handouts

START = "name: N\nweeks:\n  - date: 2027-04-12\n"
WEEK = f"{START}    chapters: 1\n"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return make_course(tmp_path_factory.mktemp("course") / "a book")


def read(root, text):
    (root / "course.yml").write_bytes(text.encode() if isinstance(text, str) else text)
    return schedule.read(root)


def numbers(items):
    return " ".join(item.number for item in items)


def test_the_weeks_have_their_dates_reading_and_deadlines(root):
    course = read(root, COURSE)
    first, second, third = course.weeks
    assert (course.name, course.about, second.note) == (NAME, NOTE, NOTE)
    assert (second.day, third.day) == (date(2027, 12, 27), date(2028, 1, 10))
    assert (first.due, first.due_time) == (date(2028, 1, 3), time(18))
    assert (numbers(first.chapters), numbers(course.outside)) == ("1 2 A", "3 14")
    assert [handout.name for handout in course.handouts] == ["1-first", "own work"]


def test_a_name_alone_keeps_the_whole_book(root):
    course = read(root, "name: No\ncontact:\n")
    assert (course.name, course.outside, len(course.handouts)) == ("No", [], 3)


@pytest.mark.parametrize(
    ("typed", "instead"),
    [
        ("\n", "\r\n"),
        ("name:", "\ufeff---\n# Mine\n\nName:"),
        ("1, 2, A", "[01, 2, a]"),
        ("1, 2, A", "1 2; A,  # the start"),
        ("1, 2, A", "\n      - 1 and 2\n      - A"),
        ("4-13", "4 – 7, 7 to 13"),
        ("assignments: 1", "assignments: 1-First"),
        ("2028-01-10", "'2028/1/10'"),
        ("2028-01-10", "10 Jan 2028"),
        ("2028-01-10", "January 10, 2028"),
        ("  - note: ", "\xa0\xa0- note:\xa0"),
        ("14 days 18:00", "2 Weeks, 18:00"),
        ("14 days 18:00", "2028-01-03T18:00"),
    ],
)
def test_other_ways_to_type_it_give_the_same_course(root, typed, instead):
    assert read(root, COURSE.replace(typed, instead)) == read(root, COURSE)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("# nothing\n", 1, "is empty"),
        ("My course\n", 1, "key: value"),
        ("contact: me\n", 1, "needs a name"),
        (f"\nname: {'x' * 81}", 2, "1 to 80"),
        ("\nname: EE 512: Detection\n", 2, "not YAML"),
        ("\nname: 'Open\ncontact: me\n\n", 2, "not YAML"),
        ("name: N\nweeks:\n\t- date: 2027-04-12", 3, "Indent with spaces"),
        (f"{WEEK}   note: x", 5, "not YAML"),
        ("name: N\n---\nname: M", 2, "not YAML"),
        ("name: N\ncontact: Room #5", 2, "would end at the #"),
        ("name: N\ncontact: #5", 2, "would end at the #"),
        ("name: N\nabout: &c. and more", 2, "single quotes"),
        ("name: N\nabout: !Bring paper", 2, "single quotes"),
        ("name: N\nabout: *New* room", 2, "single quotes"),
        ("name: N\nabout: [draft]", 2, "single quotes"),
        ("name: N\nabout: a\x07", 2, "U+0007"),
        ("name: N\ncontact: Müller".encode("cp1252"), 2, "not UTF-8"),
        ("name: " + "[" * 5000, 1, "nested"),
        ("name: N\nteacher: me", 2, "no key 'teacher'. Its keys: name, contact"),
        ("name: N\ncontact:\nName: M", 3, "name twice"),
        (f"{START}    chapter: 1", 4, "Did you mean chapters?"),
        (f"{WEEK}    date: 2027-04-19", 5, "date twice"),
        (f"{WEEK}  - 2, 3", 5, "key: value"),
        (START, 3, "No week has chapters"),
        (f"{START}    chapters: 1, 15", 4, "no chapter '15'"),
        (f"{START}    chapters: 5-3", 4, "no chapter '5-3'"),
        (f"{START}    chapters:\n     - 1\n     - B", 6, "no chapter 'B'"),
        (f"{WEEK}    assignments: 3", 5, "no assignment '3'. Choose from: 1-first"),
        (f"{WEEK}    assignments: 2", 5, "2-second needs chapter 3,"),
        (f"{START}    chapters: 3\n    assignments: 2", 5, "needs chapter 1,"),
        (f"{WEEK}    assignments: 1\n  - assignments: 1", 6, "set twice"),
        ("name: N\nweeks:\n  - chapters: 1", 3, "needs a date"),
        (f"{WEEK}  - date: 2027-04-31", 5, "no date"),
        (f"{WEEK}  - date: 9999-12-31", 5, "no date"),
        (f"{WEEK}  - date: 04/05/2027", 5, "year-month-day"),
        (f"{WEEK}  - note: x\n  - date: 2027-04-19", 6, "not after the week before"),
        (f"{WEEK}    due: 7 days", 5, "in which the assignment is set"),
        (f"{WEEK}    assignments: 1\n    due: 2026-04-19", 6, "is before"),
        (f"{WEEK}    assignments: 1\n    due: 7 days 25:00", 6, "no date"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_mistake_is_named_with_its_line(root, text, line, words):
    with pytest.raises(SystemExit, match=rf"yml, line {line}: .*{re.escape(words)}"):
        read(root, text)


def test_a_mistake_stops_the_build_before_it_runs_or_deletes_anything(tmp_path):
    root = make_course(tmp_path, f"{WEEK}    assignments: 2")
    (root / "_build" / "html").mkdir()
    with pytest.raises(SystemExit, match="line 5"):
        build.build(root)
    assert {path.name for path in (root / "_build").iterdir()} == {"html", "handouts"}


def test_no_file_is_no_course_but_a_misnamed_or_huge_one_is_refused(tmp_path):
    assert schedule.read(tmp_path) is None
    (tmp_path / "course.yaml").write_text(COURSE)
    with pytest.raises(SystemExit, match=r"Rename .*course\.yaml to course\.yml"):
        schedule.read(tmp_path)
    with pytest.raises(SystemExit, match="over the limit"):
        read(tmp_path, "#" * 100_001)


def test_the_name_heads_the_students_readme_as_text():
    assert archive.readme("EE 512: Bits & more").startswith("# EE 512: Bits & more\n")
    (heading,) = MarkdownIt().parse(archive.readme(NAME))[1].children
    assert (heading.type, heading.content) == ("code_inline", NAME)


def test_the_name_heads_the_exam(tmp_path, monkeypatch):
    monkeypatch.setattr(exam, "ROOT", tmp_path)
    (tmp_path / "course.yml").write_text("name: Bits <b>")
    (tmp_path / "class.csv").write_text("Name\nAnn Lee\n")
    exam.main(["--roster", str(tmp_path / "class.csv"), "--seed", "1"])
    sheets = next(tmp_path.glob("_build/*/sheets.html")).read_text(encoding="utf-8")
    assert "<h1>Bits &lt;b&gt;: Examination</h1>" in sheets


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    root = tmp_path_factory.mktemp("real")
    shutil.copytree(ROOT / "chapters", root / "chapters")
    shutil.copy(ROOT / "_toc.yml", root)
    write_handouts(ROOT / "assignments", root / "_build" / "handouts")
    return root


def test_the_handouts_say_what_they_need(real):
    needs = {each.number: each.needs() for each in material.handouts(real)}
    assert needs["4"] == {"2", "5", "6"}  # its story mentions chapter 10 too
    assert (needs["7"], needs["8"]) == ({"11", "13"}, {"4", "17"})


@pytest.mark.parametrize(
    ("file", "section", "outside"),
    [("six-weeks", "Six weeks", "9 13 14 15 16 17 18 19"), ("term", "A whole", "")],
)
def test_a_plan_is_the_one_that_the_book_prints(real, file, section, outside):
    course = read(real, (ROOT / "teaching" / f"{file}.yml").read_bytes())
    page = (ROOT / "chapters" / "teaching.md").read_text(encoding="utf-8")
    table = page.partition(f"## {section}")[2].partition("\n## ")[0]
    rows = re.findall(r"(?m)^\| \d+ \|(.*)\|.*\| ?(\d?).*\|$", table)
    for week, (reading, work) in zip(course.weeks, rows, strict=True):
        linked = set(re.findall(r"\]\(([\w-]+)\.ipynb\)", reading))
        assert linked == {c.page.removeprefix("chapters/") for c in week.chapters}
        assert numbers(week.handouts) == work
    assert numbers(course.outside) == outside


def test_the_term_can_be_cut_to_twelve_weeks(real):
    text = (ROOT / "teaching" / "term.yml").read_text(encoding="utf-8")
    course = read(real, re.sub(r"  # Week 1[14]\n(?:.+\n)+", "", text))
    assert (len(course.weeks), numbers(course.outside)) == (12, "14 15 18 19")


def test_the_manuals_example_is_a_course(real):
    manual = (ROOT / "docs" / "course.md").read_text(encoding="utf-8")
    course = read(real, manual.partition("```yaml")[2].partition("```")[0])
    assert [numbers(week.chapters) for week in course.weeks] == ["1 2 A", "", "3 4"]
