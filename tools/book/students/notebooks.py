"""Make a notebook stand alone: it installs qmimo, and its links lead to the site."""

import json
import posixpath
import re
from collections.abc import Mapping
from urllib.parse import quote, unquote

import nbformat

from tools.book.slides import marks
from tools.book.students import wheel

# A function, so that it leaves no name on which an answer could come to depend. The
# grader drops it by its name, and students keep old copies: never rename it.
INSTALL = '''\
def install_qmimo(wheel, site):
    """Install the book's package if it is missing. Otherwise do nothing."""
    import importlib.util
    import os
    import subprocess
    import sys

    found = importlib.util.find_spec("qmimo")
    if found and found.origin:
        return
    advice = (
        f"Get {wheel} from the download menu at the top of the book's pages, "
        f"put it in {os.getcwd()}, and run this cell again."
    )
    if not site and not os.path.exists(wheel):
        raise ModuleNotFoundError(f"qmimo is not installed. {advice}")
    # Never by its bare name: the qmimo of a package index would not be the book's.
    source = os.path.abspath(wheel) if os.path.exists(wheel) else site + wheel
    command = [sys.executable, "-m", "pip", "install", source]
    pip = subprocess.run(command, capture_output=True, errors="replace")
    if pip.returncode:
        raise RuntimeError(f"{pip.stderr}\\nIf the site is out of reach: {advice}")
    importlib.invalidate_caches()
    print("Installed qmimo. If it or its sliders do not appear, restart Jupyter.")
'''
# Code and formulas come first, so that what looks like a link in them is passed over.
LINK = re.compile(
    r"(?P<ticks>`+)(?s:.*?)(?P=ticks)|(?<!\\)(?P<dollars>\$\$?)[^$]+(?P=dollars)"
    r"|\]\((?P<page>[^\s():#]+)\.(?:ipynb|md)"
    r"(?:#(?P<anchor>(?:[^\s()]|\([^\s()]*\))*))?\)"
)

Anchors = Mapping[str, Mapping[str, str]]  # by page: from a link's anchor to an id


def standalone(
    text: str, site: str, name: str = "", anchors: Anchors | None = None
) -> str:
    """Return the notebook `text` as the site gives it. `name` is its page, if any.

    A handout is no page, and keeps its text: by that the grader knows a blank one.
    """
    notebook = nbformat.reads(text, as_version=4)
    if name:
        marks.remove(notebook)
    for cell in notebook.cells:
        if site and anchors and name in anchors and cell.cell_type == "markdown":
            cell.source = _link_to_site(cell.source, site, name, anchors)
    call = f"install_qmimo({json.dumps(wheel.NAME)}, site={json.dumps(site)})"
    first = nbformat.v4.new_code_cell(f"{INSTALL}\n\n{call}", id="install-qmimo")
    first.metadata.jupyter = {"source_hidden": True}
    if notebook.nbformat_minor < 5:  # before cells had ids
        del first["id"]
    for cell in notebook.cells if name else []:
        _fold_for_colab(cell)
    notebook.cells.insert(0, first)
    return f"{nbformat.writes(notebook)}\n"


def _fold_for_colab(cell: nbformat.NotebookNode) -> None:
    """Colab folds code only as a form with a title, and may show any stored output."""
    folded = cell.metadata.get("jupyter", {})
    if folded.get("source_hidden"):
        cell.metadata.cellView = "form"
        cell.source = re.sub(r"\A# ", "# @title ", cell.source)
    if folded.get("outputs_hidden"):
        cell.update(outputs=[], execution_count=None)


def _link_to_site(text: str, site: str, name: str, anchors: Anchors) -> str:
    def replace(link: re.Match[str]) -> str:
        if not link["page"]:
            return link[0]
        page = posixpath.join(posixpath.dirname(name), unquote(link["page"]))
        page = posixpath.normpath(page)
        if page not in anchors:
            return link[0]
        anchor = unquote(link["anchor"] or "")
        fragment = f"#{quote(anchors[page].get(anchor, anchor))}" if anchor else ""
        return f"]({site}{quote(page)}.html{fragment})"

    return LINK.sub(replace, text)
