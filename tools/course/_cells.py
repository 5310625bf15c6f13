"""A student's cells, each named after the handout's cell that it came from."""

import re
from dataclasses import dataclass
from typing import Any

from ._files import digest
from ._source import Assignment

# The site starts a handout with a cell that defines and calls this function. It is
# known by its text, as an editor may drop the cell's id, and with any address in it.
_INSTALL = re.compile(
    r"^def install_qmimo\(.*(?:\n(?:[ \t].*|$))*"
    r"""|^install_qmimo\((?:"[^"\n]*"|'[^'\n]*'|[^()"'])*\)[ \t]*(?:#.*)?$""",
    re.MULTILINE,
)


@dataclass(frozen=True)
class StudentCell:
    id: str | None  # of the handout's cell; None if the student added it
    is_code: bool
    text: str
    images: list[tuple[str, str]]  # attachments, as media type and base64


def match_cells(notebook: Any, assignment: Assignment) -> list[StudentCell]:
    """Name each cell by its grading metadata, its id or, failing those, its text.

    The cell that installs qmimo is left out, but for what a student has added to it.
    """
    is_code = {cell.id: cell.is_code for cell in assignment.cells}
    by_text = {
        cell.public: cell.id
        for cell in assignment.cells
        if cell.kind in ("text", "given", "check")
    }
    cells = []
    for cell in notebook["cells"]:
        text = "".join(cell["source"]).replace("\r\n", "\n")
        text = text.encode(errors="replace").decode()  # JSON allows lone surrogates
        code = {"code": True, "markdown": False, "raw": False}[cell["cell_type"]]
        if _INSTALL.search(text):
            text = _INSTALL.sub("", text).strip("\n")
            if not text.strip():
                continue
        grading = (cell.get("metadata") or {}).get("nbgrader") or {}
        names = (grading.get("grade_id"), cell.get("id"), by_text.get(text))
        # A written answer counts even in a cell that was turned into code.
        name = next((n for n in names if n in is_code and is_code[n] <= code), None)
        images = [
            (media, "".join(data))
            for bundle in (cell.get("attachments") or {}).values()
            for media, data in bundle.items()
        ]
        code = code and (name is None or is_code[name])
        cells.append(StudentCell(name, code, text, images))
    return cells


def fingerprint(cells: list[StudentCell]) -> str:
    return digest([(c.is_code, c.text, c.images) for c in cells if c.text.strip()])
