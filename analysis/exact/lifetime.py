"""The mean time to the first failure, and the readiness for a mission."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from fleetmc.analysis.exact.long_run import long_run, totals
from fleetmc.analysis.exact.markov import generator, is_markov
from fleetmc.analysis.exact.race import Race
from fleetmc.analysis.exact.solution import has_unknown_law, own_solver
from fleetmc.analysis.exact.stages import Stage, runners
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import Graph, State
from fleetmc.sim.process import Arc, Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError


def lifetime_measures(scenario: Scenario, mission: float | None = None) -> dict[str, float]:
    """`mean_time_to_first_failure` and, for a `mission` of that length, `mission_readiness`.

    A value is NaN where there is no exact one. The mean is inf if a unit may never fail.
    """
    process = scenario.process
    values = {"mean_time_to_first_failure": math.nan}
    if mission is not None:
        values["mission_readiness"] = math.nan
    if scenario.assembly:
        from fleetmc.analysis.exact.systems.combining import first_failure

        return values | {"mean_time_to_first_failure": first_failure(scenario.assembly)}
    if has_unknown_law(process):
        return values
    with suppress(NotRegenerativeError):
        values["mean_time_to_first_failure"] = _time_to_failure(process)
    if mission is not None:
        with suppress(NotRegenerativeError):
            values["mission_readiness"] = _mission_readiness(process, mission)
    if missing := [name for name, value in values.items() if math.isnan(value)]:
        own = _own_measures(scenario, mission)
        values |= {name: own[name] for name in missing if name in own}
    return values


def _own_measures(scenario: Scenario, mission: float | None) -> dict[str, float]:
    """A policy's own solver may reach what the general one cannot."""
    if solve := own_solver(scenario.model_name):
        with suppress(InputError, NotRegenerativeError):
            exact = solve(scenario.with_values({"mission": mission} if mission else {}))
            return exact.work_out(lambda source: source == "lifetime").measures
    return {}


def _time_to_failure(process: Process) -> float:
    """The time to absorption of the same graph with no way out of its failed states."""
    graph, failed = process.graph, {process.names[state] for state in process.failed}
    if not failed:
        return math.inf
    # No unit reaches this state, and no user can name it; it keeps every timer awaited.
    spare = {"": State(on=dict.fromkeys(graph.timers, ""))}
    ends = {
        name: replace(graph.states[name], on={}, time=None, to=None, hazard={}) for name in failed
    }
    states = {**graph.states, **ends, **spare}
    try:
        stopped = Process(Graph(states, graph.timers, graph.start))
        time, _, ended, _ = totals(stopped)
    except InputError:
        # Some units cycle for ever in a class of their own.
        return math.inf
    sound = np.array([name not in failed for name in stopped.names])
    return float(time[sound].sum()) if ended.any() else math.inf


def _mission_readiness(process: Process, length: float) -> float:
    """The long-run chance that a unit is up and, with planned work put off, stays up so long."""
    failed, up = process.failed, process.up

    def planned(arc: Arc) -> bool:
        return failed.isdisjoint(arc.targets) and not up[list(arc.targets)].all()

    threats = {
        state: [not planned(arc) for arc in process.arcs[state]]
        for state in np.flatnonzero(up).tolist()
    }
    arcs = {
        state: [arc for arc, threat in zip(process.arcs[state], flags, strict=True) if threat]
        for state, flags in threats.items()
    }
    every = [arc for each in arcs.values() for arc in each]
    if not length or is_markov([every]):
        shares = long_run(process).shares
        assert shares is not None
        return float(shares[up] @ _markov_survival(arcs, length) if length else shares[up].sum())
    if any(up[list(arc.targets)].any() for arc in every):
        raise NotRegenerativeError("a mission can pass through several up states")
    time, _, ends, earned = totals(process, reward=partial(_ready_time, process, threats, length))
    if ends.any():
        return float(sum(ends[state] for state in threats))
    return earned / float(time.sum())


def _ready_time(
    process: Process, threats: dict[int, list[bool]], length: float, stage: Stage, x: Floats
) -> Floats:
    """The mean part of a stay from which a mission would succeed.

    It is the stay of a unit whose threatening timers have survived `length` more.
    """
    if stage.state not in threats:
        return np.zeros(x.size)
    field, log_chance = list(runners(process, stage)), np.zeros(x.size)
    for place, runner in enumerate(field):
        if threats[stage.state][place]:
            age = runner.age + x * runner.floats
            before = np.where(age > 0, runner.law.log_survival(age), 0.0)
            after = runner.law.log_survival(age + length)
            log_chance += runner.hazard * (after - np.where(after > -np.inf, before, 0.0))
            field[place] = runner._replace(age=runner.age + length)
    stay = Race(field, x).stay
    return np.exp(log_chance) * np.where(np.isfinite(stay), stay, 0.0)


def _markov_survival(arcs: dict[int, list[Arc]], length: float) -> Floats:
    """For each up state, the chance of staying among the up states for `length`."""
    from scipy import linalg

    if len(arcs) > 2000:
        raise NotRegenerativeError("there are too many up states")
    staying = linalg.expm(generator(arcs).toarray() * length).sum(axis=1) if arcs else np.empty(0)
    return np.clip(np.nan_to_num(staying), 0.0, 1.0)
