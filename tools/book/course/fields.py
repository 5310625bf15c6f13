"""YAML as a person types it: every value is text, and every mistake has its line."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import yaml

LARGEST_FILE = 100_000  # bytes
QUOTE = "Put a text that holds : # or a leading sign in 'single quotes'."


@dataclass(frozen=True)
class Field:
    path: Path
    name: str
    node: yaml.Node
    source: str  # the whole file

    def refuse(self, message: str) -> NoReturn:
        _refuse(self.path, self.node.start_mark.line + 1, message)

    @property
    def is_empty(self) -> bool:
        """Whether nothing follows the key but a comment. "#5" may be none."""
        rest = self.source[self.node.start_mark.index :]
        return self.node.value == "" and bool(re.match(r" *(#\s|\n|$)", rest))

    def entries(self, known: Sequence[str]) -> dict[str, "Field"]:
        """Return the fields of a mapping. One that is left empty is left out."""
        keys = ", ".join(known)
        if not isinstance(self.node, yaml.MappingNode):
            self.refuse(f'{self.name} needs lines of "key: value". Its keys: {keys}.')
        found: dict[str, Field] = {}
        for key_node, value in self.node.value:
            key = self._part("A key", key_node)
            name = key.word().lower()
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"Did you mean {close[0]}?" if close else f"Its keys: {keys}."
                key.refuse(f"{self.name} has no key {name!r}. {hint}")
            if name in found:
                key.refuse(f"{self.name} has the key {name} twice.")
            found[name] = self._part(name, value)
        return {name: field for name, field in found.items() if not field.is_empty}

    def items(self, name: str) -> list["Field"]:
        """Return the members of a list. Anything else is a list of one."""
        is_list = isinstance(self.node, yaml.SequenceNode)
        return [
            self._part(name, n) for n in (self.node.value if is_list else [self.node])
        ]

    def word(self) -> str:
        # YAML would take & and ! for an anchor and a tag, and drop a word with them.
        is_marked = self.source.startswith(("&", "!"), self.node.start_mark.index)
        if is_marked or not isinstance(self.node, yaml.ScalarNode):
            self.refuse(f"{self.name} must be a text. {QUOTE}")
        return str(self.node.value).strip()

    def text(self) -> str:
        """Return free text, in which a # may have been meant as a character."""
        text = self.word()
        rest = self.source[self.node.end_mark.index :].lstrip(" ")
        if self.node.style is None and rest.startswith("#"):
            self.refuse(f"{self.name} would end at the #, as a comment. {QUOTE}")
        return text

    def _part(self, name: str, node: yaml.Node) -> "Field":
        return Field(self.path, name, node, self.source)


def load(path: Path) -> Field:
    if path.stat().st_size > LARGEST_FILE:
        raise SystemExit(f"{path} is over the limit of {LARGEST_FILE:,} bytes.")
    try:
        # Text pasted from a page brings no-break spaces, which YAML takes for letters.
        source = path.read_text(encoding="utf-8-sig").replace("\xa0", " ")
        node = yaml.compose(source, yaml.BaseLoader)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        _refuse(path, line, "This is not UTF-8. Save the file in that encoding.")
    except yaml.reader.ReaderError as error:
        line = source.count("\n", 0, error.position) + 1
        _refuse(path, line, f"Delete the unseen character U+{error.character:04X}.")
    except yaml.MarkedYAMLError as error:
        # An open quote is noticed only at the end; the context says where it began.
        is_open = isinstance(error, yaml.scanner.ScannerError) and error.context_mark
        mark = error.context_mark if is_open else error.problem_mark
        advice = f"Indent with spaces, and put a space after a key's colon. {QUOTE}"
        line = mark.line + 1 if mark else 1
        _refuse(path, line, f"This is not YAML ({error.problem}). {advice}")
    except RecursionError:
        _refuse(path, 1, "The lists are nested too deeply.")
    if node is None:
        _refuse(path, 1, "The file is empty. Give the course a name, or delete it.")
    return Field(path, "The course", node, source)


def _refuse(path: Path, line: int, message: str) -> NoReturn:
    raise SystemExit(f"{path}, line {line}: {message}") from None
