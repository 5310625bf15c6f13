"""A question as HTML that can be answered, as Markdown to store, and as plain text."""

import re
from collections.abc import Callable
from hashlib import sha256
from html import escape

from ..page import asset
from ..show import display, in_kernel, output_mode
from .formulas import drawn, for_mathjax
from .item import Answer, Item

Typesetter = Callable[[str], str]
_MARKUP = re.compile(r"`([^`]+)`|\$([^$]+)\$")


def show(item: Item) -> None:
    mode, text = output_mode(), _plain(item)
    if not in_kernel():
        print(text)
    elif mode:
        html(item, drawn)  # so that a formula fails for the author, not for a reader
        # Jupyter runs no stored script until the reader trusts the notebook.
        bundle = {"text/plain": text, "text/markdown": _markdown(item)}
        if mode == "page":
            bundle["text/html"] = html(item, for_mathjax)
        display(bundle, {"practice": item})
    else:
        # In Colab an output is a frame of its own, where there is no MathJax.
        display({"text/plain": text, "text/html": html(item, drawn)})


def html(item: Item, formula: Typesetter) -> str:
    """Return an element that holds all of the item, and the script that judges."""

    def typeset(text: str) -> str:
        setters = _words, _code, formula  # in the order in which `split` gives them
        parts = enumerate(_MARKUP.split(text))
        return "".join(setters[i % 3](part) for i, part in parts if part)

    def reply(answer: Answer) -> str:
        data, lead = "", "Right." if answer["right"] else "Not so."
        if "value" in answer:
            data = f' data-value="{answer["value"]}" data-within="{answer["within"]}"'
        solved = f'<span class="told">{typeset(_told(item))}</span> '
        return (
            f'<p class="reply {"right" if answer["right"] else "wrong"}"{data}>'
            f'<b class="verdict">{lead}</b> {solved if answer["right"] else ""}'
            f"{typeset(answer['reply'])}</p>"
        )

    label, answers = item["label"], item["answers"]
    name = label.lower().replace(" ", "-").replace(".", "-")
    is_checkpoint = label.startswith("Checkpoint")
    if item["kind"] == "choice":
        body = "".join(
            f'<button type="button" class="option">{typeset(answer["text"])}</button>'
            f"{reply(answer)}"
            for answer in answers
        )
    else:
        body = (
            f'<div class="entry"><input type="text" aria-label="Your answer to '
            f'{label.lower()}" autocomplete="off" autocapitalize="off" '
            f'spellcheck="false" enterkeyhint="go"><span class="unit">'
            f'{escape(item["unit"])}</span><button type="button" class="check">Check'
            '</button><button type="button" class="tell" hidden>Show the answer'
            f'</button></div><p class="reply other"></p>{"".join(map(reply, answers))}'
        )
    # By this the book remembers an item, so a new number does not move a reader's tick.
    key = sha256((item["question"] + _right(item)["text"]).encode()).hexdigest()[:12]
    address = f' id="{name}"' if is_checkpoint else ""
    return (
        f"<style>{asset('practice/style.css')}</style>"
        f'<div class="practice"{address} role="group" aria-label="{label}" '
        f'data-kind="{item["kind"]}" data-key="{key}" '
        'data-lm-suppress-shortcuts="true">'  # or JupyterLab would take the keys
        f'<p class="question"><b class="name">{_lead(item)}</b> '
        f'{typeset(item["question"])}</p><div class="answers" aria-live="polite">{body}'
        f"</div><script>{asset('practice/judge.js')}</script></div>"
    )


def _words(text: str) -> str:
    return escape(text.replace("'", "’"))


def _code(text: str) -> str:
    return f"<code>{escape(text)}</code>"


def _right(item: Item) -> Answer:
    return next(answer for answer in item["answers"] if answer["right"])


def _lead(item: Item) -> str:
    return f"{item['label']}." if item["label"].startswith("Checkpoint") else "Try it."


def _told(item: Item) -> str:
    text = _right(item)["text"]
    if item["kind"] == "choice":
        return f"The answer is {text.split()[0]}."
    return f"The answer is {text.replace('-', '−')} {item['unit']}".rstrip() + "."


def _options(item: Item) -> list[str]:
    return [answer["text"] for answer in item["answers"] if "value" not in answer]


def _plain(item: Item) -> str:
    lines = [f"{item['label']}. {item['question']}", *_options(item)]
    if output_mode():  # for nbval to compare
        lines += [_told(item), *(a["text"] for a in item["answers"] if "value" in a)]
    return "\n".join(lines)


def _markdown(item: Item) -> str:
    return "\n\n".join(
        [
            f"**{_lead(item)}** {item['question']}",
            *_options(item),
            "<details><summary>Run the cell to answer, or look here.</summary>",
            f"{_told(item)} {_right(item)['reply']}",
            "</details>",
        ]
    )
