"""A graph checked and numbered: the form that the engines and the exact solvers read."""

import bisect
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.classes import closed_classes, predecessors, reachable
from fleetmc.sim.errors import InputError, listed, unknown
from fleetmc.sim.graph import AgeChange, AgePrice, ByAge, Graph, State, Target, Timer
from fleetmc.sim.laws import Exponential, Fixed, Law
from fleetmc.sim.limits import enforce
from fleetmc.sim.schema import check_sum

PRIVATE = -1
_MOST_PASSING = 6
_INSTANT, _FAILURES = Fixed(0.0), ("hidden_failure", "repair")


class Arc(NamedTuple):
    """One timer that a state waits on, and where it leads."""

    timer: int
    """Its place in `Process.timers`, or PRIVATE for the state's own `time`."""
    law: Law
    hazard: float
    targets: tuple[int, ...]
    weights: tuple[float, ...]
    """The targets' probabilities or, if `by_age`, the age below which each applies."""
    by_age: bool = False
    price: tuple[AgePrice, ...] | None = None
    """For each target."""

    def twins(self, place: int) -> tuple[int, ...]:
        """The target at this place, and the dearer ones that share its ages."""
        end = bisect.bisect_right(self.weights, self.weights[place]) if self.price else place + 1
        return self.targets[place:end]


class Process:
    """The reachable states of a graph, numbered in the graph's order.

    Engines and solvers work on these states. Results merge those that share a label.
    """

    def __init__(self, graph: Graph) -> None:
        enforce("states", len(graph.states), "states")
        if not graph.states:
            raise InputError("there are no states; add a table such as [state.working]", "state")
        self.graph = graph
        self.timer_names = list(graph.timers)
        self.timers: list[Timer] = list(graph.timers.values())
        self._timer_index = {name: place for place, name in enumerate(graph.timers)}
        self._number(list(graph.states))
        self._check_timers()
        reached = reachable(self.successors, self.start)
        if len(reached) < len(self.names):
            self._number([self.names[state] for state in sorted(reached)])
        self.check_classes()

    def _number(self, names: list[str]) -> None:
        self.names = names
        self.states: list[State] = [self.graph.states[name] for name in names]
        self._index = {name: place for place, name in enumerate(names)}
        self.arcs = [
            self._arcs(name, state) for name, state in zip(names, self.states, strict=True)
        ]
        self.successors = [tuple(chain(*[arc.targets for arc in arcs])) for arcs in self.arcs]
        start = self._branches(self.graph.start or names[0], "start")
        self.start: dict[int, float] = dict(zip(*start, strict=True))

    def _arcs(self, name: str, state: State) -> list[Arc]:
        key = f"state.{name}"
        if state.time is not None and state.to is None:
            problem = "a dead end: it has a `time` but no `to`"
            raise InputError(f"{problem}; add `to`, or drop `time` to make it absorbing", key)
        if state.time is None and state.to is not None:
            raise InputError("a dead end: it has a `to` but no `time`; add `time`", key)
        for part in ("on", "restart", "age", "hazard"):
            for timer in getattr(state, part):
                if timer not in self._timer_index:
                    raise InputError(unknown("timer", timer, self.timer_names), f"{key}.{part}")
        for timer in state.hazard:
            if timer not in state.on or isinstance(self.graph.timers[timer].law, Fixed):
                problem = f"{timer!r} has no hazard here; name a random timer listed under `on`"
                raise InputError(problem, f"{key}.hazard")
        arcs = [
            Arc(
                self._timer_index[timer],
                self.graph.timers[timer].law,
                state.hazard.get(timer, 1.0),
                *self._branches(target, f"{key}.on.{timer}"),
                isinstance(target, ByAge),
                self._price(target, f"{key}.on.{timer}"),
            )
            for timer, target in state.on.items()
        ]
        if state.time is not None and state.to is not None:
            branches = self._branches(state.to, f"{key}.to")
            if self._price(state.to, f"{key}.to"):
                raise InputError("a `time` has no age to remove; use a timer", f"{key}.to.price")
            arcs.append(Arc(PRIVATE, state.time, 1.0, *branches, isinstance(state.to, ByAge)))
        return arcs

    def _price(self, target: Target, key: str) -> tuple[AgePrice, ...] | None:
        if not isinstance(target, ByAge) or not (target.price or target.prices):
            return None
        if target.prices and (target.price or len(target.prices) != len(target.targets)):
            raise InputError("give either `price`, or `prices` with one for each state", key)
        twins = zip(pairwise(target.limits), pairwise(target.prices), strict=False)
        if any(low == high and first != second for (low, high), (first, second) in twins):
            raise InputError("states that share an age have different `prices`; give the same", key)
        ranges = zip(pairwise(target.limits), pairwise(target.targets), strict=False)
        for first, second in (names for (low, high), names in ranges if low == high):
            cheap, dear = self.graph.states[first], self.graph.states[second]
            alike = replace(cheap, label=cheap.label or first, entry_cost=dear.entry_cost)
            if cheap.entry_cost >= dear.entry_cost or alike != dear:
                problem = f"{second!r} must have the label and the keys of {first!r}"
                raise InputError(f"{problem}, and a higher entry_cost", key)
        return (target.price,) * len(target.targets) if target.price else tuple(target.prices)

    def _branches(self, target: Target, key: str) -> tuple[tuple[int, ...], tuple[float, ...]]:
        names: Sequence[str]
        if isinstance(target, str):
            names, weights = (target,), [1.0]
        elif isinstance(target, ByAge):
            names, weights = target.targets, [*target.limits, np.inf]
            if len(names) != len(weights) or weights != sorted(weights):
                raise InputError("give rising age limits, and one more target than limits", key)
        else:
            check_sum(target, key)
            total = sum(target.values())
            names = [name for name, weight in target.items() if weight > 0]
            weights = [target[name] / total for name in names]
        try:
            return tuple([self._index[name] for name in names]), tuple(weights)
        except KeyError as error:
            raise InputError(unknown("target state", error.args[0], self.names), key) from None

    def _check_timers(self) -> None:
        awaited = {timer for state in self.states for timer in state.on}
        for name in self.timer_names:
            if name not in awaited:
                problem = "no state waits on this timer; list it under a state's `on`, or remove it"
                raise InputError(problem, f"timer.{name}")
            timer = self.graph.timers[name]
            if timer.keeps_age and timer.law.atoms()[0].any():
                problem = "only a law with a density can keep its age; give one, such as a Weibull"
                raise InputError(problem, f"timer.{name}")

    def check_classes(self) -> None:
        self.recurrent = self.single_class(closed_classes(self.successors), range(len(self.names)))
        instant = {
            state: arc.targets
            for state, arcs in enumerate(self.arcs)
            for arc in reversed(arcs)
            if isinstance(arc.law, Fixed) and arc.law.value == 0
        }
        if instant:
            onward = [instant.get(state, ()) for state in range(len(self.names))]
            for members in closed_classes(onward):
                if members[0] in instant:
                    loop = listed(self.names[state] for state in members)
                    problem = f"the loop through {loop} takes no time; give one a time above 0"
                    raise InputError(problem)

    def single_class(self, classes: list[list[int]], state_of: Sequence[int]) -> list[int]:
        """The one closed class, or all absorbing nodes; `state_of` gives each node's state."""
        if len(classes) > 1 and any(self.arcs[state_of[each[0]]] for each in classes):
            names = (dict.fromkeys(self.names[state_of[n]] for n in each) for each in classes)
            sets = listed(("{" + listed(each, 6) + "}" for each in names), 6)
            raise InputError(
                f"there are {len(classes)} closed classes, {sets}, and a unit never leaves the one "
                "that it enters; connect them, or model each apart"
            )
        return sorted(chain(*classes))

    @property
    def absorbing(self) -> bool:
        """Whether every unit ends in a state that it never leaves."""
        return not self.arcs[self.recurrent[0]]

    @cached_property
    def labels(self) -> list[str]:
        """The reported states, in order."""
        pairs = zip(self.names, self.states, strict=True)
        return list(dict.fromkeys(state.label or name for name, state in pairs))

    @cached_property
    def unreached(self) -> list[str]:
        """The labels that the graph names but no unit can reach."""
        kept = set(self.labels)
        named = dict.fromkeys(state.label or name for name, state in self.graph.states.items())
        return [label for label in named if label not in kept]

    @cached_property
    def label_of(self) -> Ints:
        """Each state's place in `labels`."""
        place = {label: row for row, label in enumerate(self.labels)}
        pairs = zip(self.names, self.states, strict=True)
        return np.array([place[state.label or name] for name, state in pairs])

    @cached_property
    def up(self) -> Bools:
        return np.array([state.up for state in self.states])

    @cached_property
    def passing(self) -> Bools:
        """The states that take no time and are no failure: they neither begin nor end an outage."""
        return np.array(
            [
                len(arcs) == 1 and arcs[0].law == _INSTANT and state.role not in _FAILURES
                for state, arcs in zip(self.states, self.arcs, strict=True)
            ]
        )

    @cached_property
    def failed(self) -> set[int]:
        """The down states whose role is hidden failure or repair, or that no unit leaves.

        If no state has such a role, every down state without a role counts too.
        """
        roles: set[str | None] = set(_FAILURES)
        if roles.isdisjoint(state.role for state in self.graph.states.values()):
            roles.add(None)
        return {
            place
            for place, state in enumerate(self.states)
            if not state.up and (state.role in roles or not self.arcs[place])
        }

    @cached_property
    def outage_weights(self) -> Floats | None:
        """Weights of the visits that sum to the spells of down states; None if there are none such.

        A spell is counted where it ends or else where it begins, if chances alone decide that.
        """
        up, passing = self.up.tolist(), self.passing.tolist()

        def chance_of_up(state: int, depth: int) -> float:
            found = set()
            for arc in self.arcs[state]:
                onward = [
                    chance_of_up(it, depth - 1) if passing[it] else float(up[it])
                    for it in (arc.targets if depth else ())
                ]
                if len(set(onward)) == 1:
                    found.add(onward[0])
                elif onward and not arc.by_age:
                    found.add(math.fsum(map(operator.mul, onward, arc.weights)))
                else:
                    return math.nan
            return found.pop() if len(found) == 1 else math.nan if found else float(up[state])

        for side in (False, True) if not (self.absorbing or all(up)) else ():
            weights = np.zeros(len(up))
            for state in np.flatnonzero((self.up == side) & ~self.passing).tolist():
                weights[state] = abs(side - chance_of_up(state, _MOST_PASSING))
            if not np.isnan(weights).any():
                return weights
        return None

    def place(self, state: str) -> int:
        return self._index[state]

    @cached_property
    def label_up(self) -> Bools:
        return self.by_label(self.up.astype(float)) > 0

    def by_label(self, values: Floats) -> Floats:
        """Sum the last axis into one entry per label. Entries beyond the states are left out."""
        values = values[..., : len(self.names)]
        if len(self.labels) == len(self.names):
            return values
        merged = np.zeros((len(self.labels), *values.shape[:-1][::-1]), dtype=values.dtype)
        np.add.at(merged, self.label_of, values.T)
        return merged.T

    @cached_property
    def changes(self) -> list[Mapping[int, AgeChange]]:
        """For each state, the changes of age that entering it makes, by timer."""
        index = self._timer_index
        return [{index[name]: it for name, it in state.age.items()} for state in self.states]

    @cached_property
    def carried(self) -> list[frozenset[int]]:
        """For each state, the timers whose age on entry may be above 0 and may still matter.

        Any other timer can be treated as new there: it is restarted before its next use, it
        always runs to its end, or it is exponential and so has no memory.
        """
        doubtful = self._timers_that_may_carry()
        enforce("carried_timers", len(doubtful), "timers that carry over between states")
        carried: list[set[int]] = [set() for _ in self.states]
        before = predecessors(self.successors) if doubtful else []
        for timer, users in doubtful.items():
            name = self.timer_names[timer]
            pending = list(users)
            while pending:
                state = pending.pop()
                if timer not in carried[state] and name not in self.states[state].restart:
                    carried[state].add(timer)
                    pending.extend(before[state])
        return [frozenset(each) for each in carried]

    @cached_property
    def changed_after_each_stay(self) -> frozenset[int]:
        """The timers whose recent age is always that of one stay."""
        lasting = {
            arc.timer
            for arcs, onward in zip(self.arcs, self.successors, strict=True)
            for arc in arcs
            for target in onward
            if arc.timer in self.carried[target] and arc.timer not in self.changes[target]
        }
        return frozenset(range(len(self.timers))) - lasting

    def _timers_that_may_carry(self) -> dict[int, list[int]]:
        users: dict[int, list[int]] = {}
        interrupted = {timer for changes in self.changes for timer in changes}
        read_by_age = set()
        for state, arcs in enumerate(self.arcs):
            for arc in arcs:
                if arc.timer == PRIVATE:
                    continue
                if self.timer_names[arc.timer] not in self.states[state].restart:
                    users.setdefault(arc.timer, []).append(state)
                if len(arcs) > 1 or self.timers[arc.timer].keeps_age:
                    interrupted.add(arc.timer)
                if arc.by_age:
                    read_by_age.add(arc.timer)
        return {
            timer: states
            for timer, states in users.items()
            if timer in interrupted
            and (timer in read_by_age or not isinstance(self.timers[timer].law, Exponential))
        }


class Joined(Process):
    """Several graphs side by side. They are separate closed classes, and rightly so."""

    def check_classes(self) -> None:
        self.recurrent = [state for state, arcs in enumerate(self.arcs) if arcs] or [0]
