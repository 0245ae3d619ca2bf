"""What `compare` returns for several scenarios."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

from fleetmc.analysis.measures import meaning
from fleetmc.analysis.studies import side_by_side as study
from fleetmc.present.document import Block, Document, Picture, Sections, Table
from fleetmc.present.plots.forecasts import side_by_side_figure
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.wording import number

_BASES = {"exact": "exact", "long_run": "long run", "horizon": "to horizon"}
_LEADING = ("readiness", "least_ready", "discounted_spend", "spend", "cost_rate")


class SideBySide(Viewable, study.SideBySide):
    """Several `scenarios`, their `measures`, and how each differs from the first."""

    def records(self) -> Rows:
        return [
            {"measure": it.measure, "period": it.period, "basis": it.basis, "scenario": name}
            | {"value": it.values[place], "stderr": it.stderr[place]}
            | {
                "difference": it.differences[place],
                "difference_stderr": it.difference_stderr[place],
            }
            for it in (*self.measures, *self.periods)
            for place, name in enumerate(self.scenarios)
        ]

    def view(self) -> Document:
        first, rows = self.measures[0], self.measures
        names = {
            "measure": [it.measure for it in rows],
            "unit": [meaning(it.measure, self.time_unit).unit for it in rows],
            "kind": [_BASES[it.basis] for it in rows],
        }
        values = dict(zip(self.scenarios, first.values, strict=True))
        key = [[str(place), name] for place, name in enumerate(self.scenarios, 1)]
        blocks: list[Block] = [
            Table(["column", "scenario"], key, left=2),
            Picture("scenarios", lambda: bar_figure(values, first.measure)),
            self._table(names, rows),
            f"± is one standard error; * marks a difference that is clear at {study.LEVEL:.0%}.",
        ]
        sections: Sections = {"The measures": blocks}
        for measure, group in groupby(self.periods, lambda it: it.measure):
            own = list(group)
            periods = [it.period or "" for it in own]
            lines = dict(
                zip(self.scenarios, zip(*(it.values for it in own), strict=True), strict=True)
            )
            sections[f"{measure.capitalize()} by period"] = [
                Picture(measure, partial(side_by_side_figure, periods, lines, measure)),
                self._table({"period": periods}, own),
            ]
        return Document("fleetmc comparison", list(self._answer()), sections, self.notes)

    def _table(self, names: dict[str, list[str]], rows: Sequence[study.Compared]) -> Table:
        columns = dict(names)
        for place in range(len(self.scenarios)):
            columns[f"{place + 1}"] = [_figure(it.values[place]) for it in rows]
            if place:
                marked = (_change(it, place) + (" *" if it.clear[place] else "") for it in rows)
                columns[f"{place + 1} less 1"] = list(marked)
        return Table.of(columns, len(names))

    def _answer(self) -> Iterator[str]:
        found = {it.measure: it for it in self.measures}
        money = [name for name in _LEADING[2:] if name in found][:1]
        rows = [found[name] for name in (*_LEADING[:2], *money) if name in found]
        for place, name in enumerate(self.scenarios[1:], 1):
            parts = (_in_words(it, place) for it in rows or self.measures[:1])
            yield f"In {name}, against {self.scenarios[0]}, {'; '.join(parts)}."


def _in_words(row: study.Compared, place: int) -> str:
    if row.clear[place]:
        return f"{row.measure} changes by {_change(row, place)}"
    return f"{row.measure} is {'not clearly different' if row.differences[place] else 'the same'}"


def _figure(value: float, sign: str = "", digits: int = 6) -> str:
    return number(value, f"{sign},.0f" if abs(value) >= 10**digits / 10 else f"{sign},.{digits}g")


def _change(row: study.Compared, place: int) -> str:
    change = row.differences[place]
    text, error = _figure(change, "+" if change else "", 3), row.difference_stderr[place]
    shown = math.isfinite(error) and error > 1e-12 * max(map(abs, row.values))
    return f"{text} ± {_figure(error, digits=2)}" if shown else text
