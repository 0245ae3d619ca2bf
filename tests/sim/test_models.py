"""The verification models against outside shares, closed forms and simulation.

Each simulated check is seeded, and its verdict has a false-alarm rate of 0.1 %.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import fleetmc

SHARES = json.loads((Path(__file__).parents[1] / "data" / "exact_shares.json").read_text())
WEIBULL = {"law": "weibull", "shape": 2.2, "scale": 150}
LIFE = stats.weibull_min(2.2, scale=150)
SERVICED = {"interval": 60, "life": WEIBULL, "verification": 2, "repair": 7}
ERRORS = {"false_failure": 0.07, "undetected_failure": 0.2}
T, CHECK, REPAIR, ALPHA, BETA = 60, 2, 7, 0.07, 0.2
F, S, M = LIFE.cdf(T), LIFE.sf(T), integrate.quad(LIFE.sf, 0, T)[0]


def solve(source, **values):
    return fleetmc.solve(fleetmc.load(source, values))


def shares(source, **values):
    return {name: state.exact for name, state in solve(source, **values).states.items()}


def readiness(source, **values):
    return solve(source, **values).readiness.exact


def verdict(source, **values):
    return fleetmc.run(fleetmc.load(source, values), units=6000, curve=0, threads=1).verdict


def close(value):
    return pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("name", SHARES)
def test_an_example_has_the_independently_computed_shares(name):
    assert shares(name) == pytest.approx(SHARES[name]["states"], abs=1e-8)
    assert readiness(name) == pytest.approx(SHARES[name]["readiness"], abs=1e-8)


@pytest.mark.parametrize("name", [*SHARES, "mixed"])
def test_an_example_runs_to_agree(name):
    assert verdict(name) == "agree"


def test_classical_closed_form():
    cycle = T + CHECK + F * (T + CHECK) * BETA / (1 - BETA) + REPAIR * (F + ALPHA * S)
    assert readiness({"model": "classical", **SERVICED, **ERRORS}) == close(M / cycle)


def test_classical_closed_form_when_the_unit_ages():
    k = np.arange(20)
    kept = (1 - ALPHA) ** k
    up = kept @ [integrate.quad(LIFE.sf, n * T, n * T + T)[0] for n in k]
    intervals, sound = kept @ LIFE.sf(k * T), kept @ LIFE.sf(k * T + T)
    failures = intervals - sound
    cycle = intervals * T + sound * CHECK + failures * (CHECK + BETA * T) / (1 - BETA) + REPAIR
    assert readiness({"model": "classical", **SERVICED, **ERRORS}, clock="age") == close(up / cycle)


def test_the_printed_classical_solution_weights_failed_twice_and_is_rejected():
    true, failing = shares("classical"), -math.expm1(-0.0025 * 50)
    printed = true | {"failed": true["failed"] * failing}
    printed = {name: share / sum(printed.values()) for name, share in printed.items()}
    assert printed["working"] == pytest.approx(0.95482, abs=5e-6)
    assert true["working"] == pytest.approx(0.9061073042, abs=1e-10)
    assert fleetmc.run("classical", units=2000, against=printed).verdict == "disagree"


@pytest.mark.parametrize("name", ["classical", "five_state", "fan"])
def test_the_clocks_agree_for_exponential_lives(name):
    assert shares(name, clock="age") == close(shares(name, clock="renew"))


@pytest.mark.parametrize("name", ["basic", "recheck"])
def test_an_open_clock_is_named_and_ageing_lowers_readiness(name):
    assert any("clock is not set" in note for note in solve(name, clock=None).notes)
    assert not solve(name, clock="age").notes
    assert readiness(name, clock="age") < readiness(name) - 1e-3
    assert verdict(name, clock="age") == "agree"


def test_recheck_closed_form():
    cycle = (T + CHECK) * (S + F / (1 - BETA)) + ALPHA * 3 * S + F * REPAIR
    assert readiness({"model": "recheck", **SERVICED, **ERRORS}, recheck=3) == close(M / cycle)


@pytest.mark.parametrize("verification", [CHECK, stats.uniform(1, 2)])
@pytest.mark.parametrize("repair", [REPAIR, stats.gamma(2, scale=3.5)])
def test_basic_closed_form(verification, repair):
    basic = {"model": "basic", **SERVICED, "verification": verification, "repair": repair}
    result = fleetmc.run(basic, units=3000, curve=0)
    assert list(result.states) == ["working", "verify_working", "repair"]
    assert result.readiness.exact == close(M / (M + CHECK + F * REPAIR))
    assert result.measures["repair_rate"].exact == close(F / (M + CHECK + F * REPAIR))
    assert result.verdict == "agree"


def test_five_state_closed_form():
    cut_short = -math.expm1(-0.3 * CHECK)
    cycle = T + F * (CHECK + REPAIR) + S * cut_short * (1 / 0.3 + REPAIR)
    result = solve(
        {"model": "five_state", **SERVICED}, check_failure_rate=0.1, check_alarm_rate=0.2
    )
    assert result.readiness.exact == close(M / cycle)
    assert result.measures["false_repair_rate"].exact == close(S * cut_short * 2 / 3 / cycle)


def test_five_state_with_a_harmless_check_is_classical():
    harmless = shares({"model": "five_state", **SERVICED})
    assert harmless == close(shares({"model": "classical", **SERVICED}))


def test_the_instrument_time_between_repairs():
    def between(**values):
        return solve("instrument", **values).measures["time_between_repairs"].exact

    assert between() == pytest.approx(8140.3786, abs=1e-4)
    assert between(interval=1e6) == pytest.approx(20_000, rel=1e-8)


def test_an_instrument_with_no_evident_failures_is_classical():
    classical = shares({"model": "classical", **SERVICED, **ERRORS}, clock="age")
    classical["failed"] += classical.pop("undetected")
    assert shares({"model": "instrument", **SERVICED, **ERRORS}) == close(classical)


def test_an_instrument_with_exponential_times_is_the_markov_chain():
    drift, evident, due, check, repair = 1e-4, 1 / 20_000, 1 / 4380, 1 / 24, 1 / 120
    rates = np.array(
        [
            [0, drift, due, 0, evident],
            [0, 0, 0, due, evident],
            [0.95 * check, 0, 0, 0, 0.05 * check],
            [0, 0.1 * check, 0, 0, 0.9 * check],
            [0.98 * repair, 0.02 * repair, 0, 0, 0],
        ]
    )
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(5)])
    found = shares("instrument", life=stats.expon(scale=1e4), interval=stats.expon(scale=4380))
    assert list(found.values()) == close(np.linalg.solve(balance, np.eye(5)[-1]).tolist())


@pytest.mark.parametrize(("needed", "channels"), [(1, 1), (1, 3), (2, 3), (4, 4)])
def test_redundant_closed_form(needed, channels):
    up = integrate.quad(lambda t: stats.binom.sf(needed - 1, channels, LIFE.sf(t)), 0, T)[0]
    keys = {"interval": T, "life": WEIBULL, "verification": CHECK}
    assert readiness("redundant", needed=needed, channels=channels, **keys) == close(
        up / (T + CHECK)
    )


def best_interval(source, bounds, **values):
    found = optimize.minimize_scalar(
        lambda interval: -readiness(source, interval=interval, **values), bounds=bounds
    )
    return found.x, -found.fun


def test_the_published_redundant_figures():
    interval, peak = best_interval("redundant", (0.01, 1), channels=1)
    assert peak == pytest.approx(0.9176, abs=5e-5)
    assert interval == pytest.approx(math.sqrt(2 * 0.0044 / 0.8649), rel=0.02)
    assert best_interval("redundant", (0.01, 1)) == pytest.approx((0.219, 0.9701), abs=5e-4)
    assert readiness("redundant", interval=0.470) > 0.95 > readiness("redundant", interval=0.4705)
    assert fleetmc.run("redundant", units=100).to_dict()["kernel"] == "leap"


def test_the_rule_of_thumb_when_checks_cause_failures():
    keys = {"life": stats.expon(scale=2e6), "check_failure_rate": 0.002, "check_alarm_rate": 0}
    rule = math.sqrt(2 * 24 * (1 + 0.002 * 72) * 2e6)
    assert best_interval("five_state", (1e3, 1e5), **keys)[0] == pytest.approx(rule, rel=0.02)


@pytest.mark.parametrize("clock", ["renew", "age"])
@pytest.mark.parametrize("every", [1, 4, 30])
def test_the_mixed_policy_closed_form(clock, every):
    mean, preventive = 200, 3
    fails = -math.expm1(-every * T / mean)
    cycle = REPAIR * fails + preventive * (1 - fails) + (T + CHECK) * fails / -math.expm1(-T / mean)
    keys = {"life": stats.expon(scale=mean), "preventive_every": every, "preventive": preventive}
    assert readiness({"model": "classical", **SERVICED}, clock=clock, **keys) == close(
        mean * fails / cycle
    )


def test_preventive_work_after_each_check_makes_the_clocks_agree():
    aged, renewed = (shares("mixed", preventive_every=1, clock=it) for it in ("age", "renew"))
    assert aged == close(renewed)


def test_preventive_work_that_never_comes_changes_nothing():
    plain = readiness("mixed", preventive_every=None, preventive=None)
    assert readiness("mixed", preventive_every=60) == close(plain)
    assert readiness("mixed") > plain


@pytest.mark.parametrize("clock", ["renew", "age"])
def test_a_fan_of_equal_groups_with_one_in_use_is_classical(clock):
    groups = [{"share": share, **SERVICED, **ERRORS} for share in (1, 0)]
    classical = readiness({"model": "classical", **SERVICED, **ERRORS}, clock=clock)
    assert readiness({"model": "fan", "group": groups}, clock=clock) == close(classical)


@pytest.mark.parametrize(
    ("option", "share"),
    [
        ((0.25, 0.2, 0.35, 0.3), 0.2476),
        ((0.025, 0.02, 0.35, 0.3), 0.7435),
        ((0.025, 0.02, 0.035, 0.03), 0.6224),
        ((0.025, 0.02, 0.035, 0.003), 0.6127),
    ],
)
def test_the_published_degradation_options(option, share):
    keys = [f"group.{n}.{key}" for n in (1, 2) for key in ("degrade", "degrade_failed")]
    found = shares("fleet", **dict(zip(keys, option, strict=True)))
    assert found["g1.working"] == pytest.approx(share, abs=5e-5)


@pytest.mark.parametrize("clock", ["renew", "age"])
def test_a_degrade_rate_is_a_chance_per_interval(clock):
    survives = 1 if clock == "age" else stats.invgauss(0.64, scale=260 / 0.64).sf(80)
    by_rate = {"group.1.degrade": None, "group.1.degrade_rate": 0.001, "clock": clock}
    by_chance = {"group.1.degrade": survives * -math.expm1(-0.08), "clock": clock}
    assert shares("fleet", **by_rate) == close(shares("fleet", **by_chance))
    assert verdict("fleet", **by_rate) == "agree"


def test_a_random_interval_in_the_classical_closed_form():
    interval = stats.uniform(30, 60)
    fails = interval.expect(LIFE.cdf)
    up = integrate.quad(lambda t: LIFE.sf(t) * interval.sf(t), 0, 90, points=[30])[0]
    cycle = (T + CHECK) * (1 + fails * BETA / (1 - BETA)) + REPAIR * (fails + ALPHA * (1 - fails))
    found = readiness({"model": "classical", **SERVICED, **ERRORS}, interval=interval)
    assert found == pytest.approx(up / cycle, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "key", "mean", "others"),
    [
        ("basic", "interval", 2000, {}),
        ("classical", "interval", 50, {}),
        ("five_state", "interval", 2000, {"verification": stats.gamma(2, scale=12)}),
        ("recheck", "interval", 2000, {}),
        ("redundant", "interval", 0.47, {}),
        ("mixed", "interval", 90, {"clock": "renew"}),
        ("instrument", "interval", 4380, {"life": stats.expon(scale=1e4)}),
        ("fan", "group.2.interval", 50, {}),
        ("fleet", "group.1.interval", 80, {}),
    ],
)
def test_a_random_interval_runs_to_agree(name, key, mean, others):
    interval = {"law": "gamma", "shape": 4, "scale": mean / 4}
    assert verdict(name, **{key: interval}, **others) == "agree"


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("classical", {"preventive": 3}, "preventive_every: missing"),
        ("mixed", {"preventive_every": 2.5}, "preventive_every: 2.5 is not a whole number"),
        ("mixed", {"preventive_every": 1e9}, "preventive_every: .* above the limit"),
        ("redundant", {"needed": 3}, "needed: 3 is more than there are channels"),
        ("instrument", {"clock": "renew"}, "clock: 'renew' is not allowed; give 'age'"),
        ("basic", {"false_failure": 0.1}, "unknown key 'false_failure'"),
        ("fan", {"group.1.share": 0.5}, "sum to 1.1"),
        ("fan", {"group.4.degrade_failed": 0.1}, "group.4.degrade_failed: .* last group"),
        ("fleet", {"group.2.degrade": 0.99}, "group.2.degrade: .* sum to more than 1"),
        ("fleet", {"group.1.degrade_rate": 0.1}, "either degrade or degrade_rate"),
    ],
)
def test_a_bad_model_is_refused(name, values, words):
    with pytest.raises(fleetmc.InputError, match=words):
        fleetmc.load(name, values)
