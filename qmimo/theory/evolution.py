"""State evolution: what belief propagation does, and each half of an iteration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.prior import Prior
from ..model.quantizer import Quantizer
from . import horizontal, vertical
from .system import component, describe


@dataclass(frozen=True, repr=False, eq=False)
class StateEvolution:
    r"""The course of belief propagation in a large system.

    Every attribute has the shape ``(iterations,)``, and entry t has the paper's
    superscript t. The three c go into iteration t + 1; the rest come out of it.
    For QAM, the c and `mse` are those of the complex symbol, and `E`, `F` and `G`
    are on the same scale, so that QPSK gives the numbers of BPSK.

    Attributes
    ----------
    c_m, c_xm : ndarray
        :math:`\mathrm{E}[m^2]` and :math:`\mathrm{E}[x m]` for a symbol x and its
        estimate m, (27) and (28). Both start at the prior's squared mean.
    c_xhat : ndarray
        The average of the detector's posterior mean of :math:`x^2`, (30).
    E, F, G : ndarray
        (36), (34) and (35). A symbol receives :math:`z \sim \mathcal{N}(E x, F)` and
        weighs its prior by :math:`\exp(z x - (F - G) x^2 / 2)`. Once noiseless
        detection is perfect, `E` and `F` are infinite and `G` is zero.
    mse : ndarray
        :math:`\mathrm{E}[(x - m)^2]` after t + 1 iterations, accurate however small.
    ber : ndarray or None
        The error rate, after t + 1 iterations, of bits decided by the sign of their
        LLR. None if the prior has no labels.
    """

    c_m: Array
    c_xm: Array
    c_xhat: Array
    E: Array
    F: Array
    G: Array
    mse: Array
    ber: Array | None

    def __repr__(self) -> str:
        ber = "" if self.ber is None else f", ber={self.ber[-1]:.4g}"
        last = f"F={self.F[-1]:.4g}, mse={self.mse[-1]:.4g}{ber}"
        return f"StateEvolution(after {len(self.F)} iterations: {last})"


def state_evolution(
    beta: float,
    noise_var: float,
    *,
    bits: int | None = None,
    quantizer: Quantizer | None = None,
    prior: Prior | None = None,
    iterations: int = 30,
    assumed_noise_var: float | None = None,
) -> StateEvolution:
    r"""Predict belief propagation on a large channel with i.i.d. entries.

    Runs the general recursion (27)-(36) of Mezghani and Nossek. With
    :math:`\mu \sim \mathcal{N}(0, \beta c_m)` and a dot for the derivative by the mean,

    .. math::

        E = \mathrm{E}_\mu \sum_r \dot{\bar\rho} \, \frac{\dot\rho}{\rho},

        F = \mathrm{E}_\mu \sum_r \bar\rho \Big(\frac{\dot\rho}{\rho}\Big)^2,

        G = \mathrm{E}_\mu \sum_r \bar\rho \, \frac{\ddot\rho}{\rho}.

    The detector's :math:`\rho` is the probability of the cell r under a Gaussian of
    mean :math:`\mu` and variance :math:`\beta (c_{\hat x} - c_m)` plus the assumed
    noise. The true :math:`\bar\rho` has the mean :math:`(c_{xm} / c_m) \mu`, whose
    factor the paper's (33) omits, and the variance
    :math:`\beta (c_x - c_{xm}^2 / c_m)` plus the true noise. If the detector knows
    the noise, the results obey (39) and the recursion is (40). The integrals have a
    relative error below 1e-6.

    Parameters
    ----------
    beta : float
        The load K / N. Entries of H have the variance 1 / N.
    noise_var : float
        The variance of the noise, which may be zero; for QAM, that of complex noise.
    bits : int, optional
        Use the uniform quantizer of least distortion for the received power, with
        1 to 32 bits.
    quantizer : Quantizer, optional
        Use this one, in the units that `detect` takes. With neither argument the
        samples are not quantized. Unevenly spaced thresholds cost time in proportion
        to their number; evenly spaced ones do not.
    prior : Prior, optional
        The symbols' distribution; BPSK by default. A complex prior implies a complex
        channel, and must have independent I and Q of one distribution, as QAM has.
        A real component may have up to 1024 points.
    iterations : int
        How many iterations to follow, up to 100,000.
    assumed_noise_var : float, optional
        The noise variance that the detector believes in; by default, the true one.
        Anything below ``1e-12 * noise_var`` stands for that floor.

    Returns
    -------
    StateEvolution
        Arrays of shape ``(iterations,)``.

    Examples
    --------
    >>> se = state_evolution(beta=1.8, noise_var=0.1, bits=4)
    >>> se.F[:3].round(4)
    array([0.5206, 0.7861, 0.9398])
    >>> print(f"{se.ber[-1]:.3f}")
    0.132
    """
    system = describe(beta, noise_var, bits, quantizer, prior, assumed_noise_var)
    c, rows = vertical.initial(system.prior), []
    for _ in range(_checks.iterations(iterations)):
        E, F, G, precision = horizontal.fields(system, c)
        ber = vertical.bit_error_rate(system.prior, E, F, precision)
        before, c = c, vertical.overlaps(system.prior, E, F, precision)
        rows.append((before.c_m, before.c_xm, before.variance, c.mse, E, F, G, ber))
    table = np.array(rows, float).T
    c_m, c_xm, variance, mse = table[:4] * system.components
    Es, Fs, Gs = table[4:7] / system.components
    bers = None if ber is None else table[7]
    return StateEvolution(c_m, c_xm, c_m + variance, Es, Fs, Gs, mse, bers)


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
