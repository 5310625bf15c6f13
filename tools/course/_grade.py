"""Grade a folder of submissions, and write the grades, the marks and the pages."""

from collections.abc import Sequence
from pathlib import Path

from ._autograde import DEFAULT_TIMEOUT
from ._files import CourseError
from ._marking import check_marks, mark
from ._record import Grade
from ._running import run_submissions
from ._source import load_assignments
from ._submissions import find_submissions
from ._tables import as_text, write_table

_COLUMNS = ["student", "assignment", "score", "max_score", "status"]
_COLUMNS += ["manual_pending", "manual_score", "manual_max"]


def grade_folder(
    folder: Path,
    sources: Path,
    output: Path,
    marks: Path | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    workers: int | None = None,
    merge: Sequence[Path] = (),
) -> None:
    folder, output = folder.resolve(), output.resolve()
    if not folder.is_dir():
        raise CourseError(f"{folder} is not a folder. Unpack an archive first.")
    marks = (marks or folder.parent / f"{folder.name}-marks.csv").resolve()
    if output.is_relative_to(folder):
        raise CourseError(f"{folder} must hold only the students' folders.")
    if marks.is_relative_to(output) or folder in marks.parents[1:]:
        raise CourseError(
            f"The marks would be in {marks}. Keep them out of {output}, which may be "
            "deleted, and out of the students' folders: name a file with --marks."
        )
    check_marks(marks, merge)  # a fault in it is better found before the long part
    assignments = load_assignments(sources)
    grades = [Grade(each) for each in find_submissions(folder, assignments)]
    if not grades:
        raise CourseError(f"{folder} is empty. Expected FOLDER/<student>/<name>.ipynb.")

    run_submissions(grades, timeout, output, workers)
    print()
    mark(grades, assignments, output, marks, merge)
    write_table(output / "grades.csv", [_COLUMNS, *map(_row, grades)], ",")
    flagged = sum(grade.status != "graded" for grade in grades)
    print(f"Grades:   {output / 'grades.csv'} ({flagged} of {len(grades)} flagged)")


def _row(grade: Grade) -> list[str]:
    """An unknown number is left empty, so that it is never taken for a zero."""
    assignment = grade.submission.assignment
    given = [answer.mark for answer in grade.answers if answer.mark is not None]
    pending = [each.question.points for each in grade.answers if each.mark is None]
    score, max_score, manual_pending, manual_score, manual_max = (
        "" if number is None else f"{number:g}"
        for number in (
            grade.score,
            assignment.points("check") if assignment else None,
            sum(pending) if grade.result else None,
            sum(given) if given else None,
            assignment.points("manual") if assignment else None,
        )
    )
    return [
        as_text(grade.submission.student),
        as_text(assignment.name if assignment else ""),
        score,
        max_score,
        grade.status,
        manual_pending,
        manual_score,
        manual_max,
    ]
