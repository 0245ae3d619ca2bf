"""What `run`, `solve` and `open_result` return."""

import copy
import importlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fleetmc.analysis.estimation.summary import strict
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario

if TYPE_CHECKING:
    from fleetmc.sim.files.stored import StoredResult


@dataclass(frozen=True)
class Estimate:
    """A share or a measure. A field that is not known is None."""

    exact: float | None = None
    long_run: float | None = None
    """The simulated stationary value, free of start-up bias."""
    stderr: float | None = None
    z: float | None = None
    horizon: float | None = None
    """The simulated value over [0, horizon], start-up included."""


class Curve(NamedTuple):
    time: Floats
    share: Floats
    """Time × state."""


def _estimate(entry: Mapping[str, Any]) -> Estimate:
    return Estimate(*(entry.get(field.name) for field in fields(Estimate)))


class Result:
    """The numbers that `--json` prints, with the curve and trajectories where there are some."""

    def __init__(
        self,
        summary: Mapping[str, Any],
        scenario: Scenario | None = None,
        curve: Curve | None = None,
        path: Path | None = None,
    ) -> None:
        self._summary: dict[str, Any] = strict(dict(summary))
        self._scenario, self._curve = scenario, curve
        self.path = path
        """The result file, if there is one."""
        self.verdict: str | None = summary.get("verdict")
        self.readiness = _estimate(self._summary["readiness"])
        self.notes: list[str] = list(summary.get("notes", ()))

    def __repr__(self) -> str:
        return f"<Result verdict={self.verdict} readiness={self.readiness}>"

    @cached_property
    def states(self) -> dict[str, Estimate]:
        return {name: _estimate(entry) for name, entry in self._summary["states"].items()}

    @cached_property
    def measures(self) -> dict[str, Estimate]:
        return {name: _estimate(entry) for name, entry in self._summary["measures"].items()}

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        where = {"file": str(self.path)} if self.path else {}
        return copy.deepcopy(self._summary) | where

    @cached_property
    def _stored(self) -> "StoredResult":
        from fleetmc.sim.files.stored import StoredResult

        if self.path is None:
            raise InputError("this result has no file; get it from `run`, with `out`")
        return StoredResult(self.path)

    @cached_property
    def scenario(self) -> Scenario:
        return self._scenario or self._stored.scenario()

    @property
    def curve(self) -> Curve:
        """The share of units in each of `states` over time."""
        return self._curve or Curve(*self._stored.curve())

    def trajectories(self) -> Iterator[Histories]:
        """The recorded histories, read in parts. Their `state` counts through `states`."""
        return self._stored.histories()

    def to_pandas(self, table: str = "states") -> Any:
        """`states`, `measures`, `curve` or `trajectories` as a DataFrame."""
        pandas = _optional("pandas")
        if table in ("states", "measures"):
            rows = {name: asdict(entry) for name, entry in getattr(self, table).items()}
            return pandas.DataFrame.from_dict(rows, orient="index", dtype=float)
        if table == "curve":
            time, share = self.curve
            return pandas.DataFrame(share, pandas.Index(time, name="time"), list(self.states))
        if table != "trajectories":
            raise InputError(
                unknown("table", table, ["states", "measures", "curve", "trajectories"])
            )
        nothing = np.empty(0, int), np.empty(0), np.empty(0, int)
        parts = [nothing, *((it.owners(), it.time, it.state) for it in self.trajectories())]
        unit, time, state = map(np.concatenate, zip(*parts, strict=True))
        names = pandas.Categorical.from_codes(state, list(self.states))
        return pandas.DataFrame({"unit": unit, "time": time, "state": names})

    def to_xarray(self) -> Any:
        """The states' estimates and, for a run, the curve as `share`, in one Dataset."""
        dataset = _optional("xarray").Dataset.from_dataframe(self.to_pandas().rename_axis("state"))
        if self.verdict is None:
            return dataset
        time, share = self.curve
        return dataset.assign(share=(("time", "state"), share)).assign_coords(time=time)


def _optional(library: str) -> Any:
    try:
        return importlib.import_module(library)
    except ImportError:
        raise ImportError(f"this needs {library}; run: pip install {library}") from None


def open_result(path: str | Path) -> Result:
    """Open a result file. The curve and the trajectories are read only when asked for."""
    from fleetmc.sim.files.stored import StoredResult

    stored = StoredResult(path)
    return Result(stored.summary, path=stored.path)
