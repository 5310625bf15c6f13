"""Handouts and a course for the small book."""

import shutil

from tests.book.sample_book import make_book, write_notebook
from tools import ROOT

# Each of these means something to HTML, Markdown, MathJax, a pattern or the linker.
NAME = r"1. </title><i>$x$ \(y\) \1 *a* `b` (9.9) & {{c}}"
NOTE = r"<img src=x> $$z$$ \[w\] [a](b.md) **d** Figure 9.9, chapter 77, (1.1)"
COURSE = f"""name: '{NAME}'
contact: teacher@example.org, https://example.org/?a=1&b="2"
about: '{NOTE}'
weeks:
  - date: 2027-12-20
    chapters: 1, 2, A
    assignments: 1
    due: 14 days 18:00
  - note: '{NOTE}'
  - date: 2028-01-10
    chapters: 4-13
    assignments: own work
"""
READING = {"1-first": "Chapter 1, and (A.1).", "2-second": "Chapter 3, and (1.1)."}


def make_course(root, text=COURSE):
    make_book(root)
    for name in "course.md", "handouts.md":
        shutil.copy(ROOT / "chapters" / name, root / "chapters")
    toc = (root / "_toc.yml").read_text()
    (root / "_toc.yml").write_text(toc.replace("}]", "}, {file: chapters/handouts}]"))
    (root / "chapters" / "index.md").write_text(
        "# Welcome\n\n1. [Sample](one.ipynb)\n2. [Third](03.md)\n\nSee chapter 3.\n"
    )
    folder = root / "_build" / "handouts"
    folder.mkdir(parents=True)
    for name, reading in READING.items():
        opening = f"# Work {name}\n\nAbout chapter 14.\n\n**Reading.** {reading}"
        write_notebook(folder / f"{name}.ipynb", text=opening)
    write_notebook(folder / "own work.ipynb", text="No heading")
    (root / "course.yml").write_text(text, encoding="utf-8")
    return root
