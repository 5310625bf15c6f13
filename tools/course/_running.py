"""Run a class's notebooks, and keep the results for the next time."""

import contextlib
import json
from dataclasses import asdict
from pathlib import Path

from ._autograde import Result, autograde
from ._cells import StudentCell
from ._files import ROOT, digest, replace_file
from ._record import Grade
from ._source import Assignment


def run_submissions(
    grades: list[Grade], timeout: float, output: Path, workers: int | None = None
) -> None:
    """Give a result to each grade whose submission can be run."""
    for count, grade in enumerate(grades, 1):
        entry = grade.submission
        name = entry.assignment.name if entry.assignment else "?"
        print(f"[{count}/{len(grades)}] {entry.student}, {name}:", end=" ", flush=True)
        if entry.assignment and entry.cells:
            try:
                grade.result = _run(entry.assignment, entry.cells, timeout, output)
            except (OSError, RuntimeError) as error:
                entry.problems.append(f"the kernel failed, grade again: {error}")
        print(grade.status)


def _run(
    assignment: Assignment, cells: list[StudentCell], timeout: float, output: Path
) -> Result:
    """Autograde, unless this very work has been run by this very code before."""
    code = [
        path.read_text(encoding="utf-8")
        for package in (ROOT / "qmimo", Path(__file__).parent)
        for path in sorted(package.rglob("*.py"))
    ]
    key = digest(asdict(assignment), [asdict(cell) for cell in cells], timeout, code)
    stored = output / "graded" / f"{key[:32]}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        return Result(**json.loads(stored.read_bytes()))
    result = autograde(assignment, cells, timeout)
    # A timeout or a missing module may be this machine's fault, and pass next time.
    if not result.problems:
        replace_file(stored, json.dumps(asdict(result)).encode())
    return result
