"""What `sweep` returns."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeVar

from fleetmc.analysis.record import Json, known, plain
from fleetmc.analysis.studies import sweep
from fleetmc.analysis.studies.sweep_points import SweepPoint
from fleetmc.present.document import Block, Document, Picture, Table
from fleetmc.present.plots.sweeps import sweep_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.views import formula
from fleetmc.present.wording import explained, number, setting, settings, verdict

T = TypeVar("T")
_MOST_ROWS = 60


class Sweep(Viewable, sweep.Sweep):
    """A scenario's measures at each point: typed in `results`, and flat in `rows()`."""

    @cached_property
    def points(self) -> list[Json]:
        """The `results` as the JSON gives them."""
        return plain(self.results)

    def rows(self) -> list[Json]:
        """One flat row for each point, as in the CSV file."""
        rows = [_flat(point) for point in self.results]
        columns = sorted(dict.fromkeys(name for row in rows for name in row), key="invalid".__eq__)
        return [{name: row.get(name) for name in columns} for row in rows]

    def records(self) -> Rows:
        return self.rows()

    def view(self) -> Document:
        blocks = formula.blocks(self, _MOST_ROWS) if self.verdict else self._tables()
        picture = Picture("sweep", lambda: sweep_figure(self))
        sections = {"The sweep": [picture, *blocks, *self._invalid()]}
        decision = verdict(self.verdict, "your formula") if self.verdict else None
        facts = {"Verdict": decision, "CSV": self.files.get("csv"), "Plot": self.files.get("plot")}
        inputs = self.scenario.to_toml
        return Document("fleetmc sweep", self._answer(), sections, self.notes, facts, inputs)

    def _answer(self) -> list[str]:
        if self.verdict:
            return list(formula.answer(self))
        name, sizes = self.shown[0], [p for p in self.results if known(p.error) is not None]
        if self.keys == ["run.units"] and sizes:
            largest = max(sizes, key=lambda point: point.units or 0)
            agreeing = sum(point.verdict == "agree" for point in sizes)
            return [
                f"With {largest.units:,} units, simulated readiness is within "
                f"{abs(largest.error or 0):.1e} of the exact value.",
                f"The simulation took {largest.seconds:.2g} seconds.",
                f"It agrees with the exact solution at {agreeing} of {len(sizes)} sizes.",
            ]
        if not (extremes := self.extremes()):
            return [f"No point of this sweep gives {name}."]
        low, high = extremes
        span = " to ".join(number(point.measures[name]) for point in (low, high))
        return [
            f"Over {', '.join(self.keys)}, {explained(name)} runs from {span}.",
            f"It is highest at {settings(high.parameters)}.",
            f"It is lowest at {settings(low.parameters)}.",
        ]

    def _tables(self) -> Iterator[Block]:
        points = self.results
        if len(points) > _MOST_ROWS and len(self.keys) == 2 and not self.together:
            yield from self._matrix()
        else:
            rows = [self._cells(point) for point in _thinned(points, _MOST_ROWS)]
            header = max(rows, key=len)
            cells = [[row.get(column, "-") for column in header] for row in rows]
            yield Table([title for title, _ in header], cells, left=0)
        if len(points) > _MOST_ROWS:
            yield f"These are some of {len(points):,} points; --csv and --json give all."
        if short := sum(bool(point.up_to_horizon) for point in points):
            yield f"At {short:,} of the points the figures are up to the horizon, not long-run."
        if self.method == "exact" and (simulated := sum(bool(point.stderr) for point in points)):
            yield f"{simulated:,} points have no exact solution and are simulated, the rest solved."
        how = "solved exactly" if self.method == "exact" else 'simulated; "±" is one standard error'
        if self.method != "exact" or not simulated:
            yield f"The points are {how}."

    def _invalid(self) -> Iterator[str]:
        if invalid := [point for point in self.results if point.invalid]:
            yield f"Invalid points: {len(invalid):,} of {len(self.results):,}."
            yield from (f"  At {settings(p.parameters)}: {p.invalid}" for p in _thinned(invalid, 3))

    def _cells(self, point: SweepPoint) -> dict[tuple[str, str], str]:
        """By column. A column is its title and what it belongs to, since titles repeat."""
        keys = point.parameters | (point.optimum or {})
        row = {(key, "key"): setting(value) for key, value in keys.items()}
        checked, sized = known(point.error) is not None, "run.units" in self.keys
        names = ["readiness"] if checked and sized else self.shown
        for name in names:
            row[name, "measure"] = number(point.measures.get(name), "#.6g")
            if point.stderr and (len(names) <= 3 or name == names[0]):
                row["±", name] = number(point.stderr.get(name), ".1e")
        if checked and point.exact:
            row["exact readiness", ""] = number(point.exact["readiness"], "#.6g")
            row["error", ""], row["verdict", ""] = number(point.error, "+.1e"), str(point.verdict)
        if sized and point.units:
            row["seconds", ""] = number(point.seconds, ".3g")
            row["units per second", ""] = number(point.units_per_second, ",.0f")
        return row

    def _matrix(self) -> Iterator[Block]:
        (down, across), name = self.keys, self.shown[0]
        cells: dict[str, dict[str, str]] = {}
        for point in self.results:
            row, column = (setting(point.parameters[key]) for key in (down, across))
            cells.setdefault(row, {})[column] = number(point.measures.get(name), "#.6g")
        columns = _thinned(list(next(iter(cells.values()))), 8)
        yield f"{name}, with {across} across"
        rows = [[row, *(cells[row][key] for key in columns)] for row in _thinned(list(cells), 20)]
        yield Table([down, *columns], rows, left=0)


def _thinned(items: Sequence[T], most: int) -> Sequence[T]:
    if len(items) <= most:
        return items
    return [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]


def _flat(point: SweepPoint) -> Json:
    keys = plain(point.parameters | (point.optimum or {}))
    row = {key: str(x) if isinstance(x, dict | list) else x for key, x in keys.items()}
    for name, value in point.measures.items():
        row[f"state.{name}" if name in row else name] = known(value)
        if point.stderr and point.exact:
            row[f"{name}.stderr"] = known(point.stderr[name])
            row[f"{name}.exact"] = known(point.exact[name])
        if point.claims and name in point.claims:
            row |= {f"{name}.{key}": x for key, x in point.claims[name].to_dict().items()}
    return row | {key: x for key, x in point.to_dict().items() if not isinstance(x, dict)}
