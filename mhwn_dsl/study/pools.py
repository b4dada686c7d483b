"""The type of a pool that does runs, and the pool of local processes."""

import os
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from mhwn_dsl.study.runner import end, execute
from mhwn_dsl.study.runs import Answer, StudyRun

# Takes runs by key, and yields each key with its answer as soon as there is one.
Pool = Callable[[Mapping[str, StudyRun]], Iterator[tuple[str, Answer]]]


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Do runs in processes of this machine. On leaving, those that are still under way are stopped.

    Args:
        workers: How many runs are done at once. They share the cores equally.

    Yields:
        The pool.
    """
    sweep = uuid.uuid4().hex
    threads = ThreadPoolExecutor(workers)
    share = max(1, cores() // workers)

    def answers(runs: Mapping[str, StudyRun]) -> Iterator[tuple[str, Answer]]:
        keys = {threads.submit(execute, sweep, run, share): key for key, run in runs.items()}
        for future in as_completed(keys):
            yield keys.pop(future), future.result()

    try:
        yield answers
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        end(sweep)


def as_completed(futures: Collection[Any]) -> Iterator[Any]:
    """Yield the `futures` as they finish."""
    done: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    waiting = len(futures)
    while waiting:
        # Poll, because a library that linopy loads keeps Ctrl-C from ending a wait that has no timeout.
        with suppress(Empty):
            yield done.get(timeout=0.1)
            waiting -= 1
