"""Print the whole book from Chrome, Chromium or Edge into one PDF."""

import json
import re
from dataclasses import dataclass
from html import escape
from io import BytesIO
from pathlib import Path
from urllib.parse import unquote, urlsplit

import yaml
from bs4 import BeautifulSoup, Tag
from pypdf import PdfReader, PdfWriter

from tools import ROOT
from tools.book import chromium, contents
from tools.book.build import build
from tools.book.students.addresses import from_command_line

TEXT_WIDTH = 627  # pixels between the margins of print.css
MATHJAX = {"options": {"processHtmlClass": "math"}, "chtml": {"matchFontHeight": False}}

# Paper cannot scroll, so a formula or table that is too wide is made smaller.
TYPESET = """async () => {
    await MathJax.startup.promise;
    document.body.offsetHeight;
    await document.fonts.ready;
    const boxes = document.querySelectorAll(
        ":is(div.math, div:has(> table)):not(.formula-sheet *)");
    const fits = [...boxes].map(box => [box, box.clientWidth / box.scrollWidth]);
    for (const [box, fit] of fits) if (fit < 1) box.style.zoom = 0.99 * fit;
}"""
NUMBER_CONTENTS = """pages => document.querySelectorAll("#contents a").forEach(link => {
    link.dataset.page = pages[link.getAttribute("href").slice(1)];
})"""


@dataclass(frozen=True)
class Entry:
    """A line of the contents, and a bookmark."""

    kind: str  # part, chapter or section
    title: str  # as HTML
    anchor: str


def print_book(root: Path = ROOT) -> Path:
    """Print the pages in `root/_build/html`, and return the path of the PDF."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    title, author = config["title"], config["author"]
    subtitle = config["sphinx"]["config"]["html_context"]["subtitle"]
    entries, body = _join_pages(root)
    lines = (
        f'<a class="{e.kind}" href="#{e.anchor}"><span>{e.title}</span></a>'
        for e in entries
    )
    document = f"""<!doctype html><html lang="en" data-theme="light">
        <meta charset="utf-8"><title>{escape(title)}</title>
        <link rel="stylesheet" href="../_static/pygments.css">
        <link rel="stylesheet" href="../_static/sphinx-design.min.css">
        <link rel="stylesheet" href="../_static/boxes.css">
        <link rel="stylesheet" href="{Path(__file__).with_name("print.css").as_uri()}">
        <script>MathJax = {json.dumps(MATHJAX)}</script>
        <script src="../_static/sheet.js"></script>
        <script defer src="../_static/mathjax/tex-chtml.js"></script>
        <header><img src="../_static/logo.svg" alt=""><h1>{escape(title)}</h1>
        <p>{escape(subtitle)}</p><p>{escape(author)}</p></header>
        <nav id="contents"><h1>Contents</h1>{"".join(lines)}</nav>{body}"""

    # Beside the pages, so that their relative paths to pictures hold.
    source = root / "_build" / "html" / "chapters" / "_print.html"
    source.write_text(document, encoding="utf-8")
    try:
        writer, pages = _print(source)
    finally:
        source.unlink()
    _add_bookmarks(writer, entries, pages)
    writer.add_metadata({"/Title": title, "/Author": author, "/Subject": subtitle})
    target = root / "_build" / f"{title.lower().replace(' ', '-')}.pdf"
    writer.write(target)
    return target


def _join_pages(root: Path) -> tuple[list[Entry], str]:
    parts = contents.parts(root)
    stems = {Path(name).stem for _, names in parts for name in names}
    entries, body = [], ""
    for caption, names in parts:
        for name in names:
            stem = Path(name).stem
            article = _article(root / "_build" / "html" / f"{name}.html", stems)
            heading = article.select("h1")[0]
            lead = ""
            if caption and name == names[0]:
                entries.append(Entry("part", escape(caption), stem))
                lead = f'<p class="part">{escape(caption)}</p>'
            entries.append(Entry("chapter", heading.decode_contents(), stem))
            for section in article.select("section:has(> h2)"):
                text = re.sub(
                    r"</?a\b.*?>", "", section.select("h2")[0].decode_contents()
                )
                entries.append(Entry("section", text, str(section["id"])))
            running = json.dumps(
                heading.get_text().replace("<", ""), ensure_ascii=False
            )
            body += (
                f"<style>@page p{stem} {{ @top-left {{ content: {running} }} }}</style>"
                f'<article class="bd-article" id="{stem}" style="page: p{stem}">'
                f"{lead}{article.decode_contents()}</article>"
            )
    return entries, body


def _article(path: Path, stems: set[str]) -> Tag:
    """Return a page's text, with its folds open and its links made for one document."""
    soup = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
    article = soup.select("article")[0]
    # Without its script, a live figure shows its first frame.
    plotting_code = ".tag_hide-input:not(.tag_solution) details"
    unprinted = f"script, .headerlink, .toctree-wrapper, p.expanded, {plotting_code}"
    unprinted += ", nav, .course-notice, .outside-course"
    for element in article.select(f"{unprinted}, details.uses, p:has(.start-button)"):
        element.extract()
    for fold in article.select("details"):
        fold["open"] = ""
    for element in article.select("[id]:not(svg *)"):
        element["id"] = f"{path.stem}--{element['id']}"
    for link in article.select("a[href]"):
        url = urlsplit(str(link["href"]))
        if url.scheme:
            continue
        target = Path(url.path or path.name)
        if target.suffix == ".html" and target.stem in stems:
            link["href"] = f"#{target.stem}--{url.fragment}".removesuffix("--")
        else:
            link.unwrap()  # a download, which would point into this computer
    return article


def _print(source: Path) -> tuple[PdfWriter, dict[str, int]]:
    """Return the PDF and the page of each anchor, counted from 1."""
    with chromium.launch() as browser:
        page = browser.new_page(viewport={"width": TEXT_WIDTH, "height": 900})
        page.emulate_media(media="print")
        page.goto(source.as_uri(), timeout=0)
        page.evaluate(TYPESET)

        def printed() -> PdfReader:
            pdf = page.pdf(prefer_css_page_size=True, print_background=True)
            return PdfReader(BytesIO(pdf))

        # The first print tells the pages; the second has them in its contents.
        draft = printed()
        pages = {
            unquote(name.lstrip("/")): (draft.get_destination_page_number(place) or 0)
            + 1
            for name, place in draft.named_destinations.items()
        }
        page.evaluate(NUMBER_CONTENTS, pages)
        return PdfWriter(clone_from=printed()), pages


def _add_bookmarks(
    writer: PdfWriter, entries: list[Entry], pages: dict[str, int]
) -> None:
    part = chapter = None
    for entry in entries:
        text = BeautifulSoup(entry.title, "html.parser").get_text()
        text = text.replace(r"\(", "").replace(r"\)", "")
        index = pages[entry.anchor] - 1
        if entry.kind == "part":
            part = writer.add_outline_item(title=text, page_number=index, bold=True)
        elif entry.kind == "chapter":
            chapter = writer.add_outline_item(
                title=text, page_number=index, parent=part, is_open=False
            )
        else:
            writer.add_outline_item(title=text, page_number=index, parent=chapter)


def main() -> None:
    addresses = from_command_line("python run.py pdf", __doc__)
    if chromium.find() is None:
        raise SystemExit(chromium.MISSING)
    build(ROOT, addresses)
    print("Printing the book.", flush=True)
    print(f"The PDF is {print_book()}")


if __name__ == "__main__":
    main()
