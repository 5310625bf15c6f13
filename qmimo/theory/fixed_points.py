"""Where the matched recursion (40) can come to rest, and the potential there."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from ..model.prior import Prior
from ..model.quantizer import Quantizer
from . import horizontal, vertical
from .quadrature import NEGLIGIBLE, root, turning_points
from .system import System, describe

# The rate is a difference of two entropies over beta, so a smaller load loses digits.
LEAST_LOAD = 1e-6


@dataclass(frozen=True, repr=False)
class FixedPoint:
    """A solution of (40), in the units of `StateEvolution`.

    Attributes
    ----------
    c_m, F : float
        The solution. `F` is infinite at perfect detection.
    mse : float
        The mean squared error c_x - c_m, accurate however small.
    ber : float or None
        The bit error rate; None if the prior has no labels.
    stable : bool
        Whether the recursion returns to this point from nearby.
    potential : float
        In nats per symbol; `fixed_points` gives the formula.
    """

    c_m: float
    F: float
    mse: float
    ber: float | None
    stable: bool
    potential: float

    def __repr__(self) -> str:
        kind = "stable" if self.stable else "unstable"
        return f"FixedPoint(c_m={self.c_m:.4g}, F={self.F:.4g}, {kind})"


def fixed_points(
    beta: float,
    noise_var: float,
    *,
    bits: int | None = None,
    quantizer: Quantizer | None = None,
    prior: Prior | None = None,
) -> tuple[FixedPoint, ...]:
    r"""Find every fixed point of state evolution, (40) of Mezghani and Nossek.

    Belief propagation stops at the first. By the replica formula, the Bayes-optimal
    detector reaches the stable one of lowest potential

    .. math::

        \Psi(c_m, F) = I\big(x;\, x + n / \sqrt{F}\big) - \frac{F}{2} (c_x - c_m)
        + \frac{1}{\beta} H(r \mid \mu),

    .. math::

        H(r \mid \mu) = -\mathrm{E}_\mu \sum_r \rho(r \mid \mu) \log \rho(r \mid \mu),

    whose two stationarity conditions are the two lines of (40). Here n is a standard
    Gaussian, :math:`\mu \sim \mathcal{N}(0, \beta c_m)`, and :math:`\rho` has the
    variance :math:`v = \beta (c_x - c_m) + \sigma_0^2`. With no quantizer,
    :math:`H(r \mid \mu) = \frac12 \log(2 \pi e v)`. Nothing else is added: the lowest
    potential is the entropy of the samples given the channel, in nats per symbol.
    For QAM it is the sum over the two real components, each of energy 1/2.

    Parameters
    ----------
    beta, noise_var, bits, quantizer, prior
        As for `state_evolution`.

    Returns
    -------
    tuple of FixedPoint
        By rising `c_m`.

    Notes
    -----
    With no noise the last is perfect detection, whose potential is a limit:

    ======== ========= ========================= =================================
    prior    quantizer stable                    potential
    ======== ========= ========================= =================================
    discrete yes       always                    the prior's entropy
    discrete no        always                    :math:`-\infty`
    Gaussian yes       never                     :math:`+\infty`
    Gaussian no        for :math:`\beta \le 1`   :math:`\mp\infty` for
                                                 :math:`\beta \lessgtr 1`;
                                                 :math:`\frac12 \log 2\pi` at 1
    ======== ========= ========================= =================================

    Examples
    --------
    >>> for point in fixed_points(beta=1.8, noise_var=0.1, bits=4):
    ...     print(point, f"{point.potential:.4f}")
    FixedPoint(c_m=0.62, F=1.243, stable) 1.2965
    FixedPoint(c_m=0.9072, F=3.488, unstable) 1.3099
    FixedPoint(c_m=0.9887, F=7.173, stable) 1.3023
    """
    return _points(describe(beta, noise_var, bits, quantizer, prior))


def mutual_information(
    beta: float,
    noise_var: float,
    *,
    bits: int | None = None,
    quantizer: Quantizer | None = None,
    prior: Prior | None = None,
) -> float:
    r"""The bits per symbol that a large system carries when all are decoded jointly.

    .. math::
        \frac{I(x; r \mid H)}{K} = \min \Psi - \frac{1}{\beta} H(r_l \mid s_l),

    where :math:`\Psi` is the potential of `fixed_points`, and the last term is the
    entropy that the noise alone gives a sample.

    Parameters
    ----------
    beta, noise_var, bits, quantizer, prior
        As for `state_evolution`. The load must be at least 1e-6.

    Returns
    -------
    float
        It is infinite for Gaussian symbols with neither noise nor quantizer.

    Examples
    --------
    >>> print(f"{mutual_information(beta=0.5, noise_var=10**-0.5, bits=2):.4f}")
    0.7375
    """
    system = describe(beta, noise_var, bits, quantizer, prior)
    if system.beta < LEAST_LOAD:
        raise ValueError(f"beta must be at least {LEAST_LOAD:g}, not {system.beta:g}")
    part, n = system.prior, system.components
    most = math.inf if part.is_gaussian else n * vertical.entropy(part)
    of_noise = horizontal.sample_entropy(system, vertical.matched(part.energy, 0.0))
    if of_noise == -math.inf:
        return most / math.log(2)
    lowest = min(point.potential for point in _points(system))
    nats = lowest - n * of_noise / system.beta
    return min(max(nats, 0.0), most) / math.log(2)


def _points(system: System) -> tuple[FixedPoint, ...]:
    best = horizontal.matched_F(system, vertical.matched(system.prior.energy, 0.0))
    points = [_point(system, F, stable) for F, stable in _roots(system, best)]
    return (*points, _perfect(system)) if math.isinf(best) else tuple(points)


def _roots(system: System, best: float) -> list[tuple[float, bool]]:
    """Each finite F that an iteration leaves unchanged, and whether it is stable."""
    prior, beta = system.prior, system.beta
    if prior.is_gaussian and system.cells is None and math.isinf(best):
        return [(1 / (beta - 1) / prior.variance, True)] if beta > 1 else []
    floor, ceiling = NEGLIGIBLE / system.power, 1 / NEGLIGIBLE / system.power

    def log_F(c: vertical.Overlaps) -> float:
        return math.log(min(max(horizontal.matched_F(system, c), floor), ceiling))

    @cache
    def growth(u: float) -> float:
        """By how much one iteration raises u = log F."""
        F = math.exp(u)
        return log_F(vertical.overlaps(prior, F, F, F)) - u

    # F rises with c_m, so every root lies between the F of no knowledge and `best`.
    low = log_F(vertical.initial(prior)) - 0.1
    high = math.log(min(max(best, floor), ceiling)) + 0.1
    if prior.is_gaussian:  # a log-concave posterior has one solution
        cuts = [low, high if math.isfinite(best) else -math.log(NEGLIGIBLE) - 1]
    else:  # past error_free_F, growth has no more turns
        top = min(high, max(math.log(vertical.error_free_F(prior)), low + 0.1))
        cuts = turning_points(growth, low, top)
        cuts += [high] if math.isfinite(best) else []
    return [
        (math.exp(root(growth, a, b)), growth(a) > 0)
        for a, b in pairwise(cuts)
        if (growth(a) > 0) != (growth(b) > 0)
    ]


def _point(system: System, F: float, stable: bool) -> FixedPoint:
    prior, n = system.prior, system.components
    c = vertical.overlaps(prior, F, F, F)
    if prior.is_gaussian:
        information = math.log1p(F * prior.variance) / 2
    else:
        information = vertical.entropy(prior) - c.equivocation
    entropy = horizontal.sample_entropy(system, c)
    potential = information - F * c.mse / 2 + entropy / system.beta
    ber = vertical.bit_error_rate(prior, F, F, F)
    return FixedPoint(n * c.c_m, F / n, n * c.mse, ber, stable, n * potential)


def _perfect(system: System) -> FixedPoint:
    """The limit of infinite F, taken along the second line of (40)."""
    prior, n = system.prior, system.components
    # An alphabet's error falls exponentially, while F grows as a power.
    stable = not prior.is_gaussian or (system.cells is None and system.beta <= 1)
    potential = -math.inf if stable else math.inf
    if not prior.is_gaussian and system.cells is not None:
        potential = vertical.entropy(prior)
    elif prior.is_gaussian and stable and system.beta == 1:
        potential = math.log(2 * math.pi * prior.variance) / 2
    ber = vertical.bit_error_rate(prior, math.inf, math.inf, math.inf)
    return FixedPoint(n * prior.energy, math.inf, 0.0, ber, stable, n * potential)
