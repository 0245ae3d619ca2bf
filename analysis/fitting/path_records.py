"""Reading degradation paths."""

import numpy as np

from fleetmc.analysis.fitting import vocabulary as words
from fleetmc.analysis.fitting.columns import Columns
from fleetmc.analysis.fitting.paths import Paths
from fleetmc.analysis.fitting.sample import Sample, Sampler
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.errors import shown
from fleetmc.sim.tables import Column


def read_paths(columns: Columns) -> Sampler:
    table, unit = columns.table, columns.units()
    clock, time = _times(columns, unit)
    column = _reading_column(columns)
    reading, (limits, limit) = column.numbers(), _limits(columns, column)
    order = np.lexsort((time, unit))
    repeated = np.zeros(len(table), bool)
    repeated[order[1:]] = (np.diff(unit[order]) == 0) & (np.diff(time[order]) < 1e-100)
    clock.check(~repeated, "is this unit's time in another row too; keep one, or their mean")

    def sample(rows: Ints) -> Sample:
        if limits and (differs := limit[rows] != limit[rows[0]]).any():
            limits.refuse(rows[np.argmax(differs)], "differs from the limit above; split with --by")
        ordered = rows[np.lexsort((time[rows], unit[rows]))]
        units, own = np.unique(unit[ordered], return_inverse=True)
        if rows.size - units.size < 2:
            problem = "there are too few readings to fit; give several for each unit"
            table.refuse(problem, table.span(rows))
        paths = Paths(own, time[ordered], reading[ordered], float(limit[rows[0]]))
        crossed = int(paths.crossings().between.sum())
        return Sample(paths, {"units": units.size, "readings": rows.size, "failures": crossed})

    return sample


def _times(columns: Columns, unit: Ints) -> tuple[Column, Floats]:
    if columns.peek("time") or not (date := columns.take("date")):
        column = columns.time_column()
        return column, columns.times(column)
    days, first = columns.days(date), np.full(unit.max() + 1, np.inf)
    np.minimum.at(first, unit, days)
    columns.table.note("Each unit's time counts from its first reading.")
    return date, days - first[unit]


def _reading_column(columns: Columns) -> Column:
    column = columns.peek("reading") or columns.only_other()
    if column is None:
        columns.table.refuse(
            f"there is no column of readings among {columns.table.listing()}; name it with "
            "--reading COLUMN, or add --reading none if the times are lives"
        )
    columns.take("reading", column)
    return column


def _limits(columns: Columns, reading: Column) -> tuple[Column | None, Floats]:
    if (limit := columns.options.limit) is not None:
        return None, np.full(len(columns.table), limit)
    if not (column := columns.table.find(words.LIMIT, "--limit")):
        columns.table.refuse(
            f"these look like degradation paths of {shown(reading.name)}; give the reading at "
            "which a unit fails with --limit X, or add --reading none if the times are lives"
        )
    columns.take("limit", column)
    return column, column.numbers()
