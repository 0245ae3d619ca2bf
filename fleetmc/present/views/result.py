"""What `run`, `solve` and `open_result` return."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from fleetmc.analysis.record import Json
from fleetmc.analysis.results import Estimate, Summary
from fleetmc.analysis.studies.replay import recorded_histories
from fleetmc.present.document import Document, Picture, Sections
from fleetmc.present.plots import runs
from fleetmc.present.plots.style import Figure
from fleetmc.present.viewable import Rows, Viewable, optional_library
from fleetmc.present.views.summary import model_picture, summary_view
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import Curve

if TYPE_CHECKING:
    from fleetmc.sim.files.stored import StoredResult

_TABLES = ("states", "measures", "curve", "trajectories")
_COLUMNS = ("exact", "long_run", "stderr", "z", "horizon")
_TIMELINES = 12


class Result(Viewable, Summary):
    """Shares and measures, exact and simulated, with the curve and trajectories of a run.

    Args:
        summary: The numbers, or what `to_dict` gave.
        scenario: The scenario that gave them; by default the one in the file.
        curve: The shares over time; by default those in the file.
        path: The result file, if there is one.
    """

    path: Path | None
    _scenario: Scenario | None
    _curve: Curve | None

    def __init__(
        self,
        summary: Summary | Mapping[str, object],
        scenario: Scenario | None = None,
        curve: Curve | None = None,
        path: Path | None = None,
    ) -> None:
        if isinstance(summary, Mapping):
            summary = TypeAdapter(Summary).validate_python(summary)
        vars(self).update(vars(summary), _scenario=scenario, _curve=curve, path=path)

    @classmethod
    def from_file(cls, path: str | Path) -> "Result":
        from fleetmc.sim.files.stored import DAMAGED, StoredResult

        stored = StoredResult(path)
        try:
            return cls(stored.summary, path=stored.path)
        except ValidationError:
            raise InputError(DAMAGED, source=str(path)) from None

    def to_dict(self) -> Json:
        return super().to_dict() | ({"file": str(self.path)} if self.path else {})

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
        return self._curve or self._stored.curve()

    def trajectories(self) -> Iterator[Histories]:
        """The recorded histories, read in parts. Their `state` counts through `states`."""
        return self._stored.histories()

    def view(self) -> Document:
        name = self._scenario.source if self._scenario else str(self.path or self.model)
        pictures: Sections = {}
        # Under a plan, the forecast shows the years better than the curve does.
        if (self._curve or self.path) and (self.warm_up or not self.forecast):
            caption = "The fleet from its first day on."
            curve = Picture("curve", lambda: runs.curve_figure(self, *self.curve), caption)
            pictures["Over time"] = [curve]
        if self.path and self.recorded_units:
            caption = "Grey is time in an up state."
            pictures["Some units"] = [Picture("timelines", self._timelines, caption)]
        document = summary_view(self, name, model_picture(self._loaded, self), pictures)
        if not self.path:
            return replace(document, inputs=self._scenario.to_toml if self._scenario else None)
        return replace(
            document,
            facts={**document.facts, "File": str(self.path)},
            inputs=lambda: self._stored.scenario_text,
            versions=lambda: self._stored.versions,
        )

    def _loaded(self) -> Scenario | None:
        try:
            return self.scenario
        except InputError:  # a law that exists only in the Python that ran it
            return None

    def _timelines(self) -> Figure | None:
        units = recorded_histories(self._stored, range(min(_TIMELINES, self.recorded_units or 0)))
        up = {name for name, state in self.states.items() if state.up}
        return runs.timeline_figure(list(units), up, self.time_unit)

    def records(self) -> Rows:
        return [{"state": name, **_row(state)} for name, state in self.states.items()]

    def to_pandas(self, table: str = "states") -> Any:
        """One of the tables as a DataFrame. It needs pandas.

        Args:
            table: "states", "measures", "curve" or "trajectories".
        """
        pandas = optional_library("pandas")
        if table not in _TABLES:
            raise InputError(unknown("table", table, _TABLES))
        if table in ("states", "measures"):
            rows = {name: _row(estimate) for name, estimate in getattr(self, table).items()}
            return pandas.DataFrame.from_dict(rows, orient="index", dtype=float)
        if table == "curve":
            time, share = self.curve
            return pandas.DataFrame(share, pandas.Index(time, name="time"), list(self.states))
        nothing = np.empty(0, int), np.empty(0), np.empty(0, int)
        parts = [nothing, *((part.owners(), part.time, part.state) for part in self.trajectories())]
        unit, time, state = map(np.concatenate, zip(*parts, strict=True))
        names = pandas.Categorical.from_codes(state, list(self.states))
        return pandas.DataFrame({"unit": unit, "time": time, "state": names})

    def to_xarray(self) -> Any:
        """The states' estimates and, for a run, the curve as `share`. It needs xarray."""
        states = self.to_pandas().rename_axis("state")
        dataset = optional_library("xarray").Dataset.from_dataframe(states)
        if self.verdict is None:
            return dataset
        time, share = self.curve
        return dataset.assign(share=(("time", "state"), share)).assign_coords(time=time)


def _row(estimate: Estimate) -> dict[str, float | None]:
    return {column: getattr(estimate, column) for column in _COLUMNS}
