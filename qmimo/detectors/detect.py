"""`detect`: choose a method, and run it over the batch block by block."""

from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Precision
from ..model.ofdm import OFDM
from ..model.prior import GaussianPriors, JointPriors, Prior, checked_prior
from ..model.quantizer import Quantizers
from ..model.system import Problem
from .bp import BP, RELAXED
from .ep import EP
from .exact import EXACT
from .gamp import GAMP
from .linear import BLMMSE, LMMSE, MRC, ZF
from .loop import Detector, Iterative, last_beliefs
from .loopy import LOOPY
from .posterior import Posterior, blank, fill
from .review import REFUTED, REVIEWED, reviewed, warn_of_misfit
from .vamp import VAMP

METHODS: dict[str, Detector] = {
    "auto": EP,
    "exact": EXACT,
    "loopy": LOOPY,
    "bp": BP,
    "relaxed": RELAXED,
    "gamp": GAMP,
    "ep": EP,
    "vamp": VAMP,
    "lmmse": LMMSE,
    "zf": ZF,
    "mrc": MRC,
    "blmmse": BLMMSE,
}
DEFAULT = "auto"
BLOCK = 2**14  # numbers in a working array, so that it stays in the processor's cache
MOST_NUMBERS = 2**29  # in a result, with its history: 4 GiB
# A study sets a list here, to which each call adds its share of vectors that contradict
# the model. It then warns once for all its calls and workers.
misfit_shares: ContextVar[list[float] | None] = ContextVar("misfits", default=None)


def detect(
    H: ArrayLike | OFDM,
    r: ArrayLike,
    *,
    quantizer: Quantizers = None,
    noise_var: ArrayLike,
    prior: Prior | None = None,
    prior_llr: ArrayLike | None = None,
    method: str = DEFAULT,
    iterations: int | None = None,
    damping: float | None = None,
    history: bool = False,
    precision: Precision = "double",
    plain: bool = False,
) -> Posterior:
    r"""Infer the symbols :math:`x` from :math:`r = \mathcal{Q}(Hx + \eta)`.

    ========= ======================================== ========== ======= =======
    method    what it computes (the paper's equations) iterations damping chapter
    ========= ======================================== ========== ======= =======
    "auto"    EP, and a list of whole vectors          up to 10   0.7     11
    "exact"   the true posterior, (4) and (7)          none       none    3
    "lmmse"   LMMSE on Bussgang's model, unbiased      none       none    3
    "zf"      zero forcing on the same model           none       none
    "mrc"     the matched filter on the same model     none       none
    "blmmse"  LMMSE by the arcsine law, for one bit    none       none    3
    "loopy"   sum-product, (8)–(10)                    10         0       4
    "bp"      the paper's detector, (9), (13)–(15)     10         0       5, 6
    "relaxed" its second-order form, (18)–(20)         10         0       7
    "gamp"    one message per node                     up to 12   0.2     11
    "ep"      expectation propagation                  up to 10   0.7     11
    "vamp"    EP with shared precisions                up to 10   0.5     14
    ========= ======================================== ========== ======= =======

    "loopy", "bp" and "relaxed" need I and Q to be independent, as in square QAM. The
    linear receivers weigh each antenna by its own noise and distortion, and turn
    their estimate and its error into probabilities. "zf" needs :math:`K \le N`.
    "blmmse" needs thresholds at zero and a prior of zero mean.

    "auto" runs EP, and then weighs a list of the likeliest vectors by their true
    probability. It suits any channel, and its LLRs are fit for a decoder. Where the
    samples refute an answer, it runs again as if there were more noise. So do "ep" and
    "vamp"; they and "gamp" also use the list, but only to correct a gross error among
    up to 16 real symbols. "bp", "relaxed" and "gamp" assume independent gains.
    Chapter 12 says what each method is for.

    Parameters
    ----------
    H : (..., N, K) array_like, or OFDM
        The channel from K transmit to N receive antennas, real or complex. A SciPy
        sparse matrix of up to :math:`2^{27}` entries is made dense. With
        :class:`OFDM`, `r` is (..., tones, N), and (used tones, K) stands for K in
        `prior_llr` and the result. Then "auto", "zf", "lmmse", "gamp", "ep" and "vamp"
        work by FFT, with one precision for all samples of an antenna where they solve
        a system; the others form the dense matrix, up to :math:`2^{27}` real entries.
    r : (..., N) array_like
        The samples. The leading axes of `H` and `r` broadcast.
    quantizer : Quantizer or list, optional
        The converter that gave `r`, or one for each antenna. None, also in the list,
        means that the samples are not quantized.
    noise_var : float or list
        :math:`\mathrm{E}|\eta_l|^2`, or one for each antenna. Anything below 1e-10 of
        the signal power (the antenna's own, if the noise differs by antenna), zero
        included, stands for that floor. Behind a quantizer, "relaxed" and "gamp" also
        keep an antenna's total uncertainty above an N-th of a cell, or 30 dB below the
        signal if that is less.
    prior : Prior, optional
        BPSK by default. "exact", "loopy" and "bp" need a finite alphabet. A real
        prior means real unknowns, whatever `H` is; for complex Gaussian ones pass
        ``gaussian(complex=True)``.
    prior_llr : (..., K, bits) array_like, optional
        What a decoder believes about each bit; it multiplies the prior. Infinity marks
        a known bit. "lmmse" and "mrc" cancel the other symbols' means with it, and
        "blmmse" uses it only to turn its output into probabilities.
    method : str
        One of the table's.
    iterations : int, optional
        Up to 100,000. If given, all are run. Otherwise the table's; those with "up
        to" leave each vector as soon as it has converged. The methods that do not
        iterate ignore it.
    damping : float, optional
        The share of the old message that is kept, from 0 to below 1. Without it
        "ep" is unstable at a high SNR.
    history : bool
        Whether to keep the result of every iteration.
    precision : {"double", "single"}
        "single" lets "auto", "gamp", "ep" and "vamp" iterate on 32-bit numbers, which
        is faster and changes a rare decision. They keep to double where seven digits
        would not do: above 50 dB at an antenna for "gamp" and 25 dB for the others,
        with powers outside 1e-18 to 1e18, or with the Gaussian prior. The other methods
        always do, and the result is in double either way.
    plain : bool
        Whether to run the method without the package's additions: no list and no
        second run. "auto" is then "ep". The damping stays as the table has it.

    Returns
    -------
    Posterior

    Raises
    ------
    ValueError
        For bad input, such as an `H` in units that put it outside 1e-50 to 1e50;
        if the result and its history would hold more than :math:`2^{29}` numbers;
        if one vector needs more than :math:`2^{28}` numbers on its edges, or a square
        matrix of more than :math:`2^{14}` rows (:math:`2^{13}` for "blmmse");
        if "exact" would try more than :math:`2^{20}` vectors; or if
        "loopy" would need more than :math:`2^{22}` table entries, that is
        :math:`N M^d` with :math:`d` real symbols at the busiest antenna.

    Warns
    -----
    UserWarning
        From "auto", if for most vectors no symbols explain the samples.

    Examples
    --------
    >>> import qmimo as qm
    >>> adc = qm.Quantizer.uniform(bits=2, step=1.0)
    >>> H = [[1.0, 0.4], [-0.3, 0.9], [0.7, -0.6]]
    >>> post = qm.detect(H, [0.5, -1.5, 1.5], quantizer=adc, noise_var=0.1)
    >>> post.symbols
    array([ 1., -1.])
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    is_single = _checks.is_single(precision)
    chosen = _configured(METHODS[method], iterations, damping, is_single)
    # Given r, I and Q of a symbol are not independent, which only "exact" heeds.
    prior, split = checked_prior(prior), method != "exact"
    problem = Problem(H, r, quantizer, noise_var, prior, prior_llr, split)
    kept = chosen.iterations if history and isinstance(chosen, Iterative) else 1
    _refuse(method, problem, kept)
    review = method if method in REVIEWED and not plain else None
    results = posteriors(chosen, problem, kept, review)
    results = [replace(post, method=method) for post in results]
    return replace(results[-1], history=tuple(results) if history else None)


def posteriors(
    method: Detector, problem: Problem, kept: int = 1, review: str | None = None
) -> list[Posterior]:
    """Run a method block by block, and return the results of its last iterations.

    `review` names the method, if its beliefs are to be held against the samples.
    """
    is_single = isinstance(method, Iterative) and method.single_up_to
    room = 2 * BLOCK if is_single else BLOCK  # the same bytes
    B, per_block = len(problem.r), max(1, room // max(1, method.footprint(problem)))
    blocks = len(range(0, B, per_block))  # of equal size, as a small one is wasteful
    results, contradicting = [blank(problem) for _ in range(kept)], 0
    for i in range(blocks):
        system = problem.system(rows := slice(i * B // blocks, (i + 1) * B // blocks))
        beliefs = last_beliefs(method, system, kept)
        if review and isinstance(method, Iterative):
            for t in range(-kept, 0):
                so_far = replace(method, iterations=method.iterations + t + 1)
                beliefs[t], nats = reviewed(review, so_far, system, beliefs[t])
            # Many witnesses against the model need less each.
            contradicting += int((nats > 1 + (REFUTED - 1) / B).sum())
        for post, belief in zip(results, beliefs, strict=True):
            fill(post, rows, belief, problem)
    if review == "auto" and (shares := misfit_shares.get()) is not None:
        shares.append(contradicting / max(1, B))
    elif review == "auto" and 2 * contradicting > B:
        warn_of_misfit()
    return results


def _configured(
    method: Detector, iterations: int | None, damping: float | None, is_single: bool
) -> Detector:
    """Return the method with the caller's settings in place of its own."""
    settings: dict[str, Any] = {} if is_single else {"single_up_to": 0.0}
    if iterations is not None:
        settings |= {"iterations": _checks.iterations(iterations), "stops_early": False}
    if damping is not None:
        settings["damping"] = _checks.number("damping", damping)
        if not 0 <= settings["damping"] < 1:
            raise ValueError(f"damping must be from 0 to below 1, not {damping:g}")
    return replace(method, **settings) if isinstance(method, Iterative) else method


def _refuse(name: str, problem: Problem, kept: int) -> None:
    method = METHODS[name]
    if method.needs_alphabet and isinstance(problem.priors, GaussianPriors):
        raise ValueError(
            f'method "{name}" sums over an alphabet, and the Gaussian prior has '
            'none; use method="relaxed"'
        )
    if method.needs_real_symbols and isinstance(problem.priors, JointPriors):
        raise ValueError(
            f'method "{name}" passes messages about I and Q apart, but this prior, or '
            'prior_llr on its labels, makes them dependent; use "auto"'
        )
    entries = problem.N * problem.K
    if method.needs_matrix and problem.ofdm and entries > _checks.MOST_DENSE:
        raise ValueError(
            f'method "{name}" needs the dense matrix of the OFDM channel, and its '
            f'{entries:.2g} real entries are past the limit of 2^27; use "auto"'
        )
    points = 0 if problem.prior.is_gaussian else len(problem.prior.points)
    numbers = kept * len(problem.r) * problem.tones * problem.users * (points + 4)
    if numbers > MOST_NUMBERS:
        advice = "leave history off, or " if kept > 1 else ""
        raise ValueError(
            f"the result would hold {numbers:.2g} numbers, past the limit of 2^29; "
            f"{advice}pass fewer vectors at a time, or use simulate"
        )
