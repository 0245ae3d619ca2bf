"""The one reader of users' tables: CSV, TSV, xlsx, xls and ods, however they were saved.

    AGE, COUNT = ("age", "возраст", "вік"), ("count", "количество", "кількість")
    table = read_table("inventory.csv", expect=[*AGE, *COUNT])
    ages = table.require(AGE).numbers(least=0)
    counts = column.counts() if (column := table.find(COUNT)) else None

A `Table` finds columns by their synonyms; a `Column` gives numbers, counts, flags, dates or text.
Every fault is an InputError that names the file, the row and the column. No row is left out
silently: `table.notes` says how the file was read and what was passed over.
"""

from fleetmc.sim.tables.grid import Dialect
from fleetmc.sim.tables.table import Column, Data, Table, read_table

__all__ = ["Column", "Data", "Dialect", "Table", "read_table"]
