"""The power that a link receives, and the controls that answer to it."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.quantizer import MOST_BITS, Quantizer, Quantizers, by_antenna, is_list

if TYPE_CHECKING:
    from .link import Link


def received(link: "Link") -> tuple[float, Array]:
    """Return a user's energy over all antennas, and the signal power at each one.

    Both are means over the given channels, or over the paper's random ones.
    """
    H, prior, N, K = link.channel, link.prior, link.receive, link.transmit
    energy, signal = prior.energy, np.asarray(prior.energy * K / N)
    if H is not None:
        H = H.response.reshape(-1, N, K) if link.tones else H
        gain = np.vecdot(H, H).real.mean(axis=0)
        offset = np.mean(np.abs(prior.mean * H.sum(axis=-1)) ** 2, axis=0)
        energy, signal = energy * float(gain.sum()) / K, prior.variance * gain + offset
    # The tones that are not used add no power.
    return energy, signal * len(link.used) / link.tones if link.tones else signal


def gain_controlled(link: "Link", power: Array) -> Quantizers:
    """Return converters whose step suits the power of all antennas, or of each."""
    bits, N, each = link.bits, link.receive, link.gain_control == "antenna"
    shared = float(power.mean())
    if not each and not is_list(bits):
        return Quantizer.for_gaussian(bits, shared)
    resolutions = by_antenna("bits", bits, N) if is_list(bits) else [bits] * N
    # An antenna that receives nothing at all has no step of its own.
    powers = np.broadcast_to(np.where(power > 0, power, shared) if each else shared, N)
    build = cache(Quantizer.for_gaussian)
    return tuple(
        None if b is None else build(_checks.integer("bits", b, 1, MOST_BITS), p)
        for b, p in zip(resolutions, powers, strict=True)
    )


def equalize_power(H: ArrayLike) -> Array:
    r"""Scale every column to unit norm, as perfect power control would.

    Each user then arrives with :math:`\sum_l |h_{lk}|^2 = 1`, as on average in the
    paper's model.

    Parameters
    ----------
    H : (..., N, K) array_like

    Returns
    -------
    (..., N, K) ndarray

    Raises
    ------
    ValueError
        If a column is zero, as a ray tracer leaves a blocked user. The message names
        the first, and gives the line that drops such realizations or users.

    Examples
    --------
    >>> import qmimo as qm
    >>> qm.equalize_power([[3e-5, 0.0], [4e-5, 2.0]])
    array([[0.6, 0. ],
           [0.8, 1. ]])
    """
    H = _checks.channel("H", H)
    norm = np.linalg.norm(H, axis=-2, keepdims=True)
    if norm.all():
        return np.asarray(H / norm)
    zero = (norm == 0).reshape(-1, H.shape[-1])
    (place, user), blocked = np.argwhere(zero)[0], zero.any(axis=1)
    cure = "drop these with H = H[H.any(axis=-2).all(axis=-1)]"
    if always := np.flatnonzero(zero.all(axis=0)).tolist():
        cure = f"drop those never reached with H = np.delete(H, {always}, axis=-1)"
    elif blocked.all():
        cure = "choose fewer users"
    raise ValueError(
        f"H has a column of zeros (user {user}) in realization {place}, counting from "
        f"0, which no power control can raise. In {blocked.sum()} of {len(zero)} "
        f"realizations a user is blocked; {cure}"
    )
