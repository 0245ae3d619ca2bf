"""How long a unit stays within a set of states, tried out where a rough sum could be far off.

A way out that needs an ageing timer to win a race, or to fire at a certain age, may be a billion
times rarer than the timers' means suggest.
"""

import numpy as np

from fleetmc.kernels import step, step_fleet
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.tallies import CYCLE_VISITS, TALLY_ROWS
from fleetmc.sim.classes import reachable
from fleetmc.sim.engines.base import stream_key
from fleetmc.sim.engines.step import clock_numbers, step_tables
from fleetmc.sim.laws import Exponential
from fleetmc.sim.memory import visits_among
from fleetmc.sim.process import Process

ENDLESS = 1e30
"""The visits that stand for an excursion too long to simulate."""
_UNITS, _BUDGET, _MOST_STARTS = 16, 2**24, 16


def tried_visits_among(process: Process, states: Ints) -> Floats:
    """From × to: the mean visits to each of these states before a unit leaves them all."""
    visits, doubtful = visits_among(process, states), _doubtful(process, states)
    if not doubtful:
        return visits
    tables, inside = step_tables(process), np.isin(np.arange(len(process.names)), states)
    tables.states["arcs_end"][~inside] = tables.states["arcs"][~inside]
    clocks, units = np.zeros(len(clock_numbers(process)), step.CLOCK), np.array([[0, _UNITS]])
    for row in doubtful[:: -(-len(doubtful) // _MOST_STARTS)]:
        out, curve = np.zeros((1, TALLY_ROWS, inside.size)), np.zeros((0, inside.size), np.int64)
        course = 0.0, int(states[row]), step_fleet.WHEN_ABSORBED, _BUDGET
        if not step_fleet.tally(tables, clocks, stream_key(0, row), units, *course, out, curve):
            visits[row, row] = ENDLESS
            break
        visits[row] = np.maximum(visits[row], out[0, CYCLE_VISITS, states] / _UNITS)
    return visits


def _doubtful(process: Process, states: Ints) -> list[int]:
    """The places of the states that a unit can keep coming back to, and leaves by age."""
    inside = set(states.tolist())
    onward = [[target for target in each if target in inside] for each in process.successors]
    found = []
    for row, state in enumerate(states.tolist()):
        arcs = process.arcs[state]
        ageing = len(arcs) > 1 and not all(isinstance(arc.law, Exponential) for arc in arcs)
        if (ageing or any(arc.by_age for arc in arcs)) and state in reachable(
            onward, onward[state]
        ):
            found.append(row)
    return found
