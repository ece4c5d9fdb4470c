"""A study's trials, on every core or on a Dask cluster, with a journal to resume from."""

import hashlib
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import astuple
from itertools import islice
from pathlib import Path

from threadpoolctl import threadpool_limits

from labapp.errors import LabError, cause
from labapp.setups.files import setup_text
from labapp.setups.setup import Setup
from labapp.studies.trials import Outcome, Trial, run_trial
from labapp.version import __version__

BATCH = 4
"""Trials that a worker takes at once."""
QUEUED = 256
"""Batches that are handed out before the first comes back."""
CONNECT_SECONDS = 10
MOST_WORKERS = 61
"""Windows' limit on a pool of processes."""

Results = dict[Trial, list[Outcome]]


class Journal:
    """One line for each finished trial, under a hash of all else that its result depends on.

    A line that an interruption tore, or that is another study's, is passed over.
    """

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._study = hashlib.sha256(f"{__version__}\n{text}".encode()).hexdigest()[:16]
        self.results: Results = {}
        with self._opened():
            self._append("")
            for line in path.read_bytes().splitlines():
                with suppress(ValueError, TypeError):
                    study, trial, outcomes = json.loads(line)
                    if study == self._study:
                        self.results[Trial(*trial)] = [Outcome(*each) for each in outcomes]

    def add(self, results: Results) -> None:
        """Keep these."""
        lines = (json.dumps([self._study, astuple(trial), results[trial]]) for trial in results)
        with self._opened():
            self._append("\n".join(lines))
        self.results |= results

    def _append(self, text: str) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{text}\n")

    @contextmanager
    def _opened(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LabError(f"Cannot write {self._path}: {cause(error)}.") from None


def run_study(
    setup: Setup,
    trials: Sequence[Trial],
    journal_path: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] = lambda done: None,
) -> Results:
    """Every trial's outcomes, in the order of `trials`. Those in the journal are not run again."""
    text = setup_text(setup)
    journal = Journal(journal_path, text)
    left = [trial for trial in trials if trial not in journal.results]
    progress(done := len(trials) - len(left))
    batches = [left[start : start + BATCH] for start in range(0, len(left), BATCH)]
    if batches:
        count = min(workers or os.cpu_count() or 1, len(batches), MOST_WORKERS)
        with _cluster(scheduler) if scheduler else _processes(count) as executor:
            for results in _completed(executor, text, iter(batches)):
                journal.add(results)
                progress(done := done + len(results))
    return {trial: journal.results[trial] for trial in trials}


def _run_batch(text: str, trials: list[Trial]) -> Results:
    with threadpool_limits(1):  # BLAS rounds differently on several threads
        return {trial: run_trial(text, trial) for trial in trials}


def _completed(executor: Executor, text: str, batches: Iterator[list[Trial]]) -> Iterator[Results]:
    pending: set[Future[Results]] = set()
    while True:
        fresh = islice(batches, QUEUED - len(pending))
        pending |= {executor.submit(_run_batch, text, batch) for batch in fresh}
        if not pending:
            return
        finished, pending = wait(pending, 0.5, FIRST_COMPLETED)  # Windows has no Ctrl-C without one
        yield from (future.result() for future in finished)


def _join_pool() -> None:
    """Leave Ctrl-C to the parent, and end with it, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _join_pool)
    try:
        yield pool
    except BrokenProcessPool:
        raise LabError("A worker was killed. Run the same command to go on from here.") from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise LabError('--scheduler needs Dask. Install labapp as "labapp[dask]".') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise LabError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except LabError:
            raise
        except Exception as error:  # a lost scheduler or worker shows as many kinds
            raise LabError(
                f"The cluster failed: {error!r}. Its workers need this labapp too. Run the same "
                "command to go on from here."
            ) from None
