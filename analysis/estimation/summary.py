"""Putting exact and simulated values side by side, with the verdict on them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.costs import state_costs
from fleetmc.analysis.estimation.estimates import Ratio
from fleetmc.analysis.estimation.judging import Evidence, judge
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.solution import exact_measures
from fleetmc.analysis.results import Estimate, StateEstimate, Summary
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.scenario import Scenario


def exact_summary(scenario: Scenario, exact: Exact) -> Summary:
    process = scenario.process
    measures = {name: Estimate(value) for name, value in exact_measures(scenario, exact).items()}
    shares, rates = (
        [math.nan] * len(process.labels) if values is None else process.by_label(values).tolist()
        for values in (exact.shares, exact.visit_rates)
    )
    rows = zip(process.labels, shares, process.label_up.tolist(), rates, strict=True)
    return Summary(
        model=scenario.model_name,
        time_unit=scenario.time_unit,
        readiness=measures.pop("readiness"),
        states={
            label: StateEstimate(share, up=up, visit_rate=Estimate(rate))
            for label, share, up, rate in rows
        },
        measures=measures,
        notes=[*scenario.notes, *exact.notes],
        costs=state_costs(scenario, exact),
        guarantee=exact.guarantee,
        schedule=exact.schedule,
        repair_degree=exact.repair_degree() if exact.repair_degree else None,
    )


def with_estimates(
    solution: Summary,
    long_run: Ratio,
    horizon: Ratio,
    visit_rates: Ratio,
    evidence: Evidence,
    claim: Claim | None,
) -> Summary:
    """The exact `solution`, with the simulated values beside it and judged.

    `long_run` and `horizon` run through the states and then `all_measures`. A `claim` takes the
    place of the exact shares, readiness and downtime and of the measures that it names, and the
    verdict is about those alone.
    """
    states, count = solution.states, len(solution.states)
    exact = np.array([e.exact for e in (*states.values(), *solution.all_measures.values())], float)
    built_in: list[float | None] = [None] * exact.size
    if claim:
        built_in[: count + 2] = exact[: count + 2].tolist()
        exact[: count + 2] = [*claim.shares, claim.readiness, claim.unavailability]
        for place, name in enumerate(solution.all_measures, count):
            if name in claim.measures:
                built_in[place], exact[place] = float(exact[place]), claim.measures[name].value
    judgement = judge(solution, exact, long_run, evidence, claim)
    columns = (*_beside(exact, long_run), *(column.tolist() for column in horizon))
    rows: list[Any] = list(zip(*columns, judgement.statuses, built_in, strict=True))
    exact_rates = np.array([state.visit_rate.exact for state in states.values()], float)
    rates = zip(*_beside(exact_rates, visit_rates), [math.nan] * count, strict=True)
    by_state = zip(states.items(), rows, rates, evidence.visits.sum(axis=0), strict=False)
    readiness, *measures = (Estimate(*row) for row in rows[count:])
    return replace(
        solution,
        verdict=judgement.verdict,
        checked_against=None if judgement.critical_z is None else "user" if claim else "exact",
        critical_z=judgement.critical_z,
        readiness=readiness,
        states={
            name: StateEstimate(*row, up=state.up, visit_rate=Estimate(*rate), visits=int(visits))
            for (name, state), row, rate, visits in by_state
        },
        measures=dict(zip(solution.measures, measures, strict=True)),
        notes=solution.notes + judgement.notes,
    )


def _beside(exact: Floats, simulated: Ratio) -> list[list[Any]]:
    """The columns `exact`, `long_run`, `stderr` and `z`."""
    value, stderr = simulated
    with np.errstate(all="ignore"):
        z = np.where(stderr > 1e-13 * np.abs(value), (value - exact) / stderr, np.nan)
    return [column.tolist() for column in (exact, value, stderr, z)]
