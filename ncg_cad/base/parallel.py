"""Run independent jobs on all cores, with progress, and stop promptly on Ctrl-C."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any, TypeVar

from .processes import Worker, WorkerLostError

Job = TypeVar("Job")
Result = TypeVar("Result")
ProgressCallback = Callable[[int, int], None]  # (done, total)
_preloaded_workers: dict[str, tuple[Worker, Executor]] = {}  # by the name of the function


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parallel_map(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    progress: ProgressCallback | None = None,
    processes: bool = False,
    executor: Executor | None = None,
    max_workers: int = 60,
) -> list[Result]:
    """Results in order. Without an `executor`, up to `most` threads or processes are used."""
    count = max(min(core_count(), len(jobs), max_workers), 1)
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(count))
            if processes and count > 1:
                function = _dispatch_to_idle_worker([stack.enter_context(Worker(function)) for _ in range(count)])
        futures = []
        for job in jobs:
            futures.append(executor.submit(function, job))
            stack.callback(futures[-1].cancel)
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            if progress:
                progress(done, len(jobs))
        return [future.result() for future in futures]


def _dispatch_to_idle_worker(workers: list[Worker]) -> Callable[[Any], Any]:
    idle: SimpleQueue[Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(job: Any) -> Any:
        worker = idle.get()
        try:
            return worker(job)
        finally:
            idle.put(worker)

    return run


@contextmanager
def preload_worker(function: str) -> Iterator[None]:
    """Have another process load a slow "module:function" while this one gets on, ready for `begun`."""
    with ThreadPoolExecutor(1) as waiter, Worker(function, is_short_lived=True) as worker:
        _preloaded_workers[function] = worker, waiter
        try:
            yield
        finally:
            _preloaded_workers.pop(function, None)


def submit_to_preloaded(function: str, *arguments: Any) -> Callable[[], Any]:
    """Gives a function that waits for the result. If nothing was `prepared`, or that fails, it does the work itself."""
    worker, waiter = _preloaded_workers.pop(function, (None, None))
    future = waiter.submit(worker, *arguments) if worker and waiter and worker.has_process else None

    def result() -> Any:
        with suppress(WorkerLostError):
            if future:
                return future.result()
        return resolve_name(function)(*arguments)

    return result
