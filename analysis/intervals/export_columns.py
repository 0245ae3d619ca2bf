"""Which columns of a calibration export hold its results, assets and models."""

import re

import numpy as np

from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.check_records import unit_ways
from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.analysis.intervals.periods import period_days
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.errors import listed, shown
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import OUT_OF_FLEET, Meaning, word_of
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.roles import Doubt
from fleetmc.sim.tables.words import plain

_FOUND = ("found", "received", "incoming", "arrival", "oot")
_LEFT = ("left", "returned", "outgoing", "final")
_WORK = ("type", "event", "service", "action", "activity", "work", "task", "вид")
_CHECK = re.compile(r"calib|verif|\bcal\b|поверк|повірк|калибр|калібр", re.I)
_NOT_IN_USE = re.compile(
    OUT_OF_FLEET.pattern + r"|out of (service|use)|not (required|in use)|missing|archiv|obsolete"
    r"|stor(ed|age)|withdrawn|deleted|хранени",
    re.I,
)
_NO_NAME = ("n a", "na", "none", "unknown", "-", "?", "б н")
_SERIAL = ("serial", "sn", "mi", "заводской", "зав", "серийный", "заводський")
_FEW_ASSETS = 8
_YES_OR_NO = {Meaning.YES, Meaning.NO}


def is_as_found(column: Column) -> bool:
    return column.mentions(_FOUND) or column.is_named(words.NAMES["failed"])


def is_serial(column: Column) -> bool:
    return column.mentions(_SERIAL) or column.is_named(["s n"])


class ExportColumns(Columns):
    options: IntervalOptions

    def candidates(self, role: str) -> list[Column]:
        if role == "by":
            kinds = [it for it in self.named("class_") if it.mentions(["type", "тип"])]
            parts = [it for it in self.unused() if re.search(r"\bpart (n|#)", plain(it.name))]
            return self.named("model") or parts or kinds
        found = [] if role == "time" else super().candidates(role)
        if role in ("passed", "failed", "as_left"):
            more = [it for it in self.unused() if it not in found and _result_role(it) == role]
            return [it for it in found + more if is_as_found(it)] or found + more
        if role == "date":
            # Beside a check's own date, a `last calibration` is the asset's, in all its rows.
            return _most_varied_first([it for it in found if not it.mentions(["last"])] or found)
        if role == "unit":
            return [it for it in found if not is_serial(it)] or found
        if role == "interval":
            return [it for it in found if it.holds_numbers() or _is_of_periods(it)]
        if role == "status":
            return list(filter(self._tells_of_leaving, self.unused()))[:1]
        if role == "class_":
            # Any of several would serve, so take the broadest.
            return sorted(found, key=lambda it: len(it.levels[0]))[:1]
        return found

    def keep_to_checks(self) -> None:
        """Leave out rows of other work, such as a change of battery, or ask about them."""
        if column := self.take("work"):
            column.meanings(self.means)
            return
        for column in self.unused() if self.is_open("work") else ():
            names = column.levels[0] if len(column.different) <= contents.MOST_WORDS else []
            others = [name or "empty" for name in names if not _CHECK.search(name)]
            # A column that tells of adjustments says what was done at checks.
            others = [] if any("adj" in name.lower() for name in names) else others
            if column.mentions(_WORK) and 0 < len(others) < len(names):
                skipped = {"work": column.handle, "means": dict.fromkeys(others, "skip")}
                way = Choice(f"rows with {listed(others, 8)} are no checks", skipped)
                self.stop_for([Doubt(column, "tell checks from other work", [way], True)])

    def result(self) -> tuple[Column, bool]:
        """The column of results as found, and whether 1 or yes in it is a pass."""
        roles = [role for role in ("passed", "failed") if self.given.get(role)]
        if not roles and not any(map(is_as_found, self.candidates("passed"))):
            roles = ["failed", "passed"]  # beside `out of tolerance`, a `result` is the final one
        for role in roles or ["passed", "failed"]:
            if column := self.take(role):
                return column, role == "passed"
        free = [it for it in self.unused() if 1 < len(it.different) <= contents.MOST_WORDS]
        free = [it for it in free if not (it.mentions(_LEFT) or self._tells_of_leaving(it))]
        worded = [it for it in free if {Meaning.PASS, Meaning.FAILED} & contents.said_in(it)]
        ways = [Choice(f"{it} holds it", {"passed": it.handle}) for it in worded] or [
            Choice(f"1 or yes in {it} is {what}", {role: it.handle})
            for it in free
            if contents.said_in(it) <= _YES_OR_NO and self.is_strange(it)
            for role, what in (("passed", "a pass"), ("failed", "a failure"))
        ]
        self.table.ask(
            "intervals need each check's result as found, pass or fail, and no column clearly "
            "holds it",
            ways or [Choice("COLUMN holds it", {"passed": Blank("COLUMN")})],
        )

    def dates(self) -> Column:
        if column := self.take("date"):
            return column
        dated = _most_varied_first([it for it in self.unused() if it.holds_dates()])
        self.table.ask(
            "intervals need each check's date, and no column clearly holds it; "
            "`fit` takes results by age, and counts of them",
            [Choice(f"{it} dates the checks", {"date": it.handle}) for it in dated],
        )

    def asset_names(self, day: Floats) -> Column | None:
        """None if the user says that each row is an asset of its own."""
        if not (column := self.take("unit")) and "unit" not in self.given:
            alone = Choice("each row is another asset", {"unit": "none"})
            self.table.ask("no column clearly names the asset", [*unit_ways(self), alone])
        if column:
            self.stop_for(
                Doubt(it, "name the assets", [Choice(f"{it} does", {"unit": it.handle})], True)
                for it in (() if "unit" in self.given else self.unused())
                if _splits(it, column, day)
            )
            names, place = column.levels
            named = np.array([plain(name) not in _NO_NAME for name in names])
            column.check(named[place], "names no asset; give each its own name")
        return column

    def check_for_models(self) -> None:
        """With no column of models, refuse if another could be it."""
        asset = self.units() if "unit" in self.used else np.arange(len(self.table))
        self.stop_for(
            Doubt(
                it, "hold the models", [Choice(f"{it} holds the models", {"by": it.handle})], True
            )
            for it in (self.unused() if self.is_open("by") else ())
            if 1 < len(it.levels[0]) <= (asset.max() + 1) / 2
            and not (it.holds_dates() or contents.is_flag(it))
            # Serial numbers may recur in other models.
            and (
                it.mentions(["model", "модель", "description", "наименование", *words.KIND])
                or (self.is_strange(it) and doubts.one_for_each(asset, it.levels[1].astype(float)))
            )
        )

    def left_failed(self) -> Bools:
        if not (column := self.take("as_left")):
            return np.zeros(len(self.table), bool)
        return column.meanings(self.means) == Meaning.FAILED

    def out_of_use(self) -> Bools:
        """Which rows say that their asset has left the fleet."""
        if not (column := self.take("status")):
            for other in self.unused() if self.is_open("status") else ():
                if other.mentions(words.STATUS) and 1 < len(other.different) <= 12:
                    fix = "--retired names any that mean otherwise"
                    self.table.note(f"All values of {other} are taken as in use; {fix}.")
            return np.zeros(len(self.table), bool)
        if column.holds_dates():
            return ~column.empty
        names, place = column.levels
        gone = np.array(list(map(self._means_gone, names)))
        if contents.said_in(column) <= _YES_OR_NO and not self.options.retired:
            leaving = Meaning.YES if _NOT_IN_USE.search(plain(column.name)) else Meaning.NO
            gone = np.bincount(place, column.meanings({}) == leaving) > 0
        out, kept = (
            listed((shown(name) for name, it in zip(names, side, strict=True) if it), 8) or "none"
            for side in (gone, ~gone)
        )
        self.table.note(f"In {column}, out of use: {out}; in use: {kept}. See --retired.")
        return gone[place]

    def _means_gone(self, cell: str) -> bool:
        return bool(_NOT_IN_USE.search(cell)) or word_of(cell) in map(word_of, self.options.retired)

    def _tells_of_leaving(self, column: Column) -> bool:
        """Whether the column says which assets are still in use."""
        named = bool(_NOT_IN_USE.search(plain(column.name)))
        if column.holds_dates():
            return named
        if contents.said_in(column) <= _YES_OR_NO and (named or column.mentions(["active"])):
            return True
        stated = column.mentions([*words.STATUS, "disposition"])
        few = len(column.different) <= contents.MOST_WORDS
        return few and stated and any(map(self._means_gone, column.different))


def _most_varied_first(dates: list[Column]) -> list[Column]:
    """An asset's last date, repeated in its rows, has fewer values than the checks' own."""
    return sorted(dates, key=lambda it: -len(it.different))


def _splits(column: Column, assets: Column, day: Floats) -> bool:
    """Whether the column's values last over several checks, and tell apart what `assets` joins."""
    (names, place), asset = column.levels, assets.groups()[1]
    if len(names) < max(asset.max() + 2, _FEW_ASSETS) or column.holds_dates():
        return False
    within, days = (np.unique(place + 1j * it).size / len(names) for it in (asset, day))
    return within < 1.02 and days > 1.5 and not column.empty.any()


def _result_role(column: Column) -> str | None:
    """Of a column whose name has a word such as `received`, and whose cells are results."""
    if not column.mentions((*_FOUND, *_LEFT)):
        return None
    said = contents.said_in(column)
    if said & {Meaning.PASS, Meaning.FAILED}:
        return "as_left" if column.mentions(_LEFT) else "passed"
    if column.mentions(_LEFT) or not said or said - _YES_OR_NO:
        return None
    if column.mentions(["oot", "out"]):
        return "failed"
    return "passed" if re.search(r"\b(with)?in (tol|spec)", plain(column.name)) else None


def _is_of_periods(column: Column) -> bool:
    return bool(np.isfinite([period_days(it) for it in column.different[:30]]).any())
