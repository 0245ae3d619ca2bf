"""The estimates for independent units, from their cycles and their time up to the horizon."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fleetmc.analysis.estimation import verdict
from fleetmc.analysis.estimation.claims import Claim, read_claim
from fleetmc.analysis.estimation.costs import Tallied, state_costs
from fleetmc.analysis.estimation.estimates import Ratio, Sampled, joined, ratio
from fleetmc.analysis.estimation.estimator import Estimator, RunOptions
from fleetmc.analysis.estimation.judging import Evidence, singled_out
from fleetmc.analysis.estimation.probing import probe_measures
from fleetmc.analysis.estimation.rare_states import RareStates
from fleetmc.analysis.estimation.settling import has_settled
from fleetmc.analysis.estimation.spread import unit_statistics
from fleetmc.analysis.estimation.summary import exact_summary, with_estimates
from fleetmc.analysis.exact.budget import BESIDE_A_RUN, within
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.measures import Measure, define_measures
from fleetmc.analysis.results import Estimate, Summary
from fleetmc.kernels.arrays import Bools
from fleetmc.sim.errors import InputError
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.process import Process
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.tallies import Tallies

_T_95 = 1.98
"""Student's t for 95 % on the batches' degrees of freedom."""


class CycleEstimator(Estimator):
    margin = 1.3
    runner: Simulation

    def __init__(self, scenario: Scenario, options: RunOptions, progress: Progress) -> None:
        self._options, self._claim = options, read_claim(options.against, scenario.process)
        with within(BESIDE_A_RUN):
            self._exact = exact_solution(scenario)
        kernel, points = options.kernel, int(options.curve)
        self.runner = progress.compiling(lambda: Simulation(scenario, kernel, points))

    def goes_on(self) -> bool:
        settled = has_settled(self.runner.scenario.process, self.runner.tallies)
        return not settled and self.runner.lengthen_warm_up()

    def _withhold_for_a_trap(self, growth: float) -> None:
        tallies = self.runner.tallies
        if tallies.method not in ("regeneration", "warm_up"):
            return
        if state := _rare_states(self.runner.scenario.process, tallies).trap(growth):
            self.runner.withhold(f"{state} is rare, and too slow to leave for a run of this size")

    def half_widths(self) -> tuple[float, float]:
        scenario, tallies = self.runner.scenario, self.runner.tallies
        # A shorter way back only calls for more units.
        self._withhold_for_a_trap(1e6)
        if tallies.method == "none":
            problem = f"there is no long-run estimate to make precise: {self.runner.plan.obstacle}"
            raise InputError(f"{problem}; set --units instead", "precision")
        readiness = define_measures(scenario)["readiness"]
        plain = _estimate(readiness, _long_run_tallies(scenario.process, tallies))
        wide = _rare_states(scenario.process, tallies).measure(plain, readiness)
        return _T_95 * plain.stderr.item(), _T_95 * wide.stderr.item()

    def summary(self, workers: Workers) -> Summary:
        scenario, tallies, options = self.runner.scenario, self.runner.tallies, self._options
        self._withhold_for_a_trap(1.0)
        spread, sampled = None, dict[str, Sampled]()
        if not options.tallies_only:
            if options.spread or "cost_rate" in define_measures(scenario):
                spread, sampled = unit_statistics(self.runner, workers, tallies)
            sampled |= probe_measures(scenario, tallies, workers)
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
        transitions=tallies.transitions,
        method=tallies.method,
        measures={
            name: solution.measures.get(name, Estimate()) for name in (*solution.measures, *sampled)
        },
        costs=state_costs(scenario, exact, cycles, tallies.horizon),
    )
    long_run, horizon = (
        [ratio(process.by_label(times), times.sum(axis=1))] for times in (time, tallies.horizon[0])
    )
    rare = _rare_states(process, tallies)
    long_run[0] = rare.shares(long_run[0])
    for name in solution.all_measures:
        if name in sampled or name not in definitions:
            found = np.array([*sampled.get(name, [math.nan] * 3), math.nan])
            long_run.append(Ratio(*found[:2]))
            horizon.append(Ratio(*found[2:]))
        else:
            long_run.append(rare.measure(_estimate(definitions[name], cycles), definitions[name]))
            horizon.append(_estimate(definitions[name], tallies.horizon))
    rates = ratio(process.by_label(visits), time.sum(axis=1))
    evidence = _evidence(process, tallies, definitions)
    if tallies.method in ("regeneration", "warm_up"):
        evidence = evidence._replace(refuted=rare.refuted(exact.visit_rates, claim))
    return with_estimates(solution, joined(long_run), joined(horizon), rates, evidence, claim)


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


def _rare_states(process: Process, tallies: Tallies) -> RareStates:
    time, visits = _long_run_tallies(process, tallies)
    possible = np.isin(np.arange(len(process.names)), process.recurrent)
    if tallies.method == "absorption":
        # One more end is one more unit's worth of time.
        return RareStates(process, time, time, possible, least_stay=1.0)
    return RareStates(process, time, visits, possible & (tallies.method != "none"))


def _evidence(process: Process, tallies: Tallies, measures: Mapping[str, Measure]) -> Evidence:
    visits = tallies.cycles[1] * (tallies.method != "none")
    counts = process.by_label(visits)
    enough = verdict.enough_visits(counts)

    def judgeable(name: str, never: Bools) -> bool:
        seen = (enough | never)[process.label_of]
        return all(
            seen[states].all() and verdict.enough_visits(visits @ states[:, None])[0]
            for states in singled_out(measures.get(name))
        )

    return Evidence(counts, enough, judgeable, "more units would help")
