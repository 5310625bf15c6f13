"""Draw a link's vectors, in blocks that each have a seed of their own."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from .. import _checks
from .._checks import Array
from ..model.channel import times
from ..model.ofdm import OFDM
from ..model.quantizer import Quantizers, quantize

if TYPE_CHECKING:
    from .link import Link

Seed = int | Generator


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """Vectors drawn from a :class:`Link`.

    Attributes
    ----------
    H : (vectors, N, K) ndarray, or OFDM
        The true channel that each vector met. With OFDM, `x` has an axis for the used
        tones before its last, and `y` and `r` have one for time.
    x : (vectors, K) ndarray
        The symbols sent.
    y, r : (vectors, N) ndarray
        The signal before and after the converters.
    quantizer : Quantizer, tuple or None
        The converter, or that of each antenna.
    """

    H: Any
    x: Array
    y: Array
    r: Array
    quantizer: Quantizers

    def __repr__(self) -> str:
        N, K = self.r.shape[-1], self.x.shape[-1]
        return f"Batch({len(self.x)} vectors, {N=}, {K=})"


def draw(link: "Link", vectors: int, seed: Seed, symbols: Any) -> Batch:
    seed, size = whole_seed(seed), block_size(link)
    if symbols is not None:
        symbols = _checks.numbers("x", symbols, real=not link.is_complex)
        if symbols.shape != (shape := (vectors, *symbols_shape(link))):
            raise ValueError(f"x must have shape {shape}, not {symbols.shape}")

    def block(start: int) -> tuple[Array, ...]:
        own = None if symbols is None else symbols[start : start + size]
        count = min(size, vectors - start)
        return draw_block(link, seed, start // size, count, start, own)

    gains, *signals = first = block(0)
    try:  # ask for all the memory now, so that too much fails at once
        x, y, r = (_room(vectors, like) for like in signals)
        gains = _room(vectors, gains) if link.channel is None else _given(link, vectors)
    except (MemoryError, ValueError):
        too_many = f"{vectors} vectors do not fit in memory"
        raise ValueError(f"{too_many}; draw fewer, or use simulate") from None
    for start in range(0, vectors, size):
        rows = slice(start, start + size)
        drawn, x[rows], y[rows], r[rows] = block(start) if start else first
        if link.channel is None:
            gains[rows] = drawn
    return Batch(as_channel(link, gains), x, y, r, link.quantizer)


def draw_block(
    link: "Link", seed: int, block: int, count: int, turn: int = 0, own: Any = None
) -> tuple[Array, ...]:
    """Return the first gains, x, y and r of a block. Given channels begin at `turn`."""
    rng, full = stream(seed, block), block_size(link)
    # Symbols and noise fill the whole block, so that a short one is its beginning.
    x = link.prior.draw(rng, (full, *symbols_shape(link)))[:count]
    x = x if own is None else own
    noise = draw_noise(link, rng, full)[:count]
    gains = draw_gains(link, rng, count, turn)
    y = through(link, gains, x) + noise
    return gains, x, y, quantize(link.quantizer, y)


def draw_gains(link: "Link", rng: Generator, count: int, turn: int = 0) -> Array:
    """Return the matrices of `count` channels, or with OFDM their taps."""
    if link.channel is not None:
        return _given(link, count, turn)
    shape = count, *([link.taps] if link.taps else []), link.receive, link.transmit
    return _normal(link, rng, 1 / (link.receive * (link.taps or 1)), shape)


def draw_noise(link: "Link", rng: Generator, *count: int) -> Array:
    shape = *count, *([link.tones] if link.tones else []), link.receive
    return _normal(link, rng, link.noise_var, shape)


def as_channel(link: "Link", gains: Array) -> Any:
    return OFDM(gains, link.tones, link.used) if link.tones else gains


def through(link: "Link", gains: Array, x: Array) -> Any:
    return as_channel(link, gains)(x) if link.tones else times(gains, x)


def given_gains(link: "Link") -> Any:
    return link.channel.taps if isinstance(link.channel, OFDM) else link.channel


def symbols_shape(link: "Link") -> tuple[int, ...]:
    """Return the shape of one vector's symbols."""
    return (len(link.used), link.transmit) if link.tones else (link.transmit,)


def block_size(link: "Link", frame: int = 1) -> int:
    """Return the vectors in a block, or the frames of this many vectors."""
    gains = link.transmit * link.receive * (link.tones or 1)
    if link.channel is None and gains > _checks.MOST_DENSE:
        on_tones = f" on {link.tones} tones" if link.tones else ""
        raise ValueError(
            f"a channel of {link.receive} x {link.transmit} gains{on_tones} is "
            "past the limit of 2^27; state_evolution predicts such a system"
        )
    # Changing this changes every simulated number in the book.
    return max(1, min(250, 2**19 // (gains * frame)))


def stream(seed: int, *key: int) -> Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def whole_seed(seed: Seed) -> int:
    if isinstance(seed, Generator):
        seed = int(seed.integers(2**63))
    return _checks.integer("seed", seed, least=0)


def _normal(link: "Link", rng: Generator, var: Any, shape: tuple[int, ...]) -> Array:
    if link.is_complex:
        pairs = rng.standard_normal((*shape, 2))
        pairs *= np.sqrt(np.divide(var, 2))[..., None]
        return pairs.view(complex)[..., 0]
    return np.asarray(np.sqrt(var) * rng.standard_normal(shape))


def _room(vectors: int, like: Array) -> Array:
    return np.empty((vectors, *like.shape[1:]), like.dtype)


def _given(link: "Link", count: int, turn: int = 0) -> Array:
    if len(gains := given_gains(link)) == 1:
        return np.broadcast_to(gains, (count, *gains.shape[1:]))
    return np.asarray(gains[np.arange(turn, turn + count) % len(gains)])
