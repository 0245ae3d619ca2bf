"""Laws that change their pace, and `law`. A correct run gets `disagree` about once in 1,000."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import fleetmc
from fleetmc import laws
from fleetmc.analysis.studies.laws import sample_paths

SPEEDING = laws.Diffusion(mean=[0.001, 2e-6], variance=[0.0005])
TURNING = laws.Diffusion(mean=[0.003, -2e-6], variance=[5e-5])
CLASSICAL = {"model": "classical", "interval": 100, "verification": 1, "repair": 3}


def test_outside_values():
    assert SPEEDING.distribution.cdf([300, 500, 700]) == approx(
        [0.12357, 0.56895, 0.90259], abs=5e-6
    )
    for curved in (laws.DN(500, 0.5, 2), laws.Diffusion(mean=[0, 4e-6], variance=[0, 1e-6])):
        assert curved.distribution.cdf(400) == approx(0.2456393, abs=5e-8)


@pytest.mark.parametrize("nu", [0.01, 0.5, 5])
@pytest.mark.parametrize("family", [laws.DN, laws.DM])
def test_constant_coefficients_give_dn_and_dm(family, nu):
    law = laws.Diffusion(mean=[1 / 500], variance=[nu**2 / 500], monotone=family is laws.DM)
    ours, known = law.distribution, family(500, nu).distribution
    times = known.time_at_hazard(np.geomspace(1e-12, 30, 50))
    for function in ("cdf", "survival", "density"):
        assert getattr(ours, function)(times) == approx(getattr(known, function)(times), rel=1e-8)
    assert ours.mean() == approx(known.mean(), rel=1e-8)


@pytest.mark.parametrize(
    "law", [SPEEDING, TURNING, laws.Diffusion(mean=[1e-3], variance=[1e-4, 1e-6])]
)
def test_first_passages_of_simulated_paths(law):
    """Each step allows for a crossing within it. False alarms: under 0.1 % for each law."""
    random, times, paths = np.random.default_rng(1), np.linspace(0, 1500, 301), 20_000
    mean, variance = (
        np.polynomial.Polynomial([0, *law[key]])(times) for key in ("mean", "variance")
    )
    gap, alive, found = np.ones(paths), np.ones(paths), []
    for gain, spread in zip(np.diff(mean), np.diff(variance), strict=True):
        before, gap = gap, gap - random.normal(gain, math.sqrt(spread), paths)
        alive *= -np.expm1(-2 * before.clip(0) * gap.clip(0) / spread)
        found.append(alive.mean())
    assert np.abs(found - law.distribution.survival(times[1:])).max() < 1.95 / math.sqrt(paths)


@pytest.mark.parametrize("mean, variance", [([2e-3], [0, 1e-4]), ([0, 4e-6], [0, 0, 0, 4e-10])])
def test_a_power_tail_keeps_its_mean(mean, variance):
    """By Wald's identity the first mean is 500. The second law is the first at t²/500.

    An error of 1e-7 in so long a tail shows in the mean's fifth digit.
    """
    law = laws.Diffusion(mean=mean, variance=variance).distribution
    straight = laws.Diffusion(mean=[2e-3], variance=[0, 1e-4]).distribution
    logs = np.linspace(0, 25, 20_000)
    rooted = 1 + np.trapezoid(straight.survival(np.exp(2 * logs) / 500) * np.exp(logs), logs)
    assert law.mean() == approx(500 if len(mean) == 1 else rooted, rel=2e-4)


def test_a_monotone_law_keeps_its_highest_score():
    law = laws.Diffusion(**{key: TURNING[key] for key in ("mean", "variance")}, monotone=True)
    times = np.linspace(1, 3000, 30_000)
    score = (0.003 * times - 2e-6 * times**2 - 1) / np.sqrt(5e-5 * times)
    expected = special.ndtr(np.maximum.accumulate(score))
    assert law.distribution.cdf(times) == approx(expected, abs=1e-7)
    assert law.distribution.never() == approx(1 - expected[-1], abs=1e-7)


@pytest.mark.parametrize("clock", ["renew", "age"])
@pytest.mark.parametrize("life", [SPEEDING, TURNING, {**SPEEDING, "monotone": True, "speed": 2}])
def test_diffusion_runs_on_both_clocks(life, clock):
    scenario = CLASSICAL | {"life": life, "clock": clock, "false_failure": 0.05}
    result = fleetmc.run(scenario, units=5000)
    assert (result.verdict, result.kernel) == ("agree", "leap")


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"variance": [1e-3, -1e-6]}, "variance: it falls from time 500"),
        ({"variance": [-1e-3]}, "variance: it falls from the start"),
        ({"variance": [0]}, "variance: it is 0"),
        ({"mean": [0.002, -2e-6]}, "mean: it rises to 0.5 at most, and never reaches the limit"),
        ({"mean": [0]}, "never reaches the limit"),
        ({"mean": []}, "mean: there are 0 coefficients"),
        ({"speed": 0}, "speed: 0 is not allowed"),
    ],
)
def test_impossible_paths_are_refused(keys, message):
    with pytest.raises(fleetmc.InputError, match=message):
        fleetmc.law({**SPEEDING, **keys})


@pytest.mark.parametrize(
    "law",
    [
        laws.DN(500, 0.5),
        laws.Exponential(mean=7),
        laws.Weibull(2, 9),
        laws.Fan(100, 0.4),
        {"law": "empirical", "times": [0.1, 0.7, 5.3]},
        {"law": "first_of", "laws": [{"law": "gamma", "shape": 2, "scale": 3, "speed": 2}, 4]},
    ],
)
def test_speed_rescales_any_law(law):
    slow, fast = (fleetmc.law({**law, "speed": it}).laws[0] for it in (1, 3))
    assert (3 * fast.mean, 3 * fast.sd) == approx((slow.mean, slow.sd))
    for chance, time in slow.quantiles.items():
        assert 3 * fast.quantiles[chance] == approx(time)
        assert fast.distribution.cdf(fast.quantiles[chance]) == approx(slow.distribution.cdf(time))
    assert fleetmc.law(fast.law).laws[0].quantiles == fast.quantiles


@pytest.mark.parametrize("carried", [False, True])
def test_a_period_speeds_the_drift_and_its_age_stays(carried):
    """Each unit fails once. In its age, time 100 to 200 counts thrice, and 200 to 250 half."""
    life = {"law": "dn", "mu": 600, "nu": 0.4}
    states = {"sound": {"up": True, "time": life, "to": "lost"}, "lost": {}}
    scenario = {"model": "graph", "state": states}
    if carried:
        states["sound"] = {"up": True, "on": {"life": "lost", "due": "sound"}}
        scenario["timer"] = {"life": life, "due": 35}
    periods = [{"time": 100, "until": 200, "speed": 3}, {"time": 200, "until": 250, "speed": 0.5}]
    result = fleetmc.run(
        scenario | {"plan": {"period": periods}}, units=4000, horizon=600, curve=12
    )
    time, share = result.curve
    age = np.interp(time, [0, 100, 200, 250, 600], [0, 100, 400, 425, 775])
    limit = 1.95 / math.sqrt(4000 * result.replications)
    assert share[:, 0] == approx(laws.DN(600, 0.4).distribution.survival(age), abs=limit)


def test_figures_equal_scipy_s(cli):
    found = cli(
        "law", '{ law = "dn", mu = 500, nu = 0.5 }', "--gamma", 90, "--at", 400, "--json"
    ).json()
    known = stats.invgauss(0.25, scale=2000)
    assert (found["mean"], found["sd"]) == approx((500, 250))
    assert found["gamma_percent_lives"] == approx({"90": known.isf(0.9)})
    assert found["quantiles"]["0.99"] == approx(known.ppf(0.99))
    assert found["at"][0]["hazard"] == approx(known.pdf(400) / known.sf(400))


def test_a_scenario_s_laws_share_one_chart(cli, tmp_path):
    pictures = "--plot", "laws.svg", "--paths", "paths.png", "--report", "laws.html"
    found = cli("law", "fleet", "--key", "group.*.life", *pictures, "--json").json()
    names = [law["name"] for law in found["laws"]]
    assert names[:2] == ["group.1.life", "group.2.life"] and "mean" not in found
    assert all(name in (tmp_path / "laws.svg").read_text() for name in [*names, "hazard"])
    cli("law", "fleet", "--key", "lfe").refused("fleet", "unknown key 'lfe'")
    cli("law", '{ law = "exponential", mean = 1 }', "--paths", "none.png").refused("only dm, dn")


def test_what_does_not_exist_is_said():
    fan, heavy = fleetmc.law([laws.Fan(100, 0.8), stats.lomax(1.5)]).laws
    assert (
        fan.never == approx(special.ndtr(-1.25)) and fan.quantiles["0.95"] == fan.mean == math.inf
    )
    assert heavy.mean == approx(2) and math.isnan(heavy.sd)


@pytest.mark.parametrize("law", [laws.DM(500, 0.5), laws.Fan(500, 0.3, 2), SPEEDING])
def test_sample_paths_fail_as_their_law_says(law):
    """Within Kolmogorov's limit at 0.1 %, and the 0.01 that steps of this size miss."""
    times = np.linspace(0, 1000, 1001)
    failed = ~(sample_paths(law.distribution, times, 4000, 1) < 1)
    assert failed.mean(axis=0) == approx(law.distribution.cdf(times), abs=0.031 + 0.01)
