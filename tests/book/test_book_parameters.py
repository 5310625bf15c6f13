"""Each chapter must run, and show other results, with the settings that it offers."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from chapter_flow import reach
from chapter_settings import other_settings, tagged

from tools import ROOT
from tools.book import kernels

CHAPTERS = [
    path
    for path in sorted(ROOT.glob("chapters/*.ipynb"))
    if tagged(kernels.read(path).cells, "parameters")
]


def text(cells):
    """Return what nbval compares, joined as the pieces of printed text may differ."""
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return "".join(out.get("text") or out.data["text/plain"] for out in outputs)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_chapter_obeys_its_parameters(path):
    """The cells that no setting reaches are nbval's, and do not run again."""
    notebook = kernels.read(path)
    cells = kernels.code_cells(notebook)
    (cell,) = tagged(cells, "parameters")
    cell.source += "".join(f"\n{k} = {v}" for k, v in other_settings(cell).items())
    places, code = reach([each.source for each in cells], cells.index(cell))
    for each, source in zip(cells, code, strict=True):
        each.source = source
    with ThreadPoolExecutor() as pool:  # Playwright may hold this thread's event loop
        ran = pool.submit(kernels.execute, notebook, path.parent, "still").result()
    stored = [cells[place] for place in places]
    changed = [kernels.code_cells(ran)[place] for place in places]

    assert text(changed) != text(stored)
    # A question states its own numbers, and its answer must stay true to them.
    assert text(tagged(changed, "practice")) == text(tagged(stored, "practice"))
    now, before = (text(tagged(each, "solution")) for each in (changed, stored))
    assert now.count(": right.") == before.count(": right.")


@pytest.mark.parametrize(
    ("middle", "last", "is_reached"),
    [
        ("b = a", "b", True),
        ("b = a; b = 2", "b", False),
        ("b = a", "for b in 1, 2: print(b)", False),
        ("b = a; c = 2", "c", False),
        ("def f(): return g()\ndef g(): return a", "f()", True),
        ("def f(): return b\nb = a", "[f() for _ in 'xy']", True),
        ("def f(a): return a", "f(2)", False),
        ("b = {}; b[1] = a", "b", True),
        ("b = []; b.append(a)", "b", True),
        ("file = 'x'; save(file, a)", "load(file)", True),
        ("rng = new(); b = rng.normal(size=a)", "rng.normal()", True),
    ],
)
def test_a_setting_reaches_what_is_computed_from_it(middle, last, is_reached):
    places, _ = reach(["a = 1", middle, last], 0)
    assert (2 in places) == is_reached


def test_of_other_cells_only_what_is_needed_runs():
    code = ["a = 1", "b = 2\nc = 3\nd = b", "print(a + d)  # whole", "print(c)"]
    assert reach(code, 0) == ([0, 2], ["a = 1", "b = 2\nd = b", code[2], ""])
