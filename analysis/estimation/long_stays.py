"""How much of a rare downtime may hang on stays so long that a sample has not drawn them.

Forcing brings on failures. It does not lengthen a repair, so a rare long one goes unseen.
"""

from collections import defaultdict

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws.base import Law
from fleetmc.sim.laws.standard import Exponential
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario

_HAZARDS = np.arange(0.025, 60, 0.05)
_USEFUL = 0.25
"""The share of the draws that is counted on, since their weights differ."""
_FEW_DRAWS, _SELDOM = 20, 0.01


def unseen_share(scenario: Scenario, hits: Floats) -> float:
    """The largest such share over the scenario's laws, given the sample's `hits` by state."""
    if not (assembly := scenario.assembly):
        return _within(scenario.process, hits, True)
    return max(
        _within(part.process, hits[assembly.columns(part)], bool(part.ties))
        for part in assembly.parts
    )


def longest_seldom_drawn(process: Process, visits: Floats) -> float:
    """The longest listed time down that so many `visits` by state may not have drawn, or 0."""
    longest = 0.0
    for state in np.flatnonzero(~process.up):
        for times, chances in (arc.law.atoms() for arc in process.arcs[state]):
            seldom = (chances * visits[state] < _FEW_DRAWS) & (chances < _SELDOM)
            longest = max(longest, times[seldom & np.isfinite(times)].max(initial=0.0))
    return longest


def _within(process: Process, hits: Floats, tied: bool) -> float:
    """If `tied`, a long stay also gives some other timer the time to fire."""
    draws: dict[int, float] = defaultdict(float)
    laws = {id(arc.law): arc.law for arcs in process.arcs for arc in arcs}
    for arcs, count in zip(process.arcs, hits, strict=False):
        for arc in arcs:
            draws[id(arc.law)] += count
    rivals = list(laws.values()) if tied else []
    # An exponential tail is light enough to be seen wherever the state itself is.
    shares = [
        _beyond(law, draws[key], rivals)
        for key, law in laws.items()
        if draws[key] and not isinstance(law, Exponential)
    ]
    return max(shares, default=0.0)


def _beyond(law: Law, draws: float, rivals: list[Law]) -> float:
    stays = law.time_at_hazard(_HAZARDS)
    finite = np.isfinite(stays)
    stays, mass = stays[finite], (stays * np.exp(-_HAZARDS))[finite]
    missed = np.exp(-_USEFUL * draws * law.survival(stays * (1 - 1e-9)))
    smooth = [rival for rival in rivals if not rival.atoms()[0].size]
    harms = [mass, *(mass * rival.cdf(stays) for rival in smooth)]
    return max((float(harm @ missed / harm.sum()) for harm in harms if harm.any()), default=0.0)
