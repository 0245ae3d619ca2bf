"""Which column of a table plays which part: the one rule for every reader.

A column gets a role from the user, or from both its name and its values. A column that gets none,
and whose values could change the answer, is a `Doubt`, and stops the command.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import listed
from fleetmc.sim.tables import contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.column import Column
from fleetmc.sim.tables.grid import holds_value
from fleetmc.sim.tables.meanings import Meaning, own_meanings
from fleetmc.sim.tables.questions import Choice
from fleetmc.sim.tables.table import Table
from fleetmc.sim.tables.words import plain

_WEIGHTS = ("kg", "lb", "lbs", "g", "hz")
"""Units that tell a real weight or frequency from a count."""
_HOLDS: dict[str, Callable[[Column], bool]] = {
    **dict.fromkeys(
        ("date", "installed", "restored", "last_verification", "due"), contents.holds_days
    ),
    **dict.fromkeys(
        ("entry", "cutoff", "lower", "upper", "reading", "limit", "repair_time", "share"),
        Column.holds_numbers,
    ),
    **dict.fromkeys(
        ("time", "age", "since_verification"),
        lambda it: it.holds_numbers() and not (it.time_unit == "year" and contents.holds_years(it)),
    ),
    "count": lambda it: contents.is_whole(it) and not it.time_unit and not _is_index(it),
    "unit": lambda it: not (contents.holds_units(it) or (contents.is_flag(it) and _has_words(it))),
    "time_unit": contents.holds_time_units,
    "adjusted": lambda it: contents.is_flag(it) or contents.said_in(it) == {Meaning.YES},
    # More would be a unit's running hours, and not the work of a check.
    "hours": lambda it: it.holds_numbers() and bool(np.median(np.nan_to_num(it.values)) < 500),
}
"""What the values must be for a name to count."""


def _is_index(column: Column) -> bool:
    return len(column.table) > 3 and contents.numbers_rows(column) and column.is_named(["n"])


def _has_words(column: Column) -> bool:
    return not column.holds_numbers() and max(map(len, column.different)) > 1


def _could_count(column: Column) -> bool:
    if column.time_unit or column.mentions(_WEIGHTS) or column.is_named(words.NAMES["unit"]):
        return False
    if not contents.is_whole(column) or contents.numbers_rows(column):
        return False
    return bool(contents.filled(column).max() > 1 and not contents.holds_years(column))


class Doubt(NamedTuple):
    column: Column
    could: str
    """What it may hold; it follows "may"."""
    choices: Sequence[Choice]
    likely: bool = False


class Roles:
    """Finds columns when they are asked for, and remembers which were used.

    `given` has every role that the reader knows: a column's name or number, "none", or None to
    look for it. The columns in `ignore` play no part, and `means` explains the words in a status.
    """

    def __init__(
        self,
        table: Table,
        given: Mapping[str, str | None],
        ignore: Iterable[str] = (),
        means: Mapping[str, str] | None = None,
    ) -> None:
        self.table, self._roles = table, tuple(given)
        self.given = {
            role: None if name.lower() == "none" else table.named(name)
            for role, name in given.items()
            if name is not None
        }
        self._ignored = [table.named(name) for name in ignore]
        self.used: dict[str, Column] = {}
        self.means = own_meanings(means or {})

    def _is_free(self, column: Column) -> bool:
        return column not in (*self.given.values(), *self.used.values(), *self._ignored)

    def named(self, role: str) -> list[Column]:
        """The free columns that have one of a role's names."""
        return list(filter(self._is_free, self.table.matching(words.NAMES.get(role, ()))))

    def candidates(self, role: str) -> list[Column]:
        """The free columns whose names and values both speak for a role."""
        found = list(filter(_HOLDS.get(role, bool), self.named(role)))
        if role == "count":
            return list(filter(self._counts_units, found))
        if role == "unit" and len(found) > 1:
            # A record's own number stands beside the asset's, and an asset may have two.
            found = [it for it in found if len(it.levels[0]) < len(self.table)] or found[:1]
            if all(np.array_equal(it.levels[1], found[0].levels[1]) for it in found):
                return found[:1]
        return found

    def _counts_units(self, column: Column) -> bool:
        if column.is_named(words.VAGUE_COUNT):
            return contents.is_tally(column) and not column.mentions(_WEIGHTS)
        return True

    def peek(self, role: str) -> Column | None:
        """The column for a role, if there is one."""
        if role in self.used or role in self.given:
            return self.used.get(role) or self.given[role]
        found = self.candidates(role)
        if len(found) > 1:
            names = " and ".join(map(str, found[:6]))
            choices = (Choice(f"it is {it}", {role: it.handle}) for it in found)
            self.table.ask(f"{names} could each be the column for {role!r}", choices)
        return found[0] if found else None

    def take(self, role: str, column: Column | None = None) -> Column | None:
        """As `peek`, or the column given; it is noted as used."""
        if column := column or self.peek(role):
            self.used[role] = column
        return column

    def counts(self) -> Floats:
        column = self.take("count")
        return column.counts() if column else np.ones(len(self.table))

    def unused(self) -> list[Column]:
        """The columns that have something in them, no role, and no leave to be passed over."""
        return [it for it in self.table.columns if self._is_free(it) and not it.empty.all()]

    def is_open(self, *roles: str) -> bool:
        """Whether no column has any of these roles, and the user has not said that none should."""
        return not any(role in self.used or role in self.given for role in roles)

    def is_strange(self, column: Column) -> bool:
        """Whether the name gives no clue to what the column holds."""
        known = (
            name for role in (*self._roles, "due", "limit") for name in words.NAMES.get(role, ())
        )
        return not (contents.is_described(column) or column.is_named(known))

    def hints(self, column: Column, *roles: str) -> bool:
        """Whether some word of the name is, or starts as, a name for one of these roles."""
        stems = [name for role in roles for name in words.NAMES[role] if " " not in name]
        return any(column.is_named(words.NAMES[role]) for role in roles) or any(
            word == stem or (len(stem) > 3 and stem[:4] in (word[:4], word[-4:]))
            for word in plain(column.name).split()
            for stem in stems
        )

    def has_serials(self) -> bool:
        """Whether each row bears the name of its own unit, and so stands for one."""
        return any(
            len(column.levels[0]) == len(self.table) and not contents.numbers_rows(column)
            for column in self.table.matching(words.NAMES["unit"])
        )

    def misfits(self, *roles: str) -> Iterator[Doubt]:
        """Columns that are clearly named for a role, and hold some values for it among faults."""
        for role in filter(self.is_open, roles):
            for column in self.named(role):
                vague = column.is_named((*words.VAGUE_COUNT, *words.TRIALS, "start", "units"))
                some = any(map(holds_value, column.different[:100]))
                if some and not (vague or contents.numbers_rows(column)):
                    way = Choice(f"{column} is what its name says", {role: column.handle})
                    yield Doubt(column, "be what its name says, despite its values", [way], True)

    def count_doubts(self) -> Iterator[Doubt]:
        """Unused whole numbers that may say how many units a row stands for."""
        yield from (it for it in self.misfits("count") if not contents.is_whole(it.column))
        for column in self.unused() if self.is_open("count") else ():
            if not _could_count(column):
                continue
            hinted = self.hints(column, "count") or column.mentions(["qty", "freq", "num", "no"])
            # Among a few small numbers, the counts of a grouped table look like any code.
            small = contents.filled(column).min() <= (5 if self.has_serials() else 1000)
            place, tally = column.levels[1], contents.is_tally(column)
            sorts_rows = contents.in_blocks(place) and 4 < np.bincount(place).min() < place.size
            if tally or (small and not sorts_rows and (hinted or self.is_strange(column))):
                way = Choice(f"{column} counts the units of a row", {"count": column.handle})
                running = column.mentions(["cumulative", "cum", "risk"])
                likely = tally or (hinted and not contents.is_described(column))
                could = "count units, as a running total" if running else "count units"
                yield Doubt(column, could, [] if running else [way], likely)

    def stop_for(self, doubts: Iterable[Doubt]) -> None:
        """Refuse if there are any, with the ways to use those columns or to pass them over."""
        if not (doubts := sorted(doubts, key=lambda doubt: not doubt.likely)):
            return
        could = {doubt.column: "" for doubt in doubts} | {
            it.column: it.could for it in doubts[::-1]
        }
        names = listed(map(str, could), 6)
        passing = Choice(
            f"{names} {'does' if len(could) == 1 else 'do'} not matter",
            {"ignore": [column.handle for column in could]},
        )
        likely = [choice for doubt in doubts if doubt.likely for choice in doubt.choices]
        others = [choice for doubt in doubts if not doubt.likely for choice in doubt.choices]
        said = [f"{column} is not used, and may {what}" for column, what in could.items()]
        self.table.ask("; ".join(said[:4]), [*likely[:4], passing, *others])

    def unused_note(self) -> list[str]:
        unused = [it for it in self.table.columns if it not in self.used.values()]
        return [f"Not used: {listed(map(str, unused), 12)}."] if unused else []
