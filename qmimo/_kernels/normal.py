"""The unit Gaussian's density and tail, in the precision of their argument."""

import numpy as np
from scipy.special import erfcx

from .._checks import Array

_PHI_AT_0 = (2 * np.pi) ** -0.5
# Mills's ratio at u from 0 to 12 is t times this polynomial in t = 4 / (4 + u).
_T = 0.625 + 0.375 * np.cos(np.pi * (np.arange(8) + 0.5) / 8)  # Chebyshev's nodes
_MILLS = np.polyfit(_T, np.sqrt(np.pi / 2) * erfcx((4 / _T - 4) / 2**0.5) / _T, 7)


def phi(u: Array) -> Array:
    """Return the unit Gaussian's density."""
    exponent = np.square(u)
    exponent *= -0.5
    density: Array = np.exp(exponent, out=exponent)
    density *= _PHI_AT_0
    return density


def mills(u: Array) -> Array:
    """Return Phi(-u) / phi(u) to seven digits, which SciPy does no faster than 16."""
    t = 4 / (4 + u)
    highest, *others = _MILLS.tolist()
    total = highest * t
    for coefficient in others:
        total += coefficient
        total *= t
    return np.asarray(total)
