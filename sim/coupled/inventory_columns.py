"""Which columns of an inventory play which part, and which others could change the fleet."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from fleetmc.sim.coupled.equipment import Equipment
from fleetmc.sim.errors import listed
from fleetmc.sim.tables import Column, Roles, Table, contents
from fleetmc.sim.tables.meanings import word_of
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.roles import Doubt
from fleetmc.sim.tables.vocabulary import NAMES

_OUT_OF_FLEET = ("retire", "scrap", "dispos", "inactive", "lost", "sold", "decommis", "списан")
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

    def translated(self, column: Column) -> list[str]:
        """The cells, with the user's meanings in place of their words. Rows meant to go, go."""
        cells = column.text()
        if self._words:
            pairs = zip(column.cells, cells, strict=True)
            cells = [self._words.get(column.words[cell], text) for cell, text in pairs]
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
            self.translated(status)
        if len(self._types) > 1 and "type" not in self.used:
            typed = [it for it in self.unused() if self._holds(it, self._types)]
            ways = [Choice(f"it is {it}", {"type": it.handle}) for it in typed]
            self.table.ask(
                "there is no 'type' column",
                ways or [Choice("one has another name", {"type": Blank("COLUMN")})],
            )
        self.stop_for([*self._time_doubts(), *self._row_doubts(), *self.count_doubts()])
        if not (self.used or self.given or self._ignored or self.has_serials()):
            self.table.refuse(
                f"none of {self.table.listing()} is known; name them under inventory.columns"
            )

    def _time_doubts(self) -> Iterator[Doubt]:
        lacking = {time: it for time, it in _TIMES.items() if self.is_open(time, it[0])}
        for column in self.unused() if lacking else ():
            if column.holds_dates():
                due = column.is_named(NAMES["due"])
                ways = [
                    Choice(f"{column} is {when}", {role: column.handle})
                    for role, _, when in lacking.values()
                ]
                if not due or "since_verification" in lacking:
                    yield Doubt(
                        column,
                        "tell how old or how overdue the units are",
                        [] if due else ways,
                        True,
                    )
            elif column.holds_numbers() and not (
                contents.numbers_rows(column) or contents.is_flag(column)
            ):
                timed = column.time_unit is not None or self.hints(column, "age")
                assigned = column.mentions(["interval", "frequency", "period", "cycle"])
                if not assigned and (timed or self.is_strange(column)):
                    ways = [
                        Choice(f"{column} holds {what}", {time: column.handle})
                        for time, (_, what, _) in lacking.items()
                    ]
                    years = contents.holds_years(column)
                    yield Doubt(column, "hold ages", [] if years else ways, timed)

    def _row_doubts(self) -> Iterator[Doubt]:
        groups = {group for kind in self._types.values() for group in kind.groups}
        for column in self.candidates("unit") if self.is_open("unit") else [self.given["unit"]]:
            if column and "count" not in self.used:
                keys = [
                    column.levels[1],
                    *([self.used["type"].levels[1]] if "type" in self.used else []),
                ]
                named = np.array(keys)[:, ~column.empty]
                if np.unique(named, axis=1).shape[1] < named.shape[1]:
                    yield Doubt(
                        column, "name a unit in several rows, which would count it each time", []
                    )
        for column in self.unused():
            if len(column.different) > contents.MOST_WORDS or column.holds_dates():
                continue
            if self.is_open("group") and self._holds(column, groups):
                yield Doubt(
                    column,
                    "hold groups",
                    [Choice(f"{column} holds the groups", {"group": column.handle})],
                    True,
                )
            if not self.is_open("status") or len(column.levels[0]) < 2:
                continue
            spelt = {word: cell.strip() for cell, word in column.words.items()}
            gone = [cell for word, cell in spelt.items() if word.startswith(_OUT_OF_FLEET)]
            if (
                gone
                or column.is_named(NAMES["status"])
                or (contents.is_flag(column) and column.mentions(["active", *_OUT_OF_FLEET]))
            ):
                guesses = (
                    [gone]
                    if gone
                    else [[cell or "empty"] for cell in list(spelt.values())[::-1][:3]]
                )
                ways = [
                    Choice(
                        f"units marked {listed(it)} are not in the fleet",
                        {"status": column.handle, "means": dict.fromkeys(it, "skip")},
                    )
                    for it in guesses
                ]
                yield Doubt(column, "mark units that are out of the fleet", ways, bool(gone))
