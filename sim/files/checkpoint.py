"""Keeping a long run's sums beside its result file, so that it can go on after a crash."""

import io
import time
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fleetmc.sim.errors import OutputError
from fleetmc.sim.files.drafts import Draft, TakenError

Arrays = Mapping[str, Any]

_SAVE_SECONDS = 2.0
_COPY_SECONDS = 0.2
_MOST_OVERHEAD = 0.02


class Checkpoint:
    """`fingerprint` stands for all that decides the result; a different one is refused."""

    def __init__(self, result: Path, fingerprint: str) -> None:
        self.path, self._fingerprint = Path(f"{result}.checkpoint"), fingerprint
        self.saved: Arrays | None = None
        self._latest: Arrays | None = None
        self._next_copy = 0.0
        self._next_save = time.monotonic() + _SAVE_SECONDS

    def load(self) -> None:
        """Read what an interrupted run left, if there was one, into `saved`."""
        if not self.path.exists():
            return
        fix = "add --force, without --resume, to start again"
        try:
            with np.load(self.path, allow_pickle=False) as saved:
                arrays = dict(saved)
            fingerprint = str(arrays.pop("fingerprint"))
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            raise TakenError(f"this checkpoint is damaged; {fix}", source=str(self.path)) from None
        if fingerprint != self._fingerprint:
            raise TakenError(
                "the interrupted run had a different scenario, options or version of fleetmc; "
                f"repeat its command with --resume, or {fix}",
                source=str(self.path),
            )
        self.saved = arrays

    def offer(self, state: Callable[[], Arrays]) -> None:
        """Call this whenever the sums are consistent; it takes them only now and then."""
        if (began := time.monotonic()) < self._next_copy:
            return
        self._latest = {name: np.array(value) for name, value in state().items()}
        if began >= self._next_save:
            self.save()
            self._next_save = began + _SAVE_SECONDS
        self._next_copy = began + max(_COPY_SECONDS, (time.monotonic() - began) / _MOST_OVERHEAD)

    def save(self) -> None:
        """Write the latest sums. A checkpoint that cannot be written does not stop the run."""
        if self._latest is None:
            return
        content = io.BytesIO()
        np.savez(content, fingerprint=self._fingerprint, **self._latest)
        with suppress(OutputError), Draft(self.path, force=True) as draft:
            draft.write(content.getvalue())

    def remove(self) -> None:
        for path in (self.path, Path(f"{self.path}.partial")):
            with suppress(OSError):
                path.unlink()
