"""The lecturer's marks: a sheet to which rows are added, and none is ever removed."""

import re
from dataclasses import dataclass
from pathlib import Path

from ._cells import StudentCell, fingerprint
from ._files import digest
from ._source import Assignment, Cell
from ._tables import as_text, read_table, write_table

_COLUMNS = ["assignment", "question", "student", "out_of", "mark", "comment", "key"]


@dataclass
class Answer:
    student: str
    assignment: str
    question: Cell
    cells: dict[int, StudentCell]  # by position in the notebook
    # Who answered what, then the answer's version. A spreadsheet may mangle a name
    # such as 007 or Łukasz, but leaves this alone.
    key: str
    mark: float | None = None
    comment: str = ""
    problem: str = ""


def find_answers(
    student: str, assignment: Assignment, cells: list[StudentCell]
) -> list[Answer]:
    """Each manually marked cell, with the cells that the student added below it."""
    answers = []
    for question in assignment.of_kind("manual"):
        own, owner = {}, None
        for position, cell in enumerate(cells):
            owner = cell.id or owner
            if owner == question.id:
                own[position] = cell
        own = own or {i: cell for i, cell in enumerate(cells) if cell.id is None}
        # A figure depends on all the code.
        code = [cell for cell in cells if cell.is_code and question.is_code]
        version = fingerprint([*own.values(), *code])
        key = f"k{digest(student, assignment.name, question.id)[:10]}-{version[:6]}"
        answers.append(Answer(student, assignment.name, question, own, key))
    return answers


class MarkSheet:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows, start, self.separator = (
            read_table(path, {"key", "mark"}) if path.exists() else ([_COLUMNS], 0, ",")
        )
        self.header = [name.strip().lower() for name in self.rows[start]]
        entries = [
            dict(zip(self.header, map(str.strip, row), strict=False))
            | {"row": str(number)}
            for number, row in enumerate(self.rows[start + 1 :], start + 2)
        ]
        self.entries: dict[str, list[dict[str, str]]] = {}
        for entry in entries:
            self.entries.setdefault(_subject(entry.get("key", "")), []).append(entry)

    def fill_in(self, answer: Answer) -> None:
        """Give the answer its mark and comment, or the reason why it has none."""
        entries = self.entries.get(_subject(answer.key), [])
        current = [entry for entry in entries if entry["key"].lower() == answer.key]
        marks = {entry["mark"] for entry in current if entry.get("mark")}
        answer.comment = " ".join(entry.get("comment", "") for entry in current).strip()
        name, limit = answer.question.id, answer.question.points
        if len(marks) > 1:
            answer.problem = f"{name} has two different marks"
        elif marks:
            (mark,) = marks
            number = mark.replace(",", ".")
            if re.fullmatch(r"\d+\.?\d*|\.\d+", number) and float(number) <= limit:
                answer.mark = float(number)
            else:
                answer.problem = f"mark {mark!r} for {name} is not from 0 to {limit:g}"
        elif old := [entry["mark"] for entry in entries if entry.get("mark")]:
            answer.problem = f"{name} changed since it was marked {old[-1]}"

    def unused_rows(self, answers: list[Answer]) -> list[str]:
        """The numbers of the rows whose marks belong to none of these students."""
        subjects = {_subject(answer.key) for answer in answers}
        return [
            entry["row"]
            for subject, entries in self.entries.items()
            for entry in entries
            if subject not in subjects and entry.get("mark")
        ]

    def add_rows(self, answers: list[Answer]) -> None:
        known = {e.get("key", "").lower() for own in self.entries.values() for e in own}
        rows = []
        for answer in answers:
            if answer.key not in known:
                values = {
                    "assignment": as_text(answer.assignment),
                    "question": as_text(answer.question.id),
                    "student": as_text(answer.student),
                    "out_of": f"{answer.question.points:g}",
                    "key": answer.key,
                }
                rows.append([values.get(name, "") for name in self.header])
        if rows:
            write_table(self.path, self.rows + rows, self.separator)


def _subject(key: str) -> str:
    return key.partition("-")[0].lower()
