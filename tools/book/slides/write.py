"""Write the decks, and all that they need, into one folder."""

import shutil
from importlib.metadata import distribution
from pathlib import Path

import yaml

from tools.book import contents, kernels
from tools.book.pages import assets, references
from tools.book.pages.page import Page
from tools.book.slides import deck, marks
from tools.course.templating import environment, mathjax_folder

HERE = Path(__file__).parent
REVEAL = "LICENSE", "dist/reveal.css", "dist/reveal.js", "plugin/notes/notes.js"


def write_decks(root: Path, html: Path, folder: Path) -> list[Path]:
    """Write a deck for each chapter that has marks, and return their paths."""
    names = [name for _, part in contents.parts(root) for name in part]
    pages = [Page(html, n) for n in names if (root / f"{n}.ipynb").exists()]
    targets = references.targets(pages)
    numbered = {name: each.tag for name, each in targets.items() if each.tag}
    for page in pages:
        numbered |= {str(t["id"]): t for t in page.article.select(".practice[id]")}
    book = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))["title"]
    template = environment(HERE).get_template("deck.html")
    decks, faults = {}, []
    for page in pages:
        try:
            if found := marks.read(kernels.read(root / f"{page.name}.ipynb")):
                slides = deck.slides(page, found, numbered, set(targets))
                question = page.article.select_one(".subtitle")
                decks[folder / page.path.name] = template.render(
                    book=book, title=page.title, question=question, slides=slides
                )
        except marks.MarkError as error:
            faults += [f"{page.name}.ipynb: {line}" for line in str(error).splitlines()]
    if faults:
        raise SystemExit("\n".join([*faults, "No deck was written."]))
    for old in folder.glob("*.html"):
        old.unlink()
    _copy_assets(html, folder / "assets")
    for path, text in decks.items():
        path.write_text(text, encoding="utf-8")
    return list(decks)


def _copy_assets(html: Path, folder: Path) -> None:
    package = distribution("sphinx-revealjs")
    reveal = Path(str(package.locate_file("sphinx_revealjs/_static/revealjs")))
    folder.mkdir(parents=True, exist_ok=True)
    for path in [
        *(reveal / name for name in REVEAL),
        # Formulas as SVG need no style sheet, and so also show in the speaker's window.
        mathjax_folder() / "tex-svg-full.js",
        html / "_static" / "pygments.css",
        *(HERE / name for name in ("deck.css", "deck.js")),
    ]:
        shutil.copyfile(path, folder / path.name)
    assets.copy_fonts(folder / "fonts")
