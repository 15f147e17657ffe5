"""Run independent jobs on all cores, report their progress, and stop promptly on Ctrl-C."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from .processes import WAIT_SLICE, Worker, WorkerLostError

Job = TypeVar("Job")
Result = TypeVar("Result")
ProgressCallback = Callable[[int, int], None]  # called with the number of finished jobs, and the number of all jobs
_MAX_THREADS = 4  # more threads than this would mostly wait for the interpreter's lock
# For each "module:function" that is preloaded: its worker, and the thread that will wait for that worker.
_preloaded_workers: dict[str, tuple[Worker, Executor]] = {}


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parallel_map(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    progress: ProgressCallback | None = None,
    use_processes: bool = False,
    executor: Executor | None = None,
    max_workers: int = 60,
) -> list[Result]:
    """Return `function(job)` for each job, in the order of the jobs. The first exception cancels those that wait.

    The jobs go to `executor` if there is one. Otherwise they run in threads, or in worker processes if `use_processes`
    is set, with one for each core up to `max_workers`.
    """
    worker_count = max(min(core_count(), len(jobs), max_workers), 1)
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(worker_count))
            if use_processes and worker_count > 1:
                workers = [stack.enter_context(Worker(function)) for _ in range(worker_count)]
                function = _dispatch_to_idle_worker(workers)
        futures = []
        for job in jobs:
            futures.append(executor.submit(function, job))
            stack.callback(futures[-1].cancel)
        for finished_count, future in enumerate(_as_completed(futures), 1):
            future.result()  # raises a failed job's exception at once
            if progress:
                progress(finished_count, len(jobs))
        return [future.result() for future in futures]


def _as_completed(futures: Sequence[Future[Result]]) -> Iterator[Future[Result]]:
    """Yield the futures as they finish. Unlike Python's `as_completed`, this lets Ctrl-C through on Windows."""
    finished: SimpleQueue[Future[Result]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    remaining_count = len(futures)
    while remaining_count:
        with suppress(Empty):
            yield finished.get(timeout=WAIT_SLICE)
            remaining_count -= 1


def map_in_threads(function: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
    """Yield `function(job)` for each job in order, as `map` would, while threads work a few jobs ahead.

    Errors come in the order of the jobs too, so the outcome does not depend on the number of cores. It pays only if the
    function spends its time on large arrays, for which NumPy and SciPy let other threads run.
    """
    if (thread_count := min(core_count(), len(jobs), _MAX_THREADS)) < 2:
        yield from map(function, jobs)
        return
    with ThreadPoolExecutor(thread_count) as executor:
        running: deque[Future[Result]] = deque()
        for job in jobs:
            running.append(executor.submit(function, job))
            if len(running) > thread_count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _dispatch_to_idle_worker(workers: list[Worker]) -> Callable[[Any], Any]:
    """Return a thread-safe function that runs a job on whichever of the workers is idle."""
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
def preload_worker(function_name: str) -> Iterator[None]:
    """Start a worker that imports a slow "module:function" while the `with` block runs.

    Inside the block, `submit_to_preloaded` can give that worker one call.
    """
    with ThreadPoolExecutor(1) as waiting_thread, Worker(function_name, is_short_lived=True) as worker:
        _preloaded_workers[function_name] = worker, waiting_thread
        try:
            yield
        finally:
            _preloaded_workers.pop(function_name, None)


def submit_to_preloaded(function_name: str, *arguments: Any) -> Callable[[], Any]:
    """Start a call on the worker from `preload_worker`, and return a function that waits for its result.

    If there is no such worker, or it dies, the returned function makes the call in this process.
    """
    worker, waiting_thread = _preloaded_workers.pop(function_name, (None, None))
    future = waiting_thread.submit(worker, *arguments) if worker and waiting_thread and worker.has_process else None

    def wait_for_result() -> Any:
        with suppress(WorkerLostError):
            if future:
                return next(_as_completed([future])).result()
        return resolve_name(function_name)(*arguments)

    return wait_for_result
