"""One part with all its copies: how many are up, and how often one is lost."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.exact.systems.chains import Solved, solve_chain
from fleetmc.analysis.exact.systems.checked import CheckedCopy
from fleetmc.analysis.exact.systems.joint import JointChain
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.systems.assembly import Assembly
from fleetmc.sim.systems.part import Part, Renewing
from fleetmc.sim.unfold import NotRegenerativeError

MOST_STATES = 15_000
Sums = dict[str, tuple[float, float]]
"""By a state's name in the system: the mean number of copies there, and the rate of entries."""


class Course(NamedTuple):
    """Each is count × situation."""

    chances: Floats
    losses: Floats
    """The rate of going from that count to one fewer."""


class Module(NamedTuple):
    at: Callable[[Floats], Course]
    """Its course at times on the calendar."""
    sums: Sums


def module(assembly: Assembly, part: Part) -> Module:
    if part.running or any(it.name == part.name and it.ties for it in assembly.helpers):
        return _tied(assembly, part)
    if isinstance(part.origin, Renewing):
        return _renewing(part, part.origin)
    return _modelled(part)


def _together(copies: Sequence[tuple[Floats, Floats, Floats]]) -> Course:
    """From independent copies' chances of being up and down, and their rates of going down."""
    chances, losses = np.zeros((2, len(copies) + 1, copies[0][0].size))
    chances[0] = 1.0
    for up, down, rate in copies:
        fewer = np.roll(chances, 1, axis=0)
        chances, losses = (
            chances * down + fewer * up,
            losses * down + np.roll(losses, 1, axis=0) * up + fewer * rate,
        )
    return Course(chances, losses)


def _steady(part: Part, up: float, down: float, rate: float, states: Sums) -> Module:
    """`states` are those of one copy."""
    once = _together([(np.array([up]), np.array([down]), np.array([rate]))] * part.count)
    return Module(lambda times: Course(*(it + 0 * times for it in once)), _named(part, states))


def _named(part: Part, states: Sums) -> Sums:
    return {
        f"{part.name}.{name}": (part.count * share, part.count * rate)
        for name, (share, rate) in states.items()
    }


_checked_copy = lru_cache(maxsize=16)(CheckedCopy)


def _renewing(part: Part, keys: Renewing) -> Module:
    copy = _checked_copy(keys, part.interval) if keys.evident_share < 1 else None
    life, repair = keys.life.mean(), keys.repair.mean()
    rate = copy.rate if copy else 1 / (life + repair)
    states = {"working": (life * rate, rate), "repair": (repair * rate, rate)}
    if copy is None:
        return _steady(part, life * rate, repair * rate, rate, states)
    states["failed"] = copy.hidden * rate, (1 - keys.evident_share) * rate

    def at(times: Floats) -> Course:
        found = {it: copy.at((times - it) % part.interval) for it in part.offsets or [0.0]}
        copies = (found[part.offset(number)] for number in range(part.count))
        return _together([(1 - down, down, failing) for down, failing in copies])

    return Module(at, _named(part, states))


def _modelled(part: Part) -> Module:
    assert part.origin and not isinstance(part.origin, Renewing)
    scenario = Scenario(part.origin, "")
    exact, process = exact_solution(scenario, only=()), scenario.process
    if exact.shares is None or exact.visit_rates is None:
        raise NotRegenerativeError(f"the model of {part.name} has none")
    weights = process.outage_weights
    rate = np.nan if weights is None else float(weights @ exact.visit_rates)
    up, down = (float(exact.shares[side].sum()) for side in (process.up, ~process.up))
    states = dict(
        zip(process.names, zip(exact.shares, exact.visit_rates, strict=True), strict=True)
    )
    return _steady(part, up, down, rate, states)


def _tied(assembly: Assembly, part: Part) -> Module:
    chain = JointChain(assembly, [part], MOST_STATES)
    solved = solve_chain(chain, [part])
    counts, losses = np.zeros((2, part.count + 1, len(chain.states)))
    for place, joint in enumerate(chain.states):
        counts[chain.counts(joint), place] = 1.0
    for source, trail, rate in solved.rates:
        for before, _ in trail.losses:
            losses[before, source] += rate

    def at(times: Floats) -> Course:
        shares = solved.at(times).T if solved.at else solved.shares[:, None] + 0 * times
        return Course(counts @ shares, losses @ shares)

    return Module(at, chain_sums(chain, solved))


def chain_sums(chain: JointChain, solved: Solved) -> Sums:
    sums = {
        (part, state): [0.0, 0.0]
        for part, _ in chain.kinds
        for state in range(len(part.process.names))
    }
    for joint, share in zip(chain.states, solved.shares.tolist(), strict=True):
        for copy in joint:
            sums[chain.kinds[copy.kind][0], copy.state][0] += share
    for source, trail, rate in solved.rates:
        for entered in trail.entered:
            sums[entered][1] += rate * solved.shares[source]
    return {
        f"{part.name}.{part.process.names[state]}": (time, visits)
        for (part, state), (time, visits) in sums.items()
    }
