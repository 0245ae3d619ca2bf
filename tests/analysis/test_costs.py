"""Costs by state, their spread, and discounting. Each test's false-alarm rate is below 0.5 %."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import fleetmc
from fleetmc import load

COST = {"rate": {"repair": 40, "g2.repair": 90}, "entry": {"purchase": 5000}, "income": 12}


def shocks(units, **cost):
    """A Poisson process of rate 0.1 whose every event costs 1."""
    life = {"law": "exponential", "rate": 0.1}
    states = {
        "working": {"up": True, "time": life, "to": "repair"},
        "repair": {"time": 0, "to": "working", "role": "repair"},
    }
    run, cost = {"units": units, "horizon": 100}, {"entry": {"repair": 1}} | cost
    return load({"model": "graph", "state": states, "cost": cost, "run": run})


def percentiles(entry):
    return [entry[name] for name in ("p5", "p50", "p95")]


def test_the_breakdown_adds_up_and_agrees():
    summary = fleetmc.run(load("fleet", {"cost": COST}), units=20_000, curve=0).to_dict()
    costs, states, total = summary["costs"], summary["states"], summary["measures"]["cost_rate"]
    assert costs["g1.repair"]["exact"] == approx(40 * states["g1.repair"]["exact"])
    assert costs["g2.repair"]["exact_for_time"] == approx(90 * states["g2.repair"]["exact"])
    assert costs["g3.purchase"]["exact_for_visits"] == approx(250 * states["g3.purchase"]["exact"])
    for field in ("exact", "long_run", "horizon"):
        assert sum(entry[field] for entry in costs.values()) == approx(total[field])
    assert all(abs(it["long_run"] - it["exact"]) < 4 * it["stderr"] for it in costs.values())
    readiness, measures = summary["readiness"]["exact"], summary["measures"]
    assert measures["cost_per_uptime"]["exact"] == approx(total["exact"] / readiness)
    assert measures["profit_rate"]["exact"] == approx(12 * readiness - total["exact"])


def test_states_that_share_a_label_keep_their_own_costs():
    states = {
        "working": {"up": True, "time": 8, "to": {"quick": 0.5, "slow": 0.5}},
        "quick": {"time": 1, "to": "working", "label": "repair", "cost_rate": 10},
        "slow": {"time": 3, "to": "working", "label": "repair", "entry_cost": 4},
    }
    costs = fleetmc.solve({"model": "graph", "state": states}).to_dict()["costs"]
    assert costs == {
        "repair": approx({"exact": 0.7, "exact_for_time": 0.5, "exact_for_visits": 0.2})
    }


@pytest.mark.parametrize("units", [5, 1000, 50_000])
def test_the_spread_of_a_poisson_cost(units):
    spread = fleetmc.run(shocks(units), curve=0).to_dict()["spread"]
    assert percentiles(spread["unit"]["cost_rate"]) == approx([0.05, 0.1, 0.15], abs=0.0101)
    low, middle, high = percentiles(spread["fleet"]["cost"])
    law = stats.poisson(10 * units)
    assert high - low == approx(law.ppf(0.95) - law.ppf(0.05), rel=0.03, abs=2)
    centre_error = law.std() * math.sqrt(min(1, units / spread["sample"]))
    assert middle == approx(law.median(), abs=1 + 3.5 * centre_error)


def test_the_spread_does_not_depend_on_threads_or_recording(tmp_path):
    scenario = shocks(12_000, discount=0.05)
    one = fleetmc.run(scenario, threads=1, curve=0).to_dict()
    two = fleetmc.run(scenario, threads=2, record=3, out=tmp_path / "a.h5").to_dict()
    assert (one["spread"], one["measures"]) == (two["spread"], two["measures"])


def test_discounting_runs_for_ever_and_counts_the_first_entry():
    scenario = shocks(100, entry={"repair": 1, "working": 2}, income=3, discount=0.01)
    result = fleetmc.run(scenario, curve=0)
    cost, profit = (result.measures[f"discounted_{name}"] for name in ("cost", "profit"))
    assert cost.stderr == approx(3 * math.sqrt(0.1 / 0.02 / 10_000), rel=0.05)
    assert cost.long_run == approx(2 + 3 * 0.1 / 0.01, abs=3.5 * cost.stderr)
    assert cost.horizon == approx(2 + 30 * -np.expm1(-1), abs=3.5 * cost.stderr)
    assert profit.long_run == approx(3 / 0.01 - cost.long_run)
    assert cost.exact == approx(32) and result.verdict == "agree"


def test_a_dear_event_that_the_sample_misses_is_no_disagreement():
    states = {
        "working": {"up": True, "time": 10, "to": {"check": 1 - 1e-6, "wreck": 1e-6}},
        "check": {"time": 1, "to": "working", "entry_cost": 1},
        "wreck": {"time": 1, "to": "working", "entry_cost": 1e6},
    }
    scenario = {"model": "graph", "state": states, "cost": {"discount": 0.1}}
    cost = fleetmc.run(scenario, units=1000, horizon=100, curve=0).measures["discounted_cost"]
    assert cost.long_run < 0.6 * cost.exact and abs(cost.z) < 1


def test_too_slight_a_discount_is_noted():
    summary = fleetmc.run(shocks(100, discount=1e-9), curve=0).to_dict()
    assert summary["measures"]["discounted_cost"]["long_run"] is None
    assert "too slight" in summary["spread"]["notes"][0]


def test_both_commands_print_the_breakdown(cli):
    settings = "classical", "--set", "cost.rate.repair=40"
    assert "cost rate by state" in cli("solve", *settings).out
    printed = cli("run", *settings, "--units", 300, "--record", 0).out
    assert "cost rate by state" in printed and "the fleet's total" in printed
