"""Simulate every combination of some settings."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..detectors.detect import DEFAULT
from .checkpoint import Checkpoint
from .draw import Seed, whole_seed
from .link import ARGUMENTS, Link, checked
from .run import OPTIONS, Run
from .simulate import summarize
from .table import Sweep, labels
from .workers import Workers, progress_bar

MOST_ROWS = 10_000


def sweep(
    link: Link,
    method: Any = DEFAULT,
    *,
    vectors: int = 10_000,
    seed: Seed = 0,
    min_errors: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Sweep:
    """Simulate every combination of the settings that are given as lists.

    A row is what :func:`simulate` gives for ``link.replace(...)`` with the same seed.
    Every combination is first tried on two vectors, so a bad one is refused at once.

    Parameters
    ----------
    link : Link
    method, **settings
        The method, `iterations`, `damping`, `precision`, `plain`, `code`, `passes` and
        any argument of :class:`Link`. A list, tuple, range or array is swept, and a
        dict also names its values. A list by antenna nests inside, as in
        ``bits=[[8, 1, 1, 1]]``. An array given as `channel` is one value, and so is a
        flat list for `used`. At most 10,000 combinations.
    vectors, seed, min_errors, executor, workers, progress
        As in :func:`simulate`, for each combination.
    checkpoint : path, optional
        A file in which the counts are saved every two seconds. The same call carries
        on from it, to the same numbers. A file of other settings, or a damaged one,
        is refused and left as it is. So is one whose detector gave other results: a
        named method on two vectors of each row, and a function or a code on the row's
        first block. A function that draws at random need only have the same error rate
        within the scatter. A kill can leave a hidden ``.part`` file; delete it.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import qmimo as qm
    >>> link = qm.Link(transmit=4, receive=8, snr_db=10)
    >>> table = qm.sweep(link, "lmmse", bits=[1, None], snr_db=[0, 10], vectors=500)
    >>> [(row["bits"], row["snr_db"]) for row in table.rows]
    [(1, 0), (1, 10), (inf, 0), (inf, 10)]
    """
    link, seed = checked(link), whole_seed(seed)
    known = [*OPTIONS, "code", "passes", *ARGUMENTS]
    if unknown := [name for name in settings if name not in known]:
        raise ValueError(f"cannot sweep {unknown[0]}; choose from {', '.join(known)}")
    settings, swept = {"method": method} | settings, {}
    for name, given in settings.items():
        if (values := _listed(name, given)) is not None:
            swept[name] = labels(name, values)
            settings[name] = [*given.values()] if isinstance(given, Mapping) else values
    if not 0 < math.prod(map(len, swept.values())) <= MOST_ROWS:
        sizes = ", ".join(f"{len(v)} of {name}" for name, v in swept.items())
        raise ValueError(f"a sweep takes 1 to {MOST_ROWS} combinations, not {sizes}")
    store, runs, probes = Checkpoint(checkpoint), [], []
    common = {"vectors": vectors, "seed": seed, "min_errors": min_errors}

    with Workers(workers, executor) as pool:
        for place in np.ndindex(*map(len, swept.values())):
            at = dict(zip(swept, place, strict=True))
            row = settings | {name: settings[name][i] for name, i in at.items()}
            try:
                runs.append(run := _run(link, row, spread=store.spread, **common))
                trial = pool.finish(replace(run, vectors=2, min_errors=None))
            except Exception as error:
                cause = ", ".join(f"{n}={swept[n][i]}" for n, i in at.items()) or "it"
                error.add_note(f"The sweep has not begun. This came from {cause}.")
                raise
            probes.append(None if run.is_own else trial.squared_error)
        study = {"link": link, "swept": list(swept)} | common | settings
        totals = store.resume(study, runs, probes, pool.first_block)
        done, work = sum(total.vectors for total in totals), run.vectors * len(runs)
        with closing(store), progress_bar(progress, work, done) as bar:
            for i, run in enumerate(runs):
                totals[i] = pool.finish(run, bar, totals[i], partial(store.record, i))
    # A table names its method even if that was not swept.
    plain = {"plain": [True]} if "plain" not in swept and settings.get("plain") else {}
    swept = {"method": labels("method", [method])} | plain | swept
    return Sweep(swept, [run.link for run in runs], list(map(summarize, totals, runs)))


def _run(link: Link, row: dict[str, Any], **common: Any) -> Run:
    """Deal a row's settings to the link, the method and the run."""
    link = link.replace(**{name: row.pop(name) for name in ARGUMENTS if name in row})
    options = {name: row.pop(name) for name in OPTIONS if name in row}
    return Run(link, options=options, **row, **common)


def _listed(name: str, given: Any) -> list[Any] | None:
    """Return the values to sweep, or their names; None for a single value."""
    is_array = hasattr(given, "__array__") and np.ndim(given) and name != "channel"
    if not (is_array or isinstance(given, list | tuple | range | Mapping | Iterator)):
        return None
    if name == "used" and not isinstance(given, Mapping | Iterator):
        return list(given) if any(map(np.ndim, given)) else None
    values = itertools.islice(given, MOST_ROWS + 1)
    return [v.item() if isinstance(v, np.generic) else v for v in values]
