"""The book's Sphinx extension: give each notebook its outputs, and finish the pages.

The notebooks are not touched, so a page's download starts from the stored notebook.
"""

import re
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError

from tools.book import cache, contents, kernels, pages, reuse
from tools.book.markdown import JupyterMarkdown
from tools.book.slides import marks

IN_THE_PAGE = {
    "solution": "hide-cell",
    "practice": "remove-input",
    "work": "remove-output",
}
SOLUTION_PROMPTS = dict.fromkeys(
    ["code_prompt_show", "code_prompt_hide"], "Solution code"
)
DOWNLOADS = {
    ".ipynb": "Save as a notebook",
    ".md": "Save as Markdown",
    ".pdf": "Print, or save as PDF",
}
TEMPLATES = str(Path(__file__).with_name("templates"))


class ChapterError(SphinxError):
    category = "A notebook did not run"


def setup(app: Sphinx) -> None:
    notebooks: dict[str, nbformat.NotebookNode] = {}

    def run_notebooks(app: Sphinx, env: BuildEnvironment, *_: object) -> list[str]:
        folder = Path(app.outdir).parent / "cache"
        fingerprint = cache.fingerprint()
        names = {Path(env.doc2path(name)): name for name in sorted(env.found_docs)}

        def run(path: Path) -> None:
            notebook = cache.with_page_outputs(path, folder, fingerprint)
            marks.remove(notebook)
            for cell in kernels.code_cells(notebook):
                tags = cell.metadata.get("tags", [])
                tags += [IN_THE_PAGE[tag] for tag in tags if tag in IN_THE_PAGE]
                if "solution" in tags:
                    cell.metadata.mystnb = SOLUTION_PROMPTS
            notebooks[names[path]] = notebook

        paths = (path for path in names if path.suffix == ".ipynb")
        if failures := kernels.for_each(run, paths):
            raise ChapterError("\n\n".join(failures))
        return reuse.pages_to_read(env, notebooks)

    def swap_source(app: Sphinx, name: str, source: list[str]) -> None:
        if name in notebooks:
            source[0] = nbformat.writes(notebooks[name])

    app.setup_extension("tools.book.reuse")
    app.connect("env-get-outdated", run_notebooks)
    app.connect("builder-inited", _without_search_index)
    app.connect("source-read", swap_source)
    app.connect("config-inited", lambda _, c: c.templates_path.append(TEMPLATES))
    app.connect("html-page-context", _name_buttons, priority=600)  # after the theme
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-signature", _without_private_fields)
    app.connect("build-finished", _finish)
    app.setup_extension("tools.book.students.site")
    app.setup_extension("tools.book.course.site")
    app.add_transform(JupyterMarkdown)
    app.set_html_assets_policy("always")  # Sphinx does not see a formula in a <summary>


def _without_search_index(app: Sphinx) -> None:
    """The book's search page has an index of its own."""
    vars(app.builder)["search"] = False
    app.config.html_additional_pages = {"search": "search.html"}


def _without_private_fields(*event: Any) -> tuple[str | None, str | None]:
    *_, signature, returns = event
    return signature and re.sub(r", _\w+=None", "", signature), returns


def _name_buttons(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: object
) -> None:
    """Make the download menu say what each entry gives."""
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if text := DOWNLOADS.get(button["text"]):
                button.update(text=text, tooltip="")


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        parts = contents.parts(Path(app.config.external_toc_path).parent)
        names = [name for _, part in parts for name in part]
        pages.finish(Path(app.outdir), [n for n in names if n in app.env.found_docs])
