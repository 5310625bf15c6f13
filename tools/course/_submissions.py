"""Find the students' notebooks, and tell from their content what each one is."""

import json
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._cells import StudentCell, fingerprint, match_cells
from ._source import FORMAT, Assignment

_SUFFIXES = (".ipynb", ".ipynb.json", ".ipynb.txt")  # browsers add the last two


@dataclass
class Submission:
    """One row of the grades. Without `cells` there is nothing that can be graded."""

    student: str
    assignment: Assignment | None
    cells: list[StudentCell] | None = None
    file: str = ""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # such as "late"; no fault
    # The other files of this attempt, by their path from the notebook's folder.
    beside: dict[str, Path] = field(default_factory=dict)
    # What the keys of its marks are made from, if not `student`: a name that stays
    # the same when more exports are added.
    origin: str = ""


def find_submissions(folder: Path, assignments: list[Assignment]) -> list[Submission]:
    """An entry for each student and each assignment that anyone has handed in."""
    files: dict[str, list[Path]] = {}
    strays = []
    for path in sorted(folder.iterdir()):
        name = _readable(path.name)
        if _is_litter(path.name):
            continue
        if path.is_dir():
            files.setdefault(name, []).extend(
                file
                for file in sorted(path.rglob("*"))
                if not any(map(_is_litter, file.relative_to(path).parts))
                and not file.is_dir()
            )
        elif path.suffix.lower() in (".ipynb", ".zip"):
            problem = "stray file: move the notebook into a student's folder"
            strays.append(Submission(name, None, problems=[problem]))
    found = {
        student: [
            _read(student, path, folder, assignments)
            for path in paths
            if path.name.lower().endswith(_SUFFIXES)
        ]
        for student, paths in files.items()
    }
    seen = [each.assignment for own in found.values() for each in own]
    due = [assignment for assignment in assignments if assignment in seen]
    entries = []
    for student, own in found.items():
        if not own:
            names = ", ".join(_readable(path.name) for path in files[student][:3])
            problem = f"no notebook, only {names}" if names else "empty folder"
            rows = [Submission(student, each, problems=[problem]) for each in due]
            entries += rows or [Submission(student, None, problems=[problem])]
            continue
        for assignment in due:
            candidates = [each for each in own if each.assignment is assignment]
            entries.append(_choose(student, assignment, candidates))
        entries += [each for each in own if each.assignment is None]
    return entries + strays


def _is_litter(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def _readable(name: str) -> str:
    """macOS decomposes accents, and an archive may leave bytes that are not UTF-8."""
    raw = name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", raw)


def _read(
    student: str, path: Path, folder: Path, assignments: list[Assignment]
) -> Submission:
    file = _readable(path.relative_to(folder).as_posix())
    try:
        notebook = _parse(path.read_bytes())
        settings = (notebook.get("metadata") or {}).get("course", {})
        matches = [(each, match_cells(notebook, each)) for each in assignments]
        version, label = settings.get("format", FORMAT), settings.get("assignment")
    except (OSError, ValueError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        problem = f"unreadable file {file}: {cause}"
    except (KeyError, TypeError, AttributeError):
        problem = f"unreadable file {file}: not a Jupyter notebook"
    else:
        likeness = [
            len({cell.id for cell in cells} - {None}) / len(each.cells)
            + (0.5 if each.name == label else 0)
            for each, cells in matches
        ]
        best = max(likeness)
        if version != FORMAT:
            problem = f"unknown format in {file}: it is from another edition"
        elif best <= 0.5 or likeness.count(best) > 1:
            problem = f"unknown notebook {file}: it matches no handout"
        else:
            return Submission(student, *matches[likeness.index(best)], file)
    # The name decides only in which row the problem is reported.
    named = next((each for each in assignments if each.name in path.name), None)
    return Submission(student, named, problems=[problem])


def _parse(content: bytes) -> Any:
    if not content.strip():
        raise ValueError("it is empty")
    try:
        try:
            return json.loads(content)  # detects UTF-8, 16 and 32, and a BOM
        except UnicodeDecodeError:
            return json.loads(content.decode("cp1252", errors="replace"))
    except json.JSONDecodeError as error:
        raise ValueError(f"corrupt at line {error.lineno}") from error


def _choose(
    student: str, assignment: Assignment, candidates: list[Submission]
) -> Submission:
    problems = [problem for each in candidates for problem in each.problems]
    distinct = {fingerprint(c.cells): c for c in reversed(candidates) if c.cells}
    if len(distinct) > 1 or problems:
        # An untouched handout is no rival to the work, even from before a cell was
        # added to the source.
        blank = match_cells(json.loads(assignment.handout), assignment)
        given = {fingerprint([cell]) for cell in blank}
        distinct = {
            key: each
            for key, each in distinct.items()
            if {fingerprint([c]) for c in each.cells or [] if c.text.strip()} - given
        }
    if len(distinct) == 1:
        (chosen,) = distinct.values()
        chosen.problems = problems
        return chosen
    if distinct:
        files = ", ".join(sorted(each.file for each in distinct.values()))
        problems.append(f"{len(distinct)} candidates, keep one: {files}")
    return Submission(student, assignment, problems=problems or ["not submitted"])
