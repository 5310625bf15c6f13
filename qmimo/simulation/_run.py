"""One simulation, cut into blocks that can be scored anywhere and in any order."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Precision
from ..detectors import detect
from ._link import Link, Seed, knowledge, whole_seed
from ._pilots import learned
from ._score import Score, score

Method = str | Callable[..., Any]


class Run:
    """The arguments of `simulate`, checked."""

    def __init__(
        self,
        link: Link,
        method: Method,
        vectors: int,
        seed: Seed,
        min_errors: int | None = None,
        iterations: int | None = None,
        damping: float | None = None,
        precision: Precision = "double",
    ) -> None:
        self.link, self.block_size = checked(link), link._block_size
        self.vectors, self.seed = _checks.integer("vectors", vectors), whole_seed(seed)
        self.min_errors = min_errors
        if min_errors is not None:
            _checks.integer("min_errors", min_errors)
            if link.prior.points is None:
                raise ValueError("min_errors needs an alphabet; the Gaussian has none")
        given: dict[str, Any] = {"iterations": iterations, "damping": damping}
        options = {name: value for name, value in given.items() if value is not None}
        if _checks.is_single(precision):
            options["precision"] = precision
        detector = method if callable(method) else partial(detect, method=method)
        self.detector = partial(detector, **options)

        # A file may be sorted, so an incomplete round must not take its beginning.
        self.round = 1 if link._stack is None else len(link._stack)
        rest = self.vectors % self.round
        self.rest = np.random.default_rng(self.seed).choice(self.round, rest, False)

    def end(self, total: Score) -> int:
        """Return the number of vectors at which to stop, given the score so far."""
        if self.min_errors is None or total.errors < self.min_errors:
            return self.vectors
        return min(self.vectors, total.vectors + -total.vectors % self.round)

    def job(self, first: int, stop: int) -> Callable[[], Score]:
        """Return the work on one block. It carries only the channels that it meets."""
        link = self.link
        if self.round > 1:
            turns = np.arange(first, stop)
            index, late = turns % self.round, turns >= self.vectors - len(self.rest)
            index[late] = self.rest[index[late]]
            link = link._narrowed(index)
        block = first // self.block_size
        return partial(_run_block, link, self.detector, self.seed, block, stop - first)


def checked(link: Link) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {link!r}")
    return link


@cache
def libraries() -> Any:
    """Return the control of this process's BLAS threads."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _run_block(
    link: Link, detector: Callable[..., Any], seed: int, block: int, count: int
) -> Score:
    # More threads would compete with other workers, and round sums differently.
    with libraries().limit(limits=1):
        batch = link._draw_block(seed, block, count)
        H, told = (
            learned(link, batch.H, seed, block)
            if link.pilots
            else (batch.H, knowledge(link))
        )
        answer = detector(H, batch.r, **told)
        return score(answer, batch.x, link.prior)
