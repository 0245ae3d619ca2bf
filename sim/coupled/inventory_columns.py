"""Which columns of an inventory play which part, and which others could change the fleet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.coupled.equipment import Equipment
from fleetmc.sim.errors import listed
from fleetmc.sim.tables import Column, Roles, Table, contents
from fleetmc.sim.tables.meanings import EMPTY, OTHER, OUT_OF_FLEET, word_of
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.roles import Doubt
from fleetmc.sim.tables.vocabulary import NAMES

_ASSET_NUMBER = ("asset", "serial", "id", "tag", "barcode", "number", "no", "номер")
_TIMES = {
    "age": ("installed", "the units' ages", "when they were new"),
    "since_verification": (
        "last_verification",
        "the times since verification",
        "when they were last verified",
    ),
}
"""For each time: the date that can stand for it, and both in words."""


class InventoryColumns(Roles):
    def __init__(
        self,
        table: Table,
        given: Mapping[str, str | None],
        ignore: Iterable[str],
        means: Mapping[str, str],
        types: Mapping[str, Equipment],
    ) -> None:
        super().__init__(table, given, ignore)
        self._words = {word_of(word): meaning for word, meaning in means.items()}
        self._types = types

    def translated(self, column: Column, other: str | None = None) -> list[str]:
        """The cells, with the user's meanings, or `other`, for their words; less any to skip."""
        cells = column.text()
        if self._words:
            pairs = zip(column.cells, cells, strict=True)
            cells = [
                self._words.get(column.words[cell], text and (other or text))
                for cell, text in pairs
            ]
            if gone := [place for place, cell in enumerate(cells) if cell == "skip"]:
                column.refuse(gone, "is to be skipped", meant=True)
        return cells

    def _holds(self, column: Column, names: Iterable[str]) -> bool:
        """Whether some of the cells are among these names."""
        said = {word_of(self._words.get(word, word)) for word in column.words.values()}
        return not said.isdisjoint(word_of(name) for name in names if name)

    def candidates(self, role: str) -> list[Column]:
        found = super().candidates(role)
        if role == "type" and len(found) > 1:
            return [it for it in found if self._holds(it, self._types)] or found[:1]
        return found

    def check(self) -> None:
        """Refuse an inventory whose unused columns could change the fleet."""
        skipping = (it for it in self.candidates("status") if self._holds(it, ["skip"]))
        if status := self.given["status"] if "status" in self.given else next(skipping, None):
            self.used["status"] = status
            self.translated(status, self._words.get(OTHER))
        if len(self._types) > 1 and "type" not in self.used:
            typed = [it for it in self.unused() if self._holds(it, self._types)]
            ways = [Choice(f"it is {it}", {"type": it.handle}) for it in typed]
            other = Choice("COLUMN holds the types", {"type": Blank("COLUMN")})
            self.table.ask("there is no 'type' column", ways or [other])
        doubts = (
            self._status_doubts(),
            self._time_doubts(),
            self._row_doubts(),
            self.count_doubts(),
        )
        self.stop_for(chain(*doubts, self.misfits(*_TIMES, "installed", "last_verification")))
        if not (self.used or self.given or self._ignored or self.has_serials()):
            fix = "name them under inventory.columns"
            self.table.refuse(f"none of {self.table.listing()} is known; {fix}")

    def _time_doubts(self) -> Iterator[Doubt]:
        lacking = {time: it for time, it in _TIMES.items() if self.is_open(time, it[0])}
        for column in self.unused() if lacking else ():
            name = column.handle
            if column.is_named(NAMES["due"]):
                if "since_verification" in lacking:
                    yield Doubt(column, "tell which units are overdue", [])
            elif column.holds_dates():
                ways = [Choice(f"{column} is {it[2]}", {it[0]: name}) for it in lacking.values()]
                yield Doubt(column, "tell how old or how overdue the units are", ways, True)
            elif _could_be_ages(column):
                timed = column.time_unit is not None or self.hints(column, "age")
                ways = [
                    Choice(f"{column} holds {it[1]}", {time: name}) for time, it in lacking.items()
                ]
                if timed or self.is_strange(column):
                    yield Doubt(
                        column, "hold ages", [] if contents.holds_years(column) else ways, timed
                    )

    def _assets(self, column: Column) -> Ints:
        """Each row's asset, if this column numbers them within their types."""
        asset = np.where(column.empty, -1 - np.arange(len(self.table)), column.levels[1])
        kinds = self.used["type"].levels[1] if "type" in self.used else 0
        return np.unique(asset + 1j * kinds, return_inverse=True)[1]

    def _repeating(self) -> list[Column]:
        units = self.candidates("unit") if self.is_open("unit") else [self.given["unit"]]
        found = filter(None, () if "count" in self.used else units)
        return [it for it in found if self._assets(it).max() + 1 < len(self.table)]

    def _numbers_assets(self, column: Column) -> bool:
        """A column such as `item` or `instrument` may as well hold what kind of thing it is."""
        return "unit" in self.given or column.mentions(_ASSET_NUMBER)

    def latest_rows(self, since: Floats, described: Sequence[Sequence[object]]) -> Bools:
        """Of an asset's several rows, only that of its last verification counts.

        `described` holds what else the rows say, in which rows that are tied must agree.
        """
        kept = np.ones(len(self.table), bool)
        for column in self._repeating()[:1]:
            asset = self._assets(self.take("unit", column) or column)
            order = np.lexsort((since, asset))
            best = order[np.searchsorted(asset[order], asset)]
            said = list(map(repr, zip(*described, strict=True)))
            alike = np.array([said[row] == said[other] for row, other in enumerate(best.tolist())])
            older = since > since[best]
            column.check(alike | older, "is also in another row, which differs; keep one of them")
            kept = best == np.arange(best.size)
            self.table.note(
                f"The {kept.size:,} rows name {kept.sum():,} assets in {column}; "
                "each counts once, as its latest row has it."
            )
        return kept

    def _row_doubts(self) -> Iterator[Doubt]:
        for column in self._repeating():
            way = Choice(f"{column} numbers the assets", {"unit": column.handle})
            if not self._numbers_assets(column):
                yield Doubt(column, "name a unit in several rows, and so count it each time", [way])
        groups = {group for kind in self._types.values() for group in kind.groups}
        for column in self.unused() if groups and self.is_open("group") else ():
            if len(column.different) <= contents.MOST_WORDS and self._holds(column, groups):
                way = Choice(f"{column} holds the groups", {"group": column.handle})
                yield Doubt(column, "hold groups", [way], True)

    def _status_doubts(self) -> Iterator[Doubt]:
        for column in self.unused() if self.is_open("status") else ():
            leaving = bool(OUT_OF_FLEET.search(column.name))
            guesses: list[list[str]] = []
            if column.holds_dates():
                guesses = [[OTHER]] if leaving and column.empty.any() else []
            elif 1 < len(column.levels[0]) <= contents.MOST_WORDS:
                cells = [cell or EMPTY for cell in column.levels[0]]
                if gone := list(filter(OUT_OF_FLEET.search, cells)):
                    guesses, leaving = [gone], True
                elif leaving or column.is_named(NAMES["status"]) or column.mentions(["active"]):
                    guesses = [[cell] for cell in cells[::-1][:3]]
            ways = [
                Choice(
                    f"units with {'a date' if it == [OTHER] else listed(it)} in {column} have left",
                    {"status": column.handle, "means": dict.fromkeys(it, "skip")},
                )
                for it in guesses
            ]
            if ways:
                yield Doubt(column, "mark units that are out of the fleet", ways, leaving)


def _could_be_ages(column: Column) -> bool:
    assigned = column.mentions(["interval", "frequency", "period", "cycle"])
    coded = contents.numbers_rows(column) or contents.is_flag(column)
    return column.holds_numbers() and not (assigned or coded)
