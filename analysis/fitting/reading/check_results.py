"""What each row says that a check found, and whether the unit was then adjusted."""

import re
from collections.abc import Iterator

import numpy as np

from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.analysis.fitting.reading.statuses import event_choices, is_unsigned, statuses
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import listed, shown
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import ADJUSTING, NOT_ADJUSTED, OTHER, PASSED_AND_ADJUSTED, Meaning
from fleetmc.sim.tables.questions import Choice
from fleetmc.sim.tables.roles import Doubt

_CAME_IN_BAD = re.compile(r"^(?!.*\b(no|not)\b).*\b(oot|out of tol)", re.I | re.M)
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments", "action", "work")
_MOST_WORDS, _OFTEN = 12, 0.02


def counted_results(
    columns: Columns, passed: Column | None, failed: Column | None
) -> tuple[Floats, Floats] | None:
    """Passes and rejections by row, where a row stands for several checks."""
    result = passed or failed
    if not (result and result.holds_numbers()) or columns.only_dated():
        return None
    others = [failed] if failed else columns.named("event")
    total, several = columns.peek("count"), contents.filled(result).max(initial=0) > 1
    others = [it for it in others if passed and contents.is_whole(it)]
    if total and not failed:
        others = [it for it in others if (it.values + result.values == total.values).all()]
    if passed and len(others) == 1:
        other = others[0]
        columns.take("failed", other)
        if max(contents.filled(it).max(initial=0) for it in (passed, other)) > 1:
            return passed.counts(), other.counts()
        return None
    if not total and several and not columns.means:
        ways = [
            Choice(f"{it} counts the checks", {"count": it.handle})
            for it in columns.unused()
            if contents.is_whole(it) and not (it.values < result.values).any() and not it.time_unit
        ]
        if ways:
            columns.table.ask(
                f"{result} seems to count checks, and no column clearly gives their total", ways
            )
    if not total or not (total.is_named(words.TRIALS) or (several and not columns.means)):
        return None
    some, everyone = result.counts(), columns.counts()
    result.check(some <= everyone, f"is more than {total}; correct one of them")
    return (some, everyone - some) if passed else (everyone - some, some)


def read_results(columns: Columns, column: Column, yes_passes: bool) -> Ints:
    """Each row's `Meaning`."""
    named = column in columns.given.values()
    if not named and is_unsigned(columns, column, (*words.UNSIGNED, *words.STATUS)):
        ways = [
            Choice("1 or yes is a check that was passed", {"passed": column.handle}),
            Choice("1 or yes is a check that was failed", {"failed": column.handle}),
        ]
        lives = [] if columns.only_dated() else event_choices(column)
        columns.table.ask(f"in {column}, 1 or yes may be a pass or a failure", ways + lives)
    found = statuses(columns, column, not yes_passes, Meaning.PASS)
    if (other := columns.used.get("failed")) and other is not column:
        said = statuses(columns, other, True, Meaning.PASS)
        if (differ := (said == Meaning.FAILED) != (found == Meaning.FAILED)).any():
            roles = ("passed", column, other), ("failed", other, column)
            ways = [
                Choice(f"{it} is right", {role: it.handle, "ignore": [wrong.handle]})
                for role, it, wrong in roles
            ]
            other.ask(int(np.argmax(differ)), f"contradicts {column}", ways)
    adjusted = _adjusted(columns) & (found == Meaning.PASS)
    if adjusted.any():
        found[adjusted] = _when_adjusted(columns, column, adjusted)
    others = () if named else _other_results(columns, column, found)
    columns.stop_for([*others, *_adjustment_doubts(columns, found)])
    return found


def _adjusted(columns: Columns) -> Bools:
    """Which rows a flag, a second result such as `PASS *`, or a remark marks as adjusted."""
    column = columns.peek("adjusted")
    if column is None and columns.is_open("adjusted"):
        results = [it for it in columns.unused() if columns.hints(it, "passed", "event")]
        results += [it for role, it in columns.used.items() if role == "as_left"]
        column = next(filter(_tells_of_adjusting, results), None)
    if not (column := columns.take("adjusted", column)):
        return np.zeros(len(columns.table), bool)
    flags, done = (Meaning.YES, Meaning.NO), (Meaning.MENDED, Meaning.PASS_ADJUSTED)
    said = column.meanings({k: it for k, it in columns.means.items() if it in (*flags, *done)})
    plain = np.isin(said, done) | (_matching(column, PASSED_AND_ADJUSTED) & (said != Meaning.NO))
    unknown = ~(column.empty | np.isin(said, flags) | plain)
    worded = unknown & _matching(column, ADJUSTING)
    unknown &= worded | ~_matching(column, NOT_ADJUSTED)
    asked = unknown & (said == Meaning.UNKNOWN) if plain.any() else unknown
    cells = list(dict.fromkeys(it.strip() for it in np.array(column.cells)[asked].tolist()))
    if len(cells) > _MOST_WORDS and (worded | plain).any():
        others = listed((shown(it) for it in cells if not ADJUSTING.search(it)), 5) or "none"
        columns.table.note(
            f"In {column}, {(worded | plain).sum():,} rows speak of an adjustment or a repair. "
            f"Taken as neither: {others}. See --means."
        )
        return plain | worded | (said == Meaning.YES)
    if cells:
        likely = (cell == "A" or ADJUSTING.search(cell) for cell in cells[:_MOST_WORDS])
        means = {cell: "yes" if it else "no" for cell, it in zip(cells, likely, strict=False)}
        when = ", ".join(f"{cell} = {meaning}" for cell, meaning in means.items())
        column.ask(int(np.argmax(asked)), "is not yes or no", [Choice(when, {"means": means})])
    return plain | (said == Meaning.YES)


def _matching(column: Column, pattern: re.Pattern[str]) -> Bools:
    names, place = column.levels
    return np.array([bool(pattern.search(name)) for name in names])[place]


def _tells_of_adjusting(column: Column) -> bool:
    done = {Meaning.MENDED, Meaning.PASS_ADJUSTED} & contents.said_in(column)
    return bool(done or (column.is_text and ADJUSTING.search(column.lines)))


def _when_adjusted(columns: Columns, result: Column, adjusted: Bools) -> Meaning:
    """A pass beside an adjustment may be the result as left."""
    if meaning := columns.means.get("adjusted"):
        return meaning
    if not (result.is_named(words.AS_FOUND) or result.mentions(["found", "received", "oot"])):
        ways = (
            ("as left, and they came in out of tolerance", "failed"),
            ("as found", "pass-adjusted"),
        )
        result.ask(
            int(np.argmax(adjusted)),
            f"may be the result before or after the adjustment in {columns.used['adjusted']}",
            [
                Choice(f"adjusted units passed {when}", {"means": {"adjusted": it}})
                for when, it in ways
            ],
        )
    return Meaning.PASS_ADJUSTED


def _other_results(columns: Columns, used: Column, found: Ints) -> Iterator[Doubt]:
    """Columns of results with failures that the one in use lacks."""
    for column in () if used.is_named(words.AS_FOUND) else columns.unused():
        if {Meaning.PASS, Meaning.FAILED} <= contents.said_in(column):
            more = (column.meanings({}) == Meaning.FAILED) & (found != Meaning.FAILED)
            if more.any():
                way = Choice(f"{column} is the result as found", {"passed": column.handle})
                yield Doubt(column, "be the result as found", [way], True)
        elif column.is_text and _CAME_IN_BAD.search(column.lines):
            names, place = column.levels
            bad = np.array([bool(_CAME_IN_BAD.search(name)) for name in names])
            if (bad[place] & (found != Meaning.FAILED)).any():
                means = {name: "failed" for name, it in zip(names, bad, strict=True) if it}
                way = Choice(
                    f"{column} marks those that came in out of tolerance",
                    {"passed": column.handle, "means": means | {OTHER: "pass"}},
                )
                yield Doubt(
                    column, "tell of failures as found", [way] if len(means) <= 6 else [], True
                )


def _adjustment_doubts(columns: Columns, found: Ints) -> Iterator[Doubt]:
    """Flags and words that may say which units were made as new."""
    ageing = columns.options.clock == "age" and columns.repeats_units()
    for column in columns.unused() if ageing and columns.is_open("adjusted") else ():
        flag = contents.is_flag(column) and contents.said_in(column) <= {Meaning.YES, Meaning.NO}
        worded = len(column.different) > 1 and bool(ADJUSTING.search(column.lines))
        if worded and len(column.different) > _MOST_WORDS:  # free text, or a kind of equipment
            told = _matching(column, ADJUSTING)[found == Meaning.PASS]
            worded = column.mentions(_REMARKS) and told.sum() > _OFTEN * told.size
        worded |= column.mentions(["action"]) and "A" in column.different[:_MOST_WORDS]
        hinted = bool(ADJUSTING.search(column.name))
        if flag and NOT_ADJUSTED.search(column.name):
            said = column.meanings({})
            means = {
                cell.strip() or "empty": "no" if it == Meaning.YES else "yes"
                for cell, it in zip(column.cells, said, strict=True)
            }
            way = Choice(
                f"{column} marks the units that were left alone",
                {"adjusted": column.handle, "means": means},
            )
            yield Doubt(column, "mark adjustments", [way], True)
        elif worded or (flag and (hinted or columns.is_strange(column))):
            way = Choice(
                f"{column} marks the units that were adjusted", {"adjusted": column.handle}
            )
            if worded or hinted:
                yield Doubt(column, "mark adjustments", [way], True)
            else:
                roles = {"failed": column.handle, "passed": "none"}
                other = Choice(f"{column} marks those that came in out of tolerance", roles)
                yield Doubt(column, "mark adjustments, or failures", [way, other])
