"""Writing result files. `docs/file-format.md` describes the layout."""

import io
import json
import os
import platform
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import h5py
import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.sim.files.drafts import Draft
from fleetmc.sim.histories import Histories
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.version import FORMAT_VERSION, REVISION, STREAM_VERSION, VERSION

SUMMARY_FIELDS = ("exact", "long_run", "stderr", "z", "horizon", "horizon_stderr", "visits")
_BAND = ["mean", "low", "high"]
_TEXT = h5py.string_dtype()
_CHUNK_BYTES = 2**19
_FLUSH_BYTES = 2**24


def state_type(states: int) -> np.dtype[Any]:
    return np.min_scalar_type(max(states - 1, 0))


def expected_bytes(states: int, units: int, events: float, points: int, compress: bool) -> float:
    """A file's size; for a compressed one a low guess, so that what fits is not refused."""
    trajectories = events * (8 + state_type(states).itemsize) + 16 * units
    return 3e4 + states * (400 + 8 * points) + trajectories / (10 if compress else 1)


class _Forgiving(io.RawIOBase):
    """Hides write errors from HDF5, which can crash on them, and keeps the first for us."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self.error: BaseException | None = None
        self._flushed = 0

    def write(self, content: Any) -> int:
        rest = memoryview(content).cast("B")
        size = len(rest)
        try:
            while rest and self.error is None:
                rest = rest[self._file.write(rest) :]
            self._start_flushing()
        except (OSError, KeyboardInterrupt) as error:
            self.error = error
        return size

    def _start_flushing(self) -> None:
        """Let the disk work while the kernels do, and not only at the final sync."""
        fresh = self._file.tell() - self._flushed
        if fresh > _FLUSH_BYTES and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(self._file.fileno(), self._flushed, fresh, os.POSIX_FADV_DONTNEED)
            self._flushed += fresh

    def truncate(self, size: int | None = None) -> int:
        try:
            self._file.truncate(size)
        except OSError as error:
            self.error = self.error or error
        return size or 0

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer) or 0

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)


class _Chunk(NamedTuple):
    name: str
    start: int
    values: Records
    """A whole chunk's worth, padded if need be."""
    length: int


class ResultWriter:
    def __init__(self, file: h5py.File, raw: _Forgiving, draft: Draft) -> None:
        self.file, self._raw, self._draft = file, raw, draft

    def check(self) -> None:
        """Raise the write error that HDF5 was not told about, if there was one."""
        if isinstance(self._raw.error, OSError):
            raise self._draft.failure(self._raw.error)
        if self._raw.error:
            raise self._raw.error

    def _table(self, group: str, scales: Mapping[str, Any], columns: Mapping[str, Any]) -> None:
        """Write arrays whose axes are the first so many of `scales`, as xarray expects them."""
        folder = self.file.require_group(group)
        axes = []
        for name, values in scales.items():
            axes.append(self._put(folder, name, values))
            axes[-1].make_scale(name)
        for name, values in columns.items():
            dataset = self._put(folder, name, values)
            for axis, scale in zip(dataset.dims, axes, strict=False):
                axis.attach_scale(scale)
        self.check()

    @staticmethod
    def _put(folder: h5py.Group, name: str, values: Any) -> h5py.Dataset:
        is_text = isinstance(values, list) and any(isinstance(each, str) for each in values[:1])
        return folder.create_dataset(name, data=values, dtype=_TEXT if is_text else None)

    def results(
        self,
        scenario_text: str,
        summary: Mapping[str, Any],
        curve: tuple[Floats, Floats],
        provenance: Mapping[str, Any],
    ) -> None:
        """Write everything but the trajectories. `curve` is the times, and time × state shares."""
        libraries = (name for name in ("numpy", "scipy", "numba", "h5py") if name in sys.modules)
        self.file.attrs.update(
            format="fleetmc",
            format_version=FORMAT_VERSION,
            stream_version=STREAM_VERSION,
            revision=REVISION,
            fleetmc_version=VERSION,
            python_version=platform.python_version(),
            **{f"{name}_version": sys.modules[name].__version__ for name in libraries},
            **{name: summary[name] for name in ("seed", "units", "horizon", "verdict", "kernel")},
            **provenance,
        )
        self.file.create_dataset("scenario", data=scenario_text, dtype=_TEXT)
        self.file.create_dataset("result", data=json.dumps(summary, allow_nan=False), dtype=_TEXT)
        names, states = list(summary["states"]), list(summary["states"].values())
        up = np.array([state["up"] for state in states], bool)
        self._table("states", {"name": names}, {"up": up})
        columns = {key: np.array([it.get(key) for it in states], float) for key in SUMMARY_FIELDS}
        self._table("summary", {"state": names}, columns)
        self._table("curve", {"time": curve[0], "state": names}, {"share": curve[1]})
        if forecast := summary.get("forecast"):
            bands = {
                name: np.array([band[key] for key in _BAND], float).T
                for name, band in forecast["series"].items()
            }
            self._table("forecast", {"period": forecast["period"], "statistic": _BAND}, bands)

    def trajectories(
        self,
        parts: Iterable[Histories],
        label_of: Ints,
        expected: tuple[int, float],
        workers: Workers,
        compress: bool = False,
    ) -> None:
        """Stream histories into the file. `expected` is about how many units and events come."""
        kind = state_type(int(label_of.max()) + 1)
        units, events = expected
        contents: dict[str, tuple[Any, float]] = {
            "unit": ("i8", units),
            "offset": ("i8", units),
            "time": ("f8", events),
            "state": (kind, events),
        }
        shapes = {
            name: (dtype, int(min(_CHUNK_BYTES // np.dtype(dtype).itemsize, size + 16)))
            for name, (dtype, size) in contents.items()
        }
        folder = self.file.create_group("trajectories")
        filters = (
            {"compression": "gzip", "compression_opts": 1, "shuffle": True} if compress else {}
        )
        datasets = {
            name: folder.create_dataset(name, (0,), kind, maxshape=(None,), chunks=(n,), **filters)
            for name, (kind, n) in shapes.items()
        }
        columns = _columns(workers.map_here(partial(_reported, label_of.astype(kind)), parts))
        chunks = _chunks(columns, {name: size for name, (_, size) in shapes.items()})
        packed = workers.map_here(_deflated, chunks) if compress else chunks
        for name, start, values, length in packed:
            datasets[name].id.set_extent((start + length,))
            datasets[name].id.write_direct_chunk((start,), values)
            self.check()
        datasets["unit"].make_scale("unit")
        _name_axis(folder, "boundary", [datasets["offset"]])
        _name_axis(folder, "event", [datasets["time"], datasets["state"]])


def _reported(label_of: Ints, part: Histories) -> Histories:
    from fleetmc.kernels.labels import relabel  # here, so that reading results needs no Numba

    labels = np.empty(part.state.size, label_of.dtype)
    relabel(part.state, label_of, labels)
    return part._replace(state=labels)


def _columns(parts: Iterable[Histories]) -> Iterator[tuple[str, Records]]:
    written = 0
    yield "offset", np.zeros(1, np.int64)
    for part in parts:
        yield "unit", part.unit.astype(np.int64, copy=False)
        yield "offset", part.offset[1:].astype(np.int64) + written
        yield "time", np.ascontiguousarray(part.time)
        yield "state", part.state
        written += part.time.size


def _chunks(columns: Iterable[tuple[str, Records]], sizes: Mapping[str, int]) -> Iterator[_Chunk]:
    """Cut each column into chunks, copying only those that span two parts."""
    starts = dict.fromkeys(sizes, 0)
    left: dict[str, Records] = {}
    for name, values in columns:
        size, head = sizes[name], left.get(name, values[:0])
        while head.size + values.size >= size:
            taken, values = values[: size - head.size], values[size - head.size :]
            yield _Chunk(name, starts[name], np.append(head, taken) if head.size else taken, size)
            starts[name], head = starts[name] + size, head[:0]
        left[name] = np.append(head, values)
    for name, values in left.items():
        if values.size:
            padded = np.pad(values, (0, sizes[name] - values.size))
            yield _Chunk(name, starts[name], padded, values.size)


def _deflated(chunk: _Chunk) -> _Chunk:
    """HDF5's shuffle and gzip filters, applied here because h5py runs them under one lock."""
    shuffled = chunk.values.view(np.uint8).reshape(chunk.values.size, -1).T.tobytes()
    return chunk._replace(values=np.frombuffer(zlib.compress(shuffled, 1), np.uint8))


def _name_axis(folder: h5py.Group, name: str, datasets: Sequence[h5py.Dataset]) -> None:
    """Give datasets a dimension that takes no room, spelt as netCDF readers expect."""
    size = len(datasets[0])
    scale = folder.create_dataset(name, (size,), "f4", maxshape=(None,))
    scale.make_scale(f"This is a netCDF dimension but not a netCDF variable.{size:10d}")
    for dataset in datasets:
        dataset.dims[0].attach_scale(scale)


@contextmanager
def result_writer(draft: Draft) -> Iterator[ResultWriter]:
    raw = _Forgiving(draft.file)
    file = h5py.File(raw, "w")
    writer = ResultWriter(file, raw, draft)
    try:
        yield writer
    except BaseException:
        with suppress(Exception):
            file.close()
        writer.check()
        raise
    file.close()
    writer.check()
