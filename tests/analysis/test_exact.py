"""The exact long run, against closed forms and quadrature that share nothing with the solver."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import fleetmc
from fleetmc.analysis.exact.collocation import Collocation
from fleetmc.analysis.exact.discounting import discounted
from fleetmc.analysis.exact.embedded import simple_totals
from fleetmc.analysis.exact.long_run import long_run


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def weibull(shape, scale):
    return {"law": "weibull", "shape": shape, "scale": scale}


def graph(timers=None, **states):
    return {"model": "graph", "timer": timers or {}, "state": states}


def shares(source, values=None):
    result = fleetmc.solve(fleetmc.load(source, values))
    return {name: state.exact for name, state in result.states.items()}


def rates(source):
    states = fleetmc.solve(source).to_dict()["states"]
    return {name: state["visit_rate"]["exact"] for name, state in states.items()}


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def quad(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-12, limit=200)[0]


def race(a, b, **more):
    return graph(
        {"a": a, "b": b},
        racing={"restart": ["a", "b"], "on": {"a": "first", "b": "second"}, **more},
        first={"time": 1, "to": "racing"},
        second={"time": 1, "to": "racing"},
    )


@pytest.mark.parametrize("shape", [0.2, 1.0, 2.5, 30.0])
def test_race_of_weibulls_with_a_hazard_multiplier(shape):
    hazards = np.array([3 * 2.0**-shape, 5.0**-shape])
    stay = hazards.sum() ** (-1 / shape) * math.gamma(1 + 1 / shape)
    found = shares(race(weibull(shape, 2), weibull(shape, 5), hazard={"a": 3}))
    assert list(found.values()) == close(np.append(stay, hazards / hazards.sum()) / (stay + 1))


def test_a_tie_goes_to_the_timer_listed_first():
    found = rates(
        race({"law": "empirical", "times": [1, 2, 3]}, {"law": "empirical", "times": [2, 3]})
    )
    assert found["second"] / found["racing"] == close(1 / 6)
    assert found["racing"] == close(1 / (1 + 11 / 6))


def test_a_law_with_an_atom_and_a_density():
    capped = {"law": "first_of", "laws": [2, exponential(1)]}
    found = rates(race({"law": "delayed", "delay": 1, "time": capped}, weibull(1, 2)))
    wins = math.exp(-0.5) * ((1 - math.exp(-3)) / 1.5 + math.exp(-3))
    assert found["first"] / found["racing"] == close(wins)


def test_a_life_that_may_be_over_at_the_start():
    drift = {"law": "drift", "limit": 1, "sigma": 0.8, "sigma_rate": 0.1}
    found, rival = rates(race(drift, weibull(2, 3))), stats.weibull_min(2, scale=3)
    wins = quad(lambda t: rival.pdf(t) * 2 * stats.norm.sf(1 / (0.8 + 0.1 * t)), 0, 40)
    assert found["first"] / found["racing"] == close(wins)


def test_a_defective_law_in_a_race():
    found = rates(race({"law": "fan", "mu": 1, "nu": 2}, weibull(2, 30)))
    rival = stats.weibull_min(2, scale=30)
    loses = quad(lambda t: rival.pdf(t) * stats.norm.sf((t - 1) / (2 * t)), 0, 400)
    assert found["second"] / found["racing"] == close(loses)


def test_branching_by_age():
    by_age = {"ages": [1.5], "states": ["first", "second"]}
    model = race(weibull(2, 2), 10)
    model["state"]["racing"]["on"]["a"] = by_age
    found = rates(model)
    assert found["first"] / found["racing"] == close(1 - math.exp(-(0.75**2)))


def test_markov_cycles_inside_a_fixed_period_match_the_matrix_exponential():
    model = graph(
        {"due": 10},
        a={"time": exponential(2), "to": "b", "on": {"due": "check"}},
        b={"time": exponential(0.01), "to": {"a": 0.9, "c": 0.1}, "on": {"due": "check"}},
        c={"on": {"due": "check"}},
        check={"time": 1, "to": "a"},
    )
    block = np.zeros((6, 6))
    block[:3, :3], block[:3, 3:] = [[-0.5, 0.5, 0], [90, -100, 10], [0, 0, 0]], np.eye(3)
    expected = np.append(linalg.expm(10 * block)[0, 3:], 1) / 11
    assert list(shares(model).values()) == close(expected)


def test_fixed_repairs_inside_a_fixed_period():
    """The k-th failure comes by T if k exponential lives fit into T less k − 1 repairs."""
    model = graph(
        {"due": 10},
        up={"time": exponential(2), "to": "repair", "on": {"due": "check"}},
        repair={"time": 1.3, "to": "up", "on": {"due": "check"}},
        check={"time": 1, "to": "up"},
    )
    failures = sum(stats.gamma(k, scale=2).cdf(10 - 1.3 * (k - 1)) for k in range(1, 10))
    assert rates(model)["repair"] == close(failures / 11)
    assert shares(model)["up"] == close(2 * failures / 11)


@pytest.mark.parametrize(
    ("life", "failures"),
    [
        (weibull(2.5, 4) | {"keeps_age": True}, 2.5**2.5),
        (weibull(0.5, 4) | {"keeps_age": True}, 2.5**0.5),
        # The renewal function of an Erlang law of two stages.
        ({"law": "gamma", "shape": 2, "scale": 3}, 10 / 6 - (1 - math.exp(-20 / 3)) / 4),
    ],
)
def test_a_fixed_period_that_pauses_for_repairs(life, failures):
    model = graph(
        {"life": life, "due": 10},
        up={"on": {"life": "repair", "due": "renew"}},
        repair={"time": 0.5, "to": "up"},
        renew={"time": 1, "to": "up", "restart": ["life"]},
    )
    assert rates(model)["repair"] == close(failures / (11 + 0.5 * failures))


def test_delay_time_model():
    model = graph(
        {"onset": weibull(0.7, 8), "due": 5},
        good={"restart": ["onset", "due"], "on": {"onset": "worn", "due": "check"}},
        worn={"time": weibull(1.5, 2), "to": "failed", "on": {"due": "check"}},
        failed={"on": {"due": "check"}},
        check={"time": 1, "to": "good"},
    )
    onset, delay = stats.weibull_min(0.7, scale=8), stats.weibull_min(1.5, scale=2)
    fails = quad(lambda t: onset.cdf(t) * delay.pdf(5 - t), 0, 5)
    assert rates(model)["failed"] == close(fails / 6)


def test_random_interval():
    values = {"interval": weibull(2, 50), "life": weibull(2, 100)}
    values |= {"false_failure": 0, "undetected_failure": 0, "verification": 1, "repair": 3}
    up, fails = 0.5 * math.sqrt(math.pi / (50**-2 + 100**-2)), 0.2
    cycle = 25 * math.sqrt(math.pi) + 1 + 3 * fails
    assert shares("classical", values)["working"] == close(up / cycle)


def test_instrument_with_an_exponential_interval():
    """False alarms and evident failures end the operating time at a constant rate."""
    values = {"interval": exponential(4380), "undetected_failure": 0, "bad_repair": 0}
    found = shares("instrument", values)
    life, ending = stats.invgauss(0.64, scale=10_000 / 0.64), 0.05 / 4380 + 1 / 20_000
    up = quad(lambda t: life.sf(t) * math.exp(-ending * t), 0, 1e6)
    hidden = (1 - ending * up) / (1 / 4380 + 1 / 20_000)
    cycle = (up + hidden) * (1 + 24 / 4380) + 120
    assert [found["working"], found["failed"]] == close([up / cycle, hidden / cycle])


@pytest.mark.parametrize(
    "values",
    [
        {"life": {"law": "dn", "mu": 100, "nu": 0.02}},
        {"life": {"law": "dn", "mu": 100, "nu": 3}},
        {"life": {"law": "dm", "mu": 1400, "nu": 0.5}},
        {"life": weibull(0.3, 100)},
        {"undetected_failure": 1 - 1e-12},
    ],
)
def test_both_methods_keep_the_digits_of_tiny_shares(values):
    process = fleetmc.load("classical_ageing", values | {"clock": "renew"}).process
    simple, general = simple_totals(process, 0), Collocation(process, 0, False, 0).solve()
    assert general.time / general.time.sum() == close(simple.time / simple.time.sum())


@pytest.mark.parametrize(
    ("life", "interval", "alpha"),
    [
        ({"law": "dn", "mu": 700, "nu": 0.5}, 0.05, 0.0),
        ({"law": "lognormal", "mu": 6, "sigma": 1}, 90, 0.0),
        ({"law": "fan", "mu": 700, "nu": 0.5}, 90, 0.002),
        (weibull(0.5, 700), 5, 0.0),
    ],
)
def test_age_clock_with_very_many_intervals(life, interval, alpha):
    values = {"life": life, "interval": interval, "false_failure": alpha}
    scenario = fleetmc.load("classical_ageing", values)
    law, count = scenario.model.life, np.arange(400_000)
    passed, ages = (1 - alpha) ** count, interval * count
    up = alpha * passed @ law.integrated_survival(ages + interval) if alpha else law.mean()
    begun, sound = passed @ law.survival(ages), passed @ law.survival(ages + interval)
    cycle = begun * interval + sound + (begun - sound) * (1 + 0.1 * interval) / 0.9 + 5
    assert shares(scenario)["working"] == close(up / cycle)


def test_transient_groups_get_no_share():
    found = shares("fleet", {"group.2.overhaul_share": 1, "group.3.overhaul_share": 1})
    assert found["g1.working"] == found["g2.working"] == 0
    assert sum(found.values()) == close(1)


def test_absorption_in_two_states():
    result = fleetmc.solve(
        graph(
            up={"up": True, "time": weibull(2, 10), "to": {"check": 0.9, "lost": 0.1}},
            check={"time": 1, "to": {"up": 0.8, "sold": 0.2}},
            lost={},
            sold={},
            spare={"time": 1, "to": "up"},
        )
    )
    rounds = 1 / (1 - 0.72)
    assert [it.exact for it in result.states.values()] == close([0, 0, 0.1 * rounds, 0.18 * rounds])
    expected = rounds * (5 * math.sqrt(math.pi) + 0.9)
    assert result.measures["time_to_absorption"].exact == close(expected)
    assert any("lost, sold" in note for note in result.notes)
    assert any("No unit can reach spare" in note for note in result.notes)


def test_absorption_with_a_carried_timer_agrees_with_simulation():
    model = graph(
        {"life": weibull(2, 10)},
        up={"up": True, "on": {"life": "lost"}, "time": exponential(2), "to": "rest"},
        rest={"time": 1, "to": "up"},
        lost={},
    )
    result = fleetmc.run(model, units=5000, horizon=10)
    assert result.measures["time_to_absorption"].exact == close(1.5 * 5 * math.sqrt(math.pi))
    assert result.verdict == "agree"  # False alarms: 0.1 %.


def test_units_that_never_fail_end_up_as_the_whole_fleet():
    fan = {"law": "fan", "mu": 1, "nu": 1}
    model = graph(up={"time": fan, "to": {"up": 0.5, "lost": 0.5}}, lost={})
    never = stats.norm.cdf(-1)
    assert shares(model)["up"] == close(never / (1 - (1 - never) / 2))


def test_two_unrelated_random_ages_are_refused_and_still_simulated():
    model = graph(
        {"a": weibull(2, 1), "b": weibull(2, 2), "c": weibull(2, 3)},
        up={"up": True, "on": {"a": "repair", "b": "repair", "c": "repair"}},
        repair={"time": 1, "to": "up"},
    )
    result = fleetmc.run(model, units=200, horizon=20)
    assert (result.verdict, result.readiness.exact) == ("unchecked", None)
    assert "no exact solution" in result.notes[0]
    assert "unrelated random ages" in result.notes[0]


def test_a_random_timer_that_loses_a_tie_is_refused():
    model = graph(
        {"due": 2, "life": {"law": "empirical", "times": [2, 5]}},
        up={"on": {"due": "check", "life": "repair"}},
        check={"time": 1, "to": "up"},
        repair={"time": 1, "to": "up", "restart": ["due"]},
    )
    assert "lose a tie" in fleetmc.solve(model).notes[0]


def test_an_infinite_mean_stay_is_named():
    model = graph(up={"time": stats.pareto(0.9), "to": "down"}, down={"time": 1, "to": "up"})
    with pytest.raises(fleetmc.InputError, match="mean stay in up is infinite"):
        fleetmc.solve(model)


@pytest.mark.parametrize("rate", [1e-9, 0.05, 20.0])
def test_discounting_an_alternating_process(rate):
    life = {"law": "gamma", "shape": 3, "scale": 2}
    model = graph(up={"up": True, "time": life, "to": "down"}, down={"time": 1, "to": "up"})
    log_life = -3 * math.log1p(2 * rate)
    visits = np.array([1, math.exp(log_life)]) / -math.expm1(log_life - rate)
    time = visits * -np.expm1([log_life, -rate]) / rate
    cost = {"rate": {"down": 7}, "entry": {"up": 2}, "income": 3, "discount": rate}
    measures = fleetmc.solve(model | {"cost": cost}).measures
    assert np.array(discounted(fleetmc.load(model).process, rate)) == close(
        np.array([time, visits])
    )
    assert measures["discounted_cost"].exact == close(spent := 7 * time[1] + 2 * visits[0])
    assert measures["discounted_profit"].exact == close(3 * time[0] - spent)


def test_a_vanishing_discount_gives_the_long_run():
    process = fleetmc.load("instrument").process
    time, visits = discounted(process, 1e-15)
    exact = long_run(process)
    assert 1e-15 * time == close(exact.shares)
    assert 1e-15 * visits == close(exact.visit_rates)
