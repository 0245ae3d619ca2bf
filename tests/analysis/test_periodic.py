"""End-of-period and average reliability: by sums, by the general solver, and by simulation."""

import numpy as np
import pytest
from pytest import approx

import fleetmc
from fleetmc import InputError
from fleetmc.analysis.exact.periodic import Checking
from fleetmc.analysis.intervals.choosing import a3_interval
from fleetmc.sim import laws

END, AVERAGE = "end_of_period_reliability", "average_reliability"
WEIBULL = {"law": "weibull", "shape": 1.5, "scale": 1500}
TABLE = [
    (Checking(0.0), (0.7626413, 0.8805801), (142.550, 299.533)),
    (Checking(0.5), (0.8402089, 0.9260530), (253.578, 466.079)),
    (Checking(1.0), (0.8868907, 0.9537364), (334.613, 629.109)),
    (Checking(0.2, 0.03, 0.1), (0.7854010, 0.8845993), (186.704, 319.710)),
]


def scenario(checking, **keys):
    times = {"interval": 365, "verification": 1, "repair": 5}
    base = {"model": "classical", "clock": "age", "life": WEIBULL}
    return base | times | checking._asdict() | keys


@pytest.mark.parametrize("checking, shares, intervals", TABLE)
def test_the_reference_values(checking, shares, intervals):
    life, solved = laws.Weibull(1.5, 1500), fleetmc.solve(scenario(checking)).measures
    for basis, name, share, interval in zip(
        ("end", "average"), (END, AVERAGE), shares, intervals, strict=True
    ):
        assert checking.reliability(life, 365, basis) == approx(share, abs=6e-8)
        assert solved[name].exact == approx(share, abs=6e-8)
        assert checking.interval_for(life, 0.9, basis) == approx(interval, abs=6e-4)
        assert checking.interval_for(life, 0.9, basis, whole=24) == approx(interval, rel=1e-3)


def test_the_handbook_s_exponential_example():
    life = laws.Exponential(0.0281159)
    found = [Checking().interval_for(life, 0.85, basis) for basis in ("end", "average")]
    assert found == approx([5.7803, 11.8917], abs=6e-5)


def test_a3():
    assert a3_interval(15, 20, 365, 0.95)[1] == approx(230.846, abs=6e-4)
    assert a3_interval(2, 200, 365, 0.95)[1] == 365 / 2
    assert a3_interval(17, 20, 365, 0.85) == (0, 365)


CHECKING = TABLE[-1][0]
MODELS = {
    "classical": scenario(CHECKING),
    "counted": scenario(CHECKING, preventive_every=3, preventive=2),
    "recheck": scenario(CHECKING, model="recheck", recheck=1),
    "instrument": scenario(
        CHECKING, model="instrument", evident={"law": "exponential", "mean": 3000}
    ),
    "redundant": "redundant",
    "fleet": "fleet",
    "condition": fleetmc.load("condition", {"evident_share": 0}),
}


@pytest.mark.parametrize("name", MODELS)
def test_simulation_agrees(name):
    """False alarms: about 1e-4 in all."""
    measures = fleetmc.run(MODELS[name], curve=0, units=4000).measures
    for found in (measures[END], measures[AVERAGE]):
        assert 0.5 < found.exact < 1
        assert abs(found.long_run - found.exact) < 4.5 * found.stderr


def test_waiting_for_a_server_changes_neither():
    lab = {"lab": {"servers": 1, "states": ["verify_working", "verify_failed"]}}
    found = fleetmc.run(scenario(CHECKING, workshop=lab), units=400, horizon=3e5, curve=0)
    assert found.measures["lab.wait"].horizon > 1
    assert [found.measures[it].horizon for it in (END, AVERAGE)] == approx(TABLE[-1][1], abs=0.002)


def test_a_recheck_is_no_further_check_and_one_state_may_check_both_kinds():
    rechecked = fleetmc.solve(scenario(Checking(0, 0.3), model="recheck", recheck=1))
    assert rechecked.measures[END].exact == approx(TABLE[0][1][0], abs=6e-8)
    keys = {"channels": 1, "interval": 365, "life": WEIBULL, "verification": 1}
    restored = fleetmc.solve({"model": "redundant", **keys}).measures
    assert [restored[it].exact for it in (END, AVERAGE)] == approx(TABLE[2][1], abs=6e-8)


def test_a_graph_that_does_not_say_which_units_have_failed_gets_neither():
    states = {
        "working": {"up": True, "time": WEIBULL, "to": {"off": 0.2, "check": 0.8}},
        "off": {"time": 3, "to": "check"},
        "check": {"time": 1, "to": "working", "role": "verification"},
    }
    assert {END, AVERAGE}.isdisjoint(fleetmc.solve({"model": "graph", "state": states}).measures)


def test_adjustments_need_the_age_clock():
    with pytest.raises(InputError, match=r'adjust_share.*set clock = "age"'):
        fleetmc.load(scenario(Checking(0.2), clock="renew"))


def test_fit_recommends_the_interval_that_meets_the_target():
    lives = {"days": 1500 * np.random.default_rng(1).weibull(1.5, 400)}
    for share in (None, 0.5):
        found = fleetmc.fit(lives, law="weibull", reliability=0.9, adjust_share=share)
        best = found.check_interval
        keys = scenario(Checking(share or 0.0), life=found.life, interval=best.estimate)
        assert fleetmc.solve(keys).measures[END].exact == approx(0.9, abs=1e-7)
        assert best.interval[0] < TABLE[bool(share)][2][0] < best.interval[1]
        assert best.estimate < 0.8 * found.laws[0].target_interval.estimate
    assert "age that 90 % of new units reach" in str(found)
