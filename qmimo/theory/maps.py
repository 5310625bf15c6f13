"""The two halves of the matched recursion (40), one at a time."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.prior import Prior
from ..model.quantizer import Quantizer
from . import horizontal, vertical
from .system import component, describe


def antenna_map(
    c_m: ArrayLike,
    beta: float,
    noise_var: float,
    *,
    bits: int | None = None,
    quantizer: Quantizer | None = None,
    prior: Prior | None = None,
) -> Array:
    r"""The first line of (40): the SNR F that the antennas give each symbol.

    .. math::
        F = \mathrm{E}_\mu \sum_r \frac{\dot\rho^2}{\rho}, \quad
        \mu \sim \mathcal{N}(0, \beta c_m),

    where :math:`\rho` has the variance :math:`\beta (c_x - c_m) + \sigma_0^2`.

    Parameters
    ----------
    c_m : array_like
        How much is known about the other symbols, from 0 to the prior's energy.
    beta, noise_var, bits, quantizer, prior
        As for `state_evolution`.

    Examples
    --------
    >>> antenna_map([0.0, 0.5], beta=1.0, noise_var=0.5).round(4)  # no quantizer
    array([0.6667, 1.    ])
    """
    system = describe(beta, noise_var, bits, quantizer, prior)
    n, c_x = system.components, system.prior.energy
    known = _checks.numbers("c_m", c_m, real=True) / n
    if ((known < 0) | (known > c_x * (1 + 1e-9))).any():
        raise ValueError(f"c_m must be from 0 to the prior's energy, {n * c_x:g}")
    overlaps = np.minimum(known, c_x).ravel().tolist()
    F = [horizontal.matched_F(system, vertical.matched(c, c_x - c)) for c in overlaps]
    return np.asarray(np.reshape(F, known.shape) / n)[()]


def symbol_map(F: ArrayLike, prior: Prior | None = None) -> Array:
    r"""The second line of (40): how much a symbol learns at the SNR F.

    .. math::
        c_m = \mathrm{E}\big[m^2\big], \qquad
        m = \mathrm{E}\big[x \mid F x + \sqrt{F} n\big],

    with a standard Gaussian n.

    Parameters
    ----------
    F : array_like
        From zero to infinity.
    prior : Prior, optional
        As for `state_evolution`.

    Examples
    --------
    >>> from qmimo import gaussian
    >>> symbol_map([0.0, 1.0, 3.0], gaussian())  # F / (1 + F)
    array([0.  , 0.5 , 0.75])
    """
    part, n = component(prior)
    snr = n * _checks.numbers("F", F, real=True, infinite=True)
    if (snr < 0).any():
        raise ValueError(f"F is an SNR and cannot be negative, not {snr.min() / n:g}")
    c_m = [vertical.overlaps(part, f, f, f).c_m for f in snr.ravel().tolist()]
    return np.asarray(np.reshape(c_m, snr.shape) * n)[()]
