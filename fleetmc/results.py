"""What `run`, `solve` and `open_result` return."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from fleetmc.analysis.summary import strict
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario, parse_toml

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
        if self._scenario is not None:
            return self._scenario
        return Scenario(parse_toml(self._stored.scenario_text, str(self.path)), str(self.path))

    @property
    def curve(self) -> Curve:
        """The share of units in each of `states` over time."""
        return self._curve or Curve(*self._stored.curve())

    def trajectories(self) -> Iterator[Histories]:
        """The recorded histories, read in parts. Their `state` counts through `states`."""
        return self._stored.histories()


def open_result(path: str | Path) -> Result:
    """Open a result file. The curve and the trajectories are read only when asked for."""
    from fleetmc.sim.files.stored import StoredResult

    stored = StoredResult(path)
    return Result(stored.summary, path=stored.path)
