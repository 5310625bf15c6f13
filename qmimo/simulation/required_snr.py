"""Find the SNR at which a detector reaches a given error rate."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Precision
from ..detectors.detect import DEFAULT
from .draw import Seed, symbols_shape, whole_seed
from .link import Link, checked
from .run import OPTIONS, Method, Run
from .simulate import Simulation, detector, summarize, unsettled
from .workers import Workers, progress_bar

STEP = 5.0  # dB between the first runs
LOW, BER, HIGH = range(3)  # the three curves: the BER and the ends of its interval
Curves = tuple[float, float, float]


@dataclass(frozen=True, eq=False, repr=False)
class RequiredSNR:
    """What :func:`required_snr` found. The repr says it in words.

    Attributes
    ----------
    snr_db : float
        The lowest SNR that meets the target. It is inf if every run was surely above
        the target, nan if none was surely below it, and -inf if the lowest SNR tried
        already meets it.
    interval : (float, float)
        A 95 % interval. An end that the runs do not settle is infinite.
    ber : float
        The target.
    runs : dict
        The :class:`Simulation` at each SNR tried, in rising order.
    method : str
        The detector's name.
    """

    snr_db: float
    interval: tuple[float, float]
    ber: float
    runs: dict[float, Simulation]

    @property
    def method(self) -> str:
        return next(iter(self.runs.values())).method

    def __repr__(self) -> str:
        runs: dict[float, Any] = self.runs
        (low, high), top = self.interval, max(runs)
        at = min(runs, key=lambda snr: runs[snr].ber)
        if self.snr_db == math.inf:
            words = f"is out of reach up to {top:g} dB: the least seen is "
            words += f"{runs[at].ber:.2g}, at {at:.0f} dB"
        elif math.isnan(self.snr_db):
            words = f"may be in reach, but {runs[at].vectors} vectors are too short a "
            words += "run to tell"
            words += f"; it needs at least {low:.1f} dB" if math.isfinite(low) else ""
        elif self.snr_db == -math.inf:
            words = f"is met already at {(at := min(runs)):g} dB, the lowest SNR tried"
        else:
            at = min(runs, key=lambda snr: abs(snr - self.snr_db))
            words = f"at {self.snr_db:.2f} dB, 95 % interval {low:.2f} to {high:.2f}"
        if high < math.inf and runs[top].interval[0] > self.ber:
            words += f"; missed again at {top:g} dB"
        if count := unsettled(runs[at]):
            words += f"; {count} of {runs[at].vectors} vectors not converged"
        return f"RequiredSNR({detector(runs[at])}: BER {self.ber:g} {words})"


def required_snr(
    link: Link,
    ber: float = 1e-3,
    method: Method = DEFAULT,
    *,
    iterations: int | None = None,
    damping: float | None = None,
    precision: Precision = "double",
    plain: bool = False,
    vectors: int = 10_000,
    seed: Seed = 0,
    between: tuple[float, float] = (-20, 80),
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> RequiredSNR:
    """Find the lowest SNR at which the bit error rate falls to `ber`.

    It simulates ``link.replace(snr_db=...)`` with one seed, upwards in steps of 5 dB,
    and then bisects. The interval holds the SNRs at which the BER's own interval
    holds the target. A curve may floor or rise again, but a second dip narrower than
    the step can be missed.

    Parameters
    ----------
    link : Link
        Its own noise is ignored, and may not differ by antenna. The step that `bits`
        chose follows the SNR; a `quantizer` stays as it is.
    ber : float
        The target, between 0 and 0.5.
    vectors : int
        For each of about twenty SNRs. Runs far above the target stop early.
    between : (float, float)
        The lowest and the highest SNR to try, in dB.
    method, iterations, damping, precision, plain, seed, executor, workers, progress
        As in :func:`simulate`.

    Returns
    -------
    RequiredSNR

    Examples
    --------
    >>> import qmimo as qm
    >>> need = qm.required_snr(qm.Link(channel=[[1.0]], snr_db=0), 0.01, "zf")
    >>> need.interval[0] < 7.33 < need.interval[1]  # Q(2.326) = 0.01
    True
    """
    if (labels := checked(link).prior.labels) is None:
        raise ValueError("a bit error rate needs a prior with labels")
    if np.ndim(link.noise_var) and np.ptp(link.noise_var):
        raise ValueError("the noise differs by antenna, and one SNR cannot say how")
    if not 0 < (ber := _checks.number("ber", ber)) < 0.5:
        raise ValueError(f"ber must be above 0 and below 0.5, not {ber:g}")
    ends = _checks.numbers("between", between, real=True)
    if ends.shape != (2,) or not -1000 <= ends[0] < ends[1] <= 1000:
        raise ValueError(f"between must be two rising SNRs in ±1000 dB, not {between}")
    vectors, seed = _checks.integer("vectors", vectors), whole_seed(seed)
    # A run with this many errors is far above the target, and may as well stop.
    bits = math.prod(symbols_shape(link)) * labels.shape[1]
    plenty = int((3 * ber * vectors + 4) * bits) + 50
    options = dict(zip(OPTIONS, (iterations, damping, precision, plain), strict=True))
    runs: dict[float, Any] = {}

    with Workers(workers, executor) as pool, progress_bar(progress, None) as bar:

        def measure(snr: float) -> Curves:
            run = Run(link.replace(snr_db=snr), method, options, vectors, seed, plenty)
            runs[snr] = summarize(pool.finish(run, bar), run)
            return runs[snr].interval[0], runs[snr].ber, runs[snr].interval[1]

        low, snr_db, high = search(measure, ber, *ends.tolist())
    return RequiredSNR(snr_db, (low, high), ber, dict(sorted(runs.items())))


def search(
    measure: Callable[[float], Curves], target: float, bottom: float, top: float
) -> Curves:
    """Return where each of the three curves first falls to the target."""
    seen: dict[float, Curves] = {}

    def bracket(curve: int) -> tuple[float, float]:
        met = min((s for s in seen if seen[s][curve] <= target), default=math.inf)
        return max((s for s in seen if s < met), default=-math.inf), met

    def crossing(curve: int) -> float:
        a, b = bracket(curve)
        if math.isinf(b - a):
            return b if b == math.inf else a
        above, below = seen[a][curve], seen[b][curve]
        return a + (b - a) * (above - target) / (above - below)

    for snr in [*np.arange(bottom, top, STEP).tolist(), top]:
        seen[snr] = measure(snr)
        if seen[snr][HIGH] <= target or not seen[snr][BER]:
            break
    for step in STEP / 2, STEP / 4, STEP / 8:  # a dip may lie between two runs
        best = min(seen, key=lambda s: seen[s][BER])
        for snr in best - step, best + step:
            if crossing(HIGH) == math.inf and seen[best][BER] and bottom < snr < top:
                seen[snr] = measure(snr)

    curves = [LOW] if crossing(HIGH) == math.inf else [LOW, BER, HIGH]
    while gaps := [g for g in map(bracket, curves) if math.isfinite(g[1] - g[0])]:
        a, b = max(gaps, key=lambda gap: gap[1] - gap[0])
        if b - a <= min(max((gaps[-1][1] - gaps[0][0]) / 4, 0.01), 0.7):
            break
        seen[(a + b) / 2] = measure((a + b) / 2)

    low, snr, high = map(crossing, (LOW, BER, HIGH))
    if high < math.inf and top not in seen:
        measure(top)  # to tell whether the curve rises again
    undecided = low < high == math.inf or snr == -math.inf < high
    return low, math.nan if undecided else snr, high
