"""The step kernel in plain Python: the readable specification, and the tests' oracle.

It reads the graph itself, with no tables and no analysis of which timers carry over.
"""

import bisect
import math
import random
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from fleetmc.sim.graph import ByAge, Graph, Target
from fleetmc.sim.laws import Law


def history(graph: Graph, horizon: float, rng: random.Random) -> Iterator[tuple[float, str]]:
    """One unit's entry times and states, up to the horizon."""
    age: dict[str, float] = defaultdict(float)
    changed_at: dict[str, float] = defaultdict(float)
    now, name = 0.0, _choose(graph.start or next(iter(graph.states)), 0.0, rng)
    priced: tuple[ByAge, str, float] | None = None
    while now < horizon:
        state = graph.states[name]
        for timer in state.restart:
            age[timer] = changed_at[timer] = 0.0
        for timer, change in state.age.items():
            kept = changed_at[timer] if change.recent else 0.0
            shed = kept + change.scale * (age[timer] - kept) + change.shift
            age[timer] = changed_at[timer] = max(0.0, shed)

        if priced:
            target, timer, reached = priced
            name, priced = _twin(graph, target, reached, age[timer], rng), None
        yield now, name

        stay, fired = math.inf, None
        for timer in state.on:
            left = _rest(graph.timers[timer].law, age[timer], state.hazard.get(timer, 1.0), rng)
            if left < stay:
                stay, fired = left, timer
        if state.time is not None and (left := _rest(state.time, 0.0, 1.0, rng)) < stay:
            stay, fired = left, None
        if stay == math.inf:
            return

        now += stay
        for timer in state.on:
            age[timer] += stay
        if fired is None:
            name = _choose(state.to or name, stay, rng)
        else:
            name = _choose(state.on[fired], age[fired], rng)
            if isinstance(way := state.on[fired], ByAge) and (way.price or way.prices):
                priced = way, fired, age[fired]
            if not graph.timers[fired].keeps_age:
                age[fired] = changed_at[fired] = 0.0


def _rest(law: Law, age: float, multiplier: float, rng: random.Random) -> float:
    """The time left for a timer that has not fired by `age`."""
    spent = float(law.cumulative_hazard(age)) if age > 0 else 0.0
    return max(0.0, float(law.time_at_hazard(spent + rng.expovariate(multiplier))) - age)


def _twin(graph: Graph, target: ByAge, reached: float, left: float, rng: random.Random) -> str:
    """Of the twins for the age `reached`, one whose entry cost is on average the price."""
    first = bisect.bisect_right(target.limits, reached)
    price = target.price or target.prices[first]
    last = sum(limit == target.limits[first] for limit in target.limits[first + 1 :])
    twins = target.targets[first : first + last + 1]
    costs = [graph.states[twin].entry_cost for twin in twins]
    place = np.interp(price.of(reached, reached - left), costs, range(len(twins)))
    return twins[int(place + rng.random())]


def _choose(target: Target, age: float, rng: random.Random) -> str:
    if isinstance(target, str):
        return target
    if isinstance(target, ByAge):
        return target.targets[bisect.bisect_right(target.limits, age)]
    return rng.choices(list(target), list(target.values()))[0]
