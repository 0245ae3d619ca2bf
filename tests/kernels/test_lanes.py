"""The lanes kernel against the step kernel, on drawn graphs that use all a graph can say.

Each statistical test has a false-alarm rate of 1e-4 at most, shared among its comparisons.
"""

import random

import numpy as np
import pytest
from scipy import stats

import fleetmc
from fleetmc.sim.engines.base import stream_key
from fleetmc.sim.engines.plan import choose_engine
from tests.kernels.test_agreement import assert_same_law, from_kernel

RANDOM_LAWS = [
    {"law": "weibull", "shape": 2.5, "scale": 14},
    {"law": "weibull", "shape": 0.7, "scale": 9},
    {"law": "dn", "mu": 11, "nu": 0.6},
    {"law": "exponential", "mean": 12},
    {"law": "exponential", "mean": 5},
]
CHANGES = [{"scale": 0.5}, {"shift": -3}, {"shift": 2}, {"scale": 0.3, "recent": True}]


def drawn_graph(seed):
    """Each state leads on to the next, so that all are reached."""
    rng = random.Random(seed)
    states = [f"s{number}" for number in range(rng.randint(2, 6))]
    timers = {f"t{number}": rng.choice(RANDOM_LAWS) for number in range(rng.randint(1, 5))}
    ageing = list(timers)
    timers = {name: law | {"keeps_age": rng.random() < 0.2} for name, law in timers.items()}
    timers |= {f"due{n}": rng.choice([4, 6, 8]) for n in range(rng.randint(0, 2))}

    def target(timer):
        first, second = rng.sample(states, 2)
        by_age = [{"ages": [rng.choice([3, 9])], "states": [first, second]}] * (timer in ageing)
        return rng.choice([first, {first: 0.3, second: 0.7}, *by_age])

    tables = {}
    for name, following in zip(states, [*states[1:], states[0]], strict=True):
        running = rng.sample(list(timers), rng.randint(0, min(len(timers), 4)))
        tables[name] = {
            "on": {timer: target(timer) for timer in running},
            "time": rng.choice([2, 4, *RANDOM_LAWS]),
            "to": rng.choice([following, {following: 0.6, name: 0.4}]),
            "hazard": {timer: 3 for timer in running if timer in ageing and rng.random() < 0.3},
        }
    used = [timer for timer in timers if any(timer in it["on"] for it in tables.values())]
    for table in tables.values():
        table["restart"] = [timer for timer in used if rng.random() < 0.2]
        kept = [timer for timer in used if timer in ageing and timer not in table["restart"]]
        table["age"] = {timer: rng.choice(CHANGES) for timer in kept if rng.random() < 0.25}
    graph = {"timer": {timer: timers[timer] for timer in used}, "state": tables}
    return {"model": "graph", **graph, "run": {"units": 5000, "horizon": 60}}


@pytest.mark.parametrize("seed", [*range(12), 168])  # the last branches by an exponential's age
def test_drawn_graphs_match_steps(seed):
    scenario = fleetmc.load(drawn_graph(seed))
    other_seed = scenario.with_values({"run.seed": 2})
    assert_same_law(from_kernel(scenario, "lanes"), from_kernel(other_seed, "step"))


@pytest.mark.parametrize("seed", range(6))
def test_a_saved_graph_replays(seed, tmp_path):
    options = {"units": 30, "kernel": "lanes", "curve": 0}
    recorded = fleetmc.run(drawn_graph(seed), **options, record="all", out=tmp_path / "all.h5")
    bare = fleetmc.run(drawn_graph(seed), **options, record=1, out=tmp_path / "one.h5")
    assert np.array_equal(*(fleetmc.replay(it.path, 29).time for it in (recorded, bare)))


def test_a_rare_branch_keeps_its_chance():
    states = {
        "working": {"up": True, "time": RANDOM_LAWS[0], "to": {"working": 1 - 1e-9, "lost": 1e-9}},
        "lost": {"time": RANDOM_LAWS[0], "to": "working"},
    }
    engine = choose_engine(fleetmc.load({"model": "graph", "state": states}).process, "lanes")
    tables = engine._tables
    root = tables.roots[(1 << len(tables.slots)) + 1]  # the first timer of the first node
    choices = tables.choices[root["first"] :][: root["mask"] + 1]
    below = choices["threshold"].astype(object)
    shares = np.column_stack([below, 2**64 - below]) / (2**64 * choices.size)
    lost = tables.edges["target"][choices["edges"]] != 1
    assert shares[lost].sum() == pytest.approx(1e-9, rel=1e-6)


def test_a_unit_s_history_does_not_depend_on_its_neighbours():
    engine, key = choose_engine(fleetmc.load("imperfect_a").process), stream_key(1)
    together, _ = engine.tally(key, np.array([[0, 700]]), 3000.0, 2**40)
    alone, _ = engine.tally(key, np.arange(700)[:, None] + [0, 1], 3000.0, 2**40)
    assert engine.name == "lanes"
    np.testing.assert_allclose(alone.sum(axis=0), together[0], rtol=1e-12)


def test_timers_that_start_together_are_independent():
    life = {"law": "weibull", "shape": 2, "scale": 1}
    timers = dict.fromkeys("abcdef", life)
    states = {"race": {"restart": list(timers), "on": dict(zip(timers, timers, strict=True))}}
    states |= {name: {"time": 1, "to": "race"} for name in timers}
    scenario = {"model": "graph", "timer": timers, "state": states}
    result = fleetmc.run(scenario, units=20_000, horizon=100, kernel="lanes", curve=0)
    stay = stats.weibull_min(2, scale=6**-0.5).mean()
    for name in timers:
        share = result.states[name]
        assert abs(share.long_run - 1 / (6 + 6 * stay)) < 4.4 * share.stderr


@pytest.mark.parametrize(
    "timers, last, reason", [(9, {"time": 1, "to": "race"}, "over 8 timers"), (2, {}, "for ever")]
)
def test_what_it_cannot_run_is_refused_or_left_to_steps(timers, last, reason):
    lives = {f"t{number}": RANDOM_LAWS[0] for number in range(timers)}
    states = {"race": {"up": True, "on": dict.fromkeys(lives, "last")}, "last": last}
    process = fleetmc.load({"model": "graph", "timer": lives, "state": states}).process
    assert choose_engine(process).name == "step"
    with pytest.raises(fleetmc.InputError, match=f"{reason}.*use the step kernel"):
        choose_engine(process, "lanes")
