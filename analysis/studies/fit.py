"""Laws fitted to each group of a table, with their intervals and the cautions that they need."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fleetmc.analysis.exact.periodic import Checking
from fleetmc.analysis.fitting import results
from fleetmc.analysis.fitting.estimates import Fitted, first_of
from fleetmc.analysis.fitting.lives import Lives, Spans
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.paths import Paths
from fleetmc.analysis.fitting.ranking import parameters, rank
from fleetmc.analysis.fitting.reading.records import Records
from fleetmc.analysis.fitting.results import Fits, LawFit, ReadingPath
from fleetmc.analysis.fitting.sample import Sample
from fleetmc.analysis.fitting.turnbull import observed_survival
from fleetmc.analysis.studies.fit_notes import fit_cautions, reading_notes, trend_cautions
from fleetmc.sim.laws import Law

_MOST_PATHS, _MOST_READINGS = 40, 100
_RIVAL_AIC = 4.0
Effect = Callable[[Fitted], results.ScenarioEffect]


def fit(records: Records, effect: Effect | None = None, brief: bool = False) -> Fits:
    """`effect` carries each group's best law, or that of all causes, through a scenario.

    A `brief` fit describes the best law and the next alone.
    """
    columns, table, options = records.columns, records.columns.table, records.columns.options
    used = {role: column.name for role, column in columns.used.items()}
    skipped = sorted(row for each in table.skipped for row in each.rows) or None
    read = results.HowRead(
        records.kind, table.form, len(table), used, reading_notes(records), skipped
    )
    whole = Fits(
        file=table.source, time_unit=columns.time_unit, confidence=options.confidence, read=read
    )
    fitted, best = {}, []
    for group, sample in records.samples.items():
        if isinstance(sample, str):
            fitted[group] = replace(whole, group=group, reason=sample)
            continue
        repeats = _repeats(sample, options)
        found = replace(whole, group=group, counts=sample.counts, repeats=repeats)
        fitted[group] = found = replace(found, notes=trend_cautions(repeats))
        if group is None and records.by_cause:
            continue
        fits, unfitted, notes = rank(sample, records.stresses, options)
        laws, curves = (
            [_law_fit(it, records) for it in fits[: 2 if brief else None]],
            _curves(sample, fits),
        )
        cautions = fit_cautions(records, sample, laws, curves.observed.time[-1]) if laws else []
        best += fits[:1]
        alone = bool(fits) and not records.by_cause
        fitted[group] = replace(
            found,
            laws=laws,
            unfitted=unfitted,
            notes=[*notes, *cautions, *(found.notes or ())],
            curves=curves,
            check_interval=_check_interval(fits, sample, options) if alone and not brief else None,
            scenario=effect(fits[0]) if effect and alone else None,
        )
    groups = {name: each for name, each in fitted.items() if name is not None}
    whole = replace(fitted.get(None, whole), groups=groups)
    return _with_all_causes(whole, records, best, effect) if records.by_cause else whole


def _with_all_causes(
    whole: Fits, records: Records, best: list[Fitted], effect: Effect | None
) -> Fits:
    if lacking := [name for name, group in whole.groups.items() if not group.laws]:
        reason = f"the cause {lacking[0]!r} has no law, and a life without it would be too long"
        return replace(whole, reason=reason)
    joined = first_of(best, best[0].evidence, records.columns.options.confidence)
    sample = records.samples[None]
    assert isinstance(sample, Sample)
    return replace(
        whole,
        all_causes=_law_fit(joined, records),
        check_interval=_check_interval([joined], sample, records.columns.options),
        scenario=effect and effect(joined),
    )


def _check_interval(
    fits: list[Fitted], sample: Sample, options: FitOptions
) -> results.CheckInterval | None:
    """Under the best law, with limits that span all that fit nearly as well.

    None where a repair does not renew a unit, or where units never settle.
    """
    share = 1.0 if options.clock == "renew" else float(sample.adjust_share)
    share = share if options.adjust_share is None else options.adjust_share
    checking = Checking(share, options.false_failure, options.undetected_failure)

    def interval(law: Law, whole: int = 24) -> float:
        found = checking.interval_for(law, options.reliability, "end", whole)
        return math.inf if math.isnan(found) else min(found, 1e300)

    if options.repair == "minimal" or (estimate := interval(fits[0].law, 2000)) >= 1e300:
        return None
    rivals = (
        it for it in fits[1:] if abs(it.aic - fits[0].aic) < _RIVAL_AIC and not it.law.never()
    )
    each = np.array(
        [
            it.region.interval(lambda law: min(interval(law), 1e9 * estimate), costly=True)
            for it in (fits[0], *rivals)
        ]
    )
    ends = each[:, 0].min(), each[:, 1].max()
    low, high = max(float(ends[0]), 0.0), float(ends[1]) if ends[1] < 1e6 * estimate else math.inf
    return results.CheckInterval(estimate, (low, high), options.reliability, share)


def _repeats(sample: Sample, options: FitOptions) -> results.Repeats | None:
    if not (history := sample.history):
        return None
    times = _repair_times(sample.repairs, options) if sample.repairs else None
    return results.Repeats(str(options.repair), history.mean_count(), history.trend(), times)


def _repair_times(spans: Spans, options: FitOptions) -> results.RepairTimes | None:
    took = spans.lower[np.isfinite(spans.upper)]
    if not took.size:
        return None
    options = FitOptions(confidence=options.confidence)
    sample = Sample(spans.lives(), {}, spans.row, spans.rescaled)
    # A repair must end, so its law needs a mean.
    fits = rank(sample, [], options).fits if np.ptp(took) > 0 else []
    fit = next((_described(it, options) for it in fits if np.isfinite(it.law.mean())), None)
    line = f"repair = {fit.inline if fit else format(took.mean(), '.7g')}"
    return results.RepairTimes(
        spans.row.size, float(took.mean()), float(np.median(took)), line, fit
    )


def _law_fit(fit: Fitted, records: Records) -> LawFit:
    found = _described(fit, records.columns.options)
    if not fit.coefficients:
        return found
    estimates = fit.coefficients(fit.region.maximum.point).tolist()
    intervals = fit.region.over_points(fit.coefficients).tolist()
    effects = [
        results.StressEffect(estimate, tuple(ends), stress.column, stress.relation, stress.at)
        for stress, estimate, ends in zip(records.stresses, estimates, intervals, strict=True)
    ]
    return replace(found, stress=effects, stress_relation=fit.relation_test())


def _described(fit: Fitted, options: FitOptions) -> LawFit:
    keys, bounds = parameters(fit.law), []
    if keys:
        least = [[-np.inf if key in fit.law.signed else 0.0] for key in keys]
        ends = fit.region.interval(lambda law: [parameters(law).get(key, 1.0) for key in keys])
        bounds = np.maximum(ends, least).tolist()
    failing = [1 - options.gamma / 100, 1 - options.reliability]
    lives = np.maximum(fit.region.interval(lambda law: law.quantile(failing)), 0.0).tolist()
    life, target = fit.law.quantile(failing).tolist()
    return LawFit(
        fit.law.name,
        keys,
        float(fit.log_likelihood),
        float(fit.aic),
        dict(zip(keys, map(tuple, bounds), strict=True)),
        fit.goodness_of_fit(),
        results.PercentLife(life, tuple(lives[0]), options.gamma),
        results.TargetInterval(target, tuple(lives[1]), options.reliability),
        fit.process or None,
        fit.crossings,
    )


def _curves(sample: Sample, fits: list[Fitted]) -> results.FitCurves:
    """Under stress, the records are shown as the best law would have them at the level wanted."""
    stressed = fits and fits[0].coefficients
    evidence = fits[0].evidence if stressed else sample.evidence
    lives = evidence.crossings() if isinstance(evidence, Paths) else evidence
    if isinstance(lives, Lives) and lives.window:
        lives = lives.completed(fits[0].law) if fits else replace(lives, window=None)
    observed = observed_survival(lives)
    band = _band(fits[0], observed.time[-1]) if fits else None
    if not isinstance(evidence, Paths):
        return results.FitCurves(observed, band)
    units = np.unique(np.linspace(0, evidence.unit[-1], _MOST_PATHS).round())
    rows = (np.flatnonzero(evidence.unit == unit) for unit in units)
    kept = (each[:: 1 + each.size // _MOST_READINGS] for each in rows)
    paths = [ReadingPath(evidence.time[k].tolist(), evidence.reading[k].tolist()) for k in kept]
    return results.FitCurves(observed, band, evidence.limit, paths)


def _band(fit: Fitted, last: float) -> results.SurvivalBand:
    """The interval for survival, out to where the records or most lives end."""
    late = min(float(fit.law.quantile(0.9)), 2 * last)
    time = np.linspace(0, 1.05 * max(last, late), 121)
    ends = np.clip(fit.region.interval(lambda law: law.survival(time)), 0.0, 1.0)
    return results.SurvivalBand(time.tolist(), *ends.T.tolist())
