"""A transmitter, a channel and a bank of converters."""

from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..detectors.detect import detect
from ..detectors.posterior import Posterior
from ..model.ofdm import OFDM, checked_tones
from ..model.prior import Prior, checked_prior
from ..model.quantizer import Quantizers, antennas_of, is_list, noise_variances
from .draw import Batch, Seed, draw
from .power import gain_controlled, received

MOST_PILOTS = 2**14
_OMITTED: Any = None  # the default of a field that is always filled in

# Giving an argument anew drops those that it stands in place of.
_RIVALS = {
    "snr_db": ["noise_var"],
    "noise_var": ["snr_db"],
    "bits": ["quantizer"],
    "quantizer": ["bits", "gain_control"],
    "channel": ["transmit", "receive", "taps", "tones", "used"],
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Link:
    r"""The paper's model (1)–(3): :math:`r = \mathcal{Q}(Hx + \eta)`.

    Give either `transmit` and `receive` or `channel`, and either `noise_var` or
    `snr_db`.

    Parameters
    ----------
    transmit, receive : int
        K and N. Each vector meets a new channel of independent Gaussian entries
        with variance :math:`1/N`, which is complex when the prior is. To draw or
        simulate, NK may be at most :math:`2^{27}`.
    channel : (N, K) or (count, N, K) array_like, or OFDM
        Channels to go through in order, and round again. They are not rescaled.
    noise_var : float or list
        :math:`\mathrm{E}|\eta_l|^2`, or one for each antenna.
    snr_db : float
        A user's mean received energy, summed over all antennas, divided by the noise
        variance. This is the paper's :math:`1/\sigma_0^2` at any scale of the channel.
    bits : int or list, optional
        The resolution, or that of each antenna. Every converter gets the
        least-distortion step for the mean received power. None, or infinity, means no
        quantizer.
    quantizer : Quantizer or list, optional
        Any other converters, in place of `bits`.
    gain_control : {"shared", "antenna"}
        Whether `bits` takes the mean power of all antennas, or each antenna's own.
        Either is a slow control: a mean over all given channels.
    prior : Prior, optional
        BPSK by default.
    pilots : int, optional
        :func:`simulate` then detects each vector on a channel that "ep" has estimated
        from this many pilots, and counts the estimate's mean error as noise. The
        pilots have the symbols' energy and meet the same converters. The estimator is
        told the noise and the gains' mean variance. The users' pilots are rows of the
        DFT (on a real link, of the Hartley transform), chosen at random once for all,
        so that a coarse converter does not repeat itself. With OFDM this counts
        symbols on all used tones, and each serves one user for every L of those.
    taps, tones, used : optional
        With `transmit` and `receive`, an OFDM link as in :class:`OFDM`, where `taps`
        is their number L. A "vector" is then an OFDM symbol, and meets new complex
        taps of variance :math:`1/(NL)`. `snr_db` is that of each used tone.

    Attributes
    ----------
    transmit, receive, channel, noise_var, quantizer, prior, pilots, taps, tones, used
        As given or derived; `channel` is (count, N, K), an OFDM, or None. What differs
        by antenna is an array (`noise_var`) or a tuple (`quantizer`).
    snr_db, bits, gain_control
        As given.

    Examples
    --------
    >>> import qmimo as qm
    >>> link = qm.Link(transmit=4, receive=8, snr_db=10, bits=2)
    >>> link.noise_var, link.draw(100, seed=0).r.shape
    (0.1, (100, 8))
    """

    transmit: int = _OMITTED
    receive: int = _OMITTED
    channel: Any = None
    noise_var: Any = None
    snr_db: float | None = None
    bits: Any = None
    quantizer: Quantizers = None
    gain_control: Literal["shared", "antenna"] = "shared"
    prior: Prior = _OMITTED
    pilots: int | None = None
    taps: int | None = None
    tones: int | None = None
    used: Any = None
    # The fields as they were given, and those that were then filled in.
    _origin: Any = None

    def __post_init__(self) -> None:
        if self._origin is not None:
            self._set(**self._arguments_of_copy())
        omitted = {name for name in ARGUMENTS if getattr(self, name) is None}
        self._set(prior=checked_prior(self.prior))
        if self.channel is None:
            self._check_sizes()
        else:
            self._take_channel()
        self._check_pilots()
        energy, signal = received(self)
        self._derive_noise(energy)
        self._derive_quantizer(signal + self.noise_var)
        filled = {name: getattr(self, name) for name in ARGUMENTS}
        given = filled | dict.fromkeys(omitted - {"prior"})
        self._set(_origin=(given, filled))

    def _set(self, **values: Any) -> None:
        vars(self).update(values)  # the dataclass is frozen

    def _arguments_of_copy(self) -> dict[str, Any]:
        """``dataclasses.replace`` passes all fields; leave out the derived again."""
        given, filled = self._origin
        now = {name: getattr(self, name) for name in ARGUMENTS}
        changes = {n: v for n, v in now.items() if not _same(v, filled[n])}
        if "noise_var" in changes and not {"bits", "gain_control"} & changes.keys():
            changes["quantizer"] = self.quantizer
        return _amended(given, changes)

    def _check_sizes(self) -> None:
        if self.transmit is None or self.receive is None:
            raise ValueError("give both transmit and receive, or give channel")
        K = _checks.integer("transmit", self.transmit, most=_checks.MOST_DENSE)
        N = _checks.integer("receive", self.receive, most=_checks.MOST_DENSE)
        self._set(transmit=K, receive=N)
        if self.taps is not None and self.tones is not None:
            L = _checks.integer("taps", self.taps)
            W, used = checked_tones(L, self.tones, self.used)
            self._set(taps=L, tones=W, used=used)
        elif any(value is not None for value in (self.taps, self.tones, self.used)):
            raise ValueError("an OFDM link needs both taps and tones")

    def _take_channel(self) -> None:
        if sizes := [n for n in _RIVALS["channel"] if getattr(self, n) is not None]:
            raise ValueError(f"channel sets the sizes; omit {', '.join(sizes)}")
        if isinstance(H := self.channel, OFDM):
            gains = _stacked(H.taps, "L, N, K")
            H = H if H.taps.ndim == 4 else OFDM(gains, H.tones, H.used)
            self._set(taps=gains.shape[1], tones=H.tones, used=H.used)
        else:
            H = gains = _stacked(_checks.channel("channel", H), "N, K")
            if H.flags.writeable or not H.flags.owndata:  # else one copy serves a sweep
                H = _checks.frozen(np.ascontiguousarray(H))
        self._set(channel=H, transmit=gains.shape[-1], receive=gains.shape[-2])

    def _check_pilots(self) -> None:
        if self.pilots is None:
            return
        self._set(pilots=_checks.integer("pilots", self.pilots, most=MOST_PILOTS))
        K, T, L = self.transmit, self.pilots, self.taps or 1
        if self.tones and T * self.tones * L * K > _checks.MOST_DENSE:
            raise ValueError("pilots x tones x taps x users must be at most 2^27")
        if not self.tones and T < K:
            raise ValueError(
                f"{T} pilots cannot be orthogonal for {K} users; "
                "give at least as many pilots as users"
            )
        if self.tones and len(self.used) < -(-K // T) * L:
            raise ValueError(
                f"{T} pilot symbols of {len(self.used)} tones cannot keep {K} users of "
                f"{L} taps apart; a symbol serves one user for every {L} used tones"
            )

    def _derive_noise(self, energy: float) -> None:
        if (self.noise_var is None) == (self.snr_db is None):
            raise ValueError("give either noise_var or snr_db, and not both")
        if self.snr_db is None:
            noise = noise_variances(self.noise_var, self.receive)
            self._set(noise_var=_checks.frozen(noise) if noise.ndim else float(noise))
            return
        if abs(snr_db := _checks.number("snr_db", self.snr_db)) > 1000:
            raise ValueError(f"snr_db must be within ±1000 dB, not {snr_db:g}")
        self._set(snr_db=snr_db, noise_var=energy / 10 ** (snr_db / 10))

    def _derive_quantizer(self, power: Array) -> None:
        control = _checks.choice("gain_control", self.gain_control, "shared", "antenna")
        if self.quantizer is not None and self.bits is not None:
            raise ValueError("give either bits or quantizer, and not both")
        if self.quantizer is not None and control != "shared":
            raise ValueError("gain_control sets the step for bits, not a quantizer's")
        self._set(bits=_kept(self.bits), quantizer=_kept(self.quantizer))
        if self.bits not in (None, np.inf):
            self._set(quantizer=gain_controlled(self, power / (1 + self.is_complex)))
        antennas_of(self.quantizer, self.receive)

    def __repr__(self) -> str:
        noise = "by antenna" if np.ndim(self.noise_var) else f"{self.noise_var:.3g}"
        adc = "converters by antenna" if is_list(self.quantizer) else self.quantizer
        extras = {"pilots": self.pilots, "taps": self.taps, "tones": self.tones}
        more = "".join(f"{name}={n}, " for name, n in extras.items() if n)
        return (
            f"Link(transmit={self.transmit}, receive={self.receive}, {more}"
            f"noise_var={noise}, {adc}, {self.prior})"
        )

    @property
    def is_complex(self) -> bool:
        """Whether the samples are complex."""
        given = np.iscomplexobj(self.channel)
        return bool(self.tones or given or self.prior.is_complex)

    def replace(self, **arguments: Any) -> "Link":
        """Return the link as if it had been built with these arguments.

        All that was derived follows: a new SNR moves the step that `bits` chose.
        Either of `snr_db` and `noise_var` drops the other, and so do `bits` and
        `quantizer`. A `channel` drops the sizes, and a `quantizer` the gain control.
        ``copy.replace`` does the same. So does ``dataclasses.replace``, except that
        a new `noise_var` leaves the step as it was.

        Examples
        --------
        >>> import qmimo as qm
        >>> link = qm.Link(transmit=4, receive=8, snr_db=10, bits=2)
        >>> link.replace(snr_db=20).noise_var, link.replace(bits=None).quantizer
        (0.01, None)
        """
        return Link(**_amended(self._origin[0], arguments))

    __replace__ = replace

    def detect(self, H: ArrayLike | OFDM, r: ArrayLike, **options: Any) -> Posterior:
        """Call :func:`detect` with this link's converters, noise and prior.

        The options are those of :func:`detect`. One of them may override what the
        link knows, as `noise_var` does for a detector that misjudges the noise.

        Examples
        --------
        >>> import qmimo as qm
        >>> link = qm.Link(transmit=4, receive=32, snr_db=20, bits=2)
        >>> batch = link.draw(10)
        >>> bool((link.detect(batch.H, batch.r).symbols == batch.x).all())
        True
        """
        return detect(H, r, **knowledge(self) | options)

    def draw(self, vectors: int, seed: Seed = 0, x: ArrayLike | None = None) -> Batch:
        """Return the very vectors that :func:`simulate` uses with this seed.

        A longer draw begins with a shorter one. Links that differ only in noise or
        converter draw the same symbols, channels and noise pattern. Given channels
        come in order, also in an incomplete round, where :func:`simulate` picks them
        at random.

        `x` is sent in place of random symbols, over the same channels and noise. It is
        (vectors, K), or with OFDM (vectors, used tones, K).
        """
        return draw(self, _checks.integer("vectors", vectors, least=0), seed, x)


ARGUMENTS = {f.name: f.default for f in fields(Link) if f.name != "_origin"}


def knowledge(link: Link) -> dict[str, Any]:
    """Return what a detector is told about a link, besides H and r."""
    return {name: getattr(link, name) for name in ("quantizer", "noise_var", "prior")}


def checked(link: Link) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link must be a Link, not {link!r}")
    return link


def _amended(given: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    dropped = [rival for name in changes for rival in _RIVALS.get(name, [])]
    if {"transmit", "receive"} <= changes.keys():
        dropped.append("channel")
    return given | {name: ARGUMENTS[name] for name in dropped} | changes


def _same(a: Any, b: Any) -> bool:
    """Pickling keeps arrays and converters identical, but numbers only equal."""
    return a is b or (isinstance(a, int | float) and np.array_equal(a, b))


def _kept(value: Any) -> Any:
    """Return a list by antenna as a tuple, which the caller cannot change later."""
    return tuple(value) if is_list(value) else value


def _stacked(gains: Array, axes: str) -> Array:
    """Return gains that have these axes, with one more that counts the channels."""
    own, shape = axes.count(",") + 1, gains.shape
    if gains.ndim > own + 1 or not gains.size:
        raise ValueError(f"channel must be ({axes}) or (count, {axes}), not {shape}")
    if not gains.any():
        raise ValueError("channel is zero throughout, so nothing would be received")
    return gains if gains.ndim > own else gains[None]
