"""Join the answers to their marks, and write the marking and feedback pages."""

from collections.abc import Sequence
from pathlib import Path

from ._files import replace_folder
from ._marks import MarkSheet, find_answers
from ._pages import feedback_page, marking_page
from ._record import Grade
from ._source import Assignment


def check_marks(marks: Path, merge: Sequence[Path] = ()) -> None:
    """Raise if a file of marks cannot be read."""
    MarkSheet(marks)


def mark(
    grades: list[Grade],
    assignments: list[Assignment],
    output: Path,
    marks: Path,
    merge: Sequence[Path] = (),
) -> None:
    """Give each grade its answers, and write `feedback/<student>.html` and the rest."""
    sheet = MarkSheet(marks)
    for grade in grades:
        entry = grade.submission
        if entry.assignment and entry.cells and grade.result:
            name = entry.origin or entry.student
            grade.answers = find_answers(name, entry.assignment, entry.cells)
    answers = [answer for grade in grades for answer in grade.answers]
    # In the order of the marking pages: question by question.
    questions = [cell for each in assignments for cell in each.of_kind("manual")]
    answers.sort(key=lambda each: (each.assignment, questions.index(each.question)))
    for answer in answers:
        sheet.fill_in(answer)
    students = {grade.submission.student for grade in grades}
    pages = {student: feedback_page(student, grades) for student in students}
    replace_folder(output / "feedback", ".html", pages)
    pages = {
        assignment.name: marking_page(assignment, grades, sheet.path)
        for assignment in assignments
        if any(answer.assignment == assignment.name for answer in answers)
    }
    replace_folder(output / "marking", ".html", pages)
    sheet.add_rows(answers)

    print(f"Feedback: {output / 'feedback'}")
    if answers:
        waiting = sum(answer.mark is None for answer in answers)
        print(f"Answers:  {output / 'marking'}")
        print(f"Marks:    {sheet.path} ({waiting} of {len(answers)} await you)")
    for answer in answers:
        if answer.problem:
            print(f"Marks of {answer.student}, {answer.assignment}: {answer.problem}")
    if rows := sheet.unused_rows(answers):
        print(
            f"The marks in rows {', '.join(rows)} of {sheet.path} match no graded "
            "submission. They are kept, and not counted."
        )
