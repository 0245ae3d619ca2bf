"""From the rows of a calibration export to each model's log of visits."""

from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.check_records import dated_order
from fleetmc.analysis.fitting.reading.check_results import read_results
from fleetmc.analysis.intervals.export_columns import ExportColumns, is_as_found, is_serial
from fleetmc.analysis.intervals.export_times import assigned_days, hours_of_work
from fleetmc.analysis.intervals.log import Assets, Log, Model, as_date, middle
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.analysis.intervals.periods import as_meant
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import InputError, listed, shown
from fleetmc.sim.limits import enforce
from fleetmc.sim.tables import Column, Table
from fleetmc.sim.tables.meanings import Meaning
from fleetmc.sim.tables.questions import Blank, Choice

ONE_MODEL, NO_MODEL = "all", "(no model)"
_FOLLOW_UP_SHARE, _FOLLOW_UP_DAYS = 0.1, 30
"""A check that follows a rejection within both of these is that of the repair."""
_FEW = 0.1
_OTHER = 0.35
"""Times between checks that differ by this in their logarithm are another interval."""
_LONE_DATE, _FEW_DATES = 150, 366
"""A last date this long after every other, or after nearly all, is more likely a slip."""


class Export(NamedTuple):
    columns: ExportColumns
    models: list[Model]
    assets: Assets
    as_of: float


def read_export(table: Table, options: IntervalOptions) -> Export:
    columns = ExportColumns(table, options)
    columns.keep_to_checks()
    result, yes_passes = columns.result()
    day = np.floor((date := columns.dates()).dates())
    as_of = _as_of(columns, date, day)
    by, names = columns.take("by"), columns.asset_names(day)
    asset, model = _assets(columns, names, by, day)
    assigned, hours = assigned_days(columns, day, _following(asset, day)), hours_of_work(columns)
    left_failed = columns.left_failed()
    columns.take("status")
    found = read_results(columns, result, yes_passes)
    gone = columns.out_of_use()
    columns.check_for_models()
    classes = columns.take("class_")
    if not columns.repeats_units():
        columns.stop_for([*doubts.unit_doubts(columns, day), *columns.count_doubts()])

    order = dated_order(result, found, asset, day)
    visits = np.flatnonzero(np.diff(asset[order] + 1j * day[order], prepend=-1))
    if merged := order.size - visits.size:
        table.note(f"{merged:,} further rows of an asset on one day are taken as the same check.")

    def any_row(marked: Bools) -> Bools:
        return np.logical_or.reduceat(marked[order], visits)

    rows, renewing = order[visits], np.isin(found, [Meaning.PASS_ADJUSTED, Meaning.MENDED])
    judged = any_row(np.isin(found, [Meaning.PASS, Meaning.PASS_ADJUSTED, Meaning.FAILED]))
    rejected = any_row(found == Meaning.FAILED)
    adjusted = any_row(renewing | (found == Meaning.NEW)) | (options.clock == "renew")
    assigned, longest = (np.fmax.reduceat(it[order], visits) for it in (assigned, hours))
    # Rows that all give the same hours repeat those of the whole check.
    steps = np.fmin.reduceat(hours[order], visits) < longest
    hours = np.where(steps, np.add.reduceat(np.nan_to_num(hours[order]), visits), longest)
    log = Log(asset[rows], day[rows], judged, rejected, adjusted & judged & ~rejected, assigned)
    _check_results(table, result, log)

    ends = np.searchsorted(model[rows], np.arange(model.max() + 2))
    models = [
        _model(columns, log.only(part), rows[part], hours[part], classes)
        for part in map(slice, ends[:-1], ends[1:])
    ]
    models = _completed(columns, models)
    latest = order[np.append(visits[1:], order.size) - 1][log.last]
    stated = np.concatenate([it.log.assigned[it.log.last] for it in models])
    stated *= np.nan if options.current_days else 1.0
    current = np.array([it.current for it in models])[model[latest]]
    current = np.where(np.isnan(stated), current, stated)
    spelt = np.array(names.text() if names else [f"row {row}" for row in table.rows], object)
    assets = Assets(
        spelt[latest].tolist(), model[latest], ~gone[latest], left_failed[latest], current
    )
    if follow_ups := int(judged.sum()) - sum(int(it.log.judged.sum()) for it in models):
        table.note(
            f"{follow_ups:,} checks soon after a rejection are taken as those of its repair."
        )
    if not assets.in_use.any():
        table.ask(
            f"{columns.used['status']} says that no asset is in use",
            [Choice("it means something else", {"status": "none"})],
        )
    return Export(columns, models, assets, as_of)


def _as_of(columns: ExportColumns, date: Column, day: Floats) -> float:
    """The day up to which the records count."""
    if text := columns.options.as_of:
        as_of = float(np.floor(columns.day(text, "as_of")))
        if as_of < day.min():
            problem = f"{shown(text)} is before the first check, on {as_date(day.min())}"
            raise InputError(f"{problem}; give a later day", "as_of")
        if (day > as_of).any():
            date.refuse(np.flatnonzero(day > as_of), "is after --as-of", meant=True)
        return as_of
    usual = np.quantile(day, 0.99, method="lower")
    if day.size > 100 and day.max() > min(usual + _FEW_DATES, np.sort(day)[-2] + _LONE_DATE):
        when = Choice("the export is of that day", {"as_of": Blank("YYYY-MM-DD")})
        date.ask(int(day.argmax()), "is many months after nearly all other checks", [when])
    return float(day.max())


def _assets(
    columns: ExportColumns, names: Column | None, by: Column | None, day: Floats
) -> tuple[Ints, Ints]:
    """Each row's asset and model, both numbered in the order of the models' names."""
    unit = names.groups()[1] if names else np.arange(len(columns.table))
    if not by:
        return np.unique(unit, return_inverse=True)[1], np.zeros(unit.size, int)
    spelt, place = by.levels
    enforce("law_shapes", len(spelt), f"models in {by}", "name another column with --by")
    rank = np.argsort(sorted(range(len(spelt)), key=lambda it: spelt[it].casefold()))[place]
    latest, named = np.full(unit.max() + 1, -1), np.flatnonzero(~by.empty)
    named = named[np.argsort(day[named], kind="stable")]
    latest[unit[named]] = rank[named]
    model = np.where(by.empty, latest[unit], rank)
    if names and (shared := np.unique(unit[model != latest[unit]]).size):
        # Serial numbers recur between models, but a few asset numbers that do were renamed.
        renamed = not is_serial(names) and shared < _FEW * latest.size
        model = latest[unit] if renamed else model
        taken = "are taken as of their latest one" if renamed else "are taken as other assets there"
        columns.table.note(
            f"{shared:,} of the names in {names} recur in another model, and {taken}."
        )
    model = np.unique(model, return_inverse=True)[1]
    asset = np.unique(model + 1j * unit, return_inverse=True)[1]
    return asset, model


def _following(asset: Ints, day: Floats) -> Ints:
    """The first row of each asset's next day at the lab; at its last, the row itself."""
    order = np.lexsort((day, asset))
    keys = (asset + 1j * day)[order]
    later = order[np.minimum(np.searchsorted(keys, asset + 1j * day, "right"), order.size - 1)]
    return np.where(asset[later] == asset, later, np.arange(day.size))


def _check_results(table: Table, result: Column, log: Log) -> None:
    if not log.judged.any():
        table.refuse(f"{result} holds no pass or fail; export the results as found")
    if log.rejected[log.judged].all():
        table.refuse(f"every check in {result} is a failure; export the passes too")
    if not is_as_found(result):
        table.note(f"{result} is taken as the result as found; one as left would hide failures.")


def _model(
    columns: ExportColumns, log: Log, rows: Ints, hours: Floats, classes: Column | None
) -> Model:
    by = columns.used.get("by")
    name = (_commonest(by, rows) or NO_MODEL) if by else ONE_MODEL
    log = _with_present_intervals(log)
    current = round(columns.options.current_days or 0) or middle(log.assigned[log.last])
    soon = log.gap <= min(_FOLLOW_UP_SHARE * current, _FOLLOW_UP_DAYS)
    follow_up = soon & np.roll(log.rejected, 1)
    judged = log.judged & ~follow_up
    log = log._replace(
        judged=judged, rejected=log.rejected & judged, adjusted=log.adjusted & judged
    )
    for maker in columns.table.matching(["manufacturer", "make", "maker", "mfr", "изготовитель"]):
        if len(makers := np.unique(maker.levels[1][rows][~maker.empty[rows]])) > 1 and by:
            columns.table.note(
                f"The model {shown(name)} has {len(makers)} makers, which are pooled."
            )
    timed = hours[np.isfinite(hours) & judged]
    mean = float(timed.mean()) if timed.size else np.nan
    return Model(name, _commonest(classes, rows) if classes else None, log, current, mean)


def _with_present_intervals(log: Log) -> Log:
    """An asset with no stated interval is given the middle of its last three, if that is far from
    its model's, and else its model's."""
    owner, gap = np.cumsum(log.first) - 1, np.where(np.roll(log.rejected, 1), np.nan, log.gap)
    last = np.flatnonzero(log.last)
    rows = np.maximum(last[:, None] - np.arange(3), 0)
    gaps = np.sort(np.where(owner[rows] == owner[last, None], gap[rows], np.nan))
    seen = np.isfinite(gaps).sum(axis=1)
    own = gaps[np.arange(last.size), np.maximum(seen - 1, 0) // 2]
    usual = middle(log.assigned[last], middle(own, middle(log.assigned, middle(log.gap))))
    if np.isnan(log.assigned).all():
        usual = float(as_meant(np.array(usual), usual / 10))
    own = np.where(
        (seen > 1) & (np.abs(np.log(own / usual)) > _OTHER), as_meant(own, own / 10), usual
    )
    assigned = log.assigned.copy()
    assigned[last] = np.where(np.isnan(assigned[last]), own, assigned[last])
    return log._replace(assigned=assigned)


def _commonest(column: Column, rows: Ints) -> str | None:
    names, place = column.levels
    filled = place[rows][~column.empty[rows]]
    return names[np.bincount(filled).argmax()] if filled.size else None


def _completed(columns: ExportColumns, models: list[Model]) -> list[Model]:
    """A model whose rows give no interval, or no hours, takes the middle model's."""
    for key, what in (("current", "days between checks"), ("hours", "hours a check")):
        values = np.array([getattr(it, key) for it in models])
        if np.isnan(usual := middle(values)) and key == "current":
            columns.table.ask(
                "each asset has one check, and no column gives its interval or due date",
                [Choice("all are checked every DAYS", {"current_days": Blank("DAYS")})],
            )
        if (lacking := [it.name for it in models if np.isnan(getattr(it, key))]) and usual > 0:
            names = listed(map(shown, lacking), 6)
            columns.table.note(f"For want of their own, {names} are given {usual:.3g} {what}.")
        filled = np.where(np.isnan(values), usual, values).tolist()
        models = [it._replace(**{key: x}) for it, x in zip(models, filled, strict=True)]
    return models
