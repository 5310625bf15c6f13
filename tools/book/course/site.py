"""A Sphinx extension: the page of handouts, and all that a course adds to the pages.

The lecturer's text enters the finished pages, escaped. So neither Markdown, the linker
of references nor the search ever reads it.
"""

import re
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

import jinja2
import yaml
from sphinx.application import Sphinx

from tools.book.course import material
from tools.book.course.schedule import Course, Week

SCHEDULE, HANDOUTS = "chapters/course", "chapters/handouts"


def setup(app: Sphinx) -> None:
    app.add_config_value("course", None, "", (Course, type(None)))
    app.connect("source-read", _list_handouts)
    app.connect("html-page-context", _offer_no_source, priority=600)  # after the theme
    app.connect("build-finished", _add_course, priority=600)  # on the finished pages


def table_of_contents(root: Path, course: Course | None) -> Path:
    """Return the file of the contents, in which a course has the first part."""
    if course is None:
        return root / "_toc.yml"
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    own = [{"file": SCHEDULE}, {"file": HANDOUTS}]
    for part in toc["parts"]:
        part["chapters"] = [each for each in part["chapters"] if each not in own]
    toc["parts"].insert(0, {"caption": "This course", "chapters": own})
    path = root / "_build" / "_toc.yml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(yaml.safe_dump(toc), encoding="utf-8")
    return path


def _list_handouts(app: Sphinx, name: str, source: list[str]) -> None:
    """Only what this page offers reaches the site, and from there students.zip."""
    if name != HANDOUTS:
        return
    course, addresses = app.config.course, app.config.addresses
    weeks = course.weeks if course else []
    handouts = course.handouts if course else material.handouts(Path(app.srcdir))
    for handout in handouts:
        file = f"handouts/{handout.name}.ipynb"
        links = f"{{download}}`Save {handout.name}.ipynb <../_build/{file}>`"
        if addresses.repository:
            links += f" · [Open in Colab]({addresses.colab(file)})"
        dates = [_dates(week) for week in weeks if handout in week.handouts]
        heading = f"({handout.anchor})=\n## {handout.title}"
        source[0] += "\n\n".join(
            ["\n", heading, *dates, links, handout.goals, handout.reading]
        )
    if not handouts:
        source[0] += "\n\nThis course has no assignments."


def _offer_no_source(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: object
) -> None:
    """The sources of these two pages hold only their first lines."""
    if name in (SCHEDULE, HANDOUTS):
        for group in context["header_buttons"]:
            for button in list(group.get("buttons", [])):
                if button.get("label") == "download-source-button":
                    group["buttons"].remove(button)


def _dates(week: Week) -> str:
    due = f", and **due on {_due(week)}**" if week.due else ""
    return f"Set on {_day(week.day)}{due}."


def _day(day: date) -> str:
    return f"{day:%a} {day.day}\xa0{day:%b}\xa0{day.year}"


def _due(week: Week) -> str:
    hour = f", {week.due_time:%H:%M}" if week.due_time else ""
    return f"{_day(week.due)}{hour}" if week.due else ""


def _add_course(app: Sphinx, error: Exception | None) -> None:
    course = app.config.course
    if error is not None or course is None:
        return
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters.update(day=_day, due=_due)
    pieces = vars(templates.get_template("pieces.html").make_module({"course": course}))
    html = Path(app.outdir)
    for path in [*html.glob("*.html"), *html.glob("chapters/*.html")]:
        name = path.relative_to(html).with_suffix("").as_posix()
        page = _rename(path.read_text(encoding="utf-8"), course, app.config.html_title)
        page = _mark_contents(page, course, name)
        if name == SCHEDULE:
            page = _before(page, "</section>", pieces["schedule"]())
        elif name == app.config.root_doc:
            page = _before(page, "<h1", pieces["welcome"]())
        elif name in (chapter.page for chapter in course.outside):
            page = _before(page, "<h1", pieces["outside"]())
        path.write_text(page, encoding="utf-8")


def _before(page: str, tag: str, piece: str) -> str:
    """Put `piece` before the first such tag in the article."""
    place = page.index(tag, page.index("<article"))
    return f"{page[:place]}{piece}{page[place:]}"


def _rename(page: str, course: Course, book: str) -> str:
    """Put the course's name into the window's title, and above the book's."""
    name = escape(course.name)
    brand = f'<bdi class="course-name mathjax_ignore">{name}</bdi>'
    page = page.replace(f"{escape(book)}</title>", f"{name}</title>", 1)
    return page.replace('logo__title">', f'logo__title">{brand} ', 1)


def _mark_contents(page: str, course: Course, name: str) -> str:
    """Mark the links that give a chapter's title in the sidebar or the first page."""
    for chapter in course.outside:
        href = "#" if chapter.page == name else f"{Path(chapter.page).name}.html"
        href = f"(?:chapters/)?{re.escape(href)}"
        entry = (
            r'(<li class="toctree-l1[^"]*">\s*|<li>\s*<p>)'
            rf'(<a class="[^"]*internal" href="{href}">.*?)</a>'
        )
        mark = '<small class="outside-course">not in this course</small>'
        page = re.sub(entry, rf"\1\2 {mark}</a>", page)
    return page
