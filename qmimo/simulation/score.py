"""Count a detector's errors, and say how far the count can be trusted (chapter 6)."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from .. import _checks
from .._checks import Array
from ..model.prior import Prior


class Score(NamedTuple):
    """Sums over vectors. The names are those in a checkpoint."""

    vectors: int = 0
    symbol_errors: int = 0
    squared_error: float = 0.0
    bursts: Array = np.zeros(0, int)  # of vectors by wrong bits; empty without labels
    converged: int | None = None
    surprise: float | None = None  # -log2 of what the LLRs gave the bits sent
    failures: Array = np.zeros(0, int)  # of frames by wrong codewords; empty if uncoded
    misfits: float = 0.0  # vectors whose samples contradict the model, as "auto" finds

    def plus(self, other: "Score") -> "Score":
        if not self.vectors:
            return other
        pairs = zip(self, other, strict=True)
        sums: list[Any] = [None if a is None or b is None else a + b for a, b in pairs]
        return Score(*sums)

    @property
    def errors(self) -> int:
        """The wrong bits; without labels, the wrong symbols."""
        if not self.bursts.size:
            return self.symbol_errors
        return int(self.bursts @ np.arange(len(self.bursts)))


def score(answer: Any, x: Array, prior: Prior) -> Score:
    """Compare decided symbols, or a result like `detect`'s, with the symbols sent."""
    symbols, mean, llr = (getattr(answer, n, None) for n in ("symbols", "mean", "llr"))
    if callable(mean):  # the method of an array, not an estimate
        mean = None
    if symbols is None and llr is not None and prior.labels is not None:
        llr = _shaped(llr, (*x.shape, prior.labels.shape[1]))
        symbols = np.asarray(prior.points)[(llr.real @ prior.labels.T).argmin(axis=-1)]
    if symbols is None and mean is None and hasattr(answer, "__len__"):
        symbols = answer
    estimate = _shaped(symbols if mean is None else mean, x.shape)
    flags: Any = getattr(answer, "converged", None)
    says = isinstance(flags, bool) or getattr(flags, "shape", None) == (len(x),)
    converged = int(np.count_nonzero(np.broadcast_to(flags, len(x)))) if says else None
    total = Score(len(x), 0, float(np.sum(abs(estimate - x) ** 2)), converged=converged)
    if prior.is_gaussian:
        return total
    sent, decided = _index(x, prior), _index(_shaped(symbols, x.shape), prior)
    total = total._replace(symbol_errors=int(np.count_nonzero(decided != sent)))
    if prior.labels is None:
        return total
    truth = prior.labels[sent]
    bits = prior.labels[decided] if llr is None else _shaped(llr, truth.shape) < 0
    if llr is not None and bits_are_uniform(prior):
        nats = np.logaddexp(0, (2 * truth - 1) * _shaped(llr, truth.shape).real).sum()
        total = total._replace(surprise=float(nats / np.log(2)))
    wrong = np.count_nonzero((bits != truth).reshape(len(x), -1), axis=1)
    return total._replace(bursts=np.bincount(wrong, minlength=truth[0].size + 1))


def interval(
    bursts: Array, tail: float = 0.025, together: bool = False
) -> tuple[float, float]:
    """Return a 95 % interval for the BER, if `bursts[e]` vectors had e wrong bits.

    Vectors are independent, and the bits of one vector are not. So this is the
    binomial (Clopper-Pearson) interval with all counts divided by d, the factor by
    which the variance measured between vectors exceeds the binomial one.
    `together` allows that all of a vector may fail at once, as a frame's codewords do.
    """
    e = np.arange(len(bursts), dtype=float)
    vectors, width = bursts.sum(), e[-1]
    wrong = bursts @ e
    right = vectors * width - wrong

    d = 1.0 if vectors > 1 and not together else width
    if vectors > 1 and wrong and right:
        measured = bursts @ (e - wrong / vectors) ** 2 * vectors / (vectors - 1)
        few_vectors = (stdtrit(vectors - 1, 1 - tail) / ndtri(1 - tail)) ** 2
        binomial = wrong * right / (wrong + right)
        d = min(max(measured / binomial, 1) * few_vectors, width)
    low = betaincinv(wrong / d, right / d + 1, tail) if wrong else 0.0

    # A short run may have missed the large bursts, so the upper end allows for one
    # more. Near a threshold (chapter 10) a failed vector loses a tenth of its bits.
    unseen = width if together else max(d, np.sqrt(width), width / 10)
    d = (d * wrong + unseen**2) / (wrong + unseen)
    high = betaincinv((wrong + unseen) / d, right / d, 1 - tail) if right else 1.0
    return float(low), float(high)


def bits_are_uniform(prior: Prior) -> bool:
    """Whether every label occurs, and all equally often."""
    q, labels = prior.probabilities, np.asarray(prior.labels)
    return len(q) == 2 ** labels.shape[1] and bool(np.ptp(q) < 1e-9 * q[0])


def check_shape(what: str, array: Array, shape: tuple[int, ...]) -> Array:
    """Refuse what a function of the caller's returned, unless it has this shape."""
    if array.shape != shape:
        raise ValueError(
            f"{what} of shape {array.shape} where {shape} is needed; it gets a batch, "
            "and must answer for each row"
        )
    return array


def _shaped(value: Any, shape: tuple[int, ...]) -> Array:
    if value is None:
        raise ValueError("method must return decided symbols or a result like detect's")
    array = _checks.numbers("the result of method", value)
    return check_shape("method returned an array", array, shape)


def _index(symbols: Array, prior: Prior) -> Array:
    """Return the place of each symbol in `prior.points`."""
    index, stray = prior.locate(symbols)
    if stray.any():
        raise ValueError(
            f"method returned {symbols[stray][0]:.4g}, which is not in prior.points; "
            "return decided symbols, not soft estimates or indices"
        )
    return np.asarray(index)
