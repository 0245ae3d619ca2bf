import numpy as np
import pytest

import fleetmc
from fleetmc.analysis.exact.embedded import simple_totals
from fleetmc.analysis.exact.ladder import folded
from fleetmc.analysis.exact.solution import exact_solution

LIFE = {"law": "uniform", "low": 50, "high": 400}


def graph(check, **more):
    """A life that is checked every 30, and goes to `check` if it has lasted."""
    timers = {"life": LIFE, "due": 30} | more.pop("timer", {})
    states = {
        "working": {"up": True, "restart": ["due"], "on": {"life": "repair", "due": "check"}},
        "check": check,
        "repair": {"time": 5, "to": "working", "restart": ["life"]},
    }
    return fleetmc.load({"model": "graph", "timer": timers, "state": states | more})


FOLDING = {
    "classical": lambda: fleetmc.load("classical_ageing"),
    "few rungs": lambda: fleetmc.load("classical_ageing", {"interval": 5000}),
    "rare failures": lambda: fleetmc.load(
        "classical_ageing", {"interval": 9, "false_failure": 0.5}
    ),
    "no false failures": lambda: fleetmc.load("classical_ageing", {"false_failure": 0}),
    "groups": lambda: fleetmc.load("fleet", {"clock": "age"}),
    "checks that repeat": lambda: graph(
        {"time": 1, "to": {"working": 0.6, "check": 0.1, "second": 0.3}},
        second={"time": 2, "to": {"check": 0.5, "repair": 0.2, "working": 0.3}},
    ),
    "an end": lambda: graph({"time": 1, "to": {"working": 0.9, "scrapped": 0.1}}, scrapped={}),
}
NOT_FOLDING = {
    "a counter of checks": lambda: fleetmc.load(
        "classical_ageing", {"preventive_every": 4, "preventive": 2}
    ),
    "ageing during the check": lambda: graph(
        {"time": 1, "to": "working", "on": {"life": "repair"}}
    ),
    "a race in the check": lambda: graph(
        {"time": 1, "to": "working", "on": {"slip": "repair"}},
        timer={"slip": {"law": "exponential", "mean": 9}},
    ),
    "a change of age": lambda: graph({"time": 1, "to": "working", "age": {"life": {"scale": 0}}}),
    "too many rungs": lambda: fleetmc.load(
        "classical_ageing", {"interval": 0.01, "false_failure": 0}
    ),
}


@pytest.mark.parametrize("name", FOLDING)
def test_folding_gives_what_listing_every_age_does(name):
    process = FOLDING[name]().process
    short, listed = simple_totals(folded(process), 0), simple_totals(process, 60_000)
    for found, expected in zip(short[:3], listed[:3], strict=True):
        scales = short.visits.sum(), listed.visits.sum()
        np.testing.assert_allclose(found / scales[0], expected / scales[1], rtol=1e-9)


@pytest.mark.parametrize("name", NOT_FOLDING)
def test_other_ages_are_left_as_they_are(name):
    process = NOT_FOLDING[name]().process
    assert folded(process) is process


def test_with_perfect_checks_a_cycle_is_the_life_rounded_up():
    keys = {"false_failure": 0, "undetected_failure": 0, "interval": 0.5}
    scenario = fleetmc.load("classical_ageing", keys)
    checks = scenario.model.life.survival(0.5 * np.arange(100_000)).sum()
    assert folded(scenario.process) is not scenario.process
    readiness = fleetmc.solve(scenario).readiness.exact
    assert readiness == pytest.approx(700 / (checks * (0.5 + 1) + 5), rel=1e-11)


def test_a_search_skips_slow_measures_but_reports_them_at_the_optimum():
    assert "mission_readiness" not in exact_solution(fleetmc.load("series"), ["cost_rate"]).measures
    best = fleetmc.optimize("series", {"interval": (300, 900)})
    for found in (best, best.rounded):
        whole = fleetmc.solve(fleetmc.load("series", found.parameters)).measures
        for name in ("mission_readiness", "discounted_cost"):
            assert found.measures[name] == whole[name].exact
