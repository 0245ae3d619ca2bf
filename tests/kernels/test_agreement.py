"""The leap, lanes and step kernels, and the last one's twin in Python, give one distribution.

Each test has a false-alarm rate of 1e-4, shared among its comparisons.
"""

import random
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import fleetmc
from fleetmc.sim.engines.step_twin import history
from fleetmc.sim.simulation import Simulation

WEIBULL = {"law": "weibull", "shape": 2.5, "scale": 30}
AGEING = {
    "minimal repair and shed age": {
        "timer": {"life": WEIBULL | {"keeps_age": True}, "due": 25},
        "state": {
            "working": {"up": True, "on": {"life": "repair", "due": "service"}},
            "repair": {"time": 1, "to": "working"},
            "service": {"time": 2, "to": "working", "age": {"life": {"scale": 0.6, "shift": -2}}},
        },
    },
    "recent age and a branch by age": {
        "timer": {"life": WEIBULL | {"keeps_age": True}},
        "state": {
            "working": {
                "up": True,
                "on": {"life": {"ages": [45], "states": ["repair", "replace"]}},
            },
            "repair": {"time": 1, "to": "working", "age": {"life": {"scale": 0.7, "recent": True}}},
            "replace": {"time": 3, "to": "working", "restart": ["life"]},
        },
    },
    "a price by age": {
        "timer": {"life": WEIBULL | {"keeps_age": True}},
        "state": {
            "working": {
                "up": True,
                "on": {
                    "life": {
                        "ages": [45] * 3,
                        "states": ["cheap", "fair", "dear", "replace"],
                        "price": {"base": 1, "per_age": 0.1, "per_removed": 1, "power": 0.5},
                    }
                },
            },
            **{
                name: {
                    "time": 1,
                    "to": "working",
                    "age": {"life": {"scale": 0.7, "recent": True}},
                    "label": "cheap",
                    "entry_cost": cost,
                }
                for name, cost in {"cheap": 1, "fair": 6, "dear": 10}.items()
            },
            "replace": {"time": 3, "to": "working", "restart": ["life"]},
        },
    },
    "a hazard multiplier and a paused timer": {
        "timer": {"life": WEIBULL, "weather": {"law": "rayleigh", "scale": 12}},
        "state": {
            "calm": {"up": True, "on": {"life": "repair", "weather": "harsh"}},
            "harsh": {
                "up": True,
                "on": {"life": "repair", "weather": "calm"},
                "hazard": {"life": 4},
            },
            "repair": {"time": {"law": "exponential", "mean": 2}, "to": "calm"},
        },
    },
}


def features(histories, states, horizon):
    """Per unit: the time in each state, and the number of events."""
    rows = []
    for time, state in histories:
        rows.append([*np.bincount(state, np.diff(time, append=horizon), states), len(time)])
    return np.round(rows, 6)


def from_kernel(scenario, kernel):
    parts = Simulation(scenario, kernel).histories(range(scenario.units))
    histories = [
        (part.time[start:end], part.state[start:end])
        for part in parts
        for start, end in pairwise(part.offset)
    ]
    return features(histories, len(scenario.process.names), scenario.horizon)


def from_twin(scenario, units):
    rng, names = random.Random(1), scenario.process.names
    histories = []
    for _ in range(units):
        time, state = zip(*history(scenario.process.graph, scenario.horizon, rng), strict=True)
        histories.append((time, [names.index(name) for name in state]))
    return features(histories, len(names), scenario.horizon)


def assert_same_law(first, second):
    level = 1e-4 / first.shape[1]
    for one, other in zip(first.T, second.T, strict=True):
        assert stats.ks_2samp(one, other, method="asymp").pvalue > level


@pytest.mark.parametrize("horizon", [100, 2000])
@pytest.mark.parametrize("name", ["fleet", "fleet_mixed", "classical_ageing", "five_state", "fan"])
def test_leaps_match_steps(name, horizon):
    scale = 25 if name == "five_state" else 1
    scenario = fleetmc.load(name, {"run.units": 15_000, "run.horizon": horizon * scale})
    other_seed = scenario.with_values({"run.seed": 2})
    assert_same_law(from_kernel(scenario, "leap"), from_kernel(other_seed, "step"))


@pytest.mark.parametrize("name", AGEING)
def test_steps_match_the_twin(name):
    scenario = fleetmc.load(
        {"model": "graph", **AGEING[name], "run": {"units": 15_000, "horizon": 120}}
    )
    assert_same_law(from_kernel(scenario, "step"), from_twin(scenario, 1000))


@pytest.mark.parametrize(
    "name", [*AGEING, "instrument", "series", "condition", "imperfect_b", "environment_ageing"]
)
def test_lanes_match_steps(name):
    graph = {"model": "graph", **AGEING.get(name, {}), "run": {"horizon": 120}}
    scenario = fleetmc.load(graph if name in AGEING else name, {"run.units": 8000})
    other_seed = scenario.with_values({"run.seed": 2})
    assert_same_law(from_kernel(scenario, "lanes"), from_kernel(other_seed, "step"))


def test_the_comparison_can_fail():
    scenario = fleetmc.load("classical", {"run.units": 15_000, "run.horizon": 2000})
    other = scenario.with_values({"false_failure": 0.11})
    with pytest.raises(AssertionError):
        assert_same_law(from_kernel(scenario, "leap"), from_kernel(other, "step"))


@pytest.mark.parametrize("kernel", ["leap", "lanes", "step"])
@pytest.mark.parametrize("first, second", [("life", "due"), ("due", "life")])
def test_ties_go_to_the_timer_listed_first(kernel, first, second):
    scenario = {
        "model": "graph",
        "timer": {"life": {"law": "empirical", "times": [5]}, "due": 5},
        "state": {
            "working": {"restart": ["life", "due"], "on": {first: first, second: second}},
            "life": {"time": 1, "to": "working"},
            "due": {"time": 1, "to": "working"},
        },
    }
    states = fleetmc.run(scenario, units=10, horizon=60, kernel=kernel).states
    assert states[first].horizon == pytest.approx(1 / 6)
    assert states[second].horizon == 0
