"""Running tasks on threads, with results in order and few of them in memory at once."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from numbers import Integral
from types import TracebackType
from typing import Any, Self, TypeVar

from fleetmc.sim.errors import InputError, shown

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Done = TypeVar("Done")


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The number asked for, checked, or else all that are available."""
    if threads is not None and not (isinstance(threads, Integral) and 1 <= threads <= 4096):
        raise InputError(f"{shown(threads)} is not allowed; give 1 to 4096", "threads")
    return int(threads or available_threads())


class Workers:
    """Threads of this process; kernels release the interpreter's lock. Use it with `with`."""

    task_scale = 1
    """How much longer than on threads a task must be to repay sending it."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = thread_count(threads)
        self._pool = ThreadPoolExecutor(self.threads, "fleetmc")

    @property
    def width(self) -> int:
        """How many tasks `map` runs at once."""
        return self.threads

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._pool.shutdown(wait=kind is None, cancel_futures=True)

    def map(
        self, function: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Done]:
        """`function(shared, task)` for each task. All three must pickle, to run on a cluster."""
        return self.map_here(partial(function, shared), tasks)

    def map_here(self, function: Callable[[Task], Done], tasks: Iterable[Task]) -> Iterator[Done]:
        """`function(task)` for each task, always on this machine's threads."""
        return in_order(lambda task: self._pool.submit(function, task), tasks, 2 * self.threads)


def in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], ahead: int) -> Iterator[Any]:
    """The results of the futures that `submit` makes, with at most `ahead` of them waiting."""
    tasks = iter(tasks)
    waiting = deque(map(submit, islice(tasks, ahead)))
    while waiting:
        result = waiting.popleft().result()
        waiting.extend(map(submit, islice(tasks, 1)))
        yield result
