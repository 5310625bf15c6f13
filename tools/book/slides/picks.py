"""Take what a mark names, such as "[Figure 8.3]", out of the built pages."""

import ast
import copy
import json
import math
import re
import zlib
from base64 import b64decode, b64encode
from typing import NamedTuple

from bs4 import Tag

from tools.book.pages.page import FIGURES, NUMBER, Page, anchor, element, words
from tools.book.slides.marks import MarkError

BY_WORDS = {
    "box": "blockquote",
    "table": "table",
    "printed": ".cell_output pre, .cell_output .text_html:has(> p)",
}


class Pick(NamedTuple):
    html: str
    notes: str = ""  # for the speaker, as HTML
    label: str = ""  # under which the chapter has it


def pick(name: str, page: Page, numbered: dict[str, Tag], place: int) -> Pick:
    """Return what `name` stands for. `place` tells this slide from the others."""

    def by_number(kind: str, number: str) -> Tag:
        if anchor(kind, number) not in numbered:
            raise MarkError(f"The book has no {kind.lower()} {number}.")
        return copy.copy(numbered[anchor(kind, number)])

    if found := re.fullmatch(rf"\(({NUMBER})\)", name):
        return Pick(_equation(by_number("equation", found[1])))
    if found := re.fullmatch(rf"(Figure ({NUMBER}))(?::(.*))?", name):
        figure = _figure(by_number("figure", found[2]), found[3] or "", place)
        return figure._replace(label=found[1])
    if found := re.fullmatch(rf"(Algorithm|Checkpoint|Exercise) ({NUMBER})", name):
        tag = by_number(found[1], found[2])
        show = {"Algorithm": _algorithm, "Checkpoint": _checkpoint}
        return show[found[1]](tag, numbered) if found[1] in show else _exercise(tag)
    if found := re.fullmatch(r"(box|table|printed)(?: ([1-9]))?: (.+)", name):
        tags = page.article.select(BY_WORDS[found[1]])
        return Pick(plain(copy.copy(_holding(found[3], tags, found[2]))))
    if found := re.fullmatch("code: (.+)", name):
        return Pick(f'<div class="highlight">{_code(found[1], page)}</div>')
    raise MarkError(f"[{name}] is no kind of pick. See docs/slides.md.")


def plain(tag: Tag) -> str:
    """Return the HTML without links and ids, as a deck stands apart from the book."""
    for link in tag.select("a"):
        link.name, link.attrs = "span", {"class": link.attrs.get("class", "")}
    for each in [tag, *tag.select("[id]")]:
        del each["id"]
    return str(tag) if tag.name == "pre" else unbroken(str(tag))


def unbroken(html: str) -> str:
    """Keep a number with its unit."""
    return re.sub(r"(?<=\d) (?=%|dB\b)", "\N{NO-BREAK SPACE}", html)


def _holding(text: str, tags: list[Tag], number: str | None = None) -> Tag:
    wanted = "".join(text.replace("'", "’").split())
    found = [t for t in tags if wanted in "".join(words(t).replace("'", "’").split())]
    if len(found) < int(number or 1) or (number is None and len(found) > 1):
        raise MarkError(f"The words {text!r} stand in {len(found)} of that kind.")
    return found[int(number or 1) - 1]


def _code(name: str, page: Page) -> str:
    cells = page.article.select(".cell_input pre")
    for cell in (cell for cell in cells if f"def {name}(" in cell.get_text()):
        for node in ast.parse(cell.get_text()).body:
            if isinstance(node, ast.FunctionDef) and node.name == name:
                lines = plain(copy.copy(cell)).removeprefix("<pre>").splitlines(True)
                return f"<pre>{''.join(lines[node.lineno - 1 : node.end_lineno])}</pre>"
    visible = [cell for cell in cells if not cell.find_parent("details")]
    return plain(copy.copy(_holding(name, visible)))


def _figure(figure: Tag, settings: str, place: int) -> Pick:
    caption = figure.select("figcaption")[0].extract()
    caption.name = "p"
    controls = {str(row["data-key"]): row for row in figure.select(".control")}
    for key, value in re.findall(r"(\w+)=(.*?)\s*(?=,\s*\w+=|$)", settings):
        if key not in controls:
            raise MarkError(f"The figure's controls are {list(controls)}, not {key!r}.")
        texts = json.loads(str(controls[key]["data-texts"]))
        signed = [text.replace("−", "-") for text in texts]
        if value.replace("−", "-") not in signed:
            raise MarkError(f"The control {key} shows one of {texts}, not {value!r}.")
        controls[key]["data-start"] = str(signed.index(value.replace("−", "-")))
    for unseen in figure.select(".printed"):
        unseen.extract()
    if not figure.select(FIGURES):
        raise MarkError("Only a figure made by `live` or `still` can go on a slide.")
    return Pick(_renamed(str(figure), f"s{place}"), plain(caption))


def _renamed(html: str, prefix: str) -> str:
    """A deck may show a figure twice, so give it and its frames ids of their own."""

    def rename(text: str) -> str:
        return re.sub(r"""(?<=["#])(?=f[0-9a-f]{6}[\w-])""", prefix, text)

    def repack(found: re.Match[str]) -> str:
        frames = rename(zlib.decompress(b64decode(found[0])).decode())
        return b64encode(zlib.compress(frames.encode())).decode()

    html = re.sub(r'(?<=<script type="text/plain">)[^<]+', repack, rename(html))
    return html.replace('<figure id="', f'<figure id="{prefix}-', 1)


def _equation(box: Tag) -> str:
    """Drop the last comma: the sentence that it led into is not on the slide."""
    formula = box.select(".math")[0]
    formula.string = re.sub(r",(?=(\s|\\end\{\w+\})*\\\]\s*$)", "", formula.get_text())
    return plain(box)


def _cited(tags: list[Tag], numbered: dict[str, Tag]) -> list[str]:
    """Return the equations that the tags mention, as the room has no book at hand."""
    links = (a for tag in tags for a in tag.select("[data-preview^=equation-]"))
    names = dict.fromkeys(str(link["data-preview"]) for link in links)
    return [_equation(copy.copy(numbered[name])) for name in names]


def _algorithm(box: Tag, numbered: dict[str, Tag]) -> Pick:
    notes = "".join(_cited([box], numbered))
    return Pick(plain(box), notes)


def _checkpoint(item: Tag, numbered: dict[str, Tag]) -> Pick:
    """The question and its options; the answer behind a key; the slips in the notes."""
    options = slips = ""
    if item["data-kind"] == "number":
        _round_answer(item.select(".reply.right")[0])
        # The answer's formula is a hint, and waits for a key of its own.
        hints = _cited(item.select(".reply.right"), numbered)
        hints = [f'<div class="fragment">{hint}</div>' for hint in hints]
        options = [*_cited(item.select(".question"), numbered), *hints, ""][0]
    for reply in item.select(".reply.right, .reply.wrong"):
        reply.select(".verdict")[0].extract()
        option = reply.find_previous_sibling("button")
        if option is not None:
            options += f'<p class="option">{option.decode_contents()}</p>'
        if "wrong" in reply["class"]:
            value = float(str(reply.get("data-value", "nan")))
            given = words(option).split()[0] if option else f"{value:.3g}"
            slips += f"<li><b>{given}</b> {reply.decode_contents()}</li>"
    answer = item.select(".reply.right")[0].decode_contents()
    question = item.select(".question")[0]
    label = words(question.select(".name")[0].extract()).removesuffix(".")
    html = f'<div>{question}{options}<p class="answer fragment">{answer}</p></div>'
    notes = f"<div><p>{answer}</p><p>Likely wrong answers:</p><ul>{slips}</ul></div>"
    return Pick(plain(element(html)), plain(element(notes)), label)


def _round_answer(reply: Tag) -> None:
    """Give no more digits than the question's own rounded numbers can yield."""
    value, within = (float(str(reply[f"data-{key}"])) for key in ("value", "within"))
    forms = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    short = next(form for form in forms if abs(form - value) <= within / 2)
    if not math.isclose(short, value):
        told = reply.select(".told")[0]
        about = f"about {short:g}".replace("-", "−")
        told.string = re.sub(r"−?\d+(\.\d+)?(e.\d+)?", about, words(told), count=1)


def _exercise(box: Tag) -> Pick:
    """The question, with the hint and the solution's words in the notes."""
    for cell in box.select(".cell"):
        cell.extract()
    lead = box.select("strong")[0]
    lead.string = re.sub(r" \(.*\)", "", words(lead))  # its time at home
    folds = [fold.extract() for fold in box.select(":scope > details")]
    return Pick(plain(box), "".join(map(plain, folds)))
