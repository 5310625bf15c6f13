"""A small result as a table: Markdown in Jupyter, HTML in the book, and plain text."""

import re
from collections.abc import Callable, Iterable
from html import escape
from numbers import Integral

from ..columns import Rows, as_html, as_text
from .show import display, in_kernel, output_mode

# Pandoc's rule, by which "$5 or $6" is not a formula.
_FORMULA = re.compile(r"(?<!\\)\$(?=\S)([^$]+)(?<=[^\s\\])\$(?!\d)")
_NUMBER = re.compile(r"[-−+±<>≤≥≈~$(\[ ]*(\.?\d|inf$)")
_MINUS = re.compile(r"(?<![^\s(\[])-(?=\.?\d|inf$)")
_MARKUP = re.compile(r"[&<>*_`~|\[\]@]|:(?=/)|(?<=www)\.")
_TEX_NAMES = {r"\|": r"\Vert ", "|": r"\vert ", "<": r"\lt ", ">": r"\gt "}


def table(header: Iterable[str], rows: Iterable[Iterable[str | int]]) -> None:
    """Show a small table. Outside a notebook it is printed.

    Columns of numbers are aligned on the right. Whatever stands between two dollar
    signs is typeset as mathematics, and all else is plain text.

    Parameters
    ----------
    header
        The heading of each column.
    rows
        The cells of each row, as strings or whole numbers. Format other numbers
        first, to the digits that mean something.

    Examples
    --------
    >>> table(["converter", "levels $2^b$"], [["sign", 2], ["three bits", 8]])
    converter   levels $2^b$
    ----------  ------------
    sign                   2
    three bits             8
    """
    mode = output_mode()
    head, body = _cells(header), [_cells(row) for row in rows]
    if not head:
        raise ValueError("header is empty; give a heading for each column.")
    for row in body:
        if len(row) != len(head):
            raise ValueError(
                f"The header has {len(head)} cells but the row {row} has {len(row)}."
            )
    right = [_mostly_numbers(column) for _, *column in zip(head, *body, strict=True)]
    text = as_text([head, *body], right, rule=True)
    if not in_kernel():
        print(text)
        return
    markdown = _markdown([head, *body], right, padded=not mode)
    bundle = {"text/plain": text, "text/markdown": markdown}
    if mode == "page":
        bundle["text/html"] = _html([head, *body], right)
    display(bundle)


def _cells(row: Iterable[str | int]) -> list[str]:
    if isinstance(row, str) or not isinstance(row, Iterable):
        raise TypeError(f"The header and each row must be a list, not {row!r}.")
    cells = list(row)
    for cell in cells:
        if not isinstance(cell, str | Integral):
            raise TypeError(
                f"A cell must be a string or a whole number, not {cell!r}; "
                'format it first, as in f"{x:.3f}".'
            )
    return [" ".join(str(cell).split()) for cell in cells]


def _mostly_numbers(column: list[str]) -> bool:
    filled = [cell for cell in column if cell]
    return 2 * sum(bool(_NUMBER.match(cell)) for cell in filled) >= max(len(filled), 1)


def _typeset(cell: str, text: Callable[[str], str], math: Callable[[str], str]) -> str:
    # MathJax does not look for a delimiter across the edge of an element.
    return "".join(
        math(part)
        if i % 2
        else re.sub(r"[$\\]", lambda m: f"<span>&#{ord(m[0])};</span>", text(part))
        for i, part in enumerate(_FORMULA.split(cell))
    )


def _markdown(rows: Rows, right: list[bool], padded: bool) -> str:
    def text(part: str) -> str:
        return _MARKUP.sub(lambda m: f"&#{ord(m[0])};", part)

    def math(part: str) -> str:
        return (
            "$" + re.sub(r"\\?\||[<>]", lambda m: _TEX_NAMES[m[0]], part).strip() + "$"
        )

    def cell(source: str) -> str:
        markdown = _typeset(source, text, math)
        if not (padded and _FORMULA.search(source)):
            return markdown
        # The classic Notebook breaks a formula to the width of the cell without it.
        width = max(map(_ems, _FORMULA.findall(source)))
        style = f"display:inline-block;min-width:{width:.1f}em"
        return f'<span style="{style}">{markdown}</span>'

    head, *body = (map(cell, row) for row in rows)
    rule = ["--:" if flush else ":--" for flush in right]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *body])


def _ems(formula: str) -> float:
    """Guess a formula's width, generously."""
    symbols = re.sub(r"[\s{}^_]", "", re.sub(r"\\[A-Za-z]+", "mm", formula))
    return 1 + 0.7 * len(symbols) + 0.8 * len(re.findall(r"[-+=<>]", symbols))


def _html(rows: Rows, right: list[bool]) -> str:
    def math(part: str) -> str:
        return rf'<span class="math notranslate nohighlight">\({escape(part)}\)</span>'

    def text(part: str) -> str:
        return escape(_MINUS.sub("−", part))

    return as_html(
        rows, right, "table result-table", lambda cell: _typeset(cell, text, math)
    )
