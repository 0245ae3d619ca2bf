"""Figures that need single units' histories: their spread, and the discounted cost."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from fleetmc.analysis.estimation.estimates import Sampled
from fleetmc.analysis.measures import Measure, Sum, define_measures
from fleetmc.analysis.sections import Percentiles, Spread
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.histories import Histories
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.tallies import Tallies

SAMPLE = 10_000
"""Units whose histories are read, unless they are very long. A small fleet is made up to it."""
_PERCENTILES = (0.05, 0.5, 0.95)
_SPREAD_EVENTS, _DISCOUNT_EVENTS = 5e6, 1e7
_LEAST_SAMPLE = 200
_MOST_EVENTS = 2e8
_RESAMPLED_FLEET = 200
_DISCOUNT_SPAN = 25.0
"""Histories run until the discount factor is e⁻²⁵, which is below the solvers' own error."""
_TOTALS = {"readiness": "up_time", "lab_load": "lab_time", "hidden_failure": "hidden_failure_time"}


def unit_statistics(
    simulation: Simulation, workers: Workers, tallies: Tallies
) -> tuple[Spread, dict[str, Sampled]]:
    """The spread across units, and the discounted measures if there is a discount."""
    spread = _spread(simulation, workers, tallies)
    scenario, sampled = simulation.scenario, {}
    if scenario.cost and scenario.cost.discount and not scenario.assembly:
        sampled = _discounted(simulation, workers, scenario.cost.discount)
        if sampled:
            spread.notes.append(
                f"The discounted measures also come from at most {SAMPLE:,} units, whatever the "
                "fleet's size."
            )
        else:
            spread.notes.append(
                "The discount is too slight to simulate: it would take millions of transitions "
                "for each unit. Check that it is given per unit of time."
            )
    return spread, sampled


def _sample_size(events_per_unit: float, budget: float) -> int:
    least = min(_LEAST_SAMPLE, max(2, int(_MOST_EVENTS / (events_per_unit + 1))))
    return max(least, min(SAMPLE, int(budget / (events_per_unit + 1))))


def _weights(sums: Sequence[Sum], states: int) -> tuple[Floats, Floats]:
    """The weights of time and of visits, each state × sum."""
    time, visits = (
        np.column_stack([np.zeros(states) if row is None else row[:states] for row in part])
        for part in zip(*sums, strict=True)
    )
    return time, visits


def _by_unit(
    part: Histories, time: Floats, visits: Floats, sums: Sequence[Sum], states: int
) -> Floats:
    """Unit × sum, from what each event adds to its state's time and visits."""
    from scipy.sparse import csr_array

    shape = part.unit.size, states
    layout = part.state.astype(np.int32), part.offset.astype(np.int32)
    for_time, for_visits = _weights(sums, states)
    return (
        csr_array((time, *layout), shape) @ for_time
        + csr_array((visits, *layout), shape) @ for_visits
    )


def _spread(simulation: Simulation, workers: Workers, tallies: Tallies) -> Spread:
    scenario = simulation.scenario
    states = len(scenario.process.names)
    measures = {  # a system's histories do not show its parts
        name: measure
        for name, measure in define_measures(scenario).items()
        if not any(row[states:].any() for part in measure for row in part if row is not None)
    }
    sums = [part for measure in measures.values() for part in measure]
    size = _sample_size(simulation.plan.transitions, _SPREAD_EVENTS)
    parts = [
        _by_unit(
            part, part.ends(scenario.horizon) - part.time, np.ones(part.time.size), sums, states
        )
        for part in simulation.histories(range(size), workers)
    ]
    columns = np.concatenate(parts).T
    unit, fleet = {}, {}
    for (name, measure), above, below in zip(
        measures.items(), columns[::2], columns[1::2], strict=True
    ):
        with np.errstate(divide="ignore", invalid="ignore"):
            # A unit with no repair yet has an infinite time between repairs, and ranks as such.
            unit[name] = _percentiles(above / below)
        if total := _total_name(name):
            fleet[total] = _fleet_total(scenario, above, measure, tallies)
    return Spread(size, unit, fleet, [])


def _total_name(measure: str) -> str | None:
    """What a measure adds up to over time and units: `cost_rate` to `cost`, and so on."""
    if measure in ("cost_rate", "profit_rate"):
        return measure.removesuffix("_rate")
    return measure.replace("_rate", "_count") if measure.endswith("_rate") else _TOTALS.get(measure)


def _percentiles(values: Floats) -> Percentiles:
    """Of the units that have a value."""
    known = values[~np.isnan(values)]
    found = np.quantile(known if known.size else values, _PERCENTILES, method="inverted_cdf")
    return Percentiles(*found.tolist())


def _fleet_total(
    scenario: Scenario, sample: Floats, measure: Measure, tallies: Tallies
) -> Percentiles:
    """Percentiles of the sum over the fleet, which is centred on the larger body of evidence."""
    units = scenario.units
    if units <= min(_RESAMPLED_FLEET, sample.size):
        random = np.random.default_rng(scenario.seed)
        return _percentiles(random.choice(sample, (SAMPLE, units)).sum(axis=1))
    centre = units * float(sample.mean())
    if units > sample.size:
        centre = float(measure.numerator.of(*tallies.horizon).sum())
    deviation = float(sample.std(ddof=1))
    skew = float((((sample - sample.mean()) / (deviation or 1)) ** 3).mean())
    # The normal law with Cornish and Fisher's first correction.
    score = special.ndtri(_PERCENTILES)
    found = centre + deviation * (math.sqrt(units) * score + skew * (score**2 - 1) / 6)
    return Percentiles(*found.clip(0.0 if sample.min() >= 0 else -np.inf).tolist())


def _discounted(simulation: Simulation, workers: Workers, rate: float) -> dict[str, Sampled]:
    """The mean present value of a new unit's costs and profits, for ever."""
    scenario = simulation.scenario
    until = max(_DISCOUNT_SPAN / rate, scenario.horizon)
    events = simulation.plan.transitions * until / scenario.horizon
    if scenario.process.absorbing:
        events = min(events, simulation.plan.cycle_transitions or events)
    if (size := _sample_size(events, _DISCOUNT_EVENTS)) < _LEAST_SAMPLE:
        return {}
    measures, states = define_measures(scenario), len(scenario.process.names)
    sums = [measures[name].numerator for name in ("cost_rate", "profit_rate")]
    last = math.exp(-rate * scenario.horizon)
    for_ever, to_horizon, seen = [], [], np.zeros(states)
    for part in simulation.histories(range(size), workers, horizon=until):
        entering = np.exp(-rate * part.time)
        leaving = np.append(entering[1:], 0.0)
        leaving[part.offset[1:] - 1] = 0.0
        for_ever.append(_by_unit(part, (entering - leaving) / rate, entering, sums, states))
        early = np.maximum(entering - np.maximum(leaving, last), 0.0) / rate
        to_horizon.append(_by_unit(part, early, entering * (entering > last), sums, states))
        seen += np.bincount(part.state, entering, states)
    values, early = np.concatenate(for_ever), np.concatenate(to_horizon)
    variance = values.var(axis=0, ddof=1) / size + _unseen(scenario, sums, seen, rate) / size**2
    columns = values.mean(axis=0), np.sqrt(variance), early.mean(axis=0)
    estimates = map(Sampled, *(column.tolist() for column in columns))
    return dict(zip(("discounted_cost", "discounted_profit"), estimates, strict=True))


def _unseen(scenario: Scenario, sums: Sequence[Sum], seen: Floats, rate: float) -> Floats:
    """The variance that one more visit to each seldom seen state would add.

    Without it, a dear event that the sample happens to miss would give far too small an error.
    """
    rare = np.flatnonzero(seen < 30)
    stays = [min([1 / rate, *(arc.law.mean() for arc in scenario.process.arcs[k])]) for k in rare]
    for_time, for_visits = _weights(sums, seen.size)
    return ((for_time[rare] * np.array(stays)[:, None] + for_visits[rare]) ** 2).sum(axis=0)
