from fractions import Fraction

import numpy as np
import pytest

import fleetmc
from fleetmc.kernels.alias import ROOT_BITS, leaf_of, slot_of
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
