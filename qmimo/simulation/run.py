"""One simulation, cut into blocks that can be scored anywhere and in any order."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ..detectors.detect import detect, misfit_shares
from . import draw
from .code import Code, check, frame_length, score_frames
from .link import Link, checked
from .pilots import learned, told_with
from .power import received
from .score import Score, score

Method = str | Callable[..., Any]
# What is passed on to the method, unless it is left at these values.
OPTIONS = {"iterations": None, "damping": None, "precision": "double", "plain": False}
MOST_PASSES = 1000


@dataclass
class Run:
    """The arguments of `simulate`, checked."""

    link: Link
    method: Method
    options: dict[str, Any]
    vectors: int
    seed: Any
    min_errors: int | None = None
    code: Code | None = None
    passes: int = 1
    spread: bool = True  # whether the pilots are; not so in a checkpoint of release 1.1

    def __post_init__(self) -> None:
        link, method, code = checked(self.link), self.method, self.code
        self.vectors = _checks.integer("vectors", self.vectors)
        self.seed = draw.whole_seed(self.seed)
        passes = _checks.integer("passes", self.passes, most=MOST_PASSES)
        check(code, passes, link)
        if passes > 1 and not _takes(method, "prior_llr"):
            raise ValueError("more than one pass needs a method that takes prior_llr")
        if self.min_errors is not None:
            _checks.integer("min_errors", self.min_errors)
            if link.prior.points is None:
                raise ValueError("min_errors needs an alphabet; the Gaussian has none")
        _checks.is_single(self.options.get("precision", "double"))
        # Like a named method, a function ignores the options that it has no use for.
        options = self.options.items()
        given = {n: v for n, v in options if v != OPTIONS[n] and _takes(method, n)}
        detector = method if callable(method) else partial(detect, method=method)
        self.detector, self.plain = partial(detector, **given), "plain" in given
        self.is_own = callable(method) or bool(code)
        self.frame = frame_length(code, link) if code else 1
        self.block_size = draw.block_size(link, self.frame)
        # The mean variance of a gain, which is all that an estimator is told.
        self.gain = link.pilots and received(link)[0] / link.prior.energy / link.receive

        # A file may be sorted, so an incomplete round must not take its beginning.
        self.round = 1 if link.channel is None else len(draw.given_gains(link))
        rest = self.vectors % self.round
        self.rest = np.random.default_rng(self.seed).choice(self.round, rest, False)

    def end(self, total: Score) -> int:
        """Return the number of vectors at which to stop, given the score so far."""
        if self.min_errors is None or total.errors < self.min_errors:
            return self.vectors
        return min(self.vectors, total.vectors + -total.vectors % self.round)

    def job(self, first: int, stop: int) -> Callable[[], Score]:
        """Return the work on one block. It carries only the channels that it meets."""
        part = copy.copy(self)
        if self.round > 1:
            turns = np.arange(first, stop)
            index, late = turns % self.round, turns >= self.vectors - len(self.rest)
            index[late] = self.rest[index[late]]
            # The noise and the steps stay those of all channels.
            part.link, part.rest = copy.copy(self.link), index
            part.link._set(channel=self.link.channel[index], _origin=None)
        return partial(part.score, first // self.block_size, stop - first)

    def score(self, block: int, count: int) -> Score:
        shares: list[float] = []
        token = misfit_shares.set(shares)
        try:
            # More threads would compete with other workers, and round sums differently.
            with libraries().limit(limits=1):
                scored = self._score_frames if self.code else self._score_vectors
                part = scored(block, count)
        finally:
            misfit_shares.reset(token)
        return part._replace(misfits=count * float(np.mean(shares or 0)))

    def _score_vectors(self, block: int, count: int) -> Score:
        gains, x, _, r = draw.draw_block(self.link, self.seed, block, count)
        known, missed = self._known(gains, block)
        return score(self._detector_on(known, missed.mean(0))(r), x, self.link.prior)

    def _score_frames(self, block: int, count: int) -> Score:
        assert self.code is not None
        gains = draw.draw_gains(self.link, rng := draw.stream(self.seed, block), count)
        known, missed = self._known(gains, block)
        frames = (np.broadcast_to(H, (self.frame, *H.shape)) for H in known)
        detectors = list(map(self._detector_on, frames, missed))
        return score_frames(self.code, self.passes, self.link, gains, detectors, rng)

    def _known(self, gains: Array, block: int) -> tuple[Array, Array]:
        """Return the gains as the receiver has them, and the power that they miss."""
        if not self.gain:
            return gains, np.zeros((len(gains), 1))
        # A stream of its own leaves the data as they are without pilots.
        rng = draw.stream(self.seed, block, 1)
        return learned(self.link, gains, self.gain, self.spread, rng)

    def _detector_on(self, gains: Array, missed: Array) -> Callable[..., Any]:
        H = draw.as_channel(self.link, gains)
        return partial(self.detector, H, **told_with(self.link, missed))


def name_of(method: Method) -> str:
    function = getattr(method, "func", method)  # of a partial
    name = getattr(function, "__name__", type(function).__name__)
    return method if isinstance(method, str) else str(name)


def _takes(method: Method, name: str) -> bool:
    try:
        if callable(method):
            inspect.signature(method).bind_partial(**{name: None})
    except TypeError:
        return False
    except ValueError:  # compiled, and without a signature
        pass
    return True


@cache
def libraries() -> Any:
    """Return the control of this process's BLAS threads."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
