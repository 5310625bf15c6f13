"""Read course.yml, and check it against the book."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import TypeVar

from tools.book.course import fields, material
from tools.book.course.fields import Field
from tools.book.course.material import Chapter, Handout

FILE = "course.yml"
LONGEST_NAME = 80  # so that it fits the heading of an exam
# No other order of numbers, since 04/05/2027 is April to some and May to others.
DATES = "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"
RUN = r"(?<![\w-])(\d{1,3}) *(?:-|–|to) *(\d{1,3})(?![\w-])"
SEPARATOR = r"[,;]| and |(?<=\d) (?=\d)"
Item = TypeVar("Item", Chapter, Handout)


@dataclass(frozen=True)
class Week:
    day: date
    chapters: list[Chapter]
    handouts: list[Handout]
    due: date | None
    due_time: time | None
    note: str


@dataclass(frozen=True)
class Course:
    name: str
    contact: str
    about: str
    weeks: list[Week]
    handouts: list[Handout]
    outside: list[Chapter]


def name(root: Path) -> str:
    """Return the course's name, or nothing if there is no course."""
    top = _top(root)
    return _name(top["name"]) if top else ""


def read(root: Path) -> Course | None:
    """Return the course of the book in `root`, whose handouts have been built."""
    if not (top := _top(root)):
        return None
    title = _name(top["name"])
    contact, about = (_text(top, key) for key in ("contact", "about"))
    chapters, handouts = material.chapters(root), material.handouts(root)
    if "weeks" not in top:
        return Course(title, contact, about, [], handouts, [])

    weeks: list[Week] = []
    set_at: dict[Handout, Field] = {}
    for field in top["weeks"].items("A week"):
        keys = field.entries(["date", "chapters", "assignments", "due", "note"])
        day = _day(field, keys.get("date"), weeks)
        reading = _chosen(keys.get("chapters"), "chapter", chapters)
        work = _chosen(keys.get("assignments"), "assignment", handouts)
        for handout in work:
            if handout in set_at:
                keys["assignments"].refuse(f"Assignment {handout.name} is set twice.")
            set_at[handout] = keys["assignments"]
        if "due" in keys and not work:
            keys["due"].refuse("Put due into the week in which the assignment is set.")
        due, hour = _deadline(keys["due"], day) if "due" in keys else (None, None)
        weeks.append(Week(day, reading, work, due, hour, _text(keys, "note")))

    taught = {chapter for week in weeks for chapter in week.chapters}
    if not taught:
        top["weeks"].refuse("No week has chapters. Name some, as in chapters: 1, 2")
    outside = [c for c in chapters if c.number.isdigit() and c not in taught]
    for handout, field in set_at.items():
        if missing := [c.number for c in outside if c.number in handout.needs()]:
            field.refuse(
                f"Assignment {handout.name} needs chapter {' and '.join(missing)}, "
                "which no week has. Add that reading, or drop the assignment."
            )
    return Course(title, contact, about, weeks, list(set_at), outside)


def _top(root: Path) -> dict[str, Field]:
    if not (root / FILE).exists():
        # Passing over it would publish the assignments that it leaves out.
        for path in root.glob("[Cc]ourse.[Yy]*"):
            raise SystemExit(f"Rename {path} to {FILE}.")
        return {}
    whole = fields.load(root / FILE)
    top = whole.entries(["name", "contact", "about", "weeks"])
    if "name" not in top:
        whole.refuse("The course needs a name, as in name: Detection with few bits")
    return top


def _name(field: Field) -> str:
    text = " ".join(field.text().split())
    if not 0 < len(text) <= LONGEST_NAME:
        field.refuse(f"The name must have 1 to {LONGEST_NAME} characters.")
    return text


def _text(keys: Mapping[str, Field], key: str) -> str:
    return keys[key].text() if key in keys else ""


def _chosen(field: Field | None, kind: str, offered: list[Item]) -> list[Item]:
    """Return what a list such as "1, 4-6, A" names. A handout has its name too."""
    chosen: list[Item] = []
    for part in field.items(kind) if field else []:
        words = re.split(SEPARATOR, re.sub(RUN, _run, part.word()))
        for word in filter(None, map(str.strip, words)):
            found = [each for each in offered if _is_called(each, word)]
            if len(found) != 1:
                names = ", ".join(getattr(e, "name", e.number) for e in offered)
                fault = "is more than one" if found else "is no"
                part.refuse(f"There {fault} {kind} {word!r}. Choose from: {names}.")
            chosen += [each for each in found if each not in chosen]
    return chosen


def _run(ends: re.Match[str]) -> str:
    return ",".join(map(str, range(int(ends[1]), int(ends[2]) + 1))) or ends[0]


def _is_called(item: Chapter | Handout, word: str) -> bool:
    names = [item.number, getattr(item, "name", item.number)]
    return word.lower().lstrip("0") in (name.lower().lstrip("0") for name in names)


def _day(week: Field, field: Field | None, before: list[Week]) -> date:
    if field is None:
        if not before:
            week.refuse("The first week needs a date, as in date: 2027-04-12")
        return before[-1].day + timedelta(weeks=1)
    day = _date(field, field.word())
    if before and day <= before[-1].day:
        field.refuse(f"{day} is not after the week before, which is {before[-1].day}.")
    return day


def _date(field: Field, text: str, or_else: str = "") -> date:
    for form in DATES:
        with suppress(ValueError):
            day = datetime.strptime(re.sub(r"[-/., ]+", " ", text), form).date()
            if 2000 <= day.year < 3000:
                return day
    advice = f"Write year-month-day, such as 2027-04-12{or_else}."
    field.refuse(f"{field.word()!r} is no date. {advice}")


def _deadline(field: Field, start: date) -> tuple[date, time | None]:
    text, hour = field.word(), None
    if clock := re.fullmatch(r"(.+?)[, T]+([01]?\d|2[0-3]):([0-5]\d)", text):
        text, hour = clock[1], time(int(clock[2]), int(clock[3]))
    if span := re.fullmatch(r"(\d{1,3}) *(day|week)s?", text.lower()):
        days = int(span[1]) * (7 if span[2] == "week" else 1)
        return start + timedelta(days), hour
    due = _date(
        field, text, ", or a span, such as 14 days. A time such as 18:00 may follow"
    )
    if due < start:
        field.refuse(f"{due} is before the assignment's week, which is {start}.")
    return due, hour
