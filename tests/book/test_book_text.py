"""What can be checked in the chapters without running them."""

import ast
import re
import symtable
from itertools import pairwise
from urllib.parse import unquote

import pytest
from chapter_settings import other_settings, tagged

from tools import ROOT
from tools.book import contents, kernels
from tools.book.course.site import SCHEDULE

CHAPTERS = ROOT / "chapters"
NOTEBOOKS = sorted(path.name for path in CHAPTERS.glob("*.ipynb"))
PAGES = NOTEBOOKS + sorted(path.name for path in CHAPTERS.glob("*.md"))
NUMBERED = [name for name in NOTEBOOKS if name[:2].isdigit()]
TAGS = {"hide-input", "solution", "practice", "work", "parameters"}
NUMBER = r"(?:[1-9]\d?|[A-Z])\.[1-9]\d?"


def prose(path):
    if path.suffix == ".ipynb":
        cells = kernels.read(path).cells
        text = "\n\n".join(
            cell.source for cell in cells if cell.cell_type == "markdown"
        )
    else:
        text = path.read_text(encoding="utf-8")
    return re.sub(r"(?ms)^```.*?^```", "", text)


def tags(text):
    return re.findall(r"\\tag\{([^}]*)\}", text)


def references(text):
    """Find "(5.3)", but not the argument of a function, as in "Q(1.5)"."""
    words = re.sub(r"(?s)\$\$.*?\$\$|\$.*?\$|`.*?`", " ", text)
    return set(re.findall(rf"(?<!\w)\(({NUMBER})\)", words))


@pytest.fixture(scope="module")
def all_tags():
    return [tag for name in PAGES for tag in tags(prose(CHAPTERS / name))]


def test_references_are_told_from_numbers():
    text = (
        r"By (5.3)–(5.12), [(A.1)](a.md), the paper's (15), Q(1.5), $\Phi (2.5)$ (0.5)"
    )
    assert references(text) == {"5.3", "5.12", "A.1"}


def test_the_contents_list_every_page():
    listed = [name for _, names in contents.parts(ROOT) for name in names]
    listed.append(SCHEDULE)  # which only a course adds
    assert sorted(listed) == sorted(f"chapters/{name.split('.')[0]}" for name in PAGES)


@pytest.mark.parametrize("name", PAGES)
def test_equations_are_numbered_in_order(name, all_tags):
    found = tags(prose(CHAPTERS / name))
    letter = found[0][0] if found else ""
    chapter = int(name[:2]) if name[:2].isdigit() else letter
    assert found == [f"{chapter}.{i + 1}" for i in range(len(found))]
    assert [tag for tag in found if all_tags.count(tag) > 1] == []


@pytest.mark.parametrize("name", PAGES)
def test_every_reference_has_its_equation(name, all_tags):
    assert references(prose(CHAPTERS / name)) - set(all_tags) == set()


def test_references_from_the_assignments_have_their_equations(all_tags):
    for path in ROOT.glob("assignments/*.ipynb"):
        text = prose(path)
        assert references(text) - {*all_tags, *tags(text)} == set(), path.name


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_links_to_headings_work_in_jupyterlab(name):
    """Its anchor is the heading as written, capitals too, with hyphens for spaces."""
    links = re.findall(r"\]\(([\w-]+\.ipynb)?#([^)\s]+)\)", prose(CHAPTERS / name))
    for target, anchor in links:
        headings = re.findall(r"(?m)^#+ +(.+?) *$", prose(CHAPTERS / (target or name)))
        anchors = [re.sub(r"[`*]", "", title).replace(" ", "-") for title in headings]
        anchors += re.findall(r'<a id="(.+?)"', prose(CHAPTERS / (target or name)))
        assert unquote(anchor) in anchors, f"in {target or name}"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_nbval_watches_every_cell(name):
    """It compares nothing in a cell that was never run, or that is marked for it."""
    cells = kernels.code_cells(kernels.read(CHAPTERS / name))
    counts = [cell.execution_count for cell in cells]
    assert counts == list(range(1, len(cells) + 1)), "run: python run.py refresh"
    for cell in cells:
        assert "NBVAL" not in cell.source
        assert set(cell.metadata.get("tags", [])) <= TAGS


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebook_weighs_under_1_mb(name):
    assert (CHAPTERS / name).stat().st_size < 1e6


def shows_a_figure(cell):
    return any("image/png" in out.get("data", {}) for out in cell.get("outputs", []))


@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if name != "index.ipynb"])
def test_every_figure_has_its_caption(name):
    cells = kernels.read(CHAPTERS / name).cells
    caption = r'(?i)<a id="figure-(\w+)-(\d+)"></a>\*\*Figure \1\.\2\.\*\* \S'
    figures = [i for i, cell in enumerate(cells) if shows_a_figure(cell)]
    assert [
        i - 1 for i, c in enumerate(cells) if re.match(caption, c.source)
    ] == figures


@pytest.mark.parametrize("kind", ["Figure", "Algorithm", "Exercise"])
@pytest.mark.parametrize("name", PAGES)
def test_numbers_run_without_gaps(name, kind):
    text = prose(CHAPTERS / name)
    found = re.findall(rf"(?m)^(?:> |<a id.*?</a>)?\*\*{kind} (\w+\.\d+)", text)
    chapter = text.removeprefix("# ").partition(". ")[0]
    assert found == [f"{chapter}.{i + 1}" for i in range(len(found))]


@pytest.mark.parametrize("name", NUMBERED)
def test_chapter_has_its_apparatus(name):
    text = prose(CHAPTERS / name)
    assert re.match(rf"# {int(name[:2])}\. .+\n\n\*[^*\n].*\?\*\n", text), "subtitle"
    for lead in ("Goals.", "Prerequisites.", "Key result", "Key formulas."):
        assert f"\n> **{lead}" in text
    assert "**Figure " in text
    headings = re.findall(r"(?m)^## (.+)", text)
    assert headings[-3:] == ["Summary", "In the literature", "Exercises"]

    summary = text.partition("\n## Summary")[2].partition("\n## ")[0]
    box = summary.partition("> **Key formulas.**")[2]
    assert 3 <= box.count("$$") / 2 <= 5 and tags(box) == []

    _, *exercises = re.split(r"(?m)^\*\*Exercise ", text)
    assert exercises
    for exercise in exercises:
        assert exercise.count("<summary><b>Solution.</b></summary>") == 1, exercise[:5]


# What follows is asked of each chapter that has a cell of parameters.
CELLS = {name: kernels.read(CHAPTERS / name).cells for name in NUMBERED}
with_practice = pytest.mark.parametrize(
    "name", [name for name, cells in CELLS.items() if tagged(cells, "parameters")]
)


def code(cells):
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


def printed(cells):
    return "".join(out.get("text", "") for cell in cells for out in cell.outputs)


def nodes(cells, kind):
    return [node for node in ast.walk(ast.parse(code(cells))) if isinstance(node, kind)]


def assigned(cells):
    """Return the names that the cells bind, outside their functions."""
    symbols = symtable.symtable(code(cells), "chapter", "exec").get_symbols()
    return {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}


def labels(cells):
    outputs = (out for cell in tagged(cells, "practice") for out in cell.outputs)
    return [out.metadata.practice.label for out in outputs]


@with_practice
def test_parameters_stand_near_the_top_and_are_used(name):
    cells = [cell for cell in CELLS[name] if cell.cell_type == "code"]
    (cell,) = tagged(cells, "parameters")
    assert cell in cells[:2] and cell.metadata.tags == ["parameters"]
    settings, later = set(other_settings(cell)), cells[cells.index(cell) + 1 :]
    assert settings - {node.id for node in nodes(later, ast.Name)} == set(), "unused"
    assert settings & assigned(later) == set(), "a later cell overwrites these"


@with_practice
def test_every_assertion_has_a_message(name):
    assert [ast.unparse(n) for n in nodes(CELLS[name], ast.Assert) if not n.msg] == []


@with_practice
def test_a_folded_cell_says_what_it_is_for(name):
    for tag in ("hide-input", "practice", "solution"):
        for cell in tagged(CELLS[name], tag):
            assert re.match(r"# \S+ \S", cell.source), cell.source
            assert cell.metadata.jupyter.source_hidden


@with_practice
def test_four_or_more_checkpoints_run_without_gaps(name):
    found = [label for label in labels(CELLS[name]) if label.startswith("Checkpoint")]
    count = max(4, len(found))
    assert found == [f"Checkpoint {int(name[:2])}.{i + 1}" for i in range(count)]


@with_practice
def test_every_right_answer_is_computed(name):
    """The item holds the answer to this computation whenever the chapter runs."""
    computed = {"practice.number": "right", "practice.choice": "verified"}
    for call in nodes(CELLS[name], ast.Call):
        if keyword := computed.get(ast.unparse(call.func)):
            (value,) = (k.value for k in call.keywords if k.arg == keyword)
            assert not re.fullmatch(r"True|[-+.\de]+", ast.unparse(value)), call.args[
                0
            ].value


@with_practice
def test_an_exercise_has_a_time_a_hint_and_its_check(name):
    cells = CELLS[name]
    starts = [
        i for i, c in enumerate(cells) if re.search(r"(?m)^\*\*Exercise ", c.source)
    ]
    for start, end in pairwise([*starts, len(cells)]):
        own = cells[start:end]
        form = r"<hr>\n\n\*\*(Exercise \S+) \((paper|code|exploration), \d+ min\)\.\*\*"
        lead = re.match(form, own[0].source)
        assert lead, own[0].source
        label, kind = lead.groups()
        text = "\n".join(cell.source for cell in own if cell.cell_type == "markdown")
        assert re.findall(r"<summary><b>(\w+)", text) == ["Hint", "Solution"], label
        assert set(labels(own)) <= {label}
        work, solutions = tagged(own, "work"), tagged(own, "solution")
        if kind == "code" or work:
            assert f"{label}: not written yet." in printed(work)
            assert f"{label}: right." in printed(solutions)
            assert assigned(work) & assigned(solutions) == set(), "the reader's names"


@with_practice
def test_running_a_solution_shows_nothing(name):
    for cell in tagged(CELLS[name], "solution"):
        statements = [ast.unparse(node) for node in ast.parse(cell.source).body]
        heads = [statement.partition("\n")[0] for statement in statements]
        assert heads == ["with practice.solution():"], cell.source
