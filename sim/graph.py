"""A model as a graph of states and timers.

A timer runs in the states that wait `on` it and pauses elsewhere. It starts afresh after it
fires, and on entry to a state that lists it under `restart`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from fleetmc.sim.laws import Law

Role = Literal[
    "hidden_failure",
    "verification",
    "repair",
    "false_repair",
    "preventive",
    "overhaul",
    "purchase",
    "modernization",
    "development",
]
"""What a state counts as in the measures."""


class AgePrice(NamedTuple):
    """Removing d of the age y costs base + per_age·y + per_removed·d^power."""

    base: float = 0.0
    per_age: float = 0.0
    per_removed: float = 0.0
    power: float = 1.0

    def of(self, age: Any, removed: Any) -> Any:
        return self.base + self.per_age * age + self.per_removed * abs(removed) ** self.power


class ByAge(NamedTuple):
    """Go to `targets[i]` when the timer fires at an age in [limits[i−1], limits[i]).

    With a `price`, a target whose range is empty is a dearer twin of the one before. The unit
    enters one of the two twins whose entry costs enclose the price, so as to pay it on average.
    """

    limits: Sequence[float]
    targets: Sequence[str]
    price: AgePrice | None = None
    prices: Sequence[AgePrice] = ()
    """In place of `price`, one for each target. Twins must have the same."""


Target = str | Mapping[str, float] | ByAge


class Timer(NamedTuple):
    law: Law
    keeps_age: bool = False
    """Go on from the age reached after firing (minimal repair), and do not start afresh."""


class AgeChange(NamedTuple):
    """On entry to a state, a timer's age becomes max(0, scale·age + shift).

    With `recent`, `scale` applies only to the age gained since the last change (Kijima I).
    """

    scale: float = 1.0
    shift: float = 0.0
    recent: bool = False


@dataclass(slots=True, kw_only=True)
class State:
    up: bool = False
    on: Mapping[str, Target] = field(default_factory=dict)
    """Where each timer leads. Ties go to the one listed first, and `time` comes last."""
    time: Law | None = None
    """A private timer, restarted on each entry, that leads `to`."""
    to: Target | None = None
    restart: Sequence[str] = ()
    age: Mapping[str, AgeChange] = field(default_factory=dict)
    hazard: Mapping[str, float] = field(default_factory=dict)
    """Multiplies a random timer's hazard while the unit is here."""
    label: str | None = None
    """The name under which results report this state; states may share one."""
    role: Role | None = None
    cost_rate: float = 0.0
    entry_cost: float = 0.0


@dataclass(slots=True)
class Graph:
    states: Mapping[str, State]
    timers: Mapping[str, Timer] = field(default_factory=dict)
    start: Mapping[str, float] | None = None
    """Where new units start; by default in the first state."""


def rerouted(state: State, detours: Mapping[str, str], prefix: str = "") -> State:
    """`state` with its targets replaced by their detours, and those and its timers prefixed."""

    def moved(target: Target) -> Target:
        if isinstance(target, str):
            return prefix + detours.get(target, target)
        if isinstance(target, ByAge):
            return target._replace(targets=[str(moved(name)) for name in target.targets])
        return {str(moved(name)): share for name, share in target.items()}

    return replace(
        state,
        on={prefix + timer: moved(target) for timer, target in state.on.items()},
        to=None if state.to is None else moved(state.to),
        restart=[prefix + timer for timer in state.restart],
        age={prefix + timer: change for timer, change in state.age.items()},
        hazard={prefix + timer: factor for timer, factor in state.hazard.items()},
    )


def prefixed(graph: Graph, prefix: str) -> Graph:
    """The states, labels and timers of a graph, to be joined with others."""
    return Graph(
        {
            prefix + name: replace(rerouted(it, {}, prefix), label=prefix + (it.label or name))
            for name, it in graph.states.items()
        },
        {prefix + name: timer for name, timer in graph.timers.items()},
    )
