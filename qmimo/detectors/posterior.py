"""The result of `detect`, and how it is made from beliefs about real columns."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import Array
from ..model.channel import from_pairs
from ..model.prior import Belief, GaussianPriors, log_prior, normalize
from ..model.system import Problem

LLR_LIMIT = 500.0


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    r"""What a detector believes about each symbol. `...` is the shape of the batch.

    Attributes
    ----------
    mean, variance : (..., K) ndarray
        Of each symbol, given the samples; the mean is the paper's (7).
    symbols : (..., K) ndarray or None
        The most probable points. None for the Gaussian prior.
    probabilities : (..., K, M) ndarray or None
        In the order of ``prior.points``. None for the Gaussian prior.
    llr : (..., K, bits) ndarray or None
        :math:`\log P(\text{bit} = 0) / P(\text{bit} = 1)`, clipped at ±500. None for
        a prior without labels.
    extrinsic_llr : (..., K, bits) ndarray or None
        Each bit's LLR with its own `prior_llr` left out: what a decoder should be
        told. It is finite even for a known bit, and equals `llr` without `prior_llr`.
        In an iterative method, and in Bussgang's gain, a bit's prior still acts on
        it through the other symbols and the antennas.
    converged : (...,) ndarray of bool
        Whether the last iteration moved no mean (I and Q each) by more than 0.001
        standard deviations of its prior. Always true for a method that does not
        iterate. "auto" finishes with a list of vectors, so its EP need not settle: it
        has also converged wherever the samples do not refute its answer.
    history : tuple of Posterior, or None
        With ``history=True``, the result after each iteration.
    method : str
        The name of the detector.
    """

    mean: Array
    variance: Array
    symbols: Array | None
    probabilities: Array | None
    llr: Array | None
    converged: Array
    history: tuple["Posterior", ...] | None = None
    extrinsic_llr: Array | None = None
    method: str | None = None

    def __repr__(self) -> str:
        done = f"{np.count_nonzero(self.converged)} of {self.converged.size}"
        return f"Posterior({self.method!r}, shape {self.mean.shape}, {done} converged)"


def blank(problem: Problem) -> Posterior:
    """Return a result with room for the whole batch, which `fill` then writes."""
    prior, shape = problem.prior, problem.shape + problem.x_shape
    mean = np.empty(shape, complex if prior.is_complex else float)
    converged = np.empty(problem.shape, bool)
    post = Posterior(mean, np.empty(shape), None, None, None, converged)
    if not prior.is_gaussian:
        probabilities = np.zeros((*shape, len(prior.points)))
        post = replace(post, symbols=np.empty_like(mean), probabilities=probabilities)
    if prior.labels is not None:
        shape = (*shape, prior.labels.shape[1])
        post = replace(post, llr=np.empty(shape), extrinsic_llr=np.empty(shape))
    return post


def fill(post: Posterior, rows: slice, belief: Belief, problem: Problem) -> None:
    """Write one block's belief into the result, with I and Q put together again."""
    prior, K = problem.prior, problem.tones * problem.users
    mean, variance = belief.mean, belief.variance
    if prior.is_complex:
        mean, variance = from_pairs(mean), variance[:, 0::2] + variance[:, 1::2]

    def write(name: str, part: Array) -> None:
        getattr(post, name).reshape(-1, *part.shape[1:])[rows] = part

    write("mean", mean)
    write("variance", variance)
    write("converged", belief.converged)
    if isinstance(problem.priors, GaussianPriors):
        return

    evidence = problem.priors.whole(belief.evidence)
    prior_llr = None if problem.prior_llr is None else problem.prior_llr[rows]

    def given(llr: Array | None) -> Array:
        p = normalize(evidence + log_prior(prior.support, K, llr))
        every = np.zeros((*mean.shape, len(prior.points)))
        every[..., prior.probabilities > 0] = np.moveaxis(p, 0, -1)
        return every

    write("probabilities", probabilities := given(prior_llr))
    write("symbols", prior.points[probabilities.argmax(axis=-1)])
    if prior.labels is None:
        return

    write("llr", llr := _llr(probabilities, prior.labels))
    if prior_llr is not None:
        # Subtracting would fail where an LLR is clipped or infinite.
        for bit, is_own in enumerate(np.eye(llr.shape[-1], dtype=bool)):
            without = given(np.where(is_own, 0, prior_llr))
            llr[..., bit] = _llr(without, prior.labels[:, bit])
    write("extrinsic_llr", llr)


def _llr(probabilities: Array, labels: Array) -> Array:
    zero, one = (np.tensordot(probabilities, 1.0 * (labels == b), 1) for b in (0, 1))
    llr = np.log(np.maximum(zero, 1e-300) / np.maximum(one, 1e-300))
    return np.asarray(np.clip(llr, -LLR_LIMIT, LLR_LIMIT))
