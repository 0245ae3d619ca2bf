"""The one reader of users' tables: CSV, TSV, xlsx, xls and ods, however they were saved.

    roles = Roles(read_table("inventory.csv", expect=NAMES["age"]), {"age": None, "count": "Qty"})
    ages, counts = roles.take("age").times(), roles.counts()

`Roles` says which column plays which part; a `Column` gives numbers, dates, meanings or text.
Every fault is an InputError that names the file, the row and the column, and every doubt a
`Question` with the options that settle it. No row is left out silently: `table.notes` says how the
file was read and what was passed over.
"""

from fleetmc.sim.tables.column import Column
from fleetmc.sim.tables.grid import Dialect
from fleetmc.sim.tables.roles import Roles
from fleetmc.sim.tables.table import Data, Table, read_table

__all__ = ["Column", "Data", "Dialect", "Roles", "Table", "read_table"]
