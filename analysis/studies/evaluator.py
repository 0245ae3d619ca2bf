"""A scenario's measures as plain numbers, exact or simulated, with some of its keys changed."""

import math
from collections.abc import Collection, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal, Self

from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.estimator import RunOptions
from fleetmc.analysis.exact.lifetime import lifetime_measures
from fleetmc.analysis.exact.solution import exact_measures, exact_solution
from fleetmc.analysis.measures import meaning, standard_name
from fleetmc.analysis.record import Numbers, Record
from fleetmc.analysis.results import Estimate, Summary, Verdict
from fleetmc.analysis.studies.run import simulate
from fleetmc.analysis.studies.solve import long_run_summary
from fleetmc.sim.cost import spellings
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.parallel.workers import Workers, thread_count
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario

Method = Literal["exact", "simulated"]


@dataclass(frozen=True)
class CheckedClaim(Numbers):
    """What the verdict's test made of one value of the user's."""

    claimed: float | None
    z: float | None
    """How many standard errors the simulated value lies above it."""
    status: str | None


@dataclass(frozen=True)
class SimulatedPoint(Record):
    """A simulation at one point: long-run measures, or a coupled fleet's up to the horizon."""

    units: int
    seed: int
    transitions: int
    verdict: Verdict
    seconds: float
    measures: dict[str, float]
    stderr: dict[str, float]
    exact: dict[str, float] = field(repr=False)
    up_to_horizon: bool | None = None
    """True if a coupled fleet has no long run here, so that the measures include its start."""
    claims: dict[str, CheckedClaim] | None = None
    critical_z: float | None = None
    """With `claims`, which the verdict is then about."""


@dataclass(frozen=True)
class Evaluation:
    """What is known at one point. A value that is not defined there is NaN."""

    measures: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    invalid: InputError | None = None
    run: SimulatedPoint | None = None
    stand_in: dict[str, float] | None = None
    """If `measures` are limits at infinity, those at a large value."""

    @property
    def solved(self) -> bool:
        return any(map(math.isfinite, self.measures.values()))

    def valid(self) -> Self:
        """Itself, unless the point is invalid: then that error is raised."""
        if self.invalid:
            raise self.invalid
        return self


@dataclass(frozen=True)
class Evaluator:
    """Simulated points share the scenario's seed, which gives them common random numbers."""

    scenario: Scenario
    names: tuple[str, ...] = ()
    """Measures and states that are wanted, besides the measures that every result has."""
    mission: float | None = None
    simulate: bool = False
    threads: int | None = None
    brief: bool = False
    """Whether exact measures that take long may be left out, unless they are among `names`."""
    claim: Claim | None = None
    """The user's own values, for a simulation to be checked against."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(map(standard_name, self.names)))
        thread_count(self.threads)  # refuses a bad count now, and not as every point's own fault
        wanted = "mission_readiness" in self.names and "mission" not in self.scenario.tables
        if self.mission is None and wanted:
            raise InputError("missing; mission_readiness needs the mission's length", "mission")
        if self.mission is not None and not 0 <= self.mission < math.inf:
            raise InputError(f"{shown(self.mission)} is not a time; give 0 or more", "mission")

    @property
    def method(self) -> Method:
        return "simulated" if self.simulate else "exact"

    def exact_if_possible(self, points: Iterable[Tables]) -> Self:
        """This evaluator, made to simulate if the first valid point has no exact solution."""
        if self.scenario.coupled and not self.simulate:
            return replace(self, simulate=not self._queue_is_solved(points))
        for values in () if self.simulate else points:
            if not (evaluation := self(values)).invalid:
                # Some solvers give a cost and no readiness; then only what is asked for counts.
                wanted = [evaluation.measures.get(name, math.nan) for name in self.names]
                solved = math.isfinite(evaluation.measures.get("readiness", math.nan))
                solved |= bool(wanted) and all(map(math.isfinite, wanted))
                return replace(self, simulate=not solved)
        return self

    def _queue_is_solved(self, points: Iterable[Tables]) -> bool:
        """With ample servers any fleet is solved, so it must also be with one in each workshop."""
        workshops = self.scenario.tables.get("workshop", ())
        scarce = {f"workshop.{name}.servers": 1 for name in workshops}
        evaluations = (self({**values, **scarce}) for values in islice(points, 20))
        solved = False
        for evaluation in (each for each in evaluations if not each.invalid):
            wanted = [evaluation.measures.get(key, math.nan) for key in ("readiness", *self.names)]
            if not (solved := all(map(math.isfinite, wanted))):
                break
        return solved

    def __call__(self, values: Tables, workers: Workers | None = None) -> Evaluation:
        """With open `workers` the point is a timing, and simulates no more than is wanted."""
        try:
            if not self.simulate:
                return self._exact(self.scenario.with_values(values))
            # A simulation tries the scenario's own mission, so the one asked for takes its place.
            if self.mission is not None and "mission" in {*self.scenario.tables, *values}:
                values = {**values, "mission": self.mission}
            return self._simulated(self.scenario.with_values(values), workers)
        except InputError as error:
            return Evaluation(invalid=error.with_traceback(None))

    def check_names(self, measures: Collection[str]) -> None:
        """Refuse a wanted name that is not among a valid point's measures."""
        scenario = self.scenario
        for name in self.names:
            if name in measures:
                continue
            problem = unknown("measure", name, [*measures, *scenario.process.labels])
            if meaning(name).source == "lifetime":
                problem = f"{name} needs an exact solution; use another measure"
            elif meaning(name).source == "discounting":
                discounts = scenario.cost and scenario.cost.discount
                fix = "add --simulate" if discounts else "give cost.discount above 0"
                problem = f"{name} is not known here; {fix}"
            elif name.startswith(("cost", "profit")) and "cost_rate" not in measures:
                problem = f"there is no measure {shown(name)} without costs; add a [cost] table"
            raise InputError(problem, source=scenario.source)

    def _exact(self, scenario: Scenario) -> Evaluation:
        if scenario.coupled:
            summary = long_run_summary(scenario)
            parts = self._parts(scenario, summary).items()
            return Evaluation({name: _total(each, "exact") for name, each in parts}, summary.notes)
        # No Summary here: a sweep may have a million points.
        exact = exact_solution(scenario, self.names if self.brief else None)
        measures = exact_measures(scenario, exact)
        if exact.shares is not None:
            lasting = self.mission is not None and (
                not self.brief or "mission_readiness" in self.names
            )
            if lasting or "mean_time_to_first_failure" in self.names:
                measures |= lifetime_measures(scenario, self.mission)
            shares = scenario.process.by_label(exact.shares).tolist()
            for name, states in self._wanted_states(scenario, measures).items():
                measures[name] = math.fsum(shares[state] for state in states)
        return Evaluation(measures, [*scenario.notes, *exact.notes])

    def _simulated(self, scenario: Scenario, workers: Workers | None) -> Evaluation:
        claim = self.claim
        probes = scenario.model.probes() if workers and self.names else {}
        further = any(key in probes or meaning(key).source == "discounting" for key in self.names)
        options = RunOptions(against=claim, tallies_only=bool(workers) and not further)
        with nullcontext(workers) if workers else Workers(self.threads) as opened:
            summary, runner = simulate(scenario, options, opened, Progress())
        measures, stderr, exact, claims = {}, {}, {}, {}
        for name, parts in self._parts(scenario, summary).items():
            # Independent units that do not settle have no figure to stand in for the long run.
            settled = all(part.long_run is not None for part in parts) or summary.method == "none"
            measures[name] = _total(parts, "long_run" if settled else "horizon")
            # For several states the sum of their errors is an upper bound.
            stderr[name] = _total(parts, "stderr" if settled else "horizon_stderr")
            exact[name] = _total(parts, "exact")
            if claim and name in claim.measures:
                claimed = claim.measures[name].value
            elif claim and (name == "unavailability" or name not in summary.measures):
                claimed = exact[name]
            else:
                continue
            exact[name] = _total(parts, "built_in")
            if len(parts) == 1 and math.isfinite(claimed):
                claims[name] = CheckedClaim(claimed, parts[0].z, parts[0].status)
        assert summary.transitions is not None and summary.verdict and summary.seconds
        short = scenario.coupled and summary.readiness.long_run is None
        facts = runner.units, scenario.seed, summary.transitions, summary.verdict
        run = SimulatedPoint(
            *facts, summary.seconds.simulate, measures, stderr, exact, short or None
        )
        if claim:
            run = replace(run, claims=claims, critical_z=summary.critical_z)
        return Evaluation(measures, summary.notes, run=run)

    def _parts(self, scenario: Scenario, summary: Summary) -> dict[str, list[Estimate]]:
        """For each measure and wanted state, the estimates that add up to it."""
        parts = {name: [estimate] for name, estimate in summary.all_measures.items()}
        for name, states in self._wanted_states(scenario, parts).items():
            parts[name] = [summary.states[scenario.process.labels[state]] for state in states]
        return parts

    def _wanted_states(self, scenario: Scenario, taken: Collection[str]) -> dict[str, list[int]]:
        """For each wanted name of a state, the labels that it covers."""
        process, found = scenario.process, {}
        for name in self.names:
            if name not in taken:
                bare, labels = name.removeprefix("state."), process.labels + process.unreached
                if covered := [k for k, label in enumerate(labels) if bare in spellings(label)]:
                    found[name] = [k for k in covered if k < len(process.labels)]
        return found


def _total(parts: list[Estimate], column: str) -> float:
    values = [getattr(part, column) for part in parts]
    return math.nan if None in values else math.fsum(values)
