"""Reading degradation paths."""

import numpy as np

from fleetmc.analysis.fitting.paths import Paths
from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.analysis.fitting.sample import Sample, Sampler
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.tables import Column
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.roles import Doubt


def read_paths(columns: Columns) -> Sampler:
    table, unit = columns.table, columns.units()
    clock, time = _times(columns, unit)
    order = np.lexsort((time, unit))
    repeated = np.zeros(len(table), bool)
    repeated[order[1:]] = (np.diff(unit[order]) == 0) & (np.diff(time[order]) < 1e-100)
    if repeated.any() or not columns.repeats_units():
        _ask_for_units(columns, clock, time, unit)
    clock.check(~repeated, "is this unit's time in another row too; give their mean in one row")
    column = _reading_column(columns, unit, time)
    reading, (limits, limit) = column.numbers(), _limits(columns, column)

    def sample(rows: Ints) -> Sample:
        if limits and (differs := limit[rows] != limit[rows[0]]).any():
            problem = "differs from the limit above; split with --by"
            limits.ask(
                int(rows[np.argmax(differs)]),
                problem,
                [Choice("each limit is a group", {"by": limits.handle})],
            )
        ordered = rows[np.lexsort((time[rows], unit[rows]))]
        units, own = np.unique(unit[ordered], return_inverse=True)
        if rows.size - units.size < 2:
            problem = "there are too few readings to fit; give several for each unit"
            table.refuse(problem, table.span(rows))
        paths = Paths(own, time[ordered], reading[ordered], float(limit[rows[0]]))
        crossed = int(paths.crossings().between.sum())
        counts = {"units": units.size, "readings": rows.size, "failures": crossed}
        return Sample(paths, counts, ordered, paths.rescaled)

    return sample


def _times(columns: Columns, unit: Ints) -> tuple[Column, Floats]:
    date = columns.peek("date")
    if not date or (columns.could_have("time") and "date" not in columns.given):
        column = columns.time_column()
        time = columns.times(column)
        if date and "time" not in columns.given:
            order = np.lexsort((date.days, unit))
            if ((np.diff(time[order]) < 0) & (np.diff(unit[order]) == 0)).any():
                ways = [
                    Choice(f"{it} tells the time", {role: it.handle})
                    for role, it in (("date", date), ("time", column))
                ]
                columns.table.ask(f"{column} does not keep pace with {date}", ways)
        return column, time
    columns.take("date")
    days, first = columns.days(date), np.full(unit.max() + 1, np.inf)
    np.minimum.at(first, unit, days)
    columns.table.note("Each unit's time counts from its first reading.")
    return date, days - first[unit]


def _ask_for_units(columns: Columns, clock: Column, time: Floats, unit: Ints) -> None:
    """Where the rows do not make paths, a column that would."""
    ways = [
        Choice(f"{column} names the unit", {"unit": column.handle})
        for column, named in doubts.repeated_names(columns)
        if np.unique(named + 1j * time).size == time.size and "unit" not in columns.given
    ]
    ways += [
        Choice(f"each {column} has its own units", {"by": column.handle})
        for column, named in (doubts.repeated_names(columns) if "unit" in columns.used else ())
        if np.unique(unit * (named.max() + 1) + named + 1j * time).size == time.size
        and columns.repeats_units()
    ]
    if ways and (np.unique(unit + 1j * time).size < time.size or "unit" in columns.used):
        columns.table.ask(f"the times in {clock} do not make one path for each unit", ways)
    if not columns.repeats_units():
        columns.stop_for(doubt for doubt in doubts.unit_doubts(columns, time) if doubt.likely)


def _reading_column(columns: Columns, unit: Ints, time: Floats) -> Column:
    """The named one, or else the only numbers that change within a unit."""
    trends = doubts.readings(columns, unit, time)
    column = columns.peek("reading")
    if (
        column is None
        and len(trends) == 1
        and trends[0][0] > 0.3
        and "reading" not in columns.given
    ):
        column = trends[0][1]
    if column is None:
        others = [it for _, it in trends] or [it for it in columns.unused() if it.holds_numbers()]
        ways = [Choice(f"it is {it}", {"reading": it.handle}) for it in others]
        columns.table.ask(
            "no column clearly holds the readings",
            ways or [Choice("COLUMN holds them", {"reading": Blank("COLUMN")})],
        )
    columns.take("reading", column)
    own = next((strength for strength, it in trends if it is column), 0.0)
    columns.stop_for(
        Doubt(it, "be the reading", [Choice(f"{it} is the reading", {"reading": it.handle})])
        for strength, it in trends
        if strength > max(own + 0.1, 0.5)
        and "reading" not in columns.given
        and columns.is_strange(it)
    )
    return column


def _limits(columns: Columns, reading: Column) -> tuple[Column | None, Floats]:
    if (limit := columns.options.limit) is not None:
        return None, np.full(len(columns.table), limit)
    found = columns.candidates("limit")
    if len(found) != 1:
        ways = [Choice("a unit fails when that reaches LIMIT", {"limit": Blank("LIMIT")})]
        if "reading" not in columns.given:
            ways.append(
                Choice("the times are lives", {"ignore": [reading.handle], "reading": "none"})
            )
        columns.table.ask(f"these look like degradation paths of {reading}", ways)
    columns.take("limit", found[0])
    return found[0], found[0].numbers()
