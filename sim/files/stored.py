"""Reading result files, which may be damaged or someone else's."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import parse_toml
from fleetmc.sim.tallies import Curve
from fleetmc.sim.version import FORMAT_VERSION

DAMAGED = "the file is truncated or damaged; copy it again, or repeat the run"
_REQUIRED = (
    "scenario",
    "result",
    "states/name",
    "curve/time",
    "curve/share",
    *(f"trajectories/{name}" for name in ("unit", "offset", "time", "state")),
)
_OPEN_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A checked result file. Whatever HDF5 raises while it is open becomes an InputError."""
    with located(source=str(path)):
        if not path.is_file():
            raise InputError("no such file; give the .h5 file that `run` wrote")
        try:
            if not h5py.is_hdf5(path):
                raise InputError("not an HDF5 file; give the .h5 file that `run` wrote")
            with h5py.File(path, "r", locking="best-effort") as file:
                _check(file)
                yield file
        except InputError:
            raise
        except PermissionError:
            raise InputError("cannot be read (permission denied)") from None
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError):
            raise InputError(DAMAGED) from None


def _check(file: h5py.File) -> None:
    kind = file.attrs.get("format")
    if not (isinstance(kind, str) and kind == "fleetmc"):
        raise InputError("an HDF5 file, but not a fleetmc result; give a file that `run` wrote")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        problem = f"format version {version} is newer than this fleetmc reads ({FORMAT_VERSION})"
        raise InputError(f"{problem}; upgrade fleetmc")
    names: list[bytes] = []
    file.id.links.visit(names.append)
    for name in names:
        if reason := _reaches_outside(file, name):
            problem = f"{shown(name.decode(errors='replace'))} {reason}"
            raise InputError(f"{problem}, which fleetmc never writes and will not follow")
    for required in _REQUIRED:
        if not isinstance(file.get(required), h5py.Dataset):
            raise InputError(f"the file is damaged: /{required} is missing; repeat the run")


def _reaches_outside(file: h5py.File, name: bytes) -> str | None:
    if (kind := file.id.links.get_info(name).type) != h5py.h5l.TYPE_HARD:
        return "is a soft link" if kind == h5py.h5l.TYPE_SOFT else "is an external link"
    if not isinstance(item := file[name], h5py.Dataset):
        return None
    if item.is_virtual or item.external:
        return "keeps its data in an external file"
    settings = item.id.get_create_plist()
    filters = {settings.get_filter(place)[0] for place in range(settings.get_nfilters())}
    return "needs a filter plug-in" if filters - _OPEN_FILTERS else None


class StoredResult:
    """A result file. Arrays are read only when asked for, and the file is not kept open."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with opened(self.path) as file:
            self.attributes: dict[str, object] = {
                name: value.item() if isinstance(value, np.generic) else value
                for name, value in file.attrs.items()
            }
            self.scenario_text: str = file["scenario"].asstr()[()]
            self.summary: dict[str, Any] = json.loads(file["result"].asstr()[()])
            self.state_names: list[str] = file["states/name"].asstr()[:].tolist()
            self.recorded_units = len(file["trajectories/unit"])
            if list(self.summary["states"]) != self.state_names:
                raise InputError("the file is damaged: its lists of states differ; repeat the run")

    @property
    def versions(self) -> dict[str, object]:
        """Of the format, of fleetmc and of the libraries that wrote the file."""
        keys = (key for key in self.attributes if key.endswith("_version"))
        return {key.removesuffix("_version"): self.attributes[key] for key in keys}

    def scenario(self) -> Scenario:
        source = str(self.path)
        tables = parse_toml(self.scenario_text, source)
        if isinstance(inventory := tables.get("inventory"), dict) and "file" in inventory:
            raise InputError(
                "its scenario names another file, which `run` never writes", "", source
            )
        return Scenario(tables, source)

    def curve(self) -> Curve:
        with opened(self.path) as file:
            return Curve(file["curve/time"][:], file["curve/share"][:])

    def histories(self, rows: range | None = None, events: int = 2**20) -> Iterator[Histories]:
        """The recorded histories at these rows (all by default), in parts of about `events`."""
        rows = range(self.recorded_units) if rows is None else rows
        while rows:
            with opened(self.path) as file:
                part = self._read(file["trajectories"], rows, events)
            yield part
            rows = rows[part.unit.size :]

    def _read(self, group: h5py.Group, rows: range, events: int) -> Histories:
        offset = group["offset"][rows.start : min(rows.stop, rows.start + events) + 1]
        if offset.size < 2 or (np.diff(offset) <= 0).any() or offset[-1] > len(group["time"]):
            raise InputError("the file is damaged: its offsets are out of order; repeat the run")
        offset = offset[: max(2, np.searchsorted(offset, offset[0] + events, side="right"))]
        time, state = (group[name][offset[0] : offset[-1]] for name in ("time", "state"))
        if state.size != time.size or state.max() >= len(self.state_names):
            raise InputError("the file is damaged: it records unknown states; repeat the run")
        unit = group["unit"][rows.start : rows.start + offset.size - 1]
        return Histories(unit, offset - offset[0], time, state)
