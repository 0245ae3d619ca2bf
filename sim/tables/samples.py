"""Reading one column of sampled values."""

from pathlib import Path

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.keys import Tables
from fleetmc.sim.schema import Flag, Section, Text, Texts, validate
from fleetmc.sim.tables.grid import Dialect
from fleetmc.sim.tables.questions import Choice, Options, answered, as_table, merged
from fleetmc.sim.tables.roles import Roles
from fleetmc.sim.tables.table import Table, read_table

_MOST_VALUES = 1e7


class _Keys(Section):
    file: str | Path
    column: Text | None = None
    count: Text | None = None
    ignore: Texts | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: Text | None = None
    separator: str | None = None
    skip_bad_rows: Flag = False


def read_samples(given: Tables, what: str, folder: Path) -> tuple[Floats, list[str]]:
    """The samples of `what` in the file that the keys name, and notes on how it was read."""

    def read(more: Options) -> tuple[Floats, list[str]]:
        keys = validate(_Keys, merged(given, more))
        dialect = Dialect.of(keys)
        table = read_table(folder / keys.file, [what, keys.column or what], dialect)
        return table.read_by(lambda table: _samples(table, keys, what))

    return answered(read, lambda more: as_table(given, more, what))


def _samples(table: Table, keys: _Keys, what: str) -> tuple[Floats, list[str]]:
    roles = Roles(
        table, {"column": keys.column, "count": keys.count, "unit": None}, keys.ignore or ()
    )
    found = table.columns if len(table.columns) == 1 else table.matching([what])
    if not (
        column := roles.take("column")
        or roles.take("column", found[0] if len(found) == 1 else None)
    ):
        ways = (
            Choice(f"it is {it}", {"column": it.handle})
            for it in roles.unused()
            if it.holds_numbers()
        )
        table.ask(
            f"no column clearly holds the {what} (--{what}-column, or the key `column`)",
            ways,
        )
    values, counts = column.numbers(), roles.counts()
    roles.stop_for(
        doubt
        for doubt in roles.count_doubts()
        if doubt.likely or len(column.different) == len(table) < 100
    )
    if not 0 < counts.sum() <= max(_MOST_VALUES, len(table)):
        table.refuse(f"the counts sum to {counts.sum():g}; give from 1 to {_MOST_VALUES:g} samples")
    values = np.repeat(values, counts.astype(int))
    return values, [
        *table.notes,
        f"The {what} is one of the {values.size:,} samples in {table.source}.",
    ]
