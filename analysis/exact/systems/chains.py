"""The long run of a joint chain: by the general solver or, with checks, over their period."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.budget import spend
from fleetmc.analysis.exact.chains import gth
from fleetmc.analysis.exact.long_run import long_run
from fleetmc.analysis.exact.systems import calendar
from fleetmc.analysis.exact.systems.joint import FAILED, Edge, JointChain, Trail
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import Exponential, Fixed
from fleetmc.sim.process import Process
from fleetmc.sim.systems.part import Part
from fleetmc.sim.unfold import NotRegenerativeError

_ANY = "any"
"""The one timer for all that is exponential in a state."""
_BITS = 34


class Solved(NamedTuple):
    shares: Floats
    rates: list[tuple[int, Trail, float]]
    """A state, something that happens there, and how often for each unit of time there."""
    at: Callable[[Floats], Floats] | None = None
    """Time × state: the shares within the period of the checks, if there are any."""


def solve_chain(chain: JointChain, parts: Sequence[Part]) -> Solved:
    if any(part.interval for part in parts):
        return _Periodic(chain, parts).solved()
    process, markers = _as_process(chain.explore())
    exact = long_run(process)
    assert exact.shares is not None and exact.visit_rates is not None
    shares = exact.shares[[process.place(str(state)) for state in range(len(chain.states))]]
    rates = list(_exponential(chain.edges))
    for name, (source, trail) in markers.items():
        if shares[source]:
            rates.append((source, trail, exact.visit_rates[process.place(name)] / shares[source]))
    return Solved(shares, rates)


def time_to_failure(chain: JointChain, parts: Sequence[Part]) -> float:
    """The mean, for a chain that `stops`."""
    if any(part.interval for part in parts):
        return _Periodic(chain, parts).time_to_failure()
    if FAILED not in chain.explore().states:
        return math.inf
    return long_run(_as_process(chain)[0]).measures.get("time_to_absorption", math.inf)


def _exponential(edges: Sequence[Edge]) -> Iterator[tuple[int, Trail, float]]:
    for edge in (it for it in edges if it.law is None):
        yield from ((edge.source, trail, edge.rate * trail.chance) for _, trail in edge.outcomes)


def _as_process(chain: JointChain) -> tuple[Process, dict[str, tuple[int, Trail]]]:
    """Also the states of no length that count the outcomes of ageing timers."""
    timers = {it.timer: Timer(it.law) for it in chain.edges if it.law is not None}
    ways: list[dict[str, dict[str, float]]] = [defaultdict(dict) for _ in chain.states]
    hazards: list[dict[str, float]] = [defaultdict(float) for _ in chain.states]
    passing, markers = dict[str, State](), {}
    for edge in chain.edges:
        timer = _ANY if edge.law is None else edge.timer
        hazards[edge.source][timer] += edge.rate
        for target, trail in edge.outcomes:
            name, restart = str(target), [it for it in trail.restarts if it in timers]
            if restart or edge.law is not None:
                state = State(time=Fixed(0.0), to=name, restart=restart)
                passing[name := f"via {len(passing)}"] = state
            if edge.law is not None:
                markers[name] = edge.source, trail
            shares = ways[edge.source][timer]
            shares[name] = shares.get(name, 0.0) + edge.rate * trail.chance
    states = {
        str(place): State(
            on={it: {to: rate / hazard[it] for to, rate in on[it].items()} for it in on},
            hazard={timer: factor for timer, factor in hazard.items() if factor != 1},
        )
        for place, (on, hazard) in enumerate(zip(ways, hazards, strict=True))
    }
    if any(_ANY in on for on in ways):
        timers[_ANY] = Timer(Exponential(1.0))
    start: dict[str, float] = defaultdict(float)
    for state_number, trail in chain.start:
        start[str(state_number)] += trail.chance
    return Process(Graph(states | passing, timers, start)), markers


class _Periodic:
    """All products are of numbers that are not negative, so small shares keep their digits."""

    def __init__(self, chain: JointChain, parts: Sequence[Part]) -> None:
        self._chain, self._parts, self._period = chain, parts, calendar.common_period(parts)
        if not self._period:
            raise NotRegenerativeError("the checks of its tied parts have no short common period")
        due: dict[Fraction, set[int]] = defaultdict(set, {Fraction(1): set()})
        for kind, (part, offset) in enumerate(chain.kinds):
            for share in calendar.check_times(part, offset, self._period) if part.interval else ():
                due[share].add(kind)
        self._checked = [frozenset(due[share]) for share in sorted(due)]
        self._times = self._period * np.array([0, *sorted(due)], float)
        size = len(chain.explore(self._checked).states)
        spend(size**3 * _BITS * (len(due) + 1) / 1000)
        self._powers = self._squared(self._matrix(chain.edges))
        self._checks = {kinds: self._matrix(edges) for kinds, edges in chain.checks.items()}

    def _matrix(self, edges: Sequence[Edge]) -> Floats:
        matrix = np.zeros((len(self._chain.states),) * 2)
        for edge in edges:
            for target, trail in edge.outcomes:
                matrix[edge.source, target] += edge.rate * trail.chance
        return matrix

    def _squared(self, rates: Floats) -> list[Floats]:
        """The chances of moving within the period's halves, quarters and so on, shortest first."""
        events = max(float(rates.sum(axis=1).max()) * self._period, 1.0)
        bits = min(_BITS + math.ceil(math.log2(events)), 62)
        powers, moves = [], rates * self._period / 2.0**bits
        for _ in range(bits + 1):
            np.fill_diagonal(moves, 0.0)
            np.fill_diagonal(moves, (1 - moves.sum(axis=1)).clip(0))
            powers.append(moves)
            moves = moves @ moves
        return powers

    def _advanced(self, shares: Floats, times: Floats) -> Floats:
        """Each row of `shares` after its time, without checks."""
        steps = np.round(times / self._period * 2.0 ** (len(self._powers) - 1)).astype(np.int64)
        shares = shares.copy()
        for bit, power in enumerate(self._powers):
            rows = (steps >> bit) % 2 == 1
            shares[rows] = shares[rows] @ power
        return shares

    def _settle(self, renewal: Floats) -> Floats:
        """Find the shares after each check; give those before each. `renewal` ends the period."""
        size, gaps = len(renewal), np.diff(self._times)
        whole = np.eye(size)
        for gap, kinds in zip(gaps, self._checked, strict=True):
            whole = self._advanced(whole, np.full(size, gap)) @ self._checks[kinds]
        after, before = [gth(whole @ renewal)], []
        for gap, kinds in zip(gaps, self._checked, strict=True):
            before.append(self._advanced(after[-1][None], np.array([gap]))[0])
            after.append(before[-1] @ self._checks[kinds])
        self._after = np.array(after)
        return np.array(before)

    def _at(self, times: Floats) -> Floats:
        spend(times.size * len(self._chain.states) ** 2 * _BITS / 1000)
        times = times % self._period
        last = np.searchsorted(self._times, times, "right") - 1
        return self._advanced(self._after[last], times - self._times[last])

    def _mean(self) -> Floats:
        times, weights = calendar.quadrature(self._parts, self._period)
        return weights @ self._at(times)

    def solved(self) -> Solved:
        before, shares = self._settle(np.eye(len(self._chain.states))), self._mean()
        rates = list(_exponential(self._chain.edges))
        for kinds, edges in self._chain.checks.items():
            found = before[[it == kinds for it in self._checked]].sum(axis=0) / self._period
            each = found / np.maximum(shares, 1e-300)
            rates += [
                (state, trail, rate * each[state]) for state, trail, rate in _exponential(edges)
            ]
        return Solved(shares, rates, self._at)

    def time_to_failure(self) -> float:
        """A failed system is replaced at the period's end, so the life is a ratio of means."""
        if FAILED not in self._chain.states:
            return math.inf
        failed, renewal = self._chain.states.index(FAILED), np.eye(len(self._chain.states))
        renewal[failed] = 0.0
        for state, trail in self._chain.start:
            renewal[failed, state] += trail.chance
        failures = self._settle(renewal)[-1, failed]
        return float(np.delete(self._mean(), failed).sum() * self._period / failures)
