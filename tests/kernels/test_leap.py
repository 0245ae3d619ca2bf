from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

import fleetmc
from fleetmc.kernels.alias import ROOT_BITS, leaf_of, slot_of
from fleetmc.kernels.tallies import HORIZON_TIME, HORIZON_VISITS
from fleetmc.sim.engines.leap import LeapEngine
from fleetmc.sim.keys import get_value
from fleetmc.sim.simulation import Simulation


def leaf_probabilities(forest, root):
    """Exactly, from the bits of the alias table."""
    first, size = root >> ROOT_BITS, 1 << (root & (1 << ROOT_BITS) - 1)
    chances = dict.fromkeys(range(first, first + size), Fraction(0))
    for slot in range(size):
        entry = int(forest.alias[first + slot])
        kept = Fraction(entry - entry % size, 2**64)
        chances[first + slot] += kept / size
        chances[first + entry % size] += (1 - kept) / size
    return chances


def states_of(forest, leaf):
    path = forest.paths[leaf]
    return forest.step_state[path["steps"] : path["steps"] + path["length"]].tolist()


@pytest.mark.parametrize("rare", [0.2, 1e-9, 1e-13])
def test_a_branch_keeps_its_probability(rare):
    states = {
        "a": {"time": 1, "to": {"a": 0.6, "b": 0.4 - rare, "rare": rare}},
        "b": {"time": 1, "to": {"a": 0.5, "b": 0.5}},
        "rare": {"time": 1, "to": "a"},
    }
    forest = LeapEngine(fleetmc.load({"model": "graph", "state": states}).process)._forest
    chances = leaf_probabilities(forest, forest.start)
    found = sum(p for leaf, p in chances.items() if p and states_of(forest, leaf)[:2] == [0, 2])
    assert float(found) == pytest.approx(rare, rel=1e-14, abs=1e-17)
    assert all(states_of(forest, leaf) for leaf, p in chances.items() if p)


def test_pick_reads_the_alias_table_to_the_last_bit():
    alias = np.array([(1 << 40) | 1, 1], np.uint64)
    root, randoms = np.uint64(1), np.array([0, (1 << 40) - 2, 1 << 40, 1], np.uint64)
    chosen = [leaf_of(root, random, alias[slot_of(root, random)]) for random in randoms]
    assert chosen == [0, 0, 1, 1]


@pytest.mark.parametrize("name", ["fleet_mixed", "classical", "classical_ageing"])
def test_the_last_bits_of_a_probability_do_not_change_the_histories(name):
    """They differ between versions of NumPy and SciPy, and between CPUs."""
    scenario = fleetmc.load(name)
    law = "group.1.life" if "group" in scenario.data else "life"
    key = f"{law}.rate" if name == "classical" else f"{law}.mu"
    nudged = scenario.with_values({key: get_value(scenario.data, key) * (1 + 1e-14)})
    first, second = (next(Simulation(it).histories(range(200))) for it in (scenario, nudged))
    assert np.array_equal(first.state, second.state)


def checked(life, interval=80, verification=1, clock="renew"):
    keys = {"life": life, "interval": interval, "verification": verification, "clock": clock}
    errors = {"false_failure": 0.1, "undetected_failure": 0.2}
    return {"model": "classical", "repair": 3, **keys, **errors}


def ring(times):
    """Each state leads to one of the next two."""
    names = [f"s{place}" for place in range(len(times))]
    onward = zip(names, times, names[1:] + names[:1], names[2:] + names[:2], strict=True)
    states = {name: {"time": time, "to": {a: 0.8, b: 0.2}} for name, time, a, b in onward}
    return {"model": "graph", "state": states}


DN = {"law": "dn", "mu": 200, "nu": 0.8}
SCENARIOS = {
    "whole days": checked(DN),
    "stays of no length": checked(DN, verification=0),
    "ties with the points": checked({"law": "empirical", "times": [10, 20, 80, 90, 500]}),
    "free draws": checked(DN, verification={"law": "gamma", "shape": 0.4, "scale": 2}),
    "more windows than shortcuts": checked(DN, interval=4, clock="age"),
    "more states than a sketch can name": ring([3.3, 20, 0.7] * 60),
    "short paths on a late clock": ring([1e-13] * 70 + [500]),
}


@pytest.mark.parametrize("points", [1, 40, 100, 4000])
@pytest.mark.parametrize("name", SCENARIOS)
def test_tallies_and_curve_are_those_of_the_histories(name, points):
    """Histories use neither shortcuts nor sketches."""
    engine, key, horizon = LeapEngine(fleetmc.load(SCENARIOS[name]).process), np.uint64(5), 2000.0
    blocks = np.array([[0, 250], [250, 300]])
    tallies, curve = engine.tally(key, blocks, horizon, 2**30, points)
    (whole,) = engine.histories(key, range(300), horizon, 2**20)
    time, counts = np.zeros(engine.states), np.zeros_like(curve)
    at = np.arange(points) * (horizon / points)
    for first, end in pairwise(whole.offset):
        entered, state = whole.time[first:end], whole.state[first:end]
        np.add.at(time, state, np.diff(entered, append=horizon))
        counts[np.arange(points), state[np.searchsorted(entered, at, "right") - 1]] += 1
    assert np.array_equal(curve, counts)
    assert np.array_equal(
        tallies[:, HORIZON_VISITS].sum(0), np.bincount(whole.state, None, time.size)
    )
    np.testing.assert_allclose(tallies[:, HORIZON_TIME].sum(0), time, rtol=1e-10, atol=1e-9)
