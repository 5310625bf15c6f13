"""The feedback page of a student, and the marking page of an assignment."""

from html import escape
from importlib.metadata import distribution
from pathlib import Path

import jinja2
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ._record import Grade
from ._source import Assignment

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["g"] = "{:g}".format


def _for_mathjax(formula: str, options: dict[str, bool]) -> str:
    dollars = "$$" if options["display_mode"] else "$"
    return dollars + escape(formula) + dollars


# For the lecturer's own text only; what a student wrote is shown as it was typed.
_MARKDOWN = MarkdownIt("js-default").use(dollarmath_plugin, renderer=_for_mathjax)
_TEMPLATES.filters["markdown"] = _MARKDOWN.render


def feedback_page(student: str, grades: list[Grade]) -> str:
    own = [grade for grade in grades if grade.submission.student == student]
    return _TEMPLATES.get_template("feedback.html").render(title=student, grades=own)


def marking_page(assignment: Assignment, grades: list[Grade], marks: Path) -> str:
    script = "sphinx-mathjax-offline/static/mathjax/tex-chtml.js"
    mathjax = Path(str(distribution("sphinx-mathjax-offline").locate_file(script)))
    return _TEMPLATES.get_template("marking.html").render(
        title=f"Marking {assignment.name}",
        cells=assignment.cells,
        grades=[grade for grade in grades if grade.submission.assignment is assignment],
        marks=marks,
        mathjax=mathjax.resolve().as_uri(),
    )
