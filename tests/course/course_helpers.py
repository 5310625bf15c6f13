"""Grade an assignment's own source, with some of its answers changed."""

import json

from tools.course._autograde import autograde
from tools.course._cells import match_cells
from tools.course._files import ROOT
from tools.course._source import load_assignment


def grade_source(name, answers=None, *, figures=False, folder=ROOT / "assignments"):
    """The result, with `points` and `messages` by check, and the set `lost`.

    `answers` maps a cell's id to new code, or to a pair (old, new) that edits the
    model solution. Figure cells run only with `figures=True`.
    """
    path = folder / f"{name}.ipynb"
    assignment = load_assignment(path)
    notebook = json.loads(path.read_bytes())
    cells = {
        ours.id: cell
        for ours, cell in zip(assignment.cells, notebook["cells"], strict=True)
    }
    if not figures:
        for ours in assignment.of_kind("manual"):
            cells[ours.id]["source"] = ""
    for cell_id, answer in (answers or {}).items():
        if not isinstance(answer, str):
            old, new = answer
            model = "".join(cells[cell_id]["source"])
            assert old in model, f"{old!r} is not in cell {cell_id}"
            answer = model.replace(old, new)
        cells[cell_id]["source"] = answer
    return autograde(assignment, match_cells(notebook, assignment))
