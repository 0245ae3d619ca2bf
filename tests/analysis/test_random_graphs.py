"""Random graphs agree with their simulation.

Each example is a family-wise test at 0.1 % for the long run and another for the transient, so the
60 examples of a correct solver would raise a false alarm for about one choice of seeds in ten.
"""

import random

from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fleetmc


def random_law(rng, atoms=True):
    scale = rng.choice([1, 2, 3, 5])
    laws = [
        {"law": "exponential", "mean": scale},
        {"law": "weibull", "shape": rng.choice([0.7, 1.5, 3]), "scale": scale},
        {"law": "dn", "mu": scale, "nu": rng.choice([0.3, 1])},
        {"law": "lognormal", "mu": scale / 4, "sigma": 0.5},
        {"law": "gamma", "shape": 2, "scale": scale / 2},
    ]
    if atoms:
        laws += [scale, scale, {"law": "empirical", "times": [1, scale, 4]}]
        laws.append({"law": "first_of", "laws": [scale, laws[1]]})
    return rng.choice(laws)


def random_graph(rng, carried):
    """A ring of states with random further links; the timers in `carried` are seldom restarted."""
    names = [f"s{place}" for place in range(rng.randint(2, 5))]
    timers, states = dict(carried), {}

    def target(place):
        onward, other = names[(place + 1) % len(names)], rng.choice(names)
        return onward if onward == other else {onward: 0.6, other: 0.4}

    for place, name in enumerate(names):
        state = states[name] = {"up": place == 0 or rng.random() < 0.4, "on": {}, "restart": []}
        for timer in carried:
            if place == 0 or rng.random() < 0.6:
                state["on"][timer] = target(place)
        for number in range(rng.randint(0, 2)):
            own = f"{name}.{number}"
            timers[own], state["on"][own] = random_law(rng), target(place)
            state["restart"].append(own)
        racing = [timer for timer in state["on"] if isinstance(timers[timer], dict)]
        if racing and rng.random() < 0.3:
            state["hazard"] = {rng.choice(racing): rng.choice([0.5, 2.5])}
        if not state["on"] or rng.random() < 0.5:
            state |= {"time": random_law(rng), "to": target(place)}
    states["s0"]["restart"] += list(carried)
    return {"model": "graph", "timer": timers, "state": states}


def check(graph, seed):
    try:
        scenario = fleetmc.load(graph)
    except fleetmc.InputError:
        assume(False)
    result = fleetmc.run(
        scenario, units=4000, horizon=60, seed=seed, curve=15, transient=True, threads=1
    )
    assert result.readiness.exact is not None, result.notes
    assert result.verdict == "agree", result.to_dict()


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_semi_markov_graphs(seed):
    check(random_graph(random.Random(seed), {}), seed)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_graphs_that_carry_a_fixed_timer(seed):
    rng = random.Random(seed)
    check(random_graph(rng, {"due": rng.choice([2.5, 4.5, 7.25])}), seed)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_graphs_that_carry_a_random_timer(seed):
    rng = random.Random(seed)
    check(random_graph(rng, {"life": random_law(rng, atoms=False)}), seed)
