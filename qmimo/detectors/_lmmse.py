"""LMMSE on Bussgang's model of the converter (chapter 3).

With prior LLRs, the other symbols' means are cancelled and their variances shrink.
"""

import numpy as np

from .._kernels.linear import Factors
from ..model._symbols import Belief
from ._linear import footprint, unbiased
from ._method import Direct
from ._system import AnySystem

KNOWN = 1e-8  # the variance of a known symbol, as a share of an unknown one's


def solve(system: AnySystem) -> Belief:
    # Each symbol is taken for a Gaussian with the mean and variance of its prior.
    m, V = system.symbols.prior_moments()
    V = np.maximum(V, KNOWN * system.variance)
    on_x = Factors(shift=m / V, precision=1 / V)

    # Each converter is taken for a gain, followed by independent noise.
    on_s = system.linearized(m, V)
    return unbiased(system, on_x, on_s)


# Each matrix is used once, so the cache matters less than the number of calls.
METHOD = Direct(solve=solve, footprint=lambda size: footprint(size) // 3)
