"""Measure a detector's error rate on a link."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

from .._checks import Array, Precision
from ..detectors.detect import DEFAULT
from .code import Code
from .draw import Seed, symbols_shape
from .link import Link
from .run import OPTIONS, Method, Run, name_of
from .score import Score, interval
from .workers import Workers, progress_bar


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    r"""The errors that :func:`simulate` counted.

    What concerns bits is None for a prior without labels, and `symbol_errors` is
    None for the Gaussian prior.

    Attributes
    ----------
    ber : float
        The share of wrong bits. A bit is decided by the sign of its LLR.
    interval : (float, float)
        A 95 % interval for the BER that allows for bursts of errors within a vector.
        With no errors seen, its upper end supposes bursts of a tenth of a vector's
        bits, or of their square root if that is more. Much larger bursts that the
        run has not met can put the true BER above it.
    errors, symbol_errors : int
        The number of wrong bits, and of wrong symbols.
    mse : float
        The mean squared error of the posterior mean (of the decided symbols, if the
        method returns nothing else).
    vectors : int
        How many were used.
    bursts : ndarray
        ``bursts[e]`` vectors had ``e`` wrong bits.
    converged : float or None
        The share of vectors on which the method converged; None if it does not say.
        The repr counts the others when they are at least a tenth as many as the
        vectors with errors. More `iterations` or `damping` may then lower the BER.
    rate : float or None
        The bits per symbol that the LLRs support, as they stand: the sum over a
        symbol's bits of :math:`1 - \mathrm{E} \log_2 (1 + e^{\mp L})`. Overconfident
        LLRs lower it, even below zero. None without LLRs, or unless all labels are
        equally likely. It has no interval, and a few large, wrong LLRs move it far.
    method : str
        The detector's name, or the function's.
    plain : bool
        Whether it ran with ``plain=True``.
    bler : float or None
        With a code, the share of codewords that were decoded wrongly. `vectors` then
        counts frames, and `ber`, `errors` and `bursts` their data bits. `mse`,
        `symbol_errors` and `rate` are those of the detector's first pass.
    bler_interval : (float, float) or None
        A 95 % interval for it, which allows for the users of a frame failing together.
        With no failure in F frames it reaches about 3.7 / F.
    """

    ber: float | None
    interval: tuple[float, float] | None
    errors: int | None
    symbol_errors: int | None
    mse: float
    vectors: int
    bursts: Array | None
    converged: float | None = None
    rate: float | None = None
    method: str = ""
    plain: bool = False
    bler: float | None = None
    bler_interval: tuple[float, float] | None = None

    def __repr__(self) -> str:
        words, rate = f"MSE {self.mse:.3g}, ", "{:.3g}, 95 % interval {:.3g} to {:.3g}"
        if ends := self.interval:
            words = f"BER {rate.format(self.ber, *ends)}, {self.errors} errors in "
        if ends := self.bler_interval:
            words = f"BLER {rate.format(self.bler, *ends)}; {words}"
        count_of = f"{self.vectors} {'vectors' if self.bler is None else 'frames'}"
        doubt = f", {count} not converged" if (count := unsettled(self)) else ""
        return f"Simulation({detector(self)}: {words}{count_of}{doubt})"


def simulate(
    link: Link,
    method: Method = DEFAULT,
    *,
    iterations: int | None = None,
    damping: float | None = None,
    precision: Precision = "double",
    plain: bool = False,
    code: Code | None = None,
    passes: int = 1,
    vectors: int = 10_000,
    seed: Seed = 0,
    min_errors: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Send random vectors over a link, detect them and count the errors.

    The vectors depend on the link and the seed alone, so two methods with one seed
    meet the same ones. They are drawn in blocks of at most 250, each from a seed of
    its own: memory is bounded, and the number of workers changes nothing.

    Given channels all count alike. They are used in whole rounds, and the vectors
    left over meet a random subset of them.

    Parameters
    ----------
    link : Link
    method : str or function
        A method of :func:`detect`, or ``f(H, r, *, quantizer, noise_var, prior)``,
        which gets (B, N, K) and (B, N) and returns decided symbols, (B, K), or a
        result like that of :func:`detect`. That may be any object with `symbols` or
        `llr`, (B, K, bits), such as ``types.SimpleNamespace(llr=llr)``. An LLR is
        positive for a 0. Its `mean` and `converged` are used if it has them.
    iterations, damping, precision, plain : optional
        Passed on to the method, unless they are left at their defaults or a function
        does not take them. The vectors are the same in either precision.
    code : Code, optional
        A "vector" is then a frame: each user sends one interleaved codeword, over one
        channel and one block of pilots. Random bits fill its last symbols. The prior's
        labels must be equally likely. A function gets one frame at a time, and must
        return `llr`.
    passes : int
        How often the detector and the decoder take turns, up to 1,000. From the second
        on, the method gets the decoder's extrinsic LLRs as `prior_llr`. The decoder
        hears its `extrinsic_llr` or, if it has none, ``llr - prior_llr``.
    vectors : int
        How many to send; with `min_errors`, the most.
    seed : int or numpy.random.Generator
    min_errors : int, optional
        Stop after the block that brings the wrong bits (without labels, the wrong
        symbols) to this number, or, with given channels, at the end of that round.
    executor : concurrent.futures.Executor, optional
        Runs the blocks. With Dask, pass ``client.get_executor()``. A block carries
        only the channels that it meets, and the method, which must be one that the
        executor can send.
    workers : int, optional
        In place of `executor`: how many processes to start, at most one for each
        core. -1 means every core.
    progress : bool, optional
        Whether to show a bar. By default one appears after two seconds, unless the
        environment variable ``QMIMO_PROGRESS`` is 0.

    Returns
    -------
    Simulation

    Warns
    -----
    UserWarning
        Once, if "auto" finds that no symbols explain the samples of most vectors.

    Examples
    --------
    >>> import qmimo as qm
    >>> link = qm.Link(transmit=8, receive=16, snr_db=8, bits=2)
    >>> result = qm.simulate(link, method="bp", vectors=1000, seed=0)
    >>> result.interval[0] < result.ber < result.interval[1] < 0.1
    True
    """
    options = dict(zip(OPTIONS, (iterations, damping, precision, plain), strict=True))
    run = Run(link, method, options, vectors, seed, min_errors, code, passes)
    with Workers(workers, executor) as pool, progress_bar(progress, vectors) as bar:
        return summarize(pool.finish(run, bar), run)


def summarize(total: Score, run: Run) -> Simulation:
    vectors, bursts, prior = total.vectors, total.bursts, run.link.prior
    symbols = vectors * run.frame * math.prod(symbols_shape(run.link))
    rate = None
    if total.surprise is not None and prior.labels is not None:
        rate = prior.labels.shape[1] - total.surprise / symbols
    failures, K = total.failures, run.link.transmit
    return Simulation(
        ber=total.errors / (vectors * (len(bursts) - 1)) if bursts.size else None,
        interval=interval(bursts) if bursts.size else None,
        errors=total.errors if bursts.size else None,
        symbol_errors=None if prior.points is None else total.symbol_errors,
        mse=total.squared_error / symbols,
        vectors=vectors,
        bursts=bursts if bursts.size else None,
        converged=None if total.converged is None else total.converged / vectors,
        rate=rate,
        method=name_of(run.method),
        plain=run.plain,
        bler=int(failures @ range(K + 1)) / (vectors * K) if run.code else None,
        bler_interval=interval(failures, together=True) if run.code else None,
    )


def detector(result: Simulation) -> str:
    return "plain " * result.plain + result.method


def unsettled(result: Simulation) -> int:
    """Count the vectors that did not converge, if they are enough to matter."""
    if result.converged is None:
        return 0
    count = round((1 - result.converged) * result.vectors)
    wrong = result.vectors - (0 if result.bursts is None else result.bursts[0])
    return count if 0 < wrong <= 10 * count else 0
