"""How a detector describes itself to `detect`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from ..model._symbols import Belief
from ._system import System

State = TypeVar("State")  # a named tuple of arrays, each with a row for each vector


class Size(NamedTuple):
    """The real system's size, from which a detector judges its cost."""

    N: int
    K: int
    M: int  # points of one symbol; 0 for the Gaussian
    symbols: int  # K, or half of it where I and Q are one symbol
    tones: int  # the parts into which a Gaussian system falls; 1 without OFDM
    shared: bool  # one channel serves every vector
    degree: Callable[[], int]  # the most symbols at one antenna; counted on demand


@dataclass(frozen=True, kw_only=True)
class Method:
    footprint: Callable[[Size], int]  # numbers per vector; refuses what is too large
    needs_matrix: bool = False  # the channel must be dense
    needs_alphabet: bool = False
    needs_real_symbols: bool = False  # I and Q must be independent
    joins_i_and_q: bool = False  # even where they are independent
    refuse: Callable[[Any], None] = lambda problem: None  # raises for what it cannot do


@dataclass(frozen=True, kw_only=True)
class Direct(Method):
    """A detector that gives its answer at once."""

    solve: Callable[[System[Any]], Belief]


@dataclass(frozen=True, kw_only=True)
class Iterative(Method, Generic[State]):
    """A start and a step, which is given the damping; `_loop.run` repeats it."""

    start: Callable[[System[Any]], State]
    step: Callable[[System[Any], State, float], tuple[State, Belief]]
    iterations: int = 10
    damping: float = 0.0
    damps_first_step: bool = True  # False where the start holds no message to keep
    stops_early: bool = False  # when the caller leaves `iterations` open
    audited: bool = False  # its answers are held against the true posterior
    single_up_to: float = 0.0  # the SNR at an antenna that single precision can bear
