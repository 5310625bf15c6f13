"""Run notebooks, each in a fresh kernel of this Python, side by side."""

import asyncio
import copy
import importlib
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import nbformat
import zmq
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from tools.machine import ONE_THREAD, kernel_pool

CELL_TIMEOUT = 900  # seconds


class NotebookError(Exception):
    """A notebook could not be read, or a cell failed or wrote to stderr."""


def variables(figures: str) -> dict[str, str]:
    """Return the environment for a kernel, with `figures` as QMIMO_FIGURES."""
    # The first import builds a font cache, and may say so on stderr. Not in a cell.
    importlib.import_module("matplotlib.font_manager")
    return {
        **os.environ,
        **ONE_THREAD,
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "QMIMO_FIGURES": figures,
        "QMIMO_PROGRESS": "0",
    }


def read(path: Path) -> NotebookNode:
    try:
        notebook: NotebookNode = nbformat.read(path, as_version=4)
    except (ValueError, nbformat.ValidationError) as error:
        raise NotebookError(f"It is not a readable notebook: {error}") from None
    return notebook


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def execute(notebook: NotebookNode, folder: Path, figures: str) -> NotebookNode:
    """Run a copy of `notebook` in `folder`, and return it with its new outputs."""
    notebook = copy.deepcopy(notebook)
    for cell in code_cells(notebook):
        cell.update(outputs=[], execution_count=None)
    # With no folders to search, a kernel of the reader's cannot stand in for ours.
    manager = AsyncKernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        transport_encryption="auto" if zmq.has("curve") else "disabled",
    )
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=CELL_TIMEOUT,
        record_timing=False,
        store_widget_state=False,
        on_cell_executed=_refuse_stderr,
    )
    run = client.async_execute(cwd=str(folder), env=variables(figures), cleanup_kc=True)
    try:
        # `client.execute` would leave its loop open. On Windows zmq needs this kind.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(run)
    except (CellExecutionError, DeadKernelError, TimeoutError) as error:
        without_colour = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        raise NotebookError(without_colour) from None
    for cell in code_cells(notebook):
        cell.outputs = merge_streams(cell.outputs)
    return notebook


def for_each(job: Callable[[Path], None], paths: Iterable[Path]) -> list[str]:
    """Do `job` for every notebook, one per core, and return a message per failure."""

    def attempt(path: Path) -> str | None:
        try:
            job(path)
        except NotebookError as error:
            return f"{path.name} failed. {error}"
        return None

    with kernel_pool() as pool:
        return list(filter(None, pool.map(attempt, paths)))


def _refuse_stderr(
    cell: NotebookNode, execute_reply: dict[str, dict[str, object]], **_: object
) -> None:
    text = "".join(out.text for out in cell.outputs if out.get("name") == "stderr")
    if text and execute_reply["content"]["status"] == "ok":
        raise NotebookError(
            f"This cell:\n\n{cell.source}\n\nwrote to stderr:\n\n{text}"
        )


def merge_streams(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Join printed text, which arrives in arbitrary pieces, but not across a figure."""
    merged: list[NotebookNode] = []
    for output in outputs:
        if merged and merged[-1].output_type == output.output_type == "stream":
            merged[-1].text += output.text
        else:
            merged.append(output)
    return merged
