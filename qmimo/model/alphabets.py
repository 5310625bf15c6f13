"""The usual priors, by name."""

import numpy as np

from .. import _checks
from .._checks import Array
from .prior import GaussianPrior, Prior


def bpsk() -> Prior:
    """Return the points -1 and +1, equally likely; +1 carries bit 0.

    Examples
    --------
    >>> import qmimo as qm
    >>> qm.bpsk().points, qm.bpsk().labels.ravel().tolist()
    (array([-1.,  1.]), [1, 0])
    """
    return pam(2)


def pam(order: int) -> Prior:
    r"""Return `order` evenly spaced points of unit energy, rising, Gray-labelled.

    The points are :math:`\pm 1, \pm 3, \dots` divided by :math:`\sqrt{(M^2-1)/3}`.
    The order :math:`M` is a power of two, up to 256.

    Examples
    --------
    >>> import qmimo as qm
    >>> qm.pam(4).labels.tolist()
    [[1, 1], [1, 0], [0, 0], [0, 1]]
    """
    M = _power_of_two(order)
    x, labels = np.arange(1 - M, M, 2) / np.sqrt((M**2 - 1) / 3), _gray_code(M)[::-1]
    labels[:, 1:] ^= 1  # as in 3GPP, the largest point is 0 1 1 ...
    return Prior(x, np.full(M, 1 / M), labels)


def qam(order: int) -> Prior:
    """Return square QAM of unit energy, labelled as in 3GPP TS 38.211, section 5.1.

    The order is a power of four, up to 4096. Bits 0, 2, ... choose the real part
    and bits 1, 3, ... the imaginary part, each as in :func:`pam`.

    Examples
    --------
    >>> import qmimo as qm
    >>> qm.qam(4).points * 2**0.5
    array([-1.-1.j, -1.+1.j,  1.-1.j,  1.+1.j])
    """
    M = _checks.integer("order", order, 4, 4096)
    if M not in 4 ** np.arange(1, 7):
        raise ValueError(f"order must be a power of four (4, 16, 64, ...), not {M}")
    side = pam(round(M**0.5))
    x, bits = side.points, np.asarray(side.labels)
    i, q = np.divmod(np.arange(M), len(x))
    labels = np.stack([bits[i], bits[q]], axis=-1).reshape(M, -1)
    return Prior((x[i] + 1j * x[q]) / np.sqrt(2), np.full(M, 1 / M), labels)


def psk(order: int) -> Prior:
    r"""Return the points :math:`e^{2 \pi j m / M}`, Gray-labelled round the circle.

    The order :math:`M` is a power of two, up to 256. The points are complex for every
    order: ``psk(2)`` is BPSK on a complex link. ``qam(4)`` is ``psk(4)`` turned by
    45 degrees, which makes its I and Q independent.

    Examples
    --------
    >>> import qmimo as qm
    >>> qm.psk(4).labels.tolist()
    [[0, 0], [0, 1], [1, 1], [1, 0]]
    """
    M = _power_of_two(order)
    x = np.exp(2j * np.pi * np.arange(M) / M)
    x[M // 2 :] = -x[: M // 2]  # so that the mean is exactly zero
    return Prior(x, np.full(M, 1 / M), _gray_code(M))


def gaussian(complex: bool = False) -> Prior:
    """Return the Gaussian of unit variance, which has no points and no labels.

    It is real, also on a complex channel. For unknowns that are complex themselves,
    such as a channel's gains, pass ``complex=True``: I and Q then have half the
    variance each.

    Examples
    --------
    >>> import qmimo as qm
    >>> qm.gaussian().points is None
    True
    """
    if not isinstance(complex, bool | np.bool_):
        raise ValueError(f"complex must be True or False, not {complex!r}")
    return GaussianPrior(1.0, bool(complex))


def _power_of_two(order: int) -> int:
    M = _checks.integer("order", order, 2, 256)
    if M & (M - 1):
        raise ValueError(
            f"order must be a power of two, not {M}; Prior takes any other alphabet"
        )
    return M


def _gray_code(M: int) -> Array:
    """Return M rows of bits, of which neighbours differ in one place."""
    m = np.arange(M)[:, None]
    return np.asarray((m ^ m >> 1) >> np.arange(M.bit_length() - 1)[::-1] & 1)
