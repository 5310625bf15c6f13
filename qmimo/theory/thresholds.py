"""The loads up to which noiseless detection is perfect, and the bits that it takes."""

import math
from typing import Literal

from .. import _checks
from ..model.prior import Prior
from . import horizontal, vertical
from .quadrature import turning_points
from .system import MAX_BITS, System, describe


def max_load(
    bits: int | None = None,
    prior: Prior | None = None,
    detector: Literal["bp", "optimal"] = "bp",
) -> float:
    r"""The largest load K / N at which a large noiseless system makes no errors.

    Take any F, and the error :math:`\epsilon(F) = c_x - c_m` that the second line of
    (40) in Mezghani and Nossek gives it. The quantizer's step follows the received
    power, so the first line gives :math:`J(F) / \beta`, where J does not depend on
    the load, and neither does :math:`H(r \mid \mu)`. Belief propagation succeeds if
    every iteration raises F, and the optimal detector if perfect detection has the
    lowest potential (see `fixed_points`):

    .. math::

        \beta_\mathrm{BP} = \min_F \frac{J(F)}{F},

        \beta_\mathrm{opt} = \min_F
        \frac{H(r \mid \mu)}{H(x \mid x + n / \sqrt{F}) + F \epsilon(F) / 2}.

    With no quantizer :math:`J = 1 / \epsilon`, and the optimal detector of a discrete
    alphabet succeeds at any load.

    Parameters
    ----------
    bits : int, optional
        The resolution of the uniform quantizer of least distortion; by default the
        samples are not quantized.
    prior : Prior, optional
        BPSK by default. The Gaussian prior has the limit 1 with no quantizer, and
        raises an error with one.
    detector : {"bp", "optimal"}
        Belief propagation, or the Bayes-optimal detector by the replica formula.

    Returns
    -------
    float
        The load, which may be infinite.

    Examples
    --------
    >>> print(f"{max_load(1):.4f} {max_load(1, detector='optimal'):.4f}")
    0.6700 0.8034
    >>> print(f"{max_load():.4f}")
    2.0854
    """
    _checks.choice("detector", detector, "bp", "optimal")
    system = describe(1.0, 0.0, bits, None, prior)
    if bits is None and system.prior.is_gaussian:
        return 1.0
    if bits is None and detector == "optimal":
        return math.inf
    return _bottleneck(system, detector)[0]


def min_bits(beta: float, prior: Prior | None = None) -> int | None:
    r"""The fewest bits with which noiseless belief propagation makes no errors.

    This is Fig. 4 of Mezghani and Nossek: the least b with
    :math:`\beta < \beta_\mathrm{BP}(b)`, the load that `max_load` gives.

    Parameters
    ----------
    beta : float
        The load K / N.
    prior : Prior, optional
        A discrete prior; BPSK by default.

    Returns
    -------
    int or None
        None from ``max_load(None, prior)`` up, where no resolution is enough.

    Examples
    --------
    >>> [min_bits(beta) for beta in (0.5, 1.0, 2.0, 2.1)]
    [1, 2, 4, None]
    """
    beta = _checks.positive("beta", beta)
    limit, F = _bottleneck(describe(1.0, 0.0, None, None, prior), "bp")
    if beta >= limit:
        return None
    for bits in range(1, MAX_BITS):
        quantized = describe(1.0, 0.0, bits, None, prior)
        # The load at one F bounds the minimum, and rules out most resolutions cheaply.
        hopeful = beta < _load(quantized, F, "bp")
        if hopeful and beta < _bottleneck(quantized, "bp")[0]:
            return bits
    return MAX_BITS  # which differs from no quantizer by less than rounding


def _load(system: System, F: float, detector: str) -> float:
    """The ratio that `max_load` minimizes, for a noiseless system of load 1."""
    c = vertical.overlaps(system.prior, F, F, F)
    if detector == "bp":
        return horizontal.matched_F(system, c) / F
    return horizontal.sample_entropy(system, c) / (c.equivocation + F * c.mse / 2)


def _bottleneck(system: System, detector: str) -> tuple[float, float]:
    """The least value of `_load`, and the F that has it."""
    if (prior := system.prior).is_gaussian:
        raise ValueError(
            "no number of bits recovers Gaussian symbols without error; pass a "
            "discrete prior, or use fixed_points for the error that remains"
        )
    start, top = vertical.initial(prior), vertical.error_free_F(prior)
    # The minimum is a fixed point, so its F is no less than the first iteration's at
    # any higher load. Any F gives such a load, if its error has not vanished.
    higher = _load(system, min(1 / start.mse, top / 40), detector)
    bottom = horizontal.matched_F(system, start) / higher
    turns = turning_points(
        lambda u: math.log(_load(system, math.exp(u), detector)),
        math.log(bottom),
        math.log(top / 4),
    )
    return min((_load(system, F, detector), F) for F in map(math.exp, turns))
