"""Hold notebooks to their stored outputs, and let the book have those of the same run.

This module is also a plugin of pytest. Its option `--fill FOLDER` draws the figures as
the pages need them, and keeps the outputs of each notebook that passes in that cache.
It is imported before pytest starts, hence PYTEST_DONT_REWRITE.
"""

import os
import sys
from collections.abc import Generator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pytest
from nbformat.v4 import output_from_msg

from tools.book import cache, kernels

OUTPUTS = {"stream", "display_data", "execute_result"}
# nbval acts on no other message, so its outputs might not be those of a build.
NO_OUTPUTS = {"status", "execute_input"}


def main() -> None:
    os.environ.update(kernels.variables(figures="still"))
    options = ["-p", __name__, "--nbval", "--nbval-current-env"]
    sys.exit(pytest.main([*options, *sys.argv[1:]]))


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--fill", metavar="FOLDER", type=Path, help="the book's cache")


def pytest_configure(config: pytest.Config) -> None:
    if folder := config.getoption("--fill"):
        config.pluginmanager.register(_Filling(folder.resolve()))


class _Filling:
    def __init__(self, folder: Path) -> None:
        self._folder, self._fingerprint = folder, cache.fingerprint()
        self._runs: dict[Path, _Run] = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: Any) -> Generator[None]:
        if item.path.suffix != ".ipynb":
            return (yield)
        if item.path not in self._runs:
            entry = cache.Entry(item.path, self._folder, self._fingerprint)
            self._runs[item.path] = _Run(item.parent, entry)
        run = self._runs[item.path]
        run.messages.clear()
        yield  # raises if the cell fails
        run.passed(item.cell.source)


class _Run:
    """Listens in while nbval's `collector` runs its notebook."""

    def __init__(self, collector: Any, entry: cache.Entry) -> None:
        self.messages: list[dict[str, Any]] = []
        self._entry, self._receive = entry, collector.get_kernel_message
        self._code: list[str] = []
        self._outputs: cache.Outputs = []
        scratch = TemporaryDirectory()
        collector.addfinalizer(scratch.cleanup)
        self._log = Path(scratch.name, "reads")

        mode = "__import__('os').environ['QMIMO_FIGURES'] = 'page'"
        first = collector.kernel.execute_cell_input(f"{mode}\n{entry.begin(self._log)}")
        collector.kernel.await_reply(first)
        collector.get_kernel_message = self._listen

    def _listen(self, timeout: float) -> dict[str, Any]:
        """Keep the next message, and pass it on as it is when figures are still."""
        message: dict[str, Any] = self._receive(timeout)
        self.messages.append(message)
        content = message["content"]
        if not content.get("metadata", {}).get("page"):
            return message
        data = {k: v for k, v in content["data"].items() if k != "text/html"}
        return message | {"content": content | {"data": data}}

    def passed(self, code: str) -> None:
        """Take a cell's outputs. After the last cell, store them all."""
        shown = [m for m in self.messages if m["msg_type"] not in NO_OUTPUTS]
        if any(
            m["msg_type"] not in OUTPUTS or m["content"].get("name") == "stderr"
            for m in shown
        ):
            return
        self._code.append(code)
        self._outputs.append(kernels.merge_streams(list(map(output_from_msg, shown))))
        if self._code == self._entry.code:
            self._entry.store(self._outputs, self._log)
