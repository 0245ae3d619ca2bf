"""Each model's calibration interval, each asset's due date, and the work that they make."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fleetmc.analysis.fitting.results import HowRead
from fleetmc.analysis.intervals import first_records, results
from fleetmc.analysis.intervals.backtest import backtest
from fleetmc.analysis.intervals.decisions import Decision, within_budget
from fleetmc.analysis.intervals.estimates import Estimate, Fitter
from fleetmc.analysis.intervals.export import Export
from fleetmc.analysis.intervals.log import YEAR, Assets, as_date
from fleetmc.analysis.intervals.outliers import discoveries
from fleetmc.analysis.intervals.workload import Calendar
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, listed, shown
from fleetmc.sim.progress import Progress


def intervals(export: Export, progress: Progress) -> results.Intervals:
    options, models = export.columns.options, export.models
    if options.hours_per_year and math.isnan(models[0].hours):
        fix = "name their column with --hours, or give --hours-per-check"
        raise InputError(f"needs the hours of a check; {fix}", "hours_per_year")
    with progress.stage("Fitting", 3 * len(models), "fits"):
        fitter = Fitter(models, options, export.as_of, progress.advance)
        estimates = fitter.estimates(export.as_of)
        tested = backtest(fitter, models)
        decisions = [_decided(export, *it, progress) for it in enumerate(estimates)]
    if options.hours_per_year:
        within_budget(decisions, options.hours_per_year)
    calendar = Calendar(export.as_of, options)
    new, present = (_totals(decisions, calendar, export.as_of, it) for it in (False, True))
    return results.Intervals(
        file=export.columns.table.source,
        as_of=as_date(export.as_of),
        target=options.target,
        basis=options.basis,
        confidence=options.confidence,
        false_failure=options.false_failure,
        undetected_failure=options.undetected_failure,
        budget=options.hours_per_year,
        models=[it.described() for it in decisions],
        workload=_months(decisions, calendar),
        technicians=new.technicians,
        technician_hours=calendar.yearly_hours,
        recommended=new,
        current=present,
        backtest=tested,
        assets=_assets(decisions, export.as_of),
        read=_how_read(export, decisions),
        remarks=len(export.columns.table.notes),
        notes=list(_warnings(export, decisions, tested)),
        ages=np.concatenate([it.ages(export.as_of) for it in decisions]).tolist(),
    )


def _decided(export: Export, place: int, estimate: Estimate, progress: Progress) -> Decision:
    first, end = np.searchsorted(export.assets.model, [place, place + 1])
    assets = Assets._make(column[first:end] for column in export.assets)
    decision = Decision(export.models[place], assets, estimate, export.columns.options)
    progress.advance()
    return decision


def _schedule(decisions: Sequence[Decision], present: bool) -> list[Floats]:
    """Each asset's last check, interval and hours."""
    parts = [
        (it.last, it.current if present else it.intervals(), np.full(it.last.size, it.model.hours))
        for it in decisions
    ]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _totals(
    decisions: Sequence[Decision], calendar: Calendar, as_of: float, present: bool
) -> results.Totals:
    last, interval, hours = _schedule(decisions, present)
    end, average = (
        np.concatenate([it.reliabilities(present, basis) for it in decisions])
        for basis in ("end", "average")
    )
    checks, overdue = YEAR / interval, last + interval <= as_of
    return results.Totals(
        checks_per_year=float(checks.sum()),
        hours_per_year=float(checks @ hours),
        technicians=calendar.technicians(float(checks @ hours)),
        end_of_period_reliability=float(checks @ end / checks.sum()),
        average_reliability=float(average.mean()),
        overdue=int(overdue.sum()),
        overdue_hours=float(overdue @ hours),
    )


def _months(decisions: Sequence[Decision], calendar: Calendar) -> list[results.Month]:
    new, present = (calendar.work(*_schedule(decisions, it)) for it in (False, True))
    if math.isnan(decisions[0].model.hours):
        new[1] = present[1] = np.nan
    return [
        results.Month(
            period=period,
            checks=int(new[0, month]),
            hours=float(new[1, month]),
            technicians=float(new[1, month]) / (float(calendar.bench_hours[month]) or math.nan),
            current_checks=int(present[0, month]),
            current_hours=float(present[1, month]),
        )
        for month, period in enumerate(calendar.periods)
    ]


def _assets(decisions: Sequence[Decision], as_of: float) -> list[results.Asset]:
    _, few, many = np.concatenate([it.tails for it in decisions], axis=1)
    flags = np.select([discoveries(many), discoveries(few)], ["fails more", "fails less"], "")
    rows: Iterator[dict[str, Any]] = (row for it in decisions for row in it.asset_rows(as_of))
    pairs = zip(rows, flags.tolist(), strict=True)
    return [results.Asset(**row, flag=flag or None) for row, flag in pairs]


def _how_read(export: Export, decisions: Sequence[Decision]) -> HowRead:
    columns, table, options = export.columns, export.columns.table, export.columns.options
    if gone := int((~export.assets.in_use).sum()):
        table.note(f"{gone:,} assets are out of use. Their checks count, and they get no date.")
    if capped := sum(int((it.intervals() < it.days).sum()) for it in decisions):
        table.note(f"{capped:,} assets get less than their model's interval: twice their own.")
    began = first_records.in_words(export.models, [it.estimate.spells.first for it in decisions])
    notes = [*table.notes, *columns.unused_note(), began]
    if not options.as_of:
        notes.append(f"The day is that of the last check, {as_date(export.as_of)}; see --as-of.")
    used = {role.strip("_"): column.name for role, column in columns.used.items()}
    skipped = sorted(row for each in table.skipped for row in each.rows) or None
    return HowRead("checks", table.form, len(table), used, notes, skipped)


def _warnings(
    export: Export, decisions: Sequence[Decision], tested: results.Backtest
) -> Iterator[str]:
    options = export.columns.options
    if tested.verdict == "disagree":
        which = listed(map(shown, tested.disagreeing), 5) or "the lab as a whole"
        yield (
            f"Last year's results of {which} are unlike what the years before foretell. Something "
            "has changed, or the model does not suit; find out which before adopting these."
        )
    if decisions[0].estimate.only_bound:
        yield (
            "No failures are on record beyond what false ones explain, so each model gets only a "
            "bound, and its reliability is a least value. Check that these are results as found"
            + (
                ", and that the rows left out were not the failures."
                if export.columns.table.skipped
                else "."
            )
        )
    elif not options.hours_per_year and (
        short := [it.model.name for it in decisions if it.belief.central < it.days]
    ):
        yield f"Even weekly checks miss the target for {listed(map(shown, short), 5)}."
    if young := [it.model.name for it in decisions if it.too_young]:
        yield (
            f"The assets of {listed(map(shown, young), 5)} are too young to show their wear. Their "
            "best intervals may be far too long, so none is lengthened."
        )
    if beyond := [it.model.name for it in decisions if it.beyond_the_records]:
        yield (
            f"No units of {listed(map(shown, beyond), 5)} have gone so long without adjustment. If "
            "they wear out sharply they will miss the target, so watch the first results."
        )
    unmarked = options.clock == "age" and not any(it.log.adjusted.any() for it in export.models)
    if unmarked and any(it.days > it.model.current for it in decisions):
        yield (
            "No pass is marked as adjusted. If many were, the longer intervals are less safe than "
            "shown; see --adjusted and --clock."
        )
    if export.columns.table.skipped and options.skip_bad_rows:
        yield "Rows were left out; if they are unlike the rest, the intervals are biased."
    lapsed = sum(int((export.as_of - it.last > 2 * it.current).sum()) for it in decisions)
    if lapsed:
        yield (
            f"{lapsed:,} assets have not been seen for two intervals. They are counted as in use "
            "and overdue; if they have left, the work is less."
        )
    if math.isnan(decisions[0].model.hours):
        yield "No column is taken as hours of work; see --hours and --hours-per-check."
