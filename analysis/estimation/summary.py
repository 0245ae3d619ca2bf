"""The numbers of a result: exact and simulated values side by side, and the verdict."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.costs import cost_section
from fleetmc.analysis.estimation.estimates import Ratio, Sampled, ratio
from fleetmc.analysis.estimation.evidence import weigh
from fleetmc.analysis.estimation.judging import judge
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.measures import Measure, define_measures, exact_measures
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import Tallies

Summary = dict[str, Any]

_METHOD_NOTES = {
    "warm_up": "Units never start afresh, so the long run is estimated after a warm-up as long as "
    "the horizon. Lengthen the horizon to see whether it has settled.",
    "none": "Units do not settle into a cycle that can be simulated, so there is no long-run "
    "estimate; the horizon shares stand.",
}


def strict(value: Any) -> Any:
    """`value` in plain JSON types, with None for NaN and infinities."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return strict(value.tolist())
    return [strict(item) for item in value] if isinstance(value, list | tuple) else value


def exact_summary(scenario: Scenario, exact: Exact) -> Summary:
    process = scenario.process
    measures = {name: {"exact": value} for name, value in exact_measures(scenario, exact).items()}
    shares, rates = _by_label(process, exact.shares), _by_label(process, exact.visit_rates)
    up = process.label_up
    return {
        "model": scenario.model_name,
        "time_unit": scenario.time_unit,
        "readiness": measures.pop("readiness"),
        "states": {
            label: {"exact": share, "up": is_up, "visit_rate": {"exact": rate}}
            for label, share, is_up, rate in zip(
                process.labels, shares.tolist(), up.tolist(), rates.tolist(), strict=True
            )
        },
        "measures": measures,
        "notes": [*scenario.model.notes(), *exact.notes],
        **({"costs": costs} if (costs := cost_section(scenario, exact)) else {}),
        **exact.sections,
    }


def _by_label(process: Process, values: Floats | None) -> Floats:
    return np.full(len(process.labels), np.nan) if values is None else process.by_label(values)


def run_summary(
    scenario: Scenario,
    exact: Exact,
    tallies: Tallies,
    claim: Claim | None = None,
    sampled: Mapping[str, Sampled] | None = None,
) -> Summary:
    """With a `claim`, its shares stand in the `exact` fields and the verdict is about them."""
    summary = exact_summary(scenario, exact)
    process, states = scenario.process, list(summary["states"].values())
    measures = {"readiness": summary["readiness"], **summary["measures"]}
    definitions = define_measures(scenario)
    if claim:
        put_claim(summary, claim)

    time, visits = _long_run_tallies(process, tallies)
    horizon_time = tallies.horizon[0]
    put_estimates(states, ratio(process.by_label(time), time.sum(axis=1)), "long_run")
    put_estimates(
        states, ratio(process.by_label(horizon_time), horizon_time.sum(axis=1)), "horizon"
    )
    rates = [state["visit_rate"] for state in states]
    put_estimates(rates, ratio(process.by_label(visits), time.sum(axis=1)), "long_run")
    for name, entry in measures.items():
        for field, tallied in (("long_run", (time, visits)), ("horizon", tallies.horizon)):
            put_estimates([entry], _estimate(definitions.get(name), *tallied), field)
    sampled = dict(sampled or {})
    if tallies.method == "absorption":
        mean, stderr = ratio(tallies.cycles[0].sum(axis=1), time.sum(axis=1))
        sampled["time_to_absorption"] = Sampled(float(mean), float(stderr), math.nan)
    for name, (value, error, to_horizon) in sampled.items():
        entry = summary["measures"].setdefault(name, {"exact": math.nan})
        put_estimates([entry], Ratio(np.array([value]), np.array([error])))
        entry["horizon"] = to_horizon

    if "costs" in summary:
        summary["costs"] = cost_section(scenario, exact, (time, visits), tallies.horizon)
    if note := _METHOD_NOTES.get(tallies.method):
        summary["notes"].append(note)
    return {
        "units": scenario.units,
        "horizon": scenario.horizon,
        "seed": scenario.seed,
        "transitions": tallies.transitions,
        "method": tallies.method,
        **judge(summary, weigh(process, tallies, definitions, claim), claim),
        **summary,
    }


def put_claim(summary: Summary, claim: Claim) -> None:
    """Let the user's shares stand in the `exact` fields."""
    entries = [*summary["states"].values(), summary["readiness"]]
    for entry, share in zip(entries, [*claim.shares.tolist(), claim.readiness], strict=True):
        entry["built_in"], entry["exact"] = entry["exact"], share


def _long_run_tallies(process: Process, tallies: Tallies) -> tuple[Floats, Floats]:
    time, visits = tallies.cycles
    if tallies.method == "none":
        return np.zeros_like(time), np.zeros_like(visits)
    if tallies.method == "absorption":
        # In the long run each unit sits where it was absorbed, and visits nothing.
        return visits * [not arcs for arcs in process.arcs], np.zeros_like(visits)
    return time, visits


def _estimate(measure: Measure | None, time: Floats, visits: Floats) -> Ratio:
    if measure is None:
        return Ratio(np.full(1, np.nan), np.full(1, np.nan))
    return ratio(measure.numerator.of(time, visits)[:, None], measure.denominator.of(time, visits))


def put_estimates(entries: list[Summary], estimate: Ratio, field: str = "long_run") -> None:
    values, errors = estimate.value.tolist(), estimate.stderr.tolist()
    for entry, value, stderr in zip(entries, values, errors, strict=True):
        if field == "horizon":
            entry |= {"horizon": value, "horizon_stderr": stderr}
            continue
        z = (value - entry["exact"]) / stderr if stderr > 1e-13 * abs(value) else math.nan
        entry |= {"long_run": value, "stderr": stderr, "z": z, "horizon": math.nan}
