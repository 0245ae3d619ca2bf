"""Progress on standard error."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from fleetmc.sim.progress import Progress

# tqdm's own lock would start the multiprocessing machinery.
tqdm.set_lock(threading.RLock())


class ProgressBars(Progress):
    """A bar for each stage, if they are `shown`. One that goes to a log is updated seldom."""

    def __init__(self, shown: bool) -> None:
        super().__init__()
        self._shown = shown

    @contextmanager
    def stage(self, doing: str, total: int | None, unit: str, delay: float = 1) -> Iterator[None]:
        self._bar = tqdm(
            desc=doing,
            total=total,
            unit=f" {unit}",
            unit_scale=unit in ("units", "rows", "replications"),
            bar_format=None if unit else "{desc}: {elapsed}",
            delay=delay,
            mininterval=0.1 if sys.stderr.isatty() else 5.0,
            leave=False,
            disable=not self._shown,
        )
        with self._bar, super().stage(doing, total, unit):
            yield

    def advance(self, amount: float = 1) -> None:
        super().advance(amount)
        bar = self._bar
        # Shares of tasks may add up to a little over the total.
        bar.update(min(amount, bar.total - bar.n) if bar.total else amount)
