"""Run blocks here, on a pool of processes or on the caller's executor."""

import multiprocessing
import os
import threading
import time
from collections import deque
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from typing import Any

from .. import _checks
from ..detectors.review import warn_of_misfit
from .run import Run, libraries
from .score import Score

_THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
_ONE_THREAD = dict.fromkeys([*_THREADS, "VECLIB_MAXIMUM_THREADS"], "1")
_NOTHING = Score()


class Workers:
    """Adds up blocks in their order, whichever worker finishes first."""

    def __init__(self, workers: int | None, executor: Executor | None) -> None:
        _checks.instance("executor", executor, Executor, "client.get_executor()")
        self.executor: Any = executor
        self.processes = 0  # of our own
        self.is_contradicted = False  # whether most samples of a run refute the model
        self.queue: deque[tuple[int, Future[Score]]] = deque()  # by the block's end
        if workers is not None and executor is not None:
            raise ValueError("give either workers or executor, and not both")
        if workers is not None and _checks.integer("workers", workers, least=-1) == 0:
            raise ValueError("workers must be at least 1, or -1 for every core")
        if workers is not None and workers != 1:
            # loky needs no main guard, and can send a function defined in a cell.
            from joblib.externals.loky import ProcessPoolExecutor, cpu_count

            cores = cpu_count()
            self.processes = cores if workers == -1 else min(int(workers), cores)
            self.lifeline = multiprocessing.Pipe(duplex=False)
            end = {"initializer": _end_with, "initargs": self.lifeline[:1]}
            self.executor = ProcessPoolExecutor(self.processes, env=_ONE_THREAD, **end)

    def __enter__(self) -> "Workers":
        # Threads share the limit, and one that finishes must not lift it for the rest.
        self.limit = libraries().limit(limits=1)
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.limit.restore_original_limits()
        if self.processes:
            # loky logs an error if it is killed with blocks that it has not yet taken.
            for _try in range(100):
                if not all(f.running() or f.done() for _end, f in self.queue):
                    time.sleep(0.01)
            self.executor.shutdown(kill_workers=kind is not None)
        else:
            for _end, future in self.queue:
                future.cancel()
        if self.is_contradicted and kind is None:
            warn_of_misfit()

    def finish(
        self, run: Run, bar: Any = None, total: Score = _NOTHING, report: Any = None
    ) -> Score:
        """Carry a run on from `total` to its end, and `report` it after every block."""
        while (done := total.vectors) < (end := run.end(total)):
            if self.executor is None:
                part = run.job(done, min(done + run.block_size, end))()
            else:
                self._fill(run, total, end)
                part = self.queue[0][1].result()
                self.queue.popleft()
            total = total.plus(part)
            if report:
                report(total)
            if bar is not None:
                bar.update(part.vectors)
        self._drain()
        if bar is not None:  # a trial has none
            self.is_contradicted |= 2 * total.misfits > total.vectors
            # Jupyter would keep a bar that ends early, red as if it had failed.
            bar.total = bar.total and bar.total - run.vectors + total.vectors
        return total

    def first_block(self, run: Run) -> Score:
        job = run.job(0, min(run.block_size, run.vectors))
        return job() if self.executor is None else self.executor.submit(job).result()

    def _fill(self, run: Run, total: Score, end: int) -> None:
        if self.queue and self.queue[0][0] > end:  # the last round ends within it
            self._drain()
        # A growing queue fills a cluster of any size. Its channels stay below 1 GiB.
        done = total.vectors // run.block_size
        most = 2000 if run.round == 1 else 128
        ahead = min(done + (self.processes or 8), 2 * self.processes or most)
        if run.min_errors and done and total.errors < run.min_errors:
            expected = done * (run.min_errors - total.errors) // (total.errors + 1)
            ahead = min(ahead, expected + 1)
        first = self.queue[-1][0] if self.queue else total.vectors
        while first < end and len(self.queue) < ahead:
            stop = min(first + run.block_size, end)
            self.queue.append((stop, self.executor.submit(run.job(first, stop))))
            first = stop

    def _drain(self) -> None:
        """Let needless blocks finish: Dask logs a traceback if one is cancelled."""
        wait([future for _, future in self.queue])
        self.queue.clear()


def _end_with(lifeline: Any) -> None:
    """End this worker once its parent is gone; a killed one cannot dismiss it."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()  # the parent holds the other end, and sends nothing
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def progress_bar(show: bool | None, total: int | None, done: int = 0) -> Any:
    from tqdm.auto import tqdm

    delay = 2 if show is None else 0
    if show is None:
        show = os.environ.get("QMIMO_PROGRESS") != "0"
    look = {"unit": "vector", "disable": not show, "delay": delay, "leave": False}
    return tqdm(total=total and int(total), initial=done, **look)
