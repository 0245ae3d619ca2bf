"""A scenario's measures as plain numbers, exact or simulated, with some of its keys changed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Self

from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.measures import exact_measures
from fleetmc.sim.cost import spellings
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.parallel.workers import thread_count
from fleetmc.sim.scenario import Scenario

_LIFETIME = ("mission_readiness", "mean_time_to_first_failure")
_DISCOUNTED = ("discounted_cost", "discounted_profit")


@dataclass
class Outcome:
    """What is known at one point. A value that is not defined there is NaN."""

    measures: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    invalid: InputError | None = None
    stderr: dict[str, float] = field(default_factory=dict)
    exact: dict[str, float] = field(default_factory=dict)
    """Beside simulated measures, the exact ones where there are some."""
    run: dict[str, Any] = field(default_factory=dict)
    """The size, verdict and duration of the simulation."""


@dataclass(frozen=True)
class Evaluator:
    """Simulated points share the scenario's seed, which gives them common random numbers."""

    scenario: Scenario
    names: tuple[str, ...] = ()
    """Measures and states that are wanted, besides the measures that every result has."""
    mission: float | None = None
    simulate: bool = False
    threads: int | None = None

    def __post_init__(self) -> None:
        thread_count(self.threads)  # refuses a bad count now, and not as every point's own fault
        wanted = "mission_readiness" in self.names and "mission" not in self.scenario.data
        if self.mission is None and wanted:
            raise InputError("missing; mission_readiness needs the mission's length", "mission")
        if self.mission is not None and not 0 <= self.mission < math.inf:
            raise InputError(f"{shown(self.mission)} is not a time; give 0 or more", "mission")

    def exact_if_possible(self, points: Iterable[Mapping[str, Any]]) -> Self:
        """This evaluator, made to simulate if the first valid point has no exact solution."""
        if self.scenario.coupled and not self.simulate:
            return replace(self, simulate=not self._queue_is_solved(points))
        for values in () if self.simulate else points:
            if not (outcome := self(values)).invalid:
                # Some solvers give a cost and no readiness; then only what is asked for counts.
                wanted = [outcome.measures.get(name, math.nan) for name in self.names]
                solved = math.isfinite(outcome.measures.get("readiness", math.nan))
                solved |= bool(wanted) and all(map(math.isfinite, wanted))
                return replace(self, simulate=not solved)
        return self

    def _queue_is_solved(self, points: Iterable[Mapping[str, Any]]) -> bool:
        """With ample servers any fleet is solved, so it must also be with one in each workshop."""
        scarce = {f"workshop.{name}.servers": 1 for name in self.scenario.data.get("workshop", ())}
        outcomes = (self({**values, **scarce}) for values in islice(points, 20))
        solved = False
        for outcome in (it for it in outcomes if not it.invalid):
            wanted = (outcome.measures.get(name, math.nan) for name in ("readiness", *self.names))
            if not (solved := all(map(math.isfinite, wanted))):
                break
        return solved

    def __call__(self, values: Mapping[str, Any]) -> Outcome:
        try:
            scenario = self.scenario_at(values)
            return self._simulated(scenario) if self.simulate else self._exact(scenario)
        except InputError as error:
            return Outcome(invalid=error.with_traceback(None))

    def scenario_at(self, values: Mapping[str, Any]) -> Scenario:
        """A simulation tries the scenario's own mission, so the one asked for takes its place."""
        if (
            self.simulate
            and self.mission is not None
            and "mission" in {*self.scenario.data, *values}
        ):
            values = {**values, "mission": self.mission}
        return self.scenario.with_values(values)

    def needs_whole_run(self, scenario: Scenario) -> bool:
        """Whether the plain tallies of independent units would lack something that is wanted."""
        if scenario.coupled:
            return True
        probes = scenario.model.probes() if self.names else {}
        return any(name in _DISCOUNTED or name in probes for name in self.names)

    def check_names(self, measures: Mapping[str, Any]) -> None:
        """Refuse a wanted name that is not among a valid point's measures."""
        scenario = self.scenario
        for name in self.names:
            if name in measures:
                continue
            problem = unknown("measure", name, [*measures, *scenario.process.labels])
            if name in _LIFETIME:
                problem = f"{name} needs an exact solution; use another measure"
            elif name in _DISCOUNTED:
                discounts = scenario.cost and scenario.cost.discount
                fix = "add --simulate" if discounts else "give cost.discount above 0"
                problem = f"{name} is not known here; {fix}"
            elif name.startswith(("cost", "profit")) and "cost_rate" not in measures:
                problem = f"there is no measure {shown(name)} without costs; add a [cost] table"
            raise InputError(problem, source=scenario.source)

    def _exact(self, scenario: Scenario) -> Outcome:
        if scenario.coupled:
            return self._exact_queue(scenario)
        exact = exact_solution(scenario)
        measures = exact_measures(scenario, exact)
        if exact.shares is not None:
            if self.mission is not None or _LIFETIME[1] in self.names:
                from fleetmc.analysis.exact.lifetime import lifetime_measures

                measures |= lifetime_measures(scenario, self.mission)
            shares = scenario.process.by_label(exact.shares).tolist()
            for name, states in self._wanted_states(scenario, measures).items():
                measures[name] = math.fsum(shares[state] for state in states)
        return Outcome(measures, [*scenario.model.notes(), *exact.notes])

    def _exact_queue(self, scenario: Scenario) -> Outcome:
        from fleetmc.solving import solve

        summary = solve(scenario).to_dict()
        entries = self._entries(scenario, summary)
        return Outcome(
            {name: _total(it, "exact") for name, it in entries.items()}, summary["notes"]
        )

    def _simulated(self, scenario: Scenario) -> Outcome:
        from fleetmc.running import run

        return self.outcome_of(scenario, run(scenario, curve=0, threads=self.threads).to_dict())

    def outcome_of(self, scenario: Scenario, summary: Mapping[str, Any]) -> Outcome:
        """From the JSON of a run: long-run values or, failing those, values up to the horizon."""
        outcome = Outcome(notes=list(summary["notes"]))
        for name, group in self._entries(scenario, summary).items():
            settled = all(entry.get("long_run") is not None for entry in group)
            value, error = ("long_run", "stderr") if settled else ("horizon", "horizon_stderr")
            outcome.measures[name] = _total(group, value)
            # For several states the sum of their errors is an upper bound.
            outcome.stderr[name] = _total(group, error)
            outcome.exact[name] = _total(group, "exact")
        outcome.run = {key: summary[key] for key in ("units", "seed", "transitions", "verdict")}
        outcome.run["seconds"] = summary["seconds"]["simulate"]
        return outcome

    def _entries(self, scenario: Scenario, summary: Mapping[str, Any]) -> dict[str, list[Any]]:
        """For each measure and wanted state, the entries of a result that add up to it."""
        entries = {"readiness": summary["readiness"], **summary["measures"]}
        groups = {name: [entry] for name, entry in entries.items()}
        for name, states in self._wanted_states(scenario, entries).items():
            groups[name] = [summary["states"][scenario.process.labels[it]] for it in states]
        return groups

    def _wanted_states(self, scenario: Scenario, taken: Mapping[str, Any]) -> dict[str, list[int]]:
        """For each wanted name of a state, the labels that it covers."""
        process, found = scenario.process, {}
        for name in self.names:
            if name not in taken:
                bare, labels = name.removeprefix("state."), process.labels + process.unreached
                if covered := [k for k, label in enumerate(labels) if bare in spellings(label)]:
                    found[name] = [k for k in covered if k < len(process.labels)]
        return found


def _total(entries: list[Any], column: str) -> float:
    return math.fsum(math.nan if it.get(column) is None else it[column] for it in entries)
