"""The outputs that the book's pages show, kept until something behind them changes."""

import copy
import hashlib
import json
import re
import tempfile
import time
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from tools import ROOT
from tools.book import kernels, reads
from tools.machine import installed

PACKAGE = ROOT / "qmimo"
RUNNERS = "cache", "kernels", "nbval", "reads"
Outputs = list[list[NotebookNode]]


def fingerprint(package: Path = PACKAGE) -> str:
    """Hash all that an output depends on, apart from its notebook's code and data."""
    runners = [Path(__file__).with_name(f"{name}.py") for name in RUNNERS]
    return digest([contents([*files_in(package), *runners]), installed()])


def files_in(folder: Path) -> list[Path]:
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return [path for path in paths if path.is_file()]


def contents(files: list[Path]) -> dict[str, str]:
    return {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Entry:
    """The outputs of one notebook, as `folder` keeps them."""

    def __init__(self, path: Path, folder: Path, fingerprint: str) -> None:
        self.path, self.notebook = path, kernels.read(path)
        self.code = [cell.source for cell in kernels.code_cells(self.notebook)]
        self._key = digest([fingerprint, self.code])
        self._file = folder / f"{path.stem}.json"
        self._stamps: dict[str, list[int] | None] = {}

    def load(self) -> Outputs | None:
        """Return the outputs of each code cell, or None if they may be out of date."""
        try:
            run = json.loads(self._file.read_text())[self._key]
            is_current = all(reads.stamp(f) == s for f, s in run["files"].items())
            return nbformat.from_dict(run["outputs"]) if is_current else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def begin(self, log: Path) -> str:
        """Return the code that a kernel must run first, to note its reads in `log`."""
        # Compiled libraries, such as HDF5, open files unseen. So quoted paths count.
        quoted = re.findall(r"""(?<=["'])[^"'\n]+""", "\n".join(self.code))
        names = (str(self.path.parent / text) for text in quoted)
        self._stamps = {name: stamp for name in names if (stamp := reads.stamp(name))}
        log.touch()
        source = Path(reads.__file__).read_text(encoding="utf-8")
        source += f"watch({str(log)!r}, {str(PACKAGE)!r})"
        return f"exec({source!r}, {{}})"

    def store(self, outputs: Outputs, log: Path) -> None:
        files = self._stamps | dict(map(json.loads, log.read_text().splitlines()))
        run = {self._key: {"outputs": outputs, "files": files}}
        self._file.parent.mkdir(parents=True, exist_ok=True)
        self._file.write_text(json.dumps(run))


def with_page_outputs(path: Path, folder: Path, fingerprint: str) -> NotebookNode:
    """Return the notebook with live figures, running it only if `folder` lacks them."""
    entry = Entry(path, folder, fingerprint)
    outputs = entry.load()
    if outputs is None:
        print(f"Running {path.name}", flush=True)
        start = time.monotonic()
        outputs = _run(entry)
        print(f"Ran {path.name} in {time.monotonic() - start:.0f} s", flush=True)
    cells = kernels.code_cells(entry.notebook)
    for cell, cell_outputs in zip(cells, outputs, strict=True):
        cell.outputs = cell_outputs
    return entry.notebook


def _run(entry: Entry) -> Outputs:
    watched = copy.deepcopy(entry.notebook)
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "reads")
        watched.cells.insert(0, new_code_cell(entry.begin(log)))
        done = kernels.execute(watched, entry.path.parent, figures="page")
        outputs = [cell.outputs for cell in kernels.code_cells(done)[1:]]
        entry.store(outputs, log)
    return outputs
