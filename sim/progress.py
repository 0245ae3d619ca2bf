"""How far a long job has come, and the way to stop its threads."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


class Progress:
    """Follows a job through its stages. This one shows nothing; a subclass may.

    Once it is `cancelled`, or a stage has ended in an error, any thread that reports to it gets a
    CancelledError. A cluster's workers get a fresh one.
    """

    def __init__(self) -> None:
        self.cancelled = False
        self._done: dict[int, float] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Progress, ()

    @contextmanager
    def stage(self, doing: str, total: int | None, unit: str, delay: float = 1) -> Iterator[None]:
        """A part of the job, of `total` units if known, to be shown after `delay` seconds."""
        self._done = {}
        try:
            yield
        except BaseException:
            self.cancelled = True
            raise

    def advance(self, amount: float = 1) -> None:
        if self.cancelled:
            raise CancelledError

    def report(self, task: int, done: float) -> None:
        """From any thread: this task of the stage has now done so much in all."""
        with self._lock:
            self.advance(done - self._done.get(task, 0))
            self._done[task] = done

    def compiling(self, prepare: Callable[[], T]) -> T:
        """Call `prepare` on a thread, so that Ctrl-C and the display do not wait for LLVM."""
        from numba.core.compiler_lock import global_compiler_lock

        outcome: Future[T] = Future()

        def work() -> None:
            try:
                outcome.set_result(prepare())
            except BaseException as error:
                outcome.set_exception(error)

        # CPython maps and unmaps memory whenever a call crosses the end of its 16 kB frame stack,
        # which a compiler does 100,000 times. One oversized frame leaves room for all the others.
        work.__code__ = work.__code__.replace(co_stacksize=2**17)
        threading.Thread(target=work, daemon=True).start()
        with self.stage("Compiling the kernels (first run only)", None, "", delay=2):
            while not wait([outcome], timeout=0.1).done:
                self.advance(int(_is_held(global_compiler_lock)))
        return outcome.result()


def _is_held(lock: Any) -> bool:
    if not lock._lock.acquire(blocking=False):
        return True
    lock._lock.release()
    return False
