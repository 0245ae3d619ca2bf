"""What the maintenance policies share: their keys, and the way to simulate further measures."""

import math
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator, Field

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import AgeChange, AgePrice, Graph, State, Timer
from fleetmc.sim.laws import Exponential, Fixed, Law
from fleetmc.sim.models._base import Model, Probe, Weights
from fleetmc.sim.schema import Interval, NonNegative, Positive, Section

INSTANT = Fixed(0.0)

_INF_IS_NEVER = BeforeValidator(lambda value: None if value == math.inf else value)
IntervalOrNever = Annotated[Interval | None, _INF_IS_NEVER]
TimeOrNever = Annotated[Positive | None, _INF_IS_NEVER]
LimitOrNever = Annotated[NonNegative | None, _INF_IS_NEVER]


class PriceKeys(Section):
    """Removing d of the age y costs base + per_age·y + per_removed·d^power."""

    base: NonNegative = 0.0
    per_age: NonNegative = 0.0
    per_removed: NonNegative = 0.0
    power: Annotated[Positive, Field(le=10)] = 1.0

    def formula(self) -> AgePrice:
        return AgePrice(self.base, self.per_age, self.per_removed, self.power)


class Policy(Model):
    mission: Positive | None = None
    """The length of a mission."""

    def probes(self) -> dict[str, Probe]:
        if self.mission is None:
            return {}
        return {"mission_readiness": mission_probe(self.graph(), self.mission)}


def check_fixed(interval: Law | None, needed_by: str) -> None:
    if not (interval is None or isinstance(interval, Fixed)):
        raise InputError(f"a law is not allowed with `{needed_by}`; give a number", "interval")


def check_density(life: Law, key: str = "life") -> None:
    if life.atoms()[0].size:
        problem = "this policy needs a life with a hazard; give a law such as a Weibull"
        raise InputError(problem, key)


def mission_probe(graph: Graph, mission: float, gap: float | None = None) -> Probe:
    """Calls come at random while the unit is up, and each tries a mission with `due` paused.

    Afterwards the mission is taken off the ages again, so that the unit goes on as if there had
    been no call. Every timer but `due`, or `due 1` and so on, is a life that some state restarts.
    `gap` is the mean time between calls.
    """
    gap = gap or min(float(timer.law.quantile(0.5)) for timer in graph.timers.values())
    timers = {name: Timer(timer.law, _is_life(name)) for name, timer in graph.timers.items()}
    timers |= {"call": Timer(Exponential(1 / (gap or mission))), "mission": Timer(Fixed(mission))}
    up = [name for name, state in graph.states.items() if state.up]
    states = dict(graph.states)
    for name in up:
        states |= _mission_states(graph, name, mission)
    serving = dict.fromkeys([*up, *(f"{name} again" for name in up)], 1.0)
    lost = {f"{name} lost": -(gap or mission) for name in up}
    return Probe(
        Weights(serving, lost),
        Weights(dict.fromkeys(graph.states, 1.0) | serving),
        Graph(states, timers, graph.start),
    )


def _is_life(timer: str) -> bool:
    return timer.split()[0] != "due"


def _mission_states(graph: Graph, name: str, mission: float) -> dict[str, State]:
    state, lost, again = graph.states[name], f"{name} lost", f"{name} again"
    lives = [timer for timer in state.on if _is_life(timer)]
    # A life that only leads to another up state hands the mission over to that state's lives.
    onward = {
        life: [timer for timer in graph.states[target].on if _is_life(timer)]
        for life in lives
        if isinstance(target := state.on[life], str) and graph.states[target].up
    }
    later = [timer for timers in onward.values() for timer in timers]
    on = {**state.on, "call": f"{name} called"}
    all_lost = dict.fromkeys(lives, lost) | {"mission": again}
    only_ageing = dict.fromkeys(lives, 1e-30)
    return {
        name: replace(state, on=on),
        f"{name} called": State(on=all_lost | dict.fromkeys(onward, f"{name} onward")),
        f"{name} onward": State(on=dict.fromkeys(later, lost) | all_lost, hazard=only_ageing),
        lost: State(on=all_lost, hazard=only_ageing),
        again: State(on=on, restart=later, age=dict.fromkeys(lives, AgeChange(shift=-mission))),
    }
