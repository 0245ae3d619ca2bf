"""Choosing the kernel and the way to estimate the long run, from short pilot runs.

Pilots use a fixed key, so the plan depends on the process and the horizon alone.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from fleetmc.kernels.systems.common import STRETCHES
from fleetmc.kernels.tallies import CYCLE_VISITS
from fleetmc.sim.engines.base import Engine, StalledError, stream_key
from fleetmc.sim.engines.excursions import tried_visits_among
from fleetmc.sim.engines.lanes import LanesEngine
from fleetmc.sim.engines.leap import LeapEngine
from fleetmc.sim.engines.slots import NoLanesError
from fleetmc.sim.engines.step import StepEngine
from fleetmc.sim.engines.system import SystemEngine
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.limits import enforce
from fleetmc.sim.memory import endless_tail, slowest_renewal, slowest_return
from fleetmc.sim.process import Process
from fleetmc.sim.systems.assembly import Assembly
from fleetmc.sim.unfold import NotRegenerativeError

Method = Literal["regeneration", "absorption", "warm_up", "none"]
KERNELS = ("auto", "leap", "lanes", "step")

_MOST_QUICK_STATES = 2**13
"""Beyond this the other kernels' tables do not repay building them."""
_PILOT_KEY = stream_key(0, 0xF1EE7)
_PILOT_UNITS = 16
_PILOT_EVENTS = 2**17
_PILOT_BUDGET = 2**22
_LEAST_WARM_UP, LONGEST_WARM_UP = 2**7, 2**20
"""In transitions. A unit makes four times as many, and each batch needs a unit."""
_RENEWALS = 6
"""Of the slowest timer, in the first warm-up that is tried."""


@dataclass(frozen=True)
class Plan:
    engine: Engine
    transitions: float
    """Expected per unit, up to the horizon."""
    method: Method = "none"
    cycle_engine: Engine | None = None
    """Runs further units for the long run, if the fleet's own units do not serve."""
    cycle_transitions: float = 0.0
    """Expected per unit that estimates the long run."""
    warm_up: int = 0
    """In transitions, for that method."""
    obstacle: str = "units do not settle into a cycle that can be simulated"
    """Why the method is "none", if it is."""
    home: int = -1
    """The state at which cycles begin, for regeneration."""

    def warming_up(self, process: Process, transitions: int) -> "Plan":
        """Its engine ignores the horizon, and tallies after a warm-up of about this length."""
        own = self.engine
        if isinstance(own, SystemEngine):
            cycle = own.warming_up(transitions), sum(STRETCHES) * transitions, transitions
            return Plan(own, self.transitions, "warm_up", *cycle)
        stepper = own if isinstance(own, StepEngine | LanesEngine) else StepEngine(process)
        engine = stepper.warming_up(transitions)
        return Plan(self.engine, self.transitions, "warm_up", engine, 4 * transitions, transitions)

    @property
    def cycle_share(self) -> float:
        """Further units per unit of the fleet, so that they cost about as much as it does."""
        if isinstance(self.engine, SystemEngine):  # whose long run always takes further units
            return min(1.0, (self.transitions / 5 + 30) / self.cycle_transitions)
        return min(1.0, (2 * self.transitions + 200) / self.cycle_transitions)


def choose_engine(process: Process, kernel: str = "auto") -> Engine:
    if kernel not in KERNELS:
        raise InputError(unknown("kernel", kernel, KERNELS))
    quick: dict[str, Callable[[Process], Engine]] = {
        "leap": partial(LeapEngine, insist=kernel == "leap"),
        "lanes": LanesEngine,
    }
    for name, engine in quick.items():
        if kernel == name or (kernel == "auto" and len(process.names) <= _MOST_QUICK_STATES):
            try:
                return engine(process)
            except (NotRegenerativeError, NoLanesError) as reason:
                if kernel == name:
                    problem = f"the {name} kernel cannot run this model, as {reason}"
                    raise InputError(f"{problem}; use the step kernel") from None
    return StepEngine(process)


def horizon_plan(engine: Engine, horizon: float) -> Plan:
    """A plan that stops at the horizon."""
    (time, _), ends = engine.fill(_PILOT_KEY, range(_PILOT_UNITS), horizon, _PILOT_EVENTS)
    if ends.size:
        transitions = time.size / ends.size
    else:
        transitions = time.size * horizon / float(time[-1]) if time[-1] else math.inf
    fix = "shorten the horizon, look for a loop that takes almost no time"
    enforce("unit_transitions", transitions, "expected transitions per unit", fix)
    return Plan(engine, transitions)


def make_plan(process: Process, horizon: float, kernel: str = "auto") -> Plan:
    """The cheapest plan that estimates the long run without start-up bias, if there is one."""
    plain = horizon_plan(choose_engine(process, kernel), horizon)
    if not process.absorbing and (timer := endless_tail(process)):
        return replace(plain, obstacle=f"nothing renews {timer}, and its tail is all but endless")
    for plan in _candidates(process, plain, horizon):
        engine = plan.cycle_engine or plan.engine
        units = _PILOT_UNITS if plain.transitions < _PILOT_EVENTS else 1
        budget = _PILOT_BUDGET + int(4 * units * plain.transitions)
        try:
            tallies, _ = engine.tally(_PILOT_KEY, np.array([[0, units]]), horizon, budget)
        except StalledError:
            continue
        plan = replace(plan, cycle_transitions=float(tallies[0, CYCLE_VISITS].sum()) / units)
        if plan.cycle_engine or plan.cycle_share == 1:
            return plan
    return plain if process.absorbing else _after_warm_up(process, plain)


def system_plan(assembly: Assembly, horizon: float, kernel: str = "auto") -> Plan:
    """A system of ageing parts is never as new again, so its long run comes after a warm-up."""
    if kernel not in ("auto", SystemEngine.name):
        raise InputError("a system needs the system kernel; leave this option out", "kernel")
    engine, (length, cause) = SystemEngine(assembly), assembly.memory
    transitions = engine.event_rate * horizon + engine.layout.seats.size
    enforce("unit_transitions", transitions, "expected transitions per unit", "shorten the horizon")
    wanted = max(_RENEWALS * length * engine.event_rate, _LEAST_WARM_UP)
    for each in (engine, engine.warming_up(1)):  # so that the kernels are compiled now
        each.tally(_PILOT_KEY, np.zeros((0, 2), int), horizon, 0)
    if wanted > LONGEST_WARM_UP:
        return Plan(engine, transitions, obstacle=f"{cause} too seldom for a system to settle")
    return Plan(engine, transitions).warming_up(assembly.tallied, math.ceil(wanted))


def _after_warm_up(process: Process, plain: Plan) -> Plan:
    (time, state), ends = plain.engine.fill(_PILOT_KEY, range(1), math.inf, _PILOT_EVENTS)
    if ends.size:
        return plain
    visits = np.bincount(state[:-1], minlength=plain.engine.states).astype(float)
    spent = np.bincount(state[:-1], np.diff(time), visits.size).astype(float)
    length, cause = max(
        slowest_renewal(process, spent, visits, in_time=False),
        slowest_return(process, False, tried_visits_among),
    )
    if _RENEWALS * length > LONGEST_WARM_UP:
        return replace(plain, obstacle=f"{cause} too seldom, if ever, for a unit to settle")
    wanted = max(_RENEWALS * length, min(plain.transitions / 2, LONGEST_WARM_UP), _LEAST_WARM_UP)
    return plain.warming_up(process, 2 ** math.ceil(math.log2(wanted)))


def _candidates(process: Process, plain: Plan, horizon: float) -> Iterator[Plan]:
    engine = plain.engine
    if isinstance(engine, StepEngine) and process.absorbing:
        yield replace(plain, method="absorption", engine=engine.until_absorbed())
        yield replace(plain, method="absorption", cycle_engine=engine.until_absorbed())
        return
    first, *others = process.start
    if not others and engine.can_renew_at(first) and not process.changes[first]:
        yield replace(plain, method="regeneration", engine=engine.homing(first, False), home=first)

    (_, state), _ = engine.fill(_PILOT_KEY, range(1), math.inf, _PILOT_EVENTS)
    visits = np.bincount(state[state.size // 2 :], minlength=engine.states)
    busiest = [int(s) for s in np.argsort(-visits, kind="stable") if engine.can_renew_at(int(s))]
    always_new = [s for s in busiest if not process.carried[s]]
    for home in dict.fromkeys(busiest[:2] + always_new[:1]):
        yield replace(
            plain, method="regeneration", cycle_engine=engine.homing(home, True), home=home
        )
