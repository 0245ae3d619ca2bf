"""The estimates for independent units, from their cycles and their time up to the horizon."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from fleetmc.analysis.estimation import verdict
from fleetmc.analysis.estimation.claims import Claim, read_claim
from fleetmc.analysis.estimation.costs import Tallied, state_costs
from fleetmc.analysis.estimation.estimates import Ratio, Sampled, joined, ratio
from fleetmc.analysis.estimation.estimator import Estimator, RunOptions
from fleetmc.analysis.estimation.first_failure import time_to_failure
from fleetmc.analysis.estimation.judging import Evidence, singled_out
from fleetmc.analysis.estimation.probing import probe_measures
from fleetmc.analysis.estimation.rare_outages import with_rare_outages
from fleetmc.analysis.estimation.rare_states import RareParts, RareStates, hit_weights
from fleetmc.analysis.estimation.settling import has_settled
from fleetmc.analysis.estimation.spread import unit_statistics
from fleetmc.analysis.estimation.summary import exact_summary, with_estimates
from fleetmc.analysis.exact.budget import BESIDE_A_RUN, within
from fleetmc.analysis.exact.lifetime import lifetime_measures
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.measures import OF_OUTAGES, Measure, define_measures
from fleetmc.analysis.results import RARE_EVENTS, Estimate, Summary
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.process import Process
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.tallies import Tallies, Weighted

_T_95 = 1.98
"""Student's t for 95 % on the batches' degrees of freedom."""


class CycleEstimator(Estimator):
    margin = 1.3
    runner: Simulation

    def __init__(self, scenario: Scenario, options: RunOptions, progress: Progress) -> None:
        self._options, self._claim = options, read_claim(options.against, scenario.process)
        with within(BESIDE_A_RUN):
            self._exact = exact_solution(scenario)
            if scenario.assembly and not options.tallies_only:
                self._exact.measures |= lifetime_measures(scenario)
        kernel, points = options.kernel, int(options.curve)
        self.runner = progress.compiling(lambda: Simulation(scenario, kernel, points))

    def goes_on(self) -> bool:
        settled = has_settled(self.runner.scenario.tallied, self.runner.tallies)
        return not settled and self.runner.lengthen_warm_up()

    def complete(self, workers: Workers, progress: Progress) -> None:
        self._tallies = with_rare_outages(self.runner, workers, progress)

    def _without_a_trap(self, growth: float) -> Tallies:
        """The tallies, which give no long run if a rare state is too slow to leave."""
        tallies = self._tallies
        recurs = tallies.method in ("regeneration", "warm_up", RARE_EVENTS)
        if recurs and (state := _rare_states(self.runner.scenario, tallies).trap(growth)):
            self.runner.withhold(f"{state} is rare, and too slow to leave for a run of this size")
            self._tallies = self.runner.tallies
        return self._tallies

    def half_widths(self) -> tuple[float, float]:
        # A shorter way back only calls for more units.
        scenario, tallies = self.runner.scenario, self._without_a_trap(1e6)
        if tallies.method == "none":
            problem = f"there is no long-run estimate to make precise: {self.runner.plan.obstacle}"
            raise InputError(f"{problem}; set --units instead", "precision")
        readiness = define_measures(scenario)["readiness"]
        plain = _estimate(readiness, _long_run_tallies(scenario.process, tallies))
        wide = _rare_states(scenario, tallies).measure(plain, readiness)
        return _T_95 * plain.stderr.item(), _T_95 * wide.stderr.item()

    def summary(self, workers: Workers) -> Summary:
        scenario, tallies, options = self.runner.scenario, self._without_a_trap(1.0), self._options
        spread, sampled = None, dict[str, Sampled]()
        if not options.tallies_only:
            if options.spread or "cost_rate" in define_measures(scenario):
                spread, sampled = unit_statistics(self.runner, workers, tallies)
            sampled |= probe_measures(scenario, self.runner.tallies, workers)
            if scenario.assembly and (life := time_to_failure(self.runner, tallies, workers)):
                sampled["mean_time_to_first_failure"] = life
        summary = run_summary(scenario, self._exact, tallies, self._claim, sampled)
        summary = replace(summary, spread=spread, kernel=self.runner.plan.engine.name)
        if tallies.method == "none":
            note = f"There is no long-run estimate: {self.runner.plan.obstacle}."
            summary.notes.append(f"{note} The figures up to the horizon stand.")
        if not options.transient:
            return summary
        from fleetmc.analysis.estimation.transient_check import with_transient_check

        return with_transient_check(summary, scenario, tallies)


def run_summary(
    scenario: Scenario,
    exact: Exact,
    tallies: Tallies,
    claim: Claim | None = None,
    sampled: Mapping[str, Sampled] | None = None,
) -> Summary:
    """`sampled` are the measures that were estimated from something other than the tallies."""
    process, definitions, sampled = scenario.process, define_measures(scenario), {**(sampled or {})}
    time, visits = cycles = _long_run_tallies(process, tallies)
    if tallies.method == "absorption":
        mean, stderr = ratio(tallies.cycles[0].sum(axis=1), time.sum(axis=1))
        sampled["time_to_absorption"] = Sampled(float(mean), float(stderr), math.nan)
    solution = exact_summary(scenario, exact)
    solution = replace(
        solution,
        units=scenario.units,
        horizon=scenario.horizon,
        seed=scenario.seed,
        transitions=_transitions(scenario, tallies),
        method=tallies.method,
        measures={
            name: solution.measures.get(name, Estimate()) for name in (*solution.measures, *sampled)
        },
        costs=state_costs(scenario, exact, cycles, tallies.horizon),
    )
    own = len(process.names)
    long_run, horizon = (
        [ratio(process.by_label(times), times[:, :own].sum(axis=1))]
        for times in (time, tallies.horizon[0])
    )
    rare = _rare_states(scenario, tallies)
    long_run[0] = rare.shares(long_run[0])
    for name in solution.all_measures:
        if name in sampled or name not in definitions:
            found = np.array([*sampled.get(name, [math.nan] * 3), math.nan])
            long_run.append(Ratio(*found[:2]))
            horizon.append(Ratio(*found[2:]))
        else:
            long_run.append(rare.measure(_estimate(definitions[name], cycles), definitions[name]))
            horizon.append(_estimate(definitions[name], tallies.horizon))
    rates = ratio(process.by_label(visits), time[:, :own].sum(axis=1))
    evidence = _evidence(scenario, tallies, definitions)
    if tallies.method in ("regeneration", "warm_up"):
        evidence = evidence._replace(refuted=rare.refuted(exact.visit_rates, claim))
    return with_estimates(solution, joined(long_run), joined(horizon), rates, evidence, claim)


def _transitions(scenario: Scenario, tallies: Tallies) -> int:
    """A system's are those of its parts."""
    if not (assembly := scenario.assembly):
        return tallies.transitions
    columns = [column for part in assembly.parts for column in assembly.columns(part)]
    copies = sum(part.count for part in assembly.parts)
    return int(tallies.horizon[1][:, columns].sum()) - copies * tallies.units


def _long_run_tallies(process: Process, tallies: Tallies) -> Tallied:
    time, visits = tallies.cycles
    if tallies.method == "none":
        return np.zeros_like(time), np.zeros_like(visits)
    if tallies.method == "absorption":
        # In the long run each unit sits where it was absorbed, and visits nothing.
        return visits * [not arcs for arcs in process.arcs], np.zeros_like(visits)
    return time, visits


def _estimate(measure: Measure, tallied: Tallied) -> Ratio:
    return ratio(measure.numerator.of(*tallied)[:, None], measure.denominator.of(*tallied))


def _rare_states(scenario: Scenario, tallies: Tallies) -> RareStates:
    process = scenario.process
    time, visits = _long_run_tallies(process, tallies)
    weights: Floats | float = 1.0
    if isinstance(tallies, Weighted):
        visits, weights = tallies.hits, hit_weights(scenario, visits, tallies.hits)
    if scenario.assembly:
        return RareParts(scenario, time, visits, weights)
    possible = np.isin(np.arange(len(process.names)), process.recurrent)
    if tallies.method == "absorption":
        # One more end is one more unit's worth of time.
        return RareStates(process, time, time, possible, least_stay=1.0)
    return RareStates(process, time, visits, possible & (tallies.method != "none"), 0.0, weights)


def _evidence(scenario: Scenario, tallies: Tallies, measures: Mapping[str, Measure]) -> Evidence:
    process, visits = scenario.process, tallies.hits * (tallies.method != "none")
    counts = process.by_label(visits)
    enough = verdict.enough_visits(counts)

    def judgeable(name: str, never: Bools) -> bool:
        if scenario.assembly:
            return _is_in_most_batches(measures.get(name), tallies)
        seen = (enough | never)[process.label_of]
        return all(
            seen[states].all() and verdict.enough_visits(visits @ states[:, None])[0]
            for states in singled_out(measures.get(name))
        )

    untested: Collection[str] = OF_OUTAGES
    if scenario.assembly:  # forcing aims at outages, and may see little of what one part hangs on
        untested = [it for it in measures if "." in it and isinstance(tallies, Weighted)]
    evidence = Evidence(counts, enough, judgeable, "more units would help", untested=untested)
    return evidence._replace(resolution=0.0) if isinstance(tallies, Weighted) else evidence


def _is_in_most_batches(measure: Measure | None, tallies: Tallies) -> bool:
    sums = (each.of(*tallies.cycles) for each in measure or ())
    return all((each != 0).mean() >= verdict.LEAST_COVERAGE for each in sums)
