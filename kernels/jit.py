"""How kernels are compiled and cached."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

Kernel = Callable[..., Any]
_ROOT = Path(__file__).resolve().parent


whole: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""A plain integer. Given a bare 0 or 1, Numba compiles a helper for that, and again for others."""


def kernel(function: Kernel) -> Kernel:
    """Compile a function that allocates nothing, and so needs no reference counts."""
    return _compile(function)


def inlined(function: Kernel) -> Kernel:
    """Compile a helper into each kernel that calls it. It must not be called from Python."""
    # Unpacking a helper's tables for Python would take longer to compile than the helper.
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def primitive(function: Kernel) -> Kernel:
    """As `inlined`, for a helper of few arguments that Python can call too."""
    return _compile(function, forceinline=True)


def apart(function: Kernel) -> Kernel:
    """As `inlined`, but called: inside a long kernel, a hot loop is left too few registers.

    The function must itself call `machine.keep_apart`.
    """
    return _compile(function, no_cpython_wrapper=True)


def _compile(function: Kernel, **options: bool) -> Kernel:
    folder = _cache_folder(Path(inspect.getfile(function)).resolve().parent)
    # Numba reads this setting when it decorates; other users of Numba must not see ours.
    saved, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        jit = numba.njit(
            nogil=True,
            error_model="numpy",
            cache=folder is not None and not options,
            no_cfunc_wrapper=True,
            _nrt=False,
            **{"forceinline": False} | options,  # or else it is taken from the first caller
        )
        compiled: Kernel = jit(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = saved


@cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder named after every source that a kernel in `package` may call.

    Numba itself looks only at a function's own file, and runs stale code when a callee changes.
    """
    digest = hashlib.sha256()
    for source in sorted({*_ROOT.glob("*.py"), *package.glob("*.py")}):
        digest.update(source.read_bytes())
    for base in _cache_bases():
        folder = base / f"fleetmc-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_bases() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _ROOT / "__pycache__"
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home_cache):
        yield Path(home_cache) / "fleetmc"
