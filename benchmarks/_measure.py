"""Timing, and tables in Markdown."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

import qmimo as qm

Key = TypeVar("Key")


def seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """Return the least processor time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def side_by_side(
    calls: Mapping[Key, Callable[[], object]], repeats: int = 5
) -> dict[Key, float]:
    """Return the same for several calls, which take turns and so meet one machine."""
    rounds = [{key: seconds(f, 1) for key, f in calls.items()} for _ in range(repeats)]
    return {key: min(times[key] for times in rounds) for key in calls}


def detection(link: qm.Link, batch: qm.Batch, method: str) -> "partial[qm.Posterior]":
    """Return a call that detects the batch with the method's defaults."""
    return partial(link.detect, batch.H, batch.r, method=method)


def heading(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
