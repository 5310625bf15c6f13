"""The command `exam`."""

import argparse
import io
import re
import sys
from collections import Counter
from pathlib import Path

from tools import ROOT
from tools.book.course import schedule

from ..collect.roster import Roster, read_roster
from ..files import CourseError, replace_file
from ..tables import encoding_name
from .bank import BANK
from .exam import Exam
from .pages import key_page, sheets_page
from .problem import Problem

# One for each step from the sample to the phase transition, all within the six weeks.
DEFAULT = ["2a", "3b", "4a", "5a", "8a", "10a"]
LONGEST_TITLE = 100
LARGEST_CLASS = 1000


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    args = parser.parse_args(arguments)
    if args.list:
        for label, problem in BANK.items():
            star = "*" if label in DEFAULT else " "
            size = f"{problem.points} points, {problem.minutes} min"
            print(f"{label:>3}{star} {size}  {problem.title}")
        print("The default exam has those with a star.")
        return
    if args.roster is None or args.seed is None:
        parser.error("give both --roster FILE and --seed N")
    try:
        problems = _chosen(args.problems, args.chapters)
        exam = Exam(args.title or _default_title(), args.seed, problems, args.minutes)
        roster = read_roster(args.roster, args.encoding)
        _write(exam, roster, args.output / f"exam-{exam.code}")
    except (CourseError, OSError) as error:
        sys.exit(str(error))


def _write(exam: Exam, roster: Roster, folder: Path) -> None:
    if len(roster.people) > LARGEST_CLASS:
        raise CourseError(
            f"{roster.path} names {len(roster.people)} students, and the limit is "
            f"{LARGEST_CLASS}. Split it; that changes nobody's sheet."
        )
    sheets = exam.sheets(roster.people)
    # The key first, so that there is never a sheet without its key.
    replace_file(folder / "key.html", key_page(exam, sheets).encode())
    replace_file(folder / "sheets.html", sheets_page(exam, sheets).encode())

    for row in roster.passed_over:
        print(f"Not taken for a student: {row}")
    bare = Counter(person.name for person in roster.people if not person.ids)
    for name, count in bare.items():
        if count > 1:
            print(
                f"{count} students are called {name}, and have no e-mail address or "
                "student number. Their sheets differ; match them to the key by code."
            )
    labels = " ".join(problem.label for problem in exam.problems)
    print(f"Problems {labels}: {exam.points} points, about {exam.minutes} minutes.")
    if exam.allowed and exam.allowed < exam.minutes:
        print(f"That is more than the {exam.allowed} minutes that you allow.")
    who = "1 student" if len(sheets) == 1 else f"{len(sheets)} students"
    size = f"{exam.pages} pages each, {exam.pages * len(sheets)} in all"
    print(f"Sheets for {who}, {size}: {folder / 'sheets.html'}")
    print(f"The key, for you alone: {folder / 'key.html'}")


def _chosen(labels: list[str] | None, chapters: list[str] | None) -> list[Problem]:
    if chapters is not None:
        numbers = [number for word in _words(chapters) for number in _range(word)]
        labels = [
            label
            for number in dict.fromkeys(numbers)
            for label, problem in BANK.items()
            if problem.chapter == number
        ]
    labels = DEFAULT if labels is None else _words(labels)
    if not labels:
        raise CourseError("Name at least one problem or chapter. --list shows them.")
    for label in labels:
        if label not in BANK:
            raise CourseError(
                f"There is no problem {label!r}. The bank has {' '.join(BANK)}."
            )
        if labels.count(label) > 1:
            raise CourseError(f"Problem {label} is named twice.")
    return [BANK[label] for label in labels]


def _words(arguments: list[str]) -> list[str]:
    return " ".join(arguments).lower().replace(",", " ").split()


def _range(word: str) -> range:
    known = [problem.chapter for problem in BANK.values()]
    if match := re.fullmatch(r"(\d{1,2})(?:[-–](\d{1,2}))?", word):
        first, last = int(match[1]), int(match[2] or match[1])
        if min(known) <= first <= last <= max(known):
            return range(first, last + 1)
    raise CourseError(
        f"{word!r} is not a chapter from {min(known)} to {max(known)}, or a range of "
        "them such as 2-5."
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python run.py exam",
        description="Write a sheet for each student, and a key. See docs/exams.md.",
    )
    add = parser.add_argument
    add("--roster", type=Path, metavar="FILE", help="a platform's file, or a list")
    add(
        "--encoding",
        type=encoding_name,
        default="utf-8",
        metavar="NAME",
        help="the roster's, such as windows-1250 (default: %(default)s)",
    )
    add("--seed", type=int, metavar="N", help="a whole number; keep it secret")
    choice = parser.add_mutually_exclusive_group().add_argument
    choice(
        "--problems",
        nargs="+",
        metavar="P",
        help=f"these problems, in this order (default: {' '.join(DEFAULT)})",
    )
    choice("--chapters", nargs="+", metavar="C", help="both problems of each: 2-4 8")
    add("--title", type=_title, help="the heading (default: the course's name)")
    add("--minutes", type=_minutes, help="the time allowed, to print on the sheets")
    add(
        "--output",
        type=Path,
        default=ROOT / "_build",
        metavar="DIR",
        help="where to make the exam's folder (default: _build)",
    )
    add("--list", action="store_true", help="list the bank, and write nothing")
    return parser


def _default_title() -> str:
    course = schedule.name(ROOT)
    return f"{course}: Examination" if course else "Examination"


def _title(text: str) -> str:
    text = " ".join(text.encode(errors="replace").decode().split())
    if not 0 < len(text) <= LONGEST_TITLE:
        raise argparse.ArgumentTypeError(f"give 1 to {LONGEST_TITLE} characters")
    return text


def _minutes(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 1000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1 to 999")
    return int(text)


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows console's code page may lack the letters of a student's name.
        sys.stdout.reconfigure(errors="replace")
    main()
