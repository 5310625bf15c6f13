"""A code of the caller's own, and the passes between detector and decoder."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import _checks
from .._checks import Array
from ..model.quantizer import quantize
from .draw import draw_noise, symbols_shape, through
from .link import Link
from .score import Score, bits_are_uniform, check_shape, score

LLR_LIMIT = 30.0  # beyond 37 the tanh of a decoder's check rule rounds to one
MOST_CODE_BITS = 2**20


@dataclass(frozen=True, eq=False)
class Code:
    """An error-correcting code, for :func:`simulate` and :func:`sweep`.

    Before a run, a few words are encoded and decoded without noise. A code that does
    not return them is refused.

    Parameters
    ----------
    k, n : int
        The data bits, and the bits of a codeword; at most :math:`2^{20}`.
    encode : function
        From (count, k) bits to (count, n) bits.
    decode : function
        From (count, n) LLRs to a pair: the data bits, (count, k), and the posterior
        LLRs, (count, n), or None if the decoder gives none. An LLR is positive for a
        0, and those that it gets lie within ±30.

    Examples
    --------
    >>> import numpy as np, qmimo as qm
    >>> thrice = qm.Code(
    ...     k=1,
    ...     n=3,
    ...     encode=lambda bits: bits.repeat(3, axis=1),
    ...     decode=lambda llr: (llr.sum(axis=1, keepdims=True) < 0, None),
    ... )
    >>> link = qm.Link(transmit=2, receive=16, snr_db=12, bits=1)
    >>> qm.simulate(link, "lmmse", code=thrice, vectors=50).bler
    0.0
    """

    k: int
    n: int
    encode: Callable[[Array], Any] = field(repr=False)
    decode: Callable[[Array], Any] = field(repr=False)

    def __post_init__(self) -> None:
        _checks.integer("n", self.n, _checks.integer("k", self.k), MOST_CODE_BITS)
        if not (callable(self.encode) and callable(self.decode)):
            raise ValueError("encode and decode must be functions")

    def _encoded(self, data: Array) -> Array:
        return _bits("encode", self.encode(data.copy()), (len(data), self.n))

    def _decoded(self, llr: Array) -> tuple[Array, Array | None]:
        answer = self.decode(llr.copy())
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError("decode must return a pair: data bits, and LLRs or None")
        data, post = answer
        if post is not None:
            post = _checks.numbers("decode's LLRs", post, real=True, infinite=True)
            check_shape("decode returned LLRs", post, llr.shape)
        return _bits("decode", data, (len(llr), self.k)), post

    @cached_property
    def _gives_llrs(self) -> bool:
        """Try the code without noise, and refuse it if it fails."""
        data = np.random.default_rng(0).integers(2, size=(7, self.k))
        words = self._encoded(data)
        found, post = self._decoded(LLR_LIMIT * (1.0 - 2 * words))
        if (found != data).any() or (post is not None and ((post < 0) != words).any()):
            raise ValueError(
                "decode does not undo encode, even without noise. Here an LLR is "
                "positive for a 0; if the decoder's is positive for a 1, negate what "
                "goes in and the LLRs that come out"
            )
        return post is not None


def check(code: Code | None, passes: int, link: Link) -> None:
    _checks.instance("code", code, Code, "qm.Code(k, n, encode, decode)")
    if code and (link.prior.labels is None or not bits_are_uniform(link.prior)):
        raise ValueError("a code needs a prior in which all labels are equally likely")
    if not (code and code._gives_llrs) and passes > 1:
        raise ValueError("for more passes, give a code whose decoder returns LLRs")


def frame_length(code: Code, link: Link) -> int:
    """Return the number of vectors, or OFDM symbols, that a codeword takes."""
    bits = _width(link) * math.prod(symbols_shape(link)[:-1])
    return -(-code.n // bits)


def score_frames(
    code: Code, passes: int, link: Link, gains: Array, detectors: Any, rng: Generator
) -> Score:
    """Send a frame over each channel, to the detector that has the same place."""
    count, K, n = len(detectors), link.transmit, code.n
    *tones, _ = symbols_shape(link)
    shape = count, K, frame_length(code, link), *tones, _width(link)
    # Each codeword is interleaved in its own way, among the random bits that fill up.
    slots = np.tile(np.arange(math.prod(shape[2:])), (count * K, 1))
    places = np.arange(count * K)[:, None], rng.permuted(slots, axis=1)[:, :n]

    def on_symbols(words: Array, filling: Array) -> Array:
        filling[places] = words
        return np.moveaxis(filling.reshape(shape), 1, -2)

    data = rng.integers(2, size=(count * K, code.k))
    filling = rng.integers(2, size=slots.shape)
    x = link.prior.modulate(on_symbols(code._encoded(data), filling))
    y = np.stack([through(link, gains[i], x[i]) for i in range(count)])
    r = quantize(link.quantizer, y + draw_noise(link, rng, *x.shape[:2]))

    answers = [detect(samples) for detect, samples in zip(detectors, r, strict=True)]
    first = reduce(Score.plus, map(score, answers, x, [link.prior] * count))
    told = np.zeros((*x.shape, shape[-1]))
    for left in reversed(range(passes)):
        heard = np.moveaxis(np.stack(list(map(_extrinsic, answers, told))), -2, 1)
        llr = heard.reshape(slots.shape)[places].clip(-LLR_LIMIT, LLR_LIMIT)
        found, post = code._decoded(llr)
        if left and post is not None:
            # A decoder that limits its LLRs does not thereby contradict a larger one.
            most = np.abs(post).max()
            news = (post - llr.clip(-most, most)).clip(-LLR_LIMIT, LLR_LIMIT)
            told = on_symbols(news, np.zeros(slots.shape))
            answers = [d(r[i], prior_llr=told[i]) for i, d in enumerate(detectors)]

    wrong = (found != data).reshape(count, K, code.k).sum(axis=-1)
    return first._replace(
        vectors=count,
        converged=None,
        bursts=np.bincount(wrong.sum(axis=1), minlength=K * code.k + 1),
        failures=np.bincount(np.count_nonzero(wrong, axis=1), minlength=K + 1),
    )


def _width(link: Link) -> int:
    return len(np.asarray(link.prior.labels).T)


def _extrinsic(answer: Any, told: Array) -> Array:
    if (llr := getattr(answer, "llr", None)) is None:
        raise ValueError("with a code, method must return a result that has llr")
    extrinsic = getattr(answer, "extrinsic_llr", None)
    return np.asarray(np.subtract(llr, told) if extrinsic is None else extrinsic)


def _bits(name: str, value: Any, shape: tuple[int, int]) -> Array:
    check_shape(f"{name} returned bits", bits := np.asarray(value), shape)
    if not np.isin(bits, (0, 1)).all():
        raise ValueError(f"the bits that {name} returns must be 0 or 1")
    return bits.astype(int)
