"""Running tasks in other processes, for work that holds the interpreter's lock."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from types import TracebackType

from fleetmc.sim.parallel.workers import Done, Shared, Task, Workers, in_order

_MOST_PROCESSES = 32


class ProcessWorkers(Workers):
    """The processes start afresh, so a calling script needs `if __name__ == "__main__":`."""

    def __init__(self, processes: int) -> None:
        super().__init__(min(processes, _MOST_PROCESSES))
        context = multiprocessing.get_context("spawn")
        self._processes = ProcessPoolExecutor(self.threads, context, _follow_parent)

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        super().__exit__(kind, error, trace)
        self._processes.shutdown(cancel_futures=True)

    def map(
        self, function: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Done]:
        submit = self._processes.submit
        return in_order(lambda task: submit(function, shared, task), tasks, 2 * self.threads)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
