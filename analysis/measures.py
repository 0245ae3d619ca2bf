"""What each measure means, and the definitions of those that follow from a graph.

Each of the latter is a ratio of weighted sums of time and visits, so one definition serves the
exact shares and the simulated tallies.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.classes import predecessors
from fleetmc.sim.graph import Role, State
from fleetmc.sim.laws import Fixed
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.systems.assembly import DOWN, Assembly


class Meaning(NamedTuple):
    words: str
    unit: str
    """With {time} for the scenario's time unit."""
    source: Literal["shares", "lifetime", "discounting", "model", "fleet"] = "shares"
    """What gives it: the shares and visits, a solver of its own, one model, or a coupled fleet."""


_RATE, _COST_RATE = "per {time}", "cost per {time}"
MEASURES = {
    "readiness": Meaning("the share of time in up states", "share"),
    "unavailability": Meaning("the share of time in down states", "share"),
    "outage_rate": Meaning("the spells of down states", _RATE),
    "mean_uptime": Meaning("the mean time up between two outages", "{time}"),
    "mean_downtime": Meaning("the mean length of an outage", "{time}"),
    "lab_load": Meaning("the share of time in verification", "share"),
    "hidden_failure": Meaning("the share of time in service while failed", "share"),
    "end_of_period_reliability": Meaning("the share of units that come in sound", "share"),
    "average_reliability": Meaning("the share of time in service while sound", "share"),
    "time_between_repairs": Meaning("the mean time in service between repairs", "{time}"),
    "verification_rate": Meaning("the verifications of a unit", _RATE),
    "repair_rate": Meaning("the repairs of a unit, false ones included", _RATE),
    "false_repair_rate": Meaning("the repairs of a sound unit", _RATE),
    "preventive_rate": Meaning("the preventive jobs on a unit", _RATE),
    "overhaul_rate": Meaning("the overhauls of a unit", _RATE),
    "purchase_rate": Meaning("the renewals of a unit by purchase", _RATE),
    "modernization_rate": Meaning("the renewals of a unit by modernisation", _RATE),
    "development_rate": Meaning("the renewals of a unit by development", _RATE),
    "cost_rate": Meaning("the cost of a unit", _COST_RATE),
    "cost_per_uptime": Meaning("the cost of a unit's up time", "cost per {time} up"),
    "profit_rate": Meaning("a unit's income less its cost", "profit per {time}"),
    "time_to_absorption": Meaning("the mean time to a final state", "{time}", "model"),
    "mean_time_to_first_failure": Meaning(
        "a new unit's mean time to failure", "{time}", "lifetime"
    ),
    "mission_readiness": Meaning("the chance to be up and last a mission", "chance", "lifetime"),
    "discounted_cost": Meaning("the present value of a unit's costs", "cost", "discounting"),
    "discounted_profit": Meaning("the present value of a unit's profit", "cost", "discounting"),
    "mission_reliability": Meaning("the chance that a new unit lasts a mission", "chance", "model"),
    "mean_restoration_time": Meaning("the mean time down after a failure", "{time}", "model"),
    "caught_in_time": Meaning("the share of renewals that precede the failure", "share", "model"),
    "expected_failures": Meaning("the mean number of failures in a window", "count", "model"),
    "alarm_limit": Meaning("the most failures that raise no alarm", "count", "model"),
    "false_alarm": Meaning("the chance of an alarm by chance alone", "chance", "model"),
    "*.renewals": Meaning("a block's renewals between two planned ones", "count", "model"),
    "*.unavailability": Meaning("the share of time for which one copy is down", "share"),
    "*.birnbaum": Meaning(
        "the share of time in which one copy decides the system's state", "share"
    ),
    "*.downtime_share": Meaning("the share of downtime that mending one copy would end", "share"),
    "*.outage_share": Meaning("the share of the outages that the part begins", "share"),
    "spend_rate": Meaning("the whole fleet's spending", _COST_RATE, "fleet"),
    "spend": Meaning("all spending up to the horizon", "cost", "fleet"),
    "discounted_spend": Meaning("the present value of the fleet's spending", "cost", "fleet"),
    "residual_value": Meaning("the resale value of the fleet at the horizon", "cost", "fleet"),
    "ready": Meaning("the mean number of units up", "count", "fleet"),
    "least_ready": Meaning("the mean number of units up in the worst period", "count", "fleet"),
    "least_readiness": Meaning("the readiness in the worst period", "share", "fleet"),
    "peak_spend": Meaning("the spending in the dearest period", "cost", "fleet"),
    "*.spend_rate": Meaning("the spending from the budget", _COST_RATE, "fleet"),
    "*.utilisation": Meaning("the busy share of the servers", "share", "fleet"),
    "*.wait_risk": Meaning("the share of jobs that must wait", "share", "fleet"),
    "*.stockout_risk": Meaning("the share of demands that find no spare", "share", "fleet"),
    "*.on_hand": Meaning("the mean stock on the shelf", "count", "fleet"),
    "*.order_rate": Meaning("the orders for spares", _RATE, "fleet"),
    "*.queue": Meaning("the mean number of units that wait", "count", "fleet"),
    "*.wait": Meaning("the mean wait", "{time}", "fleet"),
    "*.wait_p95": Meaning("the 95th percentile of the wait", "{time}", "fleet"),
}
"""A `*` stands for the name of a block, a part, a workshop, a pool of spares or the budget."""
BY_TYPE = ("ready", "least_ready", "readiness", "least_readiness", "spend", "peak_spend")
"""The measures that each of several types has too, as `TYPE.ready`."""
OF_OUTAGES = ("outage_rate", "mean_uptime", "mean_downtime")
BY_PART = ("unavailability", "birnbaum", "downtime_share", "outage_share")


def standard_name(name: str) -> str:
    """The field also calls readiness availability."""
    return "readiness" if name == "availability" else name


def meaning(name: str, time_unit: str | None = None) -> Meaning:
    """A measure's words and unit. Both are empty for another name, such as a state's or a key's."""
    owner, _, own = name.rpartition(".")
    found = MEASURES.get(f"*.{own}" if owner and own not in BY_TYPE else own, Meaning("", ""))
    return found._replace(unit=found.unit.format(time=time_unit or "time unit"))


class Sum(NamedTuple):
    """Weights for each state's time and visits."""

    time: Floats | None = None
    visits: Floats | None = None

    def of(self, time: Floats, visits: Floats) -> Floats:
        total = np.zeros(time.shape[:-1])
        for weights, values in zip(self, (time, visits), strict=True):
            if weights is not None:
                # Not a matrix product, whose rounding depends on the threads and the CPU.
                used = weights != 0
                total = total + (values[..., used] * weights[used]).sum(axis=-1)
        return total


class Measure(NamedTuple):
    numerator: Sum
    denominator: Sum


def define_measures(scenario: Scenario) -> dict[str, Measure]:
    """Readiness, and the other measures that the scenario's roles and costs allow."""
    assembly, process = scenario.assembly, scenario.process
    measures = _of_system(assembly) if assembly else _of_graph(process)
    if scenario.coupling and scenario.coupling.systems:
        # The rates by role would leave the parts' work out.
        measures = {name: measures[name] for name in ("readiness", "unavailability")}
    if (spells := _spells(scenario)) is not None:
        (up_time, elapsed), down_time = measures["readiness"], measures["unavailability"].numerator
        ratios = (spells, elapsed), (up_time, spells), (down_time, spells)
        measures |= {name: Measure(*sums) for name, sums in zip(OF_OUTAGES, ratios, strict=True)}
    rate, entry = scenario.cost_rate, scenario.entry_cost
    if scenario.cost is not None or rate.any() or entry.any():
        income = scenario.cost.income if scenario.cost else 0.0
        up_time, elapsed = measures["readiness"]
        assert up_time.time is not None
        measures["cost_rate"] = Measure(Sum(rate, entry), elapsed)
        measures["cost_per_uptime"] = Measure(Sum(rate, entry), up_time)
        measures["profit_rate"] = Measure(Sum(income * up_time.time - rate, -entry), elapsed)
    return measures


def _spells(scenario: Scenario) -> Sum | None:
    if assembly := scenario.assembly:
        return Sum(visits=_marked(assembly, [assembly.tallied.place(DOWN)]))
    weights = scenario.process.outage_weights
    return None if weights is None else Sum(visits=weights)


def _marked(assembly: Assembly, columns: Sequence[int], weight: float = 1.0) -> Floats:
    weights = np.zeros(assembly.counters.columns)
    weights[list(columns)] = weight
    return weights


def _of_system(assembly: Assembly) -> dict[str, Measure]:
    def time(*columns: int, weight: float = 1.0) -> Sum:
        return Sum(_marked(assembly, columns, weight))

    counters, down = assembly.counters, assembly.tallied.place(DOWN)
    elapsed, weighed = time(*range(down + 1)), time(counters.weighed, counters.weighed + 1)
    blamed = range(counters.blamed, counters.weighed)
    measures = {
        "readiness": Measure(time(*range(down)), elapsed),
        "unavailability": Measure(time(down), elapsed),
    }
    for number, part in enumerate(assembly.parts):
        away, each = np.array(assembly.columns(part))[~part.process.up], 1 / part.count
        begun = Sum(visits=_marked(assembly, [blamed[number]]))
        ratios = (
            (time(*away, weight=each), elapsed),
            (time(counters.decisive + number, weight=each), weighed),
            (time(blamed[number]), time(counters.weighed + 1)),
            (begun, Sum(visits=_marked(assembly, blamed))),
        )
        measures |= {
            f"{part.name}.{it}": Measure(*sums) for it, sums in zip(BY_PART, ratios, strict=True)
        }
    return measures


def _of_graph(process: Process) -> dict[str, Measure]:
    # A role keeps its measure when no unit reaches it, so that a sweep keeps its columns.
    named = frozenset(state.role for state in process.graph.states.values())
    measures = _by_role(tuple((state.up, state.role) for state in process.states), named).copy()
    if "verification" in named:
        measures |= _reliabilities(tuple(map(_stage, process.states)), tuple(process.successors))
    return measures


# A sweep asks about the same states thousands of times.
@lru_cache(maxsize=4)
def _by_role(
    states: tuple[tuple[bool, Role | None], ...], named: frozenset[Role | None]
) -> dict[str, Measure]:
    roles = np.array([role or "" for _, role in states])
    role = {name: (roles == name).astype(float) for name in get_args(Role) if name in named}
    up, nothing = np.array([is_up for is_up, _ in states], dtype=float), np.zeros(len(roles))
    elapsed = Sum(np.ones(len(roles)))

    measures = {
        "readiness": Measure(Sum(up), elapsed),
        "unavailability": Measure(Sum(1 - up), elapsed),
    }
    if "verification" in role:
        measures["lab_load"] = Measure(Sum(role["verification"]), elapsed)
    hidden = role.pop("hidden_failure", None)
    if hidden is not None:
        measures["hidden_failure"] = Measure(Sum(hidden), elapsed)
    if "repair" in role or "false_repair" in role:
        role["repair"] = role.get("repair", nothing) + role.get("false_repair", nothing)
        operating = up if hidden is None else np.maximum(up, hidden)
        measures["time_between_repairs"] = Measure(Sum(operating), Sum(visits=role["repair"]))
    return measures | {
        f"{name}_rate": Measure(Sum(visits=states), elapsed) for name, states in role.items()
    }


def _stage(state: State) -> str:
    """What a state says of the unit that goes from it to a check."""
    if state.role == "verification":
        return "check"
    if state.up or state.role == "hidden_failure":
        return "sound" if state.up else "failed"
    if state.role:
        return "serviced"
    return "passing" if isinstance(state.time, Fixed) and not state.time.value else "unknown"


@lru_cache(maxsize=4)
def _reliabilities(
    stages: tuple[str, ...], successors: tuple[tuple[int, ...], ...]
) -> dict[str, Measure]:
    """None, unless the graph tells of each check whether its unit comes from service, and how."""
    before, (checks, sound) = predecessors(successors), np.zeros((2, len(stages)))

    def beyond_passing(state: int, links: Sequence[Sequence[int]]) -> set[int]:
        found, pending = set(links[state]), list(links[state])
        for other in pending:
            if stages[other] == "passing":
                pending += set(links[other]) - found
                found.update(links[other])
        return {other for other in found if stages[other] != "passing"}

    for state in (place for place, stage in enumerate(stages) if stage == "check"):
        sources = beyond_passing(state, before)
        kinds = {stages[source] for source in sources}
        if kinds <= {"check", "serviced"}:
            continue
        failed = [source for source in sources if stages[source] == "failed"]
        # Where one state checks both kinds, the failed ones are counted on their way to it.
        counted = "sound" not in kinds or all(
            beyond_passing(source, successors) == {state} for source in failed
        )
        if not (kinds <= {"sound", "failed"} and counted):
            return {}
        checks[state] = 1.0
        if "sound" in kinds:
            sound[state], sound[failed] = 1.0, -1.0
    up, hidden = (np.array([it == stage for it in stages], float) for stage in ("sound", "failed"))
    return {
        "end_of_period_reliability": Measure(Sum(visits=sound), Sum(visits=checks)),
        "average_reliability": Measure(Sum(up), Sum(up + hidden)),
    }
