"""Runs that expect "agree" have the verdict's false-alarm rate of 0.1 % each."""

import numpy as np
import pytest

import fleetmc
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.simulation import Simulation

EDGES = {
    "narrow life": {"life": {"law": "dn", "mu": 92, "nu": 0.02}},
    "wide life": {"life": {"law": "dm", "mu": 700, "nu": 3}},
    "blind check": {"undetected_failure": 0.99},
    "early failures": {"life": {"law": "weibull", "shape": 0.4, "scale": 900}},
    "hardly fails": {"life": {"law": "dn", "mu": 7000, "nu": 0.1}},
    "may never fail": {"life": {"law": "fan", "mu": 300, "nu": 0.8}},
    "observed lives": {"life": {"law": "empirical", "times": [0, 40, 90, 180, 500]}},
    "instant service": {"verification": 0, "repair": 0},
}


def numbers(result):
    return {
        k: v for k, v in result.to_dict().items() if k not in ("seconds", "file", "recorded_units")
    }


@pytest.mark.parametrize("name", ["fleet", "fleet_mixed", "fan", "instrument", "imperfect_a"])
def test_threads_recording_and_the_curve_change_no_bit(name, tmp_path):
    first = fleetmc.run(name, units=9001, threads=1, curve=0)
    second = fleetmc.run(name, units=9001, threads=3, curve=7, record=50, out=tmp_path / "a.h5")
    third = fleetmc.run(name, units=9001, threads=2, curve=7)
    assert numbers(first) == numbers(second) == numbers(third)
    assert np.array_equal(second.curve.share, third.curve.share)
    assert numbers(first) != numbers(fleetmc.run(name, units=9001, seed=2, curve=0))


@pytest.mark.parametrize("kernel", ["leap", "lanes", "step"])
@pytest.mark.parametrize("clock", ["renew", "age"])
@pytest.mark.parametrize("edge", EDGES)
def test_edges_agree(edge, clock, kernel):
    scenario = fleetmc.load("classical_ageing", EDGES[edge] | {"clock": clock})
    units = 50_000 if kernel == "leap" else 4000
    # There all the downtime lies in rare failures, of which a small fleet forces too few.
    few = (edge, clock, units) == ("instant service", "renew", 4000)
    verdict = fleetmc.run(scenario, units=units, kernel=kernel, curve=0).verdict
    assert verdict == ("inconclusive" if few else "agree")


@pytest.mark.parametrize("overhaul_share", [1, 1 - 1e-9])
def test_groups_that_units_leave_for_good_do_not_bias_the_long_run(overhaul_share):
    values = {f"group.{group}.overhaul_share": overhaul_share for group in (2, 3)}
    result = fleetmc.run(fleetmc.load("fleet", values), units=20_000)
    assert result.verdict == "agree"
    assert result.states["g1.working"].exact < 1e-7
    assert result.states["g1.working"].horizon > 0.1


def test_a_trap_that_the_pilot_misses_ends_the_estimate_and_not_the_run():
    states = {
        "working": {"up": True, "time": 1, "to": {"working": 1 - 1e-5, "trap": 1e-5}},
        "trap": {"time": 1, "to": {"trap": 1 - 1e-13, "working": 1e-13}},
    }
    result = fleetmc.run({"model": "graph", "state": states}, units=20_000, horizon=100, threads=1)
    assert result.verdict == "inconclusive"
    assert result.readiness.long_run is None
    assert result.readiness.horizon == pytest.approx(1 - 5e-4, abs=5e-4)


def test_a_longer_horizon_only_extends_a_history():
    simulation = Simulation(fleetmc.load("fleet_mixed", {"run.horizon": 1000}))
    short, long = (next(simulation.histories(range(7, 8), horizon=end)) for end in (1000, 5000))
    assert np.array_equal(short.time, long.time[: short.time.size])


def test_a_history_longer_than_the_buffer_is_whole():
    scenario = fleetmc.load("classical", {"run.units": 2, "run.horizon": 3e7})
    simulation = Simulation(scenario)
    with Workers(1) as workers:
        events = sum(part.time.size for part in simulation.histories(range(2), workers))
        assert events == simulation.tally(workers).transitions + 2 > 2**21


def test_precision_adds_units_until_it_is_reached():
    result = fleetmc.run("fleet", precision=1e-4, curve=0)
    assert 0.5e-4 < 1.96 * result.readiness.stderr <= 1e-4
    assert numbers(fleetmc.run(result.scenario, curve=0)) == numbers(result)
