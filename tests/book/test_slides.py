"""Marks, what they may say, and what every lecture of the book must hold."""

import re

import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import ROOT
from tools.book import kernels
from tools.book.pages.page import Page
from tools.book.slides import __main__ as command
from tools.book.slides import deck, marks

CHAPTERS = sorted(ROOT.glob("chapters/[0-9]*.ipynb"))
every_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda p: p.name[:2])
PAGE = r"""<article><h1>1. Lines</h1>
<p>With a slope of 0.75, <span class="math">\(y = a\, x + b\)</span>.</p>
<div class="equation" id="equation-1-1"><div class="math">\[u &amp;= v ,\]</div></div>
<div class="practice" data-kind="number"><p class="question"><b class="name">One.</b>
How many?</p><p class="reply right" data-value="498.9" data-within="4.989"><b
class="verdict">Right.</b><span class="told">The answer is 498.9 dB.</span> By <a
data-preview="equation-1-1">(1.1)</a>.</p></div>
<table><tr><td>first slope</td></tr></table><table><tr><td>next slope</td></tr></table>
<div class="words">88 errors</div>
<div class="tag_hide-input"><details><div class="cell_input"><pre>n = 99

def line(x):
    <span class="k">return</span> x

m = 1
</pre></div></details></div></article>"""


def notebook(*texts):
    return new_notebook(cells=[new_markdown_cell(text) for text in texts])


@pytest.fixture
def slide(tmp_path):
    """A function that makes one slide of the page above from a mark's lines."""
    (tmp_path / "one.html").write_text(PAGE)
    page = Page(tmp_path, "one")
    numbered = {"equation-1-1": page.article.select_one(".equation")}
    numbered["checkpoint-1-1"] = page.article.select_one(".practice")

    def make(lines):
        found = marks.read(notebook(f"<!-- slide (2 min): A line\n{lines}\n-->"))
        return deck.slides(page, found, numbered, set(numbered))[0]

    return make


def test_a_mark_has_its_time_its_notes_and_its_section():
    first, second = marks.read(
        notebook(
            "## One\n\nText.",
            "<!-- slide (3 min): A\nx\n\n+ y\nNotes: Say\nthis.\n-->\n\n## Two\n\n"
            "<!--slide (1 min, may skip): B -->",
        )
    )
    assert first == marks.Mark("One", 3, False, "A", ["x", "+ y"], "Say\nthis.")
    assert (second.section, second.minutes, second.may_skip) == ("Two", 1, True)


@pytest.mark.parametrize(
    "text",
    [
        "<!-- slide: No time\n-->",
        "<!-- Slide (2 minutes): A\n-->",
        "<!-- slide (2 min): Left open\n\n<!-- slide (2 min): B\n-->",
        "<!-- slide (2 min): Never closed",
    ],
)
def test_a_mark_of_another_form_is_refused(text):
    with pytest.raises(marks.MarkError, match="is not of the form"):
        marks.read(notebook(text))


def test_removing_the_marks_leaves_all_else():
    mark = "<!-- slide (1 min): A\n-->"
    book = notebook(f"One.\n\n{mark}\n\n## Two <!-- kept -->\n\n{mark}")
    book.cells.append(new_code_cell(f"'''{mark}'''"))
    marks.remove(book)
    sources = [cell.source for cell in book.cells]
    assert sources == ["One.\n\n## Two <!-- kept -->", f"'''{mark}'''"]


def test_a_slide_may_repeat_what_its_chapter_says(slide):
    made = slide("A slope of 0.75 in $ax+b$, by (1.1):\n+ [(1.1)]\n$$ u = v . $$")
    assert len(made.steps) == 2 and made.steps[1].count("u ") == 2


@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        ("A slope of 0.7.", "the number 0.7"),
        ("Only plotting code has 99.", "the number 99"),
        ("Only a readout has 88.", "the number 88"),
        ("$y = a x - b$", "the formula $y = a x - b$"),
        ("Fine.\nNotes: $$ u = w $$", "the formula $$ u = w $$"),
        ("By (1.2).", "no equation 1.2"),
        ("[Figure 1.1]", "no figure 1.1"),
        ("[table: slope]", "stand in 2 of that kind"),
        ("[table 3: slope]", "stand in 2 of that kind"),
        ("[picture: slope]", "no kind of pick"),
    ],
)
def test_a_slide_cannot_drift_from_its_chapter(slide, lines, fault):
    with pytest.raises(marks.MarkError, match=f"'A line': .*{re.escape(fault)}"):
        slide(lines)


@pytest.mark.parametrize(
    ("lines", "shown"),
    [
        ("[table: first]", "first slope"),
        ("[table 2: slope]", "next slope"),
        ("[code: line]", "def line(x):\n    return x"),
        ("<b>as typed</b> & so on", "<b>as typed</b> & so on"),
    ],
)
def test_what_a_line_shows(slide, lines, shown):
    (step,) = slide(lines).steps
    assert BeautifulSoup(step, "html.parser").get_text().strip() == shown


def test_a_checkpoint_brings_its_formula_and_holds_back_a_rounded_answer(slide):
    soup = BeautifulSoup(slide("[Checkpoint 1.1]").steps[0], "html.parser")
    answer = soup.select_one(".answer.fragment").extract()
    assert answer.get_text().split() == [
        "The",
        "answer",
        "is",
        "about",
        "500",
        "dB.",
        "By",
        "(1.1).",
    ]
    assert soup.select_one(".fragment").extract().get_text() == r"\[u &= v \]"
    assert soup.get_text().split() == ["How", "many?"]


@every_chapter
def test_a_lecture_fills_its_time_and_asks_every_checkpoint(path):
    chapter = kernels.read(path)
    found = marks.read(chapter)
    assert sum(mark.minutes for mark in found) == 85  # and 5 that the deck adds
    assert sum(mark.minutes for mark in found if mark.may_skip) >= 15
    assert [mark.headline for mark in found if not mark.notes] == []
    lines = "\n".join(line for mark in found for line in mark.lines)
    code = "\n".join(cell.source for cell in kernels.code_cells(chapter))
    checkpoints = set(re.findall(r'"(Checkpoint \d+\.\d+)"', code))
    assert checkpoints and checkpoints <= set(re.findall(r"\[(.*)\]", lines))
    assert lines.count("[Figure") >= 2


@every_chapter
def test_no_mark_reaches_a_reader(book, path):
    page = book / "chapters" / f"{path.stem}.html"
    for published in page, book / "_sources" / "chapters" / path.name:
        assert "-- slide" not in published.read_text(encoding="utf-8")


def test_the_command_keeps_the_address_of_the_site(monkeypatch):
    """The check builds by this command, and the workflow publishes its pages."""
    built = []
    monkeypatch.setenv("QMIMO_SITE_URL", "https://book.example/")
    monkeypatch.setenv("QMIMO_STUDENT_REPOSITORY", "")
    monkeypatch.setattr("sys.argv", ["slides"])
    monkeypatch.setattr(command, "build", lambda root, where: built.append(where.site))
    monkeypatch.setattr(command, "write_decks", lambda *_: [])
    command.main()
    assert built == ["https://book.example/"]
