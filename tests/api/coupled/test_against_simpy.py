"""Cases with no formula, against models that share no code with the kernel."""

import random
from collections import Counter

import numpy as np
import simpy

from tests.api.coupled.fleets import exponential, machine, near, run

LIFE = {"law": "weibull", "shape": 2, "scale": 20}
WARM_UP, HORIZON, REPLICATIONS = 200, 1500, 20


def agrees(entry, values):
    return near(entry, np.mean(values), np.std(values, ddof=1) / len(values) ** 0.5)


def observe(build):
    """`build` starts the processes, and reports values through `note`: their means, per run."""
    found = []
    for seed in range(REPLICATIONS):
        clock, sums, counts = simpy.Environment(), Counter(), Counter()

        def note(name, value, clock=clock, sums=sums, counts=counts):
            if clock.now > WARM_UP:
                sums[name] += value
                counts[name] += 1

        build(clock, random.Random(seed), note)
        clock.run(HORIZON)
        found.append({name: sums[name] / counts[name] for name in counts})
    return {name: [each[name] for each in found] for name in found[0]}


def sample(clock, note, working):
    while True:
        yield clock.timeout(3.7)
        for name, count in working.items():
            note(name, count)


def test_priority_by_type():
    def build(clock, draw, note):
        crew, working = simpy.PriorityResource(clock, 2), Counter()

        def unit(name, rank, repair):
            while True:
                working[name] += 1 / 14
                yield clock.timeout(draw.weibullvariate(20, 2))
                working[name] -= 1 / 14
                with crew.request(rank) as turn:
                    asked = clock.now
                    yield turn
                    note("wait", clock.now - asked)
                    yield clock.timeout(repair())

        for _ in range(7):
            clock.process(unit("plain", 1, lambda: 3))
            clock.process(unit("vital", 0, lambda: draw.expovariate(1 / 4)))
        clock.process(sample(clock, note, working))

    scenario = {
        "type": {"plain": machine(LIFE, 3), "vital": machine(LIFE, exponential(4))},
        "workshop": {"crew": {"servers": 2, "states": ["repair"], "priority": ["vital"]}},
    }
    ours, theirs = run(scenario, units=14, horizon=HORIZON), observe(build)
    assert agrees(ours["states"]["plain.working"], theirs["plain"])
    assert agrees(ours["states"]["vital.working"], theirs["vital"])
    assert agrees(ours["measures"]["crew.wait"], theirs["wait"])
    first_come = run(scenario, {"workshop.crew.priority": []}, units=14, horizon=HORIZON)
    assert not agrees(first_come["states"]["vital.working"], theirs["vital"])


def with_spares(stock, demanded):
    """Twelve units and two crews; `demanded` makes what happens whenever a spare is asked for."""

    def build(clock, draw, note):
        shelf, crew = simpy.Container(clock, init=stock), simpy.Resource(clock, 2)
        working, on_demand = Counter(), demanded(clock, draw, shelf, crew)

        def unit():
            while True:
                working["ready"] += 1 / 12
                yield clock.timeout(draw.weibullvariate(20, 2))
                working["ready"] -= 1 / 12
                note("stockout", shelf.level == 0)
                clock.process(on_demand())
                yield shelf.get(1)
                with crew.request() as turn:
                    yield turn
                    yield clock.timeout(draw.expovariate(1))

        for _ in range(12):
            clock.process(unit())
        clock.process(sample(clock, note, working))

    return observe(build)


def check_spares(keys, theirs):
    scenario = machine(LIFE, exponential(1)) | {
        "workshop": {"crew": {"servers": 2, "states": ["repair"]}},
        "spares": {"parts": {"states": ["repair"], **keys}},
    }
    ours = run(scenario, units=12, horizon=HORIZON)
    assert 0.1 < ours["measures"]["parts.stockout_risk"]["long_run"] < 0.9
    assert agrees(ours["measures"]["parts.stockout_risk"], theirs["stockout"])
    assert agrees(ours["readiness"], theirs["ready"])


def test_spares_ordered_in_lots():
    def demanded(clock, draw, shelf, crew):
        position = [6]

        def on_demand():
            position[0] -= 1
            if position[0] == 2:
                position[0] += 4
                yield clock.timeout(draw.gammavariate(3, 2))
                yield shelf.put(4)

        return on_demand

    lead_time = {"law": "gamma", "shape": 3, "scale": 2}
    keys = {"stock": 6, "reorder_point": 2, "order_quantity": 4, "lead_time": lead_time}
    check_spares(keys, with_spares(6, demanded))


def test_exchange_units_repaired_by_the_same_crews():
    def demanded(clock, draw, shelf, crew):
        def on_demand():
            yield clock.timeout(0)  # the unit asks for a crew first
            with crew.request() as turn:
                yield turn
                yield clock.timeout(draw.expovariate(1 / 2))
            yield shelf.put(1)

        return on_demand

    keys = {"stock": 3, "turnaround": exponential(2), "workshop": "crew"}
    check_spares(keys, with_spares(3, demanded))
