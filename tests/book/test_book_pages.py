"""What the build makes of the chapters' conventions, on a small book."""

import json
import shutil

import pytest
from bs4 import BeautifulSoup
from sample_book import FORMULAS, OTHERS, call, make_book

from tools.book.pages.references import mentions


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = make_book(tmp_path_factory.mktemp("sample") / "a book")
    done = call("tools.book.build", "build", root)
    assert done.returncode == 0, done.stderr
    assert "Running one.ipynb" in done.stdout
    return root


def article(root, name):
    path = root / "_build" / "html" / "chapters" / f"{name}.html"
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").article


def links(tag):
    return [(link.text, link["href"]) for link in tag.select("a:not(.headerlink)")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("By (5.3)–(5.12) and (A.1).", ["(5.3)", "(5.12)", "(A.1)"]),
        ("the paper's (15), its Fig. 2 and Figure 3, Q(1.5), (0.5), (1.05)", []),
        ("Figures 8.1, 8.2 and 8.10.", ["Figures 8.1", "8.2", "8.10"]),
        ("(exercise 7.3), 2.5 times", ["exercise 7.3"]),
        ("Chapters 4 to 6, 9–10, or 12", ["Chapters 4", "6", "9", "10", "12"]),
        (
            "In chapter 8, 3 bits and chapter\n9's (9.1)",
            ["chapter 8", "chapter\n9", "(9.1)"],
        ),
        ("chapters 4 and 5, 3 times", ["chapters 4", "5"]),
        ("appendices A and B. The appendix Is", ["appendices A", "B"]),
        ("its chapters 16 and 26, MacKay’s chapter 2, their (3.2)", []),
        ("the book's chapter 2, Stein's (A.7)", ["chapter 2", "(A.7)"]),
    ],
)
def test_mentions_are_told_from_other_numbers(text, expected):
    assert [text[m.start : m.end] for m in mentions(text)] == expected


def test_markdown_for_jupyter_reads_as_well_here(root):
    page = str(article(root, "one"))
    assert 'href="two.html#the-proof"' in page
    assert 'href="two.html#qmimo.figures.Slider"' in page
    assert r"\(K&lt;2\)" in page
    assert "</span>.</span> It is" in page
    assert r"\begin{split}" not in article(root, "one").select_one(".equation").text


def test_the_download_is_the_stored_notebook(root):
    download = (root / "_build/html/_sources/chapters/one.ipynb").read_text()
    stored = json.loads((root / "chapters" / "one.ipynb").read_text())
    assert json.loads(download)["cells"][1:] == stored["cells"]
    assert "live-figure" not in download


def test_boxes_captions_and_numbers(root):
    page = article(root, "one")
    assert page.select_one(".subtitle").text.endswith("a question?")
    boxes = [box["class"] for box in page.select("blockquote")]
    assert boxes == [["goals"], ["algorithm"], ["key-result"]]
    assert page.select_one("#equation-1-1 > .label").text == "(1.1)"
    assert r"\tag" not in page.text
    figure = page.select_one("figure#figure-1-1")
    assert figure.select_one(".live-figure")
    assert figure.figcaption.text.startswith("Figure 1.1. A line")
    assert "After the caption" not in figure.text
    assert article(root, "index").select_one(".start-button")["href"] == "one.html"


def test_an_exercise_has_one_fold_for_words_and_code(root):
    first, second = article(root, "one").select(".exercise")
    (fold,) = first.select("details")
    assert "In words" in fold.text and "answer 42" in fold.text
    assert "A second paragraph" in first.text and "A second paragraph" not in fold.text
    assert second["id"] == "exercise-1-2" and "Not in the box" not in second.text


def test_mentions_are_links(root):
    one, two = article(root, "one"), article(root, "two")
    appendix = ("(A.1)", "two.html#equation-a-1")
    assert links(one.select_one(".goals")) == [
        ("Chapters 2", "02.html"),
        ("4", "04.html"),
        ("appendix A", "two.html"),
    ]
    assert links(one.select_one("pre:has(a)")) == [appendix]
    assert "(A.1)" in one.summary.text and not links(one.summary)  # it is a control
    assert links(one.select_one(".result-table")) == [("(1.2)", "#equation-1-2")]
    assert links(one.figcaption)[1] == ("(1.1)", "#equation-1-1")
    assert links(two.table) == [("1", "one.html")]
    assert links(two.select_one("p:-soup-contains(MacKay)")) == [
        ("(1.2)", "one.html#equation-1-2"),
        ("Figure 1.1", "one.html#figure-1-1"),
        ("the line", "one.html#figure-1-1"),
        ("Algorithm 1.1", "one.html#algorithm-1-1"),
        ("exercises 1.1", "one.html#exercise-1-1"),
        ("1.2", "one.html#exercise-1-2"),
        ("(A.1)", "#equation-a-1"),
    ]


def test_a_preview_gives_no_solution_away(root):
    preview = (root / "_build/html/_static/previews/exercise-1-1.js").read_text()
    assert "Multiply" in preview and "In words" not in preview


def test_the_sheet_has_every_key_formula(root):
    sheet = article(root, "formulas")
    entries = sheet.select(".entry")
    assert len(entries) == len(OTHERS) * len(FORMULAS)
    for entry, formula in zip(entries, FORMULAS * len(OTHERS), strict=True):
        assert formula in entry.text
        assert links(entry) == [("(1.1)", "one.html#equation-1-1")]


def test_the_glossary_leads_to_the_sections_that_use_a_term(root):
    slope, unused = article(root, "glossary").select("dd")
    hrefs = [href for _, href in links(slope)]
    assert hrefs == ["one.html#sample", "one.html#the-end-why"]
    assert links(unused) == []


def test_the_search_index_knows_where_a_word_is(root):
    script = (root / "_build/html/_static/search-index.js").read_text()
    places = json.loads(script.partition("=")[2])

    def where(word):
        return [place["id"] for place in places if word in " ".join(place["text"])]

    assert where("Nishimori") == ["sample"]
    assert where("A line of slope") == ["figure-1-1"]
    assert where("How a line rises") == ["term-slope"]


def test_faults_in_the_text_fail_the_build_and_run_nothing(root, tmp_path):
    copy = shutil.copytree(root, tmp_path / "copy")
    (copy / "chapters" / "index.md").write_text(
        "# Welcome\n\nSee (1.9), Figure 2.1, chapter 15 and appendix C.\n\n"
        '<a id="figure-1-2"></a>**Figure 1.2.** Of nothing.\n\n$$ x \\tag{1.1} $$\n'
    )
    done = call("tools.book.build", "build", copy)
    assert done.returncode != 0 and "Running" not in done.stdout
    for missing in ("equation 1.9", "figure 2.1", "chapter 15", "appendix C"):
        assert f"no target: {missing}" in done.stderr
    assert "figure-1-2 follows 0 figures" in done.stderr
    assert "equation-1-1 is numbered twice" in done.stderr
