"""Progress on standard error."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")

# tqdm's own lock would start the multiprocessing machinery.
tqdm.set_lock(threading.RLock())


def progress_bar(shown: bool, doing: str, total: float | None, unit: str, **options: Any) -> Any:
    """A tqdm bar, which updates seldom when it goes to a log."""
    interval = 0.1 if sys.stderr.isatty() else 5.0
    settings = {"unit": f" {unit}", "unit_scale": True, "mininterval": interval, "leave": False}
    return tqdm(desc=doing, total=total, disable=not shown, **settings | options)


def while_compiling(shown: bool, prepare: Callable[[], T]) -> T:
    """Call `prepare` on a thread, so that Ctrl-C and the progress line do not wait for LLVM."""
    from numba.core.compiler_lock import global_compiler_lock

    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(prepare())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    doing = "Compiling the kernels (first run only)"
    with progress_bar(shown, doing, None, "", bar_format="{desc}: {elapsed}", delay=2) as bar:
        while not wait([outcome], timeout=0.1).done:
            bar.update(int(_is_held(global_compiler_lock)))
    return outcome.result()


def _is_held(lock: Any) -> bool:
    if not lock._lock.acquire(blocking=False):
        return True
    lock._lock.release()
    return False
