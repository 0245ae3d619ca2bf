"""Forced outages. A correct run gets `disagree` about once in 1,000 times."""

import numpy as np
import pytest
from scipy import stats

import fleetmc
from tests.api.systems.diagrams import (
    COLD_PAIR,
    TESTED_PAIR,
    exponential,
    near,
    part,
    system,
    written,
)

WORN = {"life": {"law": "weibull", "shape": 3, "scale": 1e5}, "repair": 10}
NOW_AND_THEN_LONG = {"law": "empirical", "times": [4, 720], "weights": [0.98, 0.02]}
COVERED = {
    "model": "graph",
    "timer": {"life": exponential(1e-4), "fix": exponential(1.0)},
    "state": {
        "three": {"up": True, "on": {"life": {"two": 1 - 1e-9, "lost": 1e-9}}},
        "two": {"up": True, "on": {"life": "one", "fix": "three"}},
        "one": {"up": True, "on": {"life": "lost", "fix": "two"}},
        "lost": {"time": 50, "to": "bought"},
        "bought": {"time": 0, "to": "three", "entry_cost": 1e6},
    },
}
RARE = {
    "cold pair": written(COLD_PAIR),
    "four that wear": system("1 of a", a=WORN | {"count": 4}),
    "tested triple": system("1 of a", a=part(1e-7, 0.1, count=3, interval=1000, stagger=True)),
    "common cause": system("1 of a", a=part(1e-6, 0.1, count=3, common_cause=1e-5)),
    "a switch": system("a", a=part(1e-7, 1, count=2, standby={"switch": 1 - 1e-6})),
    "rare beside common": system("a and 1 of b", a=part(1e-12, 1e-4), b=part(1e-4, 1, count=2)),
    "a few long repairs": system(
        "1 of a", a=part(1e-5, 1, count=3) | {"repair": NOW_AND_THEN_LONG}
    ),
    "a graph": COVERED,
}


@pytest.mark.parametrize("name", RARE)
def test_rare_outages_are_forced(name):
    result = fleetmc.run(RARE[name], units=20_000)
    downtime = result.measures["unavailability"]
    assert (result.method, result.verdict, downtime.status) == ("rare_events", "agree", "agree")
    assert downtime.exact < 1e-7 and downtime.stderr < 0.1 * downtime.exact
    for each in {"cost_rate", "mean_time_to_first_failure"} & result.measures.keys():
        assert result.measures[each].long_run and result.measures[each].status != "disagree"


def test_a_new_system_s_schedules_are_in_step_until_it_first_fails():
    meter = {"model": "classical", "interval": 180, "verification": 2, "repair": 10, "count": 2}
    result = fleetmc.run(system("1 of a", a=meter | {"life": exponential(1e-5)}), units=2000)
    assert near(result.measures["mean_time_to_first_failure"], 50_645)


def test_a_claim_that_is_a_third_too_low_is_caught():
    claim = {"unavailability": 6.5e-9}
    assert fleetmc.run(written(COLD_PAIR), units=20_000, against=claim).verdict == "disagree"


def test_a_share_below_the_clock_s_rounding_is_still_tested():
    claim = {"unavailability": 6.123e-16}
    assert fleetmc.run(RARE["four that wear"], units=2000, against=claim).verdict == "disagree"


def test_chances_too_small_for_the_tables_are_not_forced():
    life = {"law": "rayleigh", "scale": 30_000}
    channels = {
        "model": "redundant",
        "channels": 3,
        "interval": 40,
        "life": life,
        "verification": 0,
    }
    result = fleetmc.run(channels, units=2000)
    assert result.method == "regeneration" and result.verdict != "disagree"
    sharp = {"life": {"law": "dm", "mu": 750, "nu": 0.4}, "verification": 0.01, "interval": 45}
    rejected = fleetmc.run(fleetmc.load("classical", sharp | {"false_failure": 0.002}), units=2000)
    assert rejected.states["failed"].exact < 1e-20 and rejected.verdict == "agree"


def worn_standby(repair):
    life = {"law": "weibull", "shape": 4, "scale": 1000}
    return system("a", a={"count": 2, "standby": {}, "life": life, "repair": repair})


def seldom(usual, long, chance):
    return {"law": "empirical", "times": [usual, long], "weights": [1 - chance, chance]}


@pytest.mark.parametrize(
    "scenario",
    [
        worn_standby({"law": "lognormal", "mu": 1, "sigma": 1}) | {"crews": 1},
        worn_standby(seldom(2, 200, 1e-4)) | {"crews": 1},
        system("1 of a", a=part(1e-6, 1, count=2) | {"repair": seldom(1, 10_000, 1e-5)}),
    ],
)
def test_repairs_too_long_to_be_drawn_give_no_sure_figure(scenario):
    """Five errors are exceeded in under 1 of 10,000 such tests."""
    for seed in range(3):
        result = fleetmc.run(scenario, units=2000, seed=seed)
        downtime = result.measures["unavailability"]
        assert result.verdict != "disagree"
        assert abs(downtime.long_run - downtime.exact) < 5 * downtime.stderr
        assert all(abs(state.z) < 5 for state in result.states.values())


def test_the_forced_sample_does_not_depend_on_the_threads():
    one, two = (fleetmc.run(written(COLD_PAIR), units=2000, threads=it) for it in (1, 2))
    assert one.measures == two.measures


@pytest.mark.slow
@pytest.mark.parametrize("text", [COLD_PAIR, TESTED_PAIR])
def test_scores_are_standard_normal(text):
    """Kolmogorov's test, with false alarms at 0.1 %."""
    runs = (fleetmc.run(written(text), units=20_000, seed=seed, curve=0) for seed in range(200))
    scores = np.array([run.measures["unavailability"].z for run in runs])
    assert stats.kstest(scores, "norm").pvalue > 1e-3
