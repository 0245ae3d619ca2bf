"""The numbers of a fit, as they go into the JSON."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fleetmc.analysis.estimation.summary import Summary
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.paths import EQUAL_RATES, Paths
from fleetmc.analysis.fitting.ranking import Fitted, law_names, parameters, rank
from fleetmc.analysis.fitting.records import Records
from fleetmc.analysis.fitting.sample import Sample
from fleetmc.analysis.fitting.turnbull import observed_survival
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws import Law

_POOR_FIT = 0.01
_CLOSE_AIC = 2.0
_FEW_FAILURES = 10
_MOST_PATHS, _MOST_READINGS = 40, 100


def fit_summary(records: Records, carry: Callable[[Fitted], Summary]) -> Summary:
    """`carry` gives further entries for the best fit of each group."""
    columns = records.columns
    groups: dict[str | None, Summary] = {}
    table, options = columns.table, columns.options
    names = law_names(records.kind, options.law)
    for name, rows in records.groups.items():
        try:
            sample = records.sample(rows)
        except InputError as error:
            if name is None:
                raise
            groups[name] = {"fits": [], "life": None, "reason": f"{error.key}: {error.problem}"}
            continue
        fits, reasons = rank(names, sample.evidence, options.confidence)
        groups[name] = _group(sample, fits, reasons, options) | (carry(fits[0]) if fits else {})
    if all("reason" in group for group in groups.values()):
        name, group = next(iter(groups.items()))
        table.refuse(f"no group can be fitted; for {name!r}, {group['reason']}")
    read = {
        "kind": records.kind,
        "form": table.form,
        "rows": len(table),
        "columns": {role: column.name for role, column in columns.used.items()},
        "notes": [*table.notes, *columns.unused_notes(), *_error_notes(records)],
    }
    about = {"time_unit": columns.time_unit, "confidence": options.confidence, "read": read}
    return {"file": table.source} | about | groups.get(None, {"groups": groups})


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


def _group(
    sample: Sample, fits: list[Fitted], reasons: dict[str, str], options: FitOptions
) -> Summary:
    evidence = sample.evidence
    entries = [_entry(fit, options) for fit in fits]
    observed = observed_survival(evidence.crossings() if isinstance(evidence, Paths) else evidence)
    plot: Summary = {"observed": observed}
    if isinstance(evidence, Paths):
        plot |= {"limit": evidence.limit, "paths": _some_paths(evidence)}
    if fits:
        plot["band"] = _band(fits[0], observed["time"][-1])
    none = {"parameters": None, "log_likelihood": None}
    return {
        "fits": entries + [{"law": name, **none, "reason": why} for name, why in reasons.items()],
        "life": life_line(fits[0].law) if fits else None,
        "counts": sample.counts,
        "notes": _cautions(sample, entries, observed["time"][-1]),
        "plot": plot,
    }


def _entry(fit: Fitted, options: FitOptions) -> Summary:
    keys, adequacy = parameters(fit.law), fit.adequacy()
    least = [[-np.inf if key in fit.law.signed else 0.0] for key in keys]
    bounds = np.maximum(fit.region.interval(lambda law: list(parameters(law).values())), least)
    failing = [1 - options.gamma / 100, 1 - options.reliability]
    ends = np.maximum(fit.region.interval(lambda law: law.quantile(failing)), 0.0)
    life, target = (
        {"estimate": time, "interval": interval}
        for time, interval in zip(fit.law.quantile(failing), ends, strict=True)
    )
    return {
        "law": fit.law.name,
        "parameters": keys,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "intervals": dict(zip(keys, bounds, strict=True)),
        "goodness_of_fit": adequacy and adequacy._asdict(),
        "gamma_percent_life": {"percent": options.gamma} | life,
        "target_interval": {"reliability": options.reliability} | target,
    } | ({"process": fit.process} if fit.process else {})


def life_line(law: Law) -> str:
    """The line to paste into a scenario."""
    keys = "".join(f", {key} = {value:.7g}" for key, value in parameters(law).items())
    return f'life = {{ law = "{law.name}"{keys} }}'


def _band(fit: Fitted, last: float) -> Summary:
    """The interval for survival, out to where the records or most lives end."""
    late = min(float(fit.law.quantile(0.9)), 2 * last)
    time = np.linspace(0, 1.05 * max(last, late), 121)
    low, high = np.clip(fit.region.interval(lambda law: law.survival(time)), 0.0, 1.0).T
    return {"time": time, "low": low, "high": high}


def _some_paths(paths: Paths) -> list[dict[str, Any]]:
    units = np.unique(np.linspace(0, paths.unit[-1], _MOST_PATHS).round())
    rows = (np.flatnonzero(paths.unit == unit) for unit in units)
    kept = (each[:: 1 + each.size // _MOST_READINGS] for each in rows)
    return [{"time": paths.time[each], "reading": paths.reading[each]} for each in kept]


def _cautions(sample: Sample, entries: list[Summary], last: float) -> list[str]:
    if not entries:
        return []
    best, notes = entries[0], []
    counts = sample.counts
    failures = sum(counts.get(key, 0) for key in ("failures", "left_censored", "interval_censored"))
    if failures < _FEW_FAILURES and not isinstance(sample.evidence, Paths):
        notes.append(f"With only {failures} failed, the intervals and the ranking are rough.")
    if (test := best["goodness_of_fit"]) and test["p_value"] < _POOR_FIT:
        advice = "look at the plot, and whether the records mix types or causes of failure"
        if test["test"] == EQUAL_RATES:
            advice = "units drift at different rates, so lives will spread more; see --law fan"
        notes.append(f"{best['law']} fits poorly (p below {_POOR_FIT:g}): {advice}.")
    if close := [it["law"] for it in entries[1:] if it["aic"] < best["aic"] + _CLOSE_AIC]:
        notes.append(
            f"The records hardly tell {best['law']} from {', '.join(close)}; "
            "the intervals do not allow for that choice."
        )
    if best["target_interval"]["estimate"] > last:
        notes.append(f"The records end at {last:.4g}; times beyond that are extrapolated.")
    return notes
