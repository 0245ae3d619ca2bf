"""The exact long run of a coupled fleet, where there is one.

With one first-come workshop whose jobs all take the same exponential time, the fleet is a closed
network of product form (BCMP). The number of units at the workshop is then that of the M/M/c//N
queue, whatever the laws elsewhere: only the mean time between two jobs enters.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.fleet_measures import FleetMeasures, Totals, quotient
from fleetmc.kernels.arrays import Floats
from fleetmc.kernels.workshop import layout
from fleetmc.sim.coupled.network import waiting_state
from fleetmc.sim.coupled.sections import Workshop
from fleetmc.sim.errors import located
from fleetmc.sim.laws import Exponential
from fleetmc.sim.scenario import Scenario

_NEGLIGIBLE = 1e-12
"""A state with less of the workshop's jobs than this may have any law."""


class NoExactSolutionError(Exception):
    """The message says what stands in the way."""


class Queue(NamedTuple):
    away: float
    """The mean number of units that are not at the workshop."""
    waiting: float
    wait_risk: float


def at_workshop(units: int, servers: int, load: float) -> Floats:
    """The chances of 0 to `units` units at the workshop. `load` is service time over time away."""
    there = np.arange(units)
    steps = np.log((units - there) / np.minimum(there + 1, servers)) + math.log(load)
    # Summed outwards from the mode, so that rounding stays small where the chances are not.
    mode = int((steps > 0).sum())
    below = -np.cumsum(steps[:mode][::-1])[::-1]
    return special.softmax(np.concatenate([below, [0.0], np.cumsum(steps[mode:])]))


def finite_source(units: int, servers: int, load: float) -> Queue:
    chances, there = at_workshop(units, servers, load), np.arange(units + 1)
    arriving = chances * (units - there)
    away = float(arriving.sum())
    waiting = float((chances * np.maximum(there - servers, 0)).sum())
    return Queue(away, waiting, float(arriving[servers:].sum()) / away)


def coupled_solution(fleet: FleetMeasures) -> Exact:
    """The exact shares and measures; where there are none, the measures are NaN, with a note."""
    exact = Exact(notes=list(fleet.coupling.notes))
    try:
        totals = _exact_totals(fleet)
        exact.shares = totals.time[fleet.reported] / fleet.scenario.units
        exact.visit_rates = totals.visits[fleet.reported] / fleet.scenario.units
    except NoExactSolutionError as reason:
        unknown = np.full(len(fleet.names), np.nan)
        usage = np.full((len(fleet.coupling.resources), layout.USAGE_ROWS), np.nan)
        totals = Totals(
            np.ones(()), np.full(len(fleet.items), np.nan), unknown, unknown, usage, usage[:, 0]
        )
        exact.notes.append(f"There is no exact solution for this fleet: {reason}.")
    exact.measures = {name: float(quotient(*sums)) for name, sums in fleet.measures(totals).items()}
    return exact


def _exact_totals(fleet: FleetMeasures) -> Totals:
    """The whole fleet's totals over one unit of time in the long run."""
    coupling = fleet.coupling
    if coupling.plan.changes_the_fleet:
        raise NoExactSolutionError("the plan changes the fleet over time")
    if coupling.changes_over_time:
        raise NoExactSolutionError("upkeep changes with the units' ages")
    if coupling.systems:
        raise NoExactSolutionError("its units are systems of parts")
    if any(it.closes for it in coupling.staffing.values()):
        raise NoExactSolutionError("a workshop closes at times")
    shops = [pool.keys for pool in coupling.resources if isinstance(pool.keys, Workshop)]
    if len(shops) < len(coupling.resources):
        raise NoExactSolutionError("units wait for spares")
    tight = [number for number, shop in enumerate(shops) if shop.servers < coupling.units]
    if len(tight) > 1:
        raise NoExactSolutionError("units queue at several workshops")
    if tight and (shops[tight[0]].priority or len({row.type for row in coupling.rows}) > 1):
        raise NoExactSolutionError("the queue has priorities or several types")
    time, visits = _without_waiting(fleet)
    usage = np.zeros((len(shops), layout.USAGE_ROWS))
    for number in tight:
        _add_queue(fleet, number, shops[number].servers, time, visits, usage[number])
    for number in range(len(shops)):
        jobs = visits[[number in place.needs for place in fleet.places]].sum()
        usage[number, [layout.ASKED, layout.SERVED]] = jobs
    sums = time, visits, usage, np.zeros((len(coupling.aged), 3))
    return Totals(*(it[0] for it in fleet.totals(np.ones(1), *(it[None] for it in sums))))


def _without_waiting(fleet: FleetMeasures) -> tuple[Floats, Floats]:
    time, visits = np.zeros((2, len(fleet.names)))
    for name, kind in fleet.coupling.types.items():
        if units := sum(row.units for row in fleet.coupling.rows if row.type == name):
            with located(source=fleet.scenario.source):
                exact = exact_solution(Scenario(kind.model_tables, ""))
            if exact.shares is None or exact.visit_rates is None or kind.process.absorbing:
                raise NoExactSolutionError(f"{name or 'the model'} has no cycle that can be solved")
            states = [fleet.number[kind.prefix + state] for state in kind.process.names]
            time[states], visits[states] = units * exact.shares, units * exact.visit_rates
    return time, visits


def _add_queue(
    fleet: FleetMeasures, number: int, servers: int, time: Floats, visits: Floats, usage: Floats
) -> None:
    """Slow the whole cycle down by the waiting at this workshop."""
    coupling = fleet.coupling
    served = [state for state, place in enumerate(fleet.places) if number in place.needs]
    jobs, busy = visits[served].sum(), time[served].sum()
    if not jobs:
        return
    frequent = (state for state in served if visits[state] > _NEGLIGIBLE * jobs)
    rates = [_service_rate(fleet, fleet.names[state]) for state in frequent]
    away = coupling.units - busy
    if not np.allclose(rates, rates[0], rtol=1e-12, atol=0) or away <= 1e-12 * coupling.units:
        raise NoExactSolutionError("the workshop's jobs do not all take one exponential time")
    queue = finite_source(coupling.units, servers, busy / away)
    resource = coupling.resources[number]
    waits = [fleet.number[waiting_state(fleet.names[state], resource)] for state in served]
    shares = visits[served] / jobs
    time *= queue.away / away
    visits *= queue.away / away
    time[waits], visits[waits] = shares * queue.waiting, visits[served] * queue.wait_risk
    usage[layout.WAITED], usage[layout.DELAYED] = queue.waiting, visits[waits].sum()


def _service_rate(fleet: FleetMeasures, name: str) -> float:
    """NaN unless the stay is exponential."""
    arcs = fleet.process.arcs[fleet.process.names.index(name)]
    return sum(
        arc.law.rate * arc.hazard if isinstance(arc.law, Exponential) else math.nan for arc in arcs
    )
