"""The chain of a process's transitions, and the totals that follow from it.

Node 0 is a new unit. A history that ends, by absorption or by discounting, leads back to it, so
that one stationary distribution answers every question.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.chains import stationary_of
from fleetmc.analysis.exact.links import Links
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.classes import Successors, closed_classes
from fleetmc.sim.errors import listed
from fleetmc.sim.laws import Law
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import Chain, NotRegenerativeError, Window, unfold, window_mass


class Totals(NamedTuple):
    """By state: over one history if histories end, and else in proportion to the long run."""

    time: Floats
    visits: Floats
    ends: Floats
    """The chance of staying in the state for ever."""
    earned: float


class Embedded(NamedTuple):
    """Entry i of the middle fields says what a visit to `node[i]` brings to `state[i]`."""

    links: Links
    node: Ints
    state: Ints
    time: Floats
    visits: Floats
    ends: Floats
    earned: Floats
    cut_off: Floats
    """For each node, the chance of going on to an age that was left out as too rare."""

    def weights(self, members: Ints) -> Floats:
        return stationary_of(self.links, members, self.cut_off.size)

    def totals(self, weights: Floats, states: int) -> Totals:
        if weights[0]:
            weights = weights / weights[0]
        used = weights[self.node] != 0
        weight, state = weights[self.node][used], self.state[used]
        # Weights can be negative, so an endless stay is added apart.
        endless = np.isinf(self.time[used])
        time, visits, ends = (
            np.maximum(np.bincount(state, weight * each, states), 0.0)
            for each in (
                np.where(endless, 0.0, self.time[used]),
                self.visits[used],
                self.ends[used],
            )
        )
        time[state[endless]] = np.inf
        return Totals(time, visits, ends, float(weight @ self.earned[used]))


def recurrent_nodes(process: Process, successors: Successors, state_of: list[int]) -> list[int]:
    if not any(0 in each for each in successors):
        onward = [[target - 1 for target in each] for each in successors[1:]]
        return [node + 1 for node in process.single_class(closed_classes(onward), state_of[1:])]
    classes = closed_classes(successors)
    if classes[0][0] != 0:
        ending = (process.names[state_of[n]] for n, each in enumerate(successors) if 0 in each)
        names = listed(dict.fromkeys(ending), 6)
        raise NotRegenerativeError(f"some units stay in {names} for ever, while others cycle")
    return classes[0]


def simple_totals(process: Process, most: int) -> Totals:
    """The quick way, in closed form, for a process that the leap kernel could run."""
    chain = unfold(process, most, insist=False)
    means = _mean_stays(chain)
    links = [(0, node + 1, chance) for node, chance in chain.start.items()]
    stays: list[tuple[int, int, float, float, float]] = []
    for node, outcomes in enumerate(chain.outcomes, 1):
        if not outcomes:
            links.append((node, 0, 1.0))
            stays.append((node, chain.nodes[node - 1].state, np.inf, 1.0, 1.0))
        for chance, target, leg in outcomes:
            links.append((node, target + 1, chance))
            stay = leg.fixed if leg.window is None else means[leg.window]
            stays.append((node, leg.state, chance * stay, chance, 0.0))
            if leg.rest >= 0:
                stays.append((node, leg.rest, chance * (leg.fixed - stay), chance, 0.0))
    successors: list[list[int]] = [[] for _ in range(len(chain.nodes) + 1)]
    for source, target, _ in links:
        successors[source].append(target)
    members = recurrent_nodes(process, successors, [0, *(node.state for node in chain.nodes)])
    cut_off = np.zeros(len(successors))
    for node, chance in chain.cut_off:
        cut_off[node + 1] += chance
    columns = (np.array(each) for each in zip(*stays, strict=True))
    embedded = Embedded(Links.of(links), *columns, np.zeros(len(stays)), cut_off)  # type: ignore[call-arg]
    weights = embedded.weights(np.array(members))
    if weights @ cut_off > 1e-14:
        raise NotRegenerativeError("its timers reach rare ages by too many ways")
    return embedded.totals(weights, len(process.names))


@lru_cache(maxsize=256)
def _window_means(law: Law, windows: tuple[Window, ...]) -> dict[Window, float]:
    """All of one law's at once, since some laws are slow to call."""
    means = {window: law.mean() for window in windows if window[1:3] == (0, np.inf)}
    if not (windows := tuple(window for window in windows if window not in means)):
        return means
    age, length, closed = np.array([window[1:] for window in windows], float).T
    end = np.where(closed, age + length, np.nextafter(age + length, -np.inf))
    gained = np.diff(law.partial_mean([age, end]), axis=0)[0].tolist()
    for window, part in zip(windows, gained, strict=True):
        _, above, inside, _ = window_mass(window)
        mean = part / (above * inside) - window.age if above * inside > 0 else 0.0
        means[window] = min(max(mean, 0.0), window.length)
    return means


def _mean_stays(chain: Chain) -> dict[Window, float]:
    by_law: dict[Law, dict[Window, None]] = {}
    for window in (leg.window for each in chain.outcomes for *_, leg in each if leg.window):
        by_law.setdefault(window.law, {})[window] = None
    return {w: x for law, each in by_law.items() for w, x in _window_means(law, (*each,)).items()}
