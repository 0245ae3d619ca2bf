import math
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special

import fleetmc
from fleetmc import load

MEAN, SD, BOUND = 12000, 6000, 0.767866


def unknown(mean=MEAN, sd=SD):
    return {"law": "unknown", "mean": mean, "sd": sd}


def readiness(scenario, **values):
    return fleetmc.solve(load(scenario, values)).readiness.exact


def named_laws():
    """Each two-parameter law with a mean of MEAN and a deviation of SD."""
    variation = SD / MEAN

    def root(function, low, high):
        return optimize.brentq(lambda x: function(x) - variation, low, high)

    shape = root(
        lambda k: math.sqrt(special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1), 1, 9
    )
    nu = root(lambda v: v * math.sqrt(1 + 1.25 * v * v) / (1 + v * v / 2), 0.01, 2)
    sigma = math.sqrt(math.log1p(variation**2))
    return [
        {"law": "dn", "mu": MEAN, "nu": variation},
        {"law": "dm", "mu": MEAN / (1 + nu * nu / 2), "nu": nu},
        {"law": "gamma", "shape": variation**-2, "scale": MEAN * variation**2},
        {"law": "weibull", "shape": shape, "scale": MEAN / special.gamma(1 + 1 / shape)},
        {"law": "lognormal", "mu": math.log(MEAN) - sigma**2 / 2, "sigma": sigma},
    ]


def test_the_published_bound_is_reached_by_the_pasted_worst_law(cli):
    life = f'life={{law="unknown",mean={MEAN},sd={SD}}}'
    printed = cli("solve", "recheck", "--set", life).out
    assert "Guaranteed readiness: 0.76786" in printed
    worst = tomllib.loads(next(it for it in printed.splitlines() if it.startswith("life = ")))
    result = fleetmc.run(load("recheck", worst), units=20_000, curve=0)
    assert result.readiness.exact == approx(BOUND, abs=5e-7)
    assert abs(result.readiness.long_run - BOUND) < 3.4 * result.readiness.stderr  # 0.1 %
    cli("run", "recheck", "--set", life).refused("unknown", "solve")


@pytest.mark.parametrize("interval", [300, 2000, 9000, 12000, 40000])
def test_no_named_law_falls_below_the_bound(interval):
    bound = readiness("recheck", life=unknown(), interval=interval)
    assert all(readiness("recheck", life=law, interval=interval) > bound for law in named_laws())


@settings(max_examples=25)
@given(
    st.sampled_from(["recheck", "classical", "basic", "age_replacement"]),
    st.lists(st.floats(0, 5).map(lambda it: round(it, 3)), min_size=2, max_size=4, unique=True),
    st.lists(st.floats(0.01, 1), min_size=4, max_size=4),
)
def test_no_law_falls_below_the_bound_for_its_moments(model, shares, weights):
    times, weights = np.array(shares) * load(model).data["interval"], weights[: len(shares)]
    mean = np.average(times, weights=weights)
    sd = math.sqrt(np.average((times - mean) ** 2, weights=weights))
    summary = fleetmc.solve(load(model, {"life": unknown(mean, sd)})).to_dict()
    actual = readiness(model, life={"law": "empirical", "times": times, "weights": weights})
    assert summary["readiness"]["exact"] <= actual + 1e-7
    worst = summary["guarantee"]["worst_laws"]["life"]
    gaps = np.array(worst["times"]) - mean
    assert np.average(gaps, weights=worst["weights"]) == approx(0, abs=1e-6 * mean)
    assert math.sqrt(np.average(gaps**2, weights=worst["weights"])) == approx(sd, rel=1e-3)


def test_limiting_cases():
    assert readiness("recheck", life=unknown(sd=0)) == approx(readiness("recheck", life=MEAN))
    result = fleetmc.solve(load("recheck", {"life": {"law": "unknown", "mean": MEAN}}))
    assert result.readiness.exact == 0
    assert any("Give sd" in note for note in result.notes)


def test_several_unknown_lives():
    lives = {"group.1.life": unknown(600, 300), "group.3.life": unknown(250, 60)}
    summary = fleetmc.solve(load("fan", lives)).to_dict()
    bound, worst = summary["readiness"]["exact"], summary["guarantee"]["worst_laws"]
    assert readiness("fan", **worst) == approx(bound)
    for key, life in lives.items():
        assert readiness("fan", **worst | {key: life}) == approx(bound, abs=1e-8)


def test_the_interval_that_maximises_the_guarantee():
    scenario = load("recheck", {"life": unknown(), "run.units": 5000})
    best = fleetmc.optimize(scenario, {"interval": (500, 20000)}, confirm=True)
    for interval in (2000, *(best.parameters["interval"] * it for it in (0.97, 1.03))):
        assert readiness(scenario, interval=interval) < best.measures["readiness"]
    assert best.to_dict()["confirmation"]["verdict"] == "agree"  # false alarm: 0.1 %


@pytest.mark.parametrize(
    ("example", "changes", "reason"),
    [
        ("classical_ageing", {"life": unknown()}, "renew"),
        ("classical", {"repair": unknown()}, "exactly one state"),
        ("recheck", {"recheck": unknown()}, "fixed interval"),
        ("basic", {"life": unknown(), "interval": {"law": "exponential", "mean": 9}}, "fixed"),
    ],
)
def test_what_cannot_be_bounded_is_refused(example, changes, reason):
    with pytest.raises(fleetmc.InputError, match=f"cannot be bounded.*{reason}"):
        fleetmc.solve(load(example, changes))
