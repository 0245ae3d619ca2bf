"""Laws fitted to each group of a table, with their intervals and the cautions that they need."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fleetmc.analysis.fitting import results
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.paths import EQUAL_RATES, Paths
from fleetmc.analysis.fitting.ranking import Fitted, law_names, parameters, rank
from fleetmc.analysis.fitting.records import Records
from fleetmc.analysis.fitting.results import Fits, LawFit, ReadingPath
from fleetmc.analysis.fitting.sample import Sample
from fleetmc.analysis.fitting.turnbull import observed_survival
from fleetmc.sim.errors import InputError

_POOR_FIT = 0.01
_CLOSE_AIC = 2.0
_FEW_FAILURES = 10
_MOST_PATHS, _MOST_READINGS = 40, 100


def fit(records: Records, effect: Callable[[Fitted], results.ScenarioEffect] | None = None) -> Fits:
    """`effect` carries each group's best law through a scenario."""
    columns, table, options = records.columns, records.columns.table, records.columns.options
    names, fitted = law_names(records.kind, options.law), {}
    samples: dict[str | None, Sample | str] = {}
    for group, rows in records.groups.items():
        try:
            samples[group] = records.sample(rows)
        except InputError as error:
            if group is None:
                raise
            samples[group] = f"{error.key}: {error.problem}"
    if all(isinstance(sample, str) for sample in samples.values()):
        table.refuse("no group can be fitted; for {!r}, {}".format(*next(iter(samples.items()))))
    used = {role: column.name for role, column in columns.used.items()}
    notes = [*table.notes, *columns.unused_notes(), *_error_notes(records)]
    read = results.HowRead(records.kind, table.form, len(table), used, notes)
    unit, confidence = columns.time_unit, options.confidence
    whole = Fits(file=table.source, time_unit=unit, confidence=confidence, read=read)
    for group, sample in samples.items():
        if isinstance(sample, str):
            fitted[group] = replace(whole, group=group, reason=sample)
            continue
        fits, unfitted = rank(names, sample.evidence, options.confidence)
        laws, curves = [_law_fit(each, options) for each in fits], _curves(sample, fits)
        fitted[group] = replace(
            whole,
            group=group,
            laws=laws,
            unfitted=unfitted,
            counts=sample.counts,
            notes=_cautions(sample, laws, curves.observed.time[-1]) if laws else [],
            curves=curves,
            scenario=effect(fits[0]) if effect and fits else None,
        )
    return fitted.get(None) or replace(whole, groups={str(name): fitted[name] for name in fitted})


def _error_notes(records: Records) -> list[str]:
    options = records.columns.options
    if records.kind != "checks":
        return []
    if not (options.false_failure or options.undetected_failure):
        return [
            "Checks are taken to be free of error; see --false-failure and --undetected-failure."
        ]
    return [
        f"Checks reject a sound unit with probability {options.false_failure:g}, "
        f"and pass a failed one with probability {options.undetected_failure:g}."
    ]


def _law_fit(fit: Fitted, options: FitOptions) -> LawFit:
    keys = parameters(fit.law)
    least = [[-np.inf if key in fit.law.signed else 0.0] for key in keys]
    bounds = np.maximum(fit.region.interval(lambda law: list(parameters(law).values())), least)
    failing = [1 - options.gamma / 100, 1 - options.reliability]
    ends = np.maximum(fit.region.interval(lambda law: law.quantile(failing)), 0.0).tolist()
    life, target = fit.law.quantile(failing).tolist()
    return LawFit(
        fit.law.name,
        keys,
        float(fit.log_likelihood),
        float(fit.aic),
        dict(zip(keys, map(tuple, bounds.tolist()), strict=True)),
        fit.goodness_of_fit(),
        results.PercentLife(life, tuple(ends[0]), options.gamma),
        results.TargetInterval(target, tuple(ends[1]), options.reliability),
        fit.process or None,
    )


def _curves(sample: Sample, fits: list[Fitted]) -> results.FitCurves:
    evidence = sample.evidence
    observed = observed_survival(evidence.crossings() if isinstance(evidence, Paths) else evidence)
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


def _cautions(sample: Sample, laws: list[LawFit], last: float) -> list[str]:
    best, counts, notes = laws[0], sample.counts, []
    failures = sum(counts.get(key, 0) for key in ("failures", "left_censored", "interval_censored"))
    if failures < _FEW_FAILURES and not isinstance(sample.evidence, Paths):
        notes.append(f"With only {failures} failed, the intervals and the ranking are rough.")
    if (test := best.goodness_of_fit) and test.p_value < _POOR_FIT:
        advice = "look at the plot, and whether the records mix types or causes of failure"
        if test.test == EQUAL_RATES:
            advice = "units drift at different rates, so lives will spread more; see --law fan"
        notes.append(f"{best.law} fits poorly (p below {_POOR_FIT:g}): {advice}.")
    if close := [other.law for other in laws[1:] if other.aic < best.aic + _CLOSE_AIC]:
        notes.append(
            f"The records hardly tell {best.law} from {', '.join(close)}; "
            "the intervals do not allow for that choice."
        )
    if best.target_interval.estimate > last:
        notes.append(f"The records end at {last:.4g}; times beyond that are extrapolated.")
    return notes
