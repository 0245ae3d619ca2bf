"""The lives that a table holds, ready to be split by group or by cause."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetmc.analysis.fitting.lives import Lives, Spans
from fleetmc.analysis.fitting.repeats import History
from fleetmc.analysis.fitting.sample import Sample
from fleetmc.kernels.arrays import Bools, Ints
from fleetmc.sim.tables import Column


@dataclass(frozen=True)
class LifeRecords:
    column: Column
    """The one that errors name."""
    spans: Spans
    history: History | None = None
    """For repeated failures."""
    repairs: Spans | None = None
    """How long the repairs took, where the table says."""

    def of_cause(self, counted: Bools) -> "LifeRecords":
        """With the failures in all other rows taken as units still running at that age."""
        spans = self.spans
        upper = np.where(counted[spans.row], spans.upper, np.inf)
        return LifeRecords(self.column, replace(spans, upper=upper))

    @cached_property
    def _by_row(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.spans.row, kind="stable")
        return order, np.searchsorted(self.spans.row[order], np.arange(len(self.column.table) + 1))

    def __call__(self, rows: Ints) -> Sample:
        order, first = self._by_row
        sizes = first[rows + 1] - first[rows]
        starts = np.repeat(first[rows] - np.cumsum(sizes) + sizes, sizes)
        places = np.sort(order[starts + np.arange(sizes.sum())])
        spans = self.spans[places]
        lives = spans.lives()
        self._check_enough(lives, rows)
        counts = {
            "failures": lives.exact.weight.sum(),
            "right_censored": lives.survived.weight.sum(),
            "left_censored": lives.between[lives.lower == 0].sum(),
            "interval_censored": lives.between[lives.lower > 0].sum(),
            "truncated": lives.entered.weight.sum(),
        }
        if lives.window:
            counts["right_truncated"] = lives.window.between.sum()
        history = self.history and self.history.part(places, spans)
        if history:
            counts = {"units": np.unique(history.unit).size, "failures": counts["failures"]}
        repairs = self.repairs and self.repairs[np.isin(self.repairs.row, rows)]
        whole = {name: int(number) for name, number in counts.items()}
        return Sample(lives, whole, spans.row, spans.rescaled, history, repairs)

    def _check_enough(self, lives: Lives, rows: Ints) -> None:
        (times, failures), problem = lives.failures, ""
        if not failures.size:
            problem = (
                "there are no failures, so no law can be fitted; check the column that marks them "
                "(--event or --censored)"
            )
        elif failures.sum() + lives.survived.weight.sum() < 2:
            problem = "one life is too few to fit; give at least two"
        elif lives.exact.time.size and lives.times.size == 1:
            problem = (
                f"all times are equal ({times[0]:g}), so they show no spread; give different "
                "times, or use it as a fixed one"
            )
        if problem:
            self.column.table.refuse(problem, self.column.table.span(rows))
