"""The further forms of the models: each against an independent value, and simulated.

Runs are seeded. Each verdict has a false-alarm rate of 0.1 %, and each other comparison with a
simulated value one of 0.01 %.
"""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import fleetmc
from fleetmc.analysis.estimation import spread
from fleetmc.analysis.exact.solution import exact_measures, exact_solution

WEIBULL = {"law": "weibull", "shape": 2, "scale": 1}


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(spread, "SAMPLE", 1000)


def measures(name, values):
    scenario = fleetmc.load(name, values)
    return exact_measures(scenario, exact_solution(scenario))


def assert_simulation_agrees(name, values, *names):
    summary = fleetmc.run(fleetmc.load(name, values), units=1000, curve=0).to_dict()
    assert summary["verdict"] == "agree"
    for measure in names:
        assert summary["measures"][measure]["status"] == "agree", measure


def assert_refused(name, values, *words):
    with pytest.raises(fleetmc.InputError) as error:
        fleetmc.load(name, values)
    assert all(word in str(error.value) for word in words), error.value


CHANNELS = {"channels": 4, "needed": 2, "life": WEIBULL, "interval": 0.7, "replacement": 0.01}


def test_each_failed_channel_is_replaced_and_priced():
    keys = CHANNELS | {"cost.entry.replacement": 30}
    failed = 4 * (1 - math.exp(-0.49))
    cycle = 0.7 + 0.0044 + 0.01 * failed
    up = integrate.quad(lambda t: stats.binom.sf(1, 4, math.exp(-t * t)), 0, 0.7)[0]
    found = measures("redundant", keys)
    assert found["readiness"] == approx(up / cycle, rel=1e-9)
    assert found["cost_rate"] == approx(30 * failed / cycle, rel=1e-9)
    assert_simulation_agrees("redundant", keys, "cost_rate")


def test_a_check_finds_a_binomial_number_of_failed_channels():
    scenario = fleetmc.load("redundant", CHANNELS)
    rates = dict(zip(scenario.process.names, exact_solution(scenario).visit_rates, strict=True))
    at_least = [rates[f"replacement {count}"] / rates["working"] for count in range(1, 5)]
    assert at_least == approx(stats.binom.sf(range(4), 4, 1 - math.exp(-0.49)), rel=1e-9)


@pytest.mark.parametrize("life", [0.1, 5, WEIBULL])
def test_replacing_channels_in_no_time_changes_no_measure(life):
    plain = measures("redundant", {"life": life})
    found = measures("redundant", {"life": life, "replacement": 0})
    assert {name: found[name] for name in plain} == approx(plain, nan_ok=True)


def test_a_coupled_fleet_draws_a_spare_for_each_failed_channel():
    pool = {"states": ["replacement"], "stock": 200, "lead_time": 0.1}
    run = {"units": 50, "horizon": 100, "replications": 32}
    keys = CHANNELS | {"replacement": 0, "spares.cards": pool, "run": run}
    orders = fleetmc.run(fleetmc.load("redundant", keys), curve=0).measures["cards.order_rate"]
    # Each unit has 141 checks up to the horizon.
    drawn = stats.binom(32 * 50 * 141 * 4, 1 - math.exp(-0.49))
    assert abs(orders.horizon * 32 * 100 - drawn.mean()) < 3.9 * drawn.std()


def test_replacing_channels_needs_a_fixed_interval():
    assert_refused("redundant", CHANNELS | {"interval": WEIBULL}, "interval", "`replacement`")


def kinds(*keys):
    return {"kind": [{"repair": 10, "lead_time": 30} | each for each in keys]}


def test_kinds_with_proportional_hazards_are_kinds_with_shares():
    lives = [{"law": "weibull", "shape": 1.8, "scale": 900 * p ** (-1 / 1.8)} for p in (0.7, 0.3)]
    own = {"life": None, "kind.1.share": None, "kind.2.share": None}
    own |= {"kind.1.life": lives[0], "kind.2.life": lives[1]}
    assert measures("repair_limit", own) == approx(measures("repair_limit", {}), rel=1e-8)


def test_the_first_life_to_end_gives_the_kind_of_failure():
    wear, common = stats.gamma(6, scale=100), stats.weibull_min(1.8, scale=900)
    keys = kinds({"life": {"law": "gamma", "shape": 6, "scale": 100}, "limit": 0}, {})
    up = integrate.quad(lambda t: wear.sf(t) * common.sf(t), 0, 6000)[0]
    worn = integrate.quad(lambda t: wear.pdf(t) * common.sf(t), 0, 6000)[0]
    readiness = up / (up + 30 * worn + 10 * (1 - worn))
    assert measures("repair_limit", keys)["readiness"] == approx(readiness, rel=1e-8)
    assert_simulation_agrees("repair_limit", keys, "cost_rate", "discounted_cost")


def test_each_kind_has_one_life():
    assert_refused("repair_limit", {"kind.1.life": 5}, "kind.1.share", "0.7", "remove")
    assert_refused("repair_limit", {"life": None}, "life", "every kind")
    assert_refused("repair_limit", kinds({"life": 5}), "life", "not used")


STORMS = [
    {"name": "calm", "rise": 0.004, "jump": {"storm": 0.002}},
    {"name": "windy", "hazard": 3, "jump": {"storm": 0.01}},
    {"name": "storm", "hazard": 20, "jump": {"calm": 0.05}},
]


def test_an_environment_jumps_between_any_levels():
    life, repair = ({"law": "exponential", "mean": mean} for mean in (800, 20))
    keys = {"level": STORMS, "set": [{"life": life, "repair": repair}]}
    levels = np.array([[-0.006, 0.004, 0.002], [0, -0.01, 0.01], [0.05, 0, -0.05]])
    fails, mends = np.diag([1, 3, 20]) / 800, np.eye(3) / 20
    balance = np.block([[levels - fails, fails], [mends, levels - mends]])
    balance[:, 0] = 1
    found = measures("environment", keys)
    assert found["readiness"] == approx(np.linalg.inv(balance)[0, :3].sum(), rel=1e-10)
    first_failure = np.linalg.solve(fails - levels, np.ones(3))[0]
    assert found["mean_time_to_first_failure"] == approx(first_failure, rel=1e-10)
    assert_simulation_agrees("environment", keys, "cost_rate", "mission_reliability")


def test_jumps_to_neighbours_are_rises_and_falls():
    keys = {"level.1.rise": None, "level.1.jump.hostile": 0.005}
    assert measures("environment", keys) == approx(measures("environment", {}), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("environment", {"level.1.jump.hostil": 1}, ["level.1.jump", "hostile"]),
        ("environment", {"level.1.jump.calm": 1}, ["level.1.jump", "itself"]),
        ("environment", {"level.1.jump.hostile": 1}, ["level.1.jump", "`rise`"]),
        ("environment", {"level": [*STORMS[:2], {"name": "storm"}]}, ["level.2", "no way"]),
        ("environment", {"level": [*STORMS, {"fall": 1}]}, ["level.1", "'e4'"]),
        ("interference", {"level.1.jump.e3": 1}, ["level.1.jump", "[interference]"]),
    ],
)
def test_bad_jumps_are_refused(name, values, words):
    assert_refused(name, values, *words)
