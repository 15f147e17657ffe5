"""Run independent jobs on all cores, with progress, and stop promptly on Ctrl-C."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # (done, total)
_INHERITED: list[Callable[[Any], Any]] = []  # in a forked worker: what it is to run


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it, and ends the pool
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def mapped(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    progress: Progress | None = None,
    processes: bool = False,
    executor: Executor | None = None,
    most: int = 60,
) -> list[Result]:
    """Results in order. Without an `executor`, up to `most` threads or processes are used."""
    workers = max(min(cores(), len(jobs), most), 1)
    if executor is not None:
        pool = executor
    elif processes and not multiprocessing.current_process().daemon:
        # Forking spares a script the `__main__` guard, where the system allows it.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
        pool = ProcessPoolExecutor(workers, context, _start_worker)
    else:
        pool = ThreadPoolExecutor(workers)
    futures = []
    try:
        futures += [pool.submit(function, job) for job in jobs]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            if progress:
                progress(done, len(jobs))
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown()


def mapped_in_copies(
    function: Callable[[Job], Result], jobs: Sequence[Job], progress: Progress | None, most: int
) -> list[Result]:
    """In forked copies of this process, so that `function` need not pickle; or, where there is no fork, in threads."""
    if not _can_fork():
        return mapped(function, jobs, progress, most=most)
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(max(min(cores(), len(jobs), most), 1), context, _inherit, (function,)) as pool:
        return mapped(_run_inherited, jobs, progress, executor=pool)


def _can_fork() -> bool:
    return sys.platform == "linux" and cores() > 1 and not multiprocessing.current_process().daemon


def _inherit(function: Callable[[Any], Any]) -> None:
    _start_worker()
    _INHERITED.append(function)


def _run_inherited(job: Any) -> Any:
    return _INHERITED[-1](job)


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Do `work` in a forked process while the block runs, and give a function that waits for its result.

    Where there is no fork, or the process fails, that function does the work itself.
    """
    if not _can_fork():
        yield work
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)

    def run() -> None:
        _start_worker()
        with suppress(Exception):
            theirs.send(work())

    def result() -> Result:
        try:
            return ours.recv()
        except EOFError:
            return work()

    process = context.Process(target=run, daemon=True)
    process.start()
    theirs.close()
    try:
        yield result
    finally:
        process.kill()
        process.join()
        ours.close()
