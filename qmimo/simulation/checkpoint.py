"""Keep a sweep's counts in a file, which is one JSON object with these keys.

format, version
    "qmimo sweep" and 1. A reader ignores keys that it does not know, so a row can gain
    sums within a version. The files in tests/released/ must keep resuming.
settings
    The `fingerprint` of each setting, by name.
spread
    False or absent in a file from release 1.1, whose pilots are the DFT's first rows.
rows
    For each combination, the fields of its `Score` so far; one that is absent has its
    default. "probe" is the squared error on two vectors, or null for a function or a
    code. "first" is the `_signature` of the first block, absent in release 1.1.
sha256
    Of ``json.dumps(the other keys, sort_keys=True)``.
"""

import hashlib
import json
import os
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ..model.ofdm import OFDM
from ..model.prior import Prior
from ..model.quantizer import Quantizer
from .code import Code
from .link import Link
from .run import Run
from .score import Score, interval

FORMAT, VERSION = "qmimo sweep", 1
SECONDS = 2.0  # between two saves
Trial = Callable[[Run], Score]


class Checkpoint:
    """The score of each row so far. Without a path, it stays in memory."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise ValueError(f"checkpoint must be the name of a file, not {path!r}")
        self.path: Any = None if path is None else Path(path).expanduser().resolve()
        if self.path and not self.path.parent.is_dir():
            raise ValueError(f"the checkpoint's folder {self.path.parent} is missing")
        self.stored = self._read() if self.path and self.path.exists() else {}
        self.spread = self.stored.get("spread", not self.stored)  # see Run.spread

    def resume(
        self, study: dict[str, Any], runs: list[Run], probes: Any, first_block: Trial
    ) -> list[Score]:
        """Return the scores so far, if they are of this study and of its detectors.

        A method of the package is known by its probe, the squared error on two
        vectors, and a function or a code of one's own by the row's first block.
        """
        fresh = [Score()._asdict() | {"probe": p, "first": None} for p in probes]
        self.rows, self.unsaved = self.stored.get("rows", fresh), not self.stored
        if self.path:
            self.settings = {name: fingerprint(v) for name, v in study.items()}
            self._compare(self.stored.get("settings", self.settings))
        if not _close([row["probe"] for row in self.rows], probes):
            self._refuse("is from a method, or a qmimo, that gave other results")
        for row, run in zip(self.rows, runs, strict=True):
            if run.is_own and row["vectors"]:
                self._recognize(row, run, first_block)
        if not self.spread and any(run.link.pilots for run in runs):
            old = "is from release 1.1, so the sweep keeps to its pilots"
            advice = "For today's better ones, name another checkpoint"
            warnings.warn(f"{self.path} {old}. {advice}", stacklevel=3)
        self.close()  # a folder that cannot be written to fails before the work
        return list(map(_score, self.rows))

    def _compare(self, then: dict[str, str]) -> None:
        if any(row["probe"] is None and "first" not in row for row in self.rows):
            then["method"] = self.settings["method"]  # release 1.1 digested bytecode
        if other := then.items() ^ self.settings.items():
            names = ", ".join(sorted({name for name, _ in other}))
            if ("method", fingerprint("bp")) in other & then.items():
                names += '; to resume it, pass method="bp", the default before 2.0'
            self._refuse(f"is from a sweep that differs in: {names}")

    def _recognize(self, row: dict[str, Any], run: Run, first_block: Trial) -> None:
        then, row["first"] = row.get("first"), _signature(now := first_block(run))
        if then and _close(then, row["first"]):
            return
        # Of a function that draws at random, or in a file without the first block,
        # one can only ask that the error rates agree.
        is_changed = then and _close(_signature(first_block(run)), row["first"])
        if is_changed or not _may_agree(now, _score(row)):
            self._refuse("is from a function that gave other results")

    def record(self, i: int, total: Score) -> None:
        if not self.rows[i]["vectors"]:
            self.rows[i]["first"] = _signature(total)
        self.rows[i] |= total._asdict()
        self.unsaved = True
        if self.path and time.monotonic() - self.saved_at >= SECONDS:
            with suppress(PermissionError):  # the next block will try again
                self._write()

    def close(self) -> None:
        """Write what is new. On Windows a scanner may hold the file for a moment."""
        self.saved_at = time.monotonic()
        if self.path and self.unsaved:
            for pause in 0.1, 0.4, 1.5:
                with suppress(PermissionError):
                    return self._write()
                time.sleep(pause)
            self._write()

    def _refuse(self, reason: str) -> NoReturn:
        advice = "It is left as it is; name another checkpoint"
        raise ValueError(f"{self.path} {reason}. {advice}")

    def _read(self) -> dict[str, Any]:
        stored, ours = {}, False
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            if self.path.is_file() and self.path.stat().st_size < 2**28:
                stored = json.loads(self.path.read_bytes())
                ours = stored["format"] == FORMAT and "version" in stored
        if not ours:
            self._refuse("is damaged, or is not the checkpoint of a sweep")
        if stored["version"] != VERSION:
            self._refuse(f"has format {stored['version']!r}, which needs a newer qmimo")
        if stored.pop("sha256", None) != _hash(_json(stored)):
            self._refuse("is damaged: its checksum does not match")
        return stored

    def _write(self) -> None:
        stored = {"format": FORMAT, "version": VERSION, "spread": self.spread}
        stored |= {"settings": self.settings, "rows": self.rows}
        # A rename is atomic, so a kill leaves the old file or the new, never a part.
        draft = self.path.with_name(f".{self.path.name}.{os.getpid()}.part")
        try:
            with draft.open("wb") as file:
                file.write(_json(stored | {"sha256": _hash(_json(stored))}))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        self.unsaved, self.saved_at = False, time.monotonic()


def fingerprint(value: Any) -> str:
    """Digest a setting by its value. Stored checkpoints depend on every detail."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or isinstance(value, int | float | complex | str):
        return _hash(repr(value).encode())[:16]
    return _hash(f"[{' '.join(map(fingerprint, _parts(value)))}]".encode())[:16]


def _parts(value: Any) -> Any:
    match value:
        case list() | tuple():
            return value
        case range():
            return None, [("range", 0, []), (value.start, value.stop, value.step)]
        case Link():
            return sorted((n, v) for n, v in value._origin[0].items() if v is not None)
        case Prior() if value.points is None:
            return [repr(value)]
        case Prior():
            return value.points, value.probabilities, value.labels
        case Code():
            return value.k, value.n
        case OFDM():
            return value.taps, value.tones, value.used
        case Quantizer():
            return value.thresholds, value.levels
    if callable(value):
        return ["a function, which is known by its results"]
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.hasobject:
        return array.tolist()
    return array.dtype.str, array.shape, _hash(array.ravel().view(np.uint8))[:16]


def _hash(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()


def _json(stored: dict[str, Any]) -> bytes:
    return json.dumps(stored, sort_keys=True, default=np.ndarray.tolist).encode()


def _score(row: dict[str, Any]) -> Score:
    sums = {name: row[name] for name in Score._fields if name in row}
    sums |= {name: np.array(row.get(name, []), int) for name in ("bursts", "failures")}
    return Score(**sums)


def _signature(block: Score) -> list[float | None]:
    return [block.errors, block.squared_error, block.surprise]


def _close(then: list[float | None], now: list[float | None]) -> bool:
    """Allow for the rounding of another machine."""
    a, b = np.array(then, float), np.array(now, float)
    return len(a) == len(b) and np.allclose(a, b, 1e-3, 1e-12, equal_nan=True)


def _may_agree(part: Score, total: Score) -> bool:
    if not total.bursts.size:
        return True
    lows, highs = zip(*(interval(s.bursts, 1e-6) for s in (part, total)), strict=True)
    return bool(max(lows) <= min(highs))
