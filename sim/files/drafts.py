"""Writing a file so that it appears whole or not at all, and replaces nothing unasked."""

import errno
import io
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import Self

from fleetmc.sim.errors import InputError, OutputError

File = str | Path
_KEPT = {".toml", ".json", ".csv", ".tsv", ".xlsx", ".xls", ".ods", ".h5"}


class TakenError(InputError):
    """The name belongs to something that is not ours to replace."""


class BusyError(OutputError):
    """Another run is writing to this name."""


class Draft:
    """A file under a temporary name, put in place when the `with` block ends without an error."""

    def __init__(self, path: str | Path, force: bool = False, kind: str = "") -> None:
        """With `kind`, such as ".h5", even `force` spares users' files of other kinds."""
        self.path, self._force = Path(path), force
        try:
            self._target = Path(os.path.realpath(self.path))
            if self._target.exists() and not self._target.is_file():
                raise TakenError("this is not a plain file; give a file name", source=str(path))
            if self._target.exists() and not force:
                raise self._taken()
            if kind and self._target.exists() and self._target.suffix.lower() in _KEPT - {kind}:
                problem = f"this is another kind of file; give a name that ends in {kind}"
                raise TakenError(problem, source=str(path))
            self._partial = self._target.with_name(f"{self._target.name}.partial")
            self.file = _open_alone(self._partial)
        except BlockingIOError:
            raise BusyError(f"{path}: another run is writing it; give another name") from None
        except OSError as error:
            raise self.failure(error) from None

    def _taken(self) -> TakenError:
        fix = "give another name, or add --force to replace it"
        return TakenError(f"already exists; {fix}", source=str(self.path))

    def failure(self, error: OSError) -> OutputError:
        reason = "no such folder" if error.errno == errno.ENOENT else error.strerror or error
        return OutputError(f"{self.path}: cannot be written ({reason}); nothing was replaced")

    def check_room(self, size: float, fix: str) -> None:
        """Refuse at the start a file that will not fit."""
        room, what = shutil.disk_usage(self._partial.parent).free, "the disk has"
        if sys.platform != "win32":
            import resource

            limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
            if 0 <= limit < room:
                room, what = limit, "the file-size limit is"
        if size > room:
            need = f"would take about {size_text(size)}, and {what} {size_text(room)}"
            raise OutputError(f"{self.path}: {need}; {fix}")

    def write(self, content: bytes | str) -> None:
        rest = memoryview(content.encode() if isinstance(content, str) else content)
        try:
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            raise self.failure(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        if kind is not None:
            self.discard()
            return
        try:
            os.fsync(self.file.fileno())
            if sys.platform == "win32":
                self.file.close()
            if not self._force and self._target.exists():
                raise self._taken()
            os.replace(self._partial, self._target)
        except BaseException as failure:
            self.discard()
            raise self.failure(failure) if isinstance(failure, OSError) else failure from None
        self.file.close()

    def discard(self) -> None:
        if sys.platform == "win32":
            self.file.close()
        with suppress(OSError):
            self._partial.unlink()
        self.file.close()


def _open_alone(path: Path) -> io.FileIO:
    """Open an empty file that no other run has open. What a killed run left is taken over."""
    if sys.platform == "win32":
        try:
            path.unlink(missing_ok=True)  # refused while another process has it open
            return io.FileIO(path, "x+")
        except (PermissionError, FileExistsError):
            raise BlockingIOError from None
    import fcntl

    file = io.FileIO(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "r+")
    try:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Some cluster file systems have no locks at all.
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
        # The other run may have renamed the file between our opening and locking it.
        if not (path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())):
            raise BlockingIOError
        file.truncate()
    except OSError:
        file.close()
        raise
    return file


def numbered(path: str | Path) -> Iterator[Path]:
    """`fleet.h5`, `fleet-2.h5`, `fleet-3.h5`, …"""
    path = Path(path)
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def free_name(path: str | Path) -> Path:
    """The first of `numbered(path)` that nothing has taken or is being written to."""
    return next(p for p in numbered(path) if not os.path.lexists(p) and not _in_progress(p))


def default_name(path: Path, force: bool) -> Path:
    """For a file that the user has not named: a free name, unless replacing is allowed."""
    return path if force else free_name(path)


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError("this is a file; give a folder", source=str(path)) from None
    except OSError as error:
        raise OutputError(f"{path}: the folder cannot be made ({error.strerror})") from None
    return path


def _in_progress(path: Path) -> bool:
    return any(os.path.lexists(f"{path}.{ending}") for ending in ("partial", "checkpoint"))


def size_text(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
