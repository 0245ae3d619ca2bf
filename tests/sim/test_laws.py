"""Every law against SciPy, or against an identity."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from fleetmc import InputError
from fleetmc.sim.laws import DM, DN, Drift, Empirical, Exponential, Fan, Weibull, parse_law


def law(name, **keys):
    return parse_law({"law": name, **keys})


WEIBULL = {"law": "weibull", "shape": 2, "scale": 10}
TWINS = {
    **{
        f"dm {nu}": (law("dm", mu=260, nu=nu), stats.fatiguelife(nu, scale=260))
        for nu in (0.02, 0.8, 3)
    },
    **{
        f"dn {nu}": (law("dn", mu=260, nu=nu), stats.invgauss(nu**2, scale=260 / nu**2))
        for nu in (0.02, 0.8, 3)
    },
    "exponential by mean": (law("exponential", mean=40), stats.expon(scale=40)),
    "exponential by rate": (law("exponential", rate=4), stats.expon(scale=0.25)),
    "weibull": (law("weibull", shape=2.5, scale=1000), stats.weibull_min(2.5, scale=1000)),
    "early weibull": (law("weibull", shape=0.4, scale=3), stats.weibull_min(0.4, scale=3)),
    "gamma": (law("gamma", shape=3, scale=1.5), stats.gamma(3, scale=1.5)),
    "early gamma": (law("gamma", shape=0.3, scale=2), stats.gamma(0.3, scale=2)),
    "gompertz": (law("gompertz", shape=0.02, scale=30), stats.gompertz(0.02, scale=30)),
    "uniform": (law("uniform", low=1, high=7), stats.uniform(1, 6)),
    "uniform by its middle": (law("uniform", mean=4, half_width=3), stats.uniform(1, 6)),
    "normal": (law("normal", mean=8, sd=2), stats.truncnorm(-4, np.inf, 8, 2)),
    "rayleigh": (law("rayleigh", scale=7), stats.rayleigh(scale=7)),
    "lognormal": (law("lognormal", mu=-0.8, sigma=0.6), stats.lognorm(0.6, scale=math.exp(-0.8))),
    "truncated": (law("truncated_normal", mu=5, sigma=4), stats.truncnorm(-1.25, np.inf, 5, 4)),
    "normal tail": (law("truncated_normal", mu=-6, sigma=2), stats.truncnorm(3, np.inf, -6, 2)),
    "first_of": (law("first_of", laws=[WEIBULL] * 4), stats.weibull_min(2, scale=5)),
    "series": (
        law("k_out_of_n", needed=4, channels=4, life=WEIBULL),
        stats.weibull_min(2, scale=5),
    ),
    "parallel": (
        law("k_out_of_n", needed=1, channels=3, life=WEIBULL),
        stats.exponweib(3, 2, scale=10),
    ),
    "two of five": (
        law("k_out_of_n", needed=2, channels=5, life=stats.uniform()),
        stats.beta(4, 2),
    ),
    "delayed": (law("delayed", delay=3, time=WEIBULL), stats.weibull_min(2, 3, 10)),
    "histogram": (
        law("histogram", edges=[1, 2, 4, 7], weights=[1, 0, 2]),
        stats.rv_histogram(([1, 0, 2], [1, 2, 4, 7]), density=False)(),
    ),
    "scipy": (parse_law(stats.fisk(3, scale=9)), stats.fisk(3, scale=9)),
}
LEVELS = np.array([1e-6, 0.001, 0.1, 0.3, 0.5, 0.9, 0.999, 1 - 1e-6])
twins = pytest.mark.parametrize(("ours", "theirs"), TWINS.values(), ids=TWINS)


@twins
def test_a_law_matches_scipy(ours, theirs):
    times = ours.quantile(LEVELS)
    assert theirs.cdf(times) == pytest.approx(LEVELS, rel=1e-8, abs=0)
    assert ours.cdf(times) == pytest.approx(LEVELS, rel=1e-8, abs=0)
    assert ours.survival(times) == pytest.approx(theirs.sf(times), rel=1e-8, abs=0)
    assert ours.density(times) == pytest.approx(theirs.pdf(times), rel=1e-9, abs=0)
    assert ours.hazard(times) == pytest.approx(theirs.pdf(times) / theirs.sf(times), rel=1e-8)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-9)
    assert theirs.sf(ours.gamma_percent_life(90)) == pytest.approx(0.9, rel=1e-9)


@twins
def test_the_integral_of_survival_matches_quadrature(ours, theirs):
    end = float(ours.quantile(0.8))
    breaks = [*ours.quantile([1e-12, 0.01]), *(t for t in (2, 4) if t < end)]
    expected = integrate.quad(theirs.sf, 0, end, points=breaks, epsabs=0, epsrel=1e-11)[0]
    assert ours.integrated_survival(end) == pytest.approx(expected, rel=1e-9)


@twins
def test_a_law_is_read_back_from_its_spec_and_scales(ours, theirs):
    times = ours.quantile(LEVELS)
    assert parse_law(ours.spec()).cdf(times).tolist() == ours.cdf(times).tolist()
    unit, scale = ours.unit_scale()
    assert unit.cdf(times / scale) == pytest.approx(LEVELS, rel=1e-8)


@twins
def test_extreme_times_give_probabilities(ours, theirs):
    survival = ours.survival([-1, 0, 1e-300, 1e-30, 1e30, 1e300, math.inf])
    assert survival[:2].tolist() == [1, 1]
    assert (np.diff(survival) <= 0).all()
    assert survival[-1] == 0
    assert ours.quantile(1.0) >= ours.quantile(1 - 1e-12)
    assert 0 <= ours.quantile(0.0) <= ours.quantile(1e-12)


@pytest.mark.parametrize("power", [0.5, 2])
@pytest.mark.parametrize("name", ["dm", "dn"])
def test_a_curved_life_is_a_root_of_the_straight_one(name, power):
    straight = stats.fatiguelife(0.5) if name == "dm" else stats.invgauss(0.25, scale=4)
    curved = law(name, mu=500, nu=0.5, power=power)
    times = 500 * straight.ppf(LEVELS) ** (1 / power)
    assert curved.quantile(LEVELS) == pytest.approx(times, rel=1e-7)
    assert curved.mean() == pytest.approx(500 * straight.expect(lambda x: x ** (1 / power)))
    assert integrate.quad(curved.density, 0, times[4])[0] == pytest.approx(0.5)
    assert parse_law(curved.spec()) == curved
    assert law(name, mu=500, nu=0.5, power=1) == law(name, mu=500, nu=0.5)
    assert law("dn", mu=500, nu=0.5, power=2).cdf(400) == pytest.approx(0.2456393, abs=1e-7)


@pytest.mark.parametrize("family", [DM, DN])
@pytest.mark.parametrize("nu", [0.02, 0.8, 3])
def test_diffusion_hazards_tend_to_a_constant(family, nu):
    late = 50 * 1e5 * max(nu**2, 0.01)
    assert family(50, nu).hazard(late) == pytest.approx(1 / (2 * 50 * nu**2), rel=1e-4)


def test_the_reciprocal_of_a_dm_is_a_dm():
    times = np.geomspace(5, 500, 9)
    assert DM(1 / 50, 0.7).cdf(1 / times) == pytest.approx(DM(50, 0.7).survival(times), rel=1e-12)


@pytest.mark.parametrize(
    ("first", "second", "total"),
    [
        (DN(10, 0.6), DN(10, 0.6), DN(20, 0.6 / math.sqrt(2))),
        (DN(10, 0.6), DN(40, 0.3), DN(50, math.sqrt(3.6 / 50))),
    ],
)
def test_dn_laws_that_share_mu_nu_squared_sum_to_a_dn(first, second, total):
    end = 0.9 * total.mu
    convolved = integrate.quad(lambda t: first.density(t) * second.cdf(end - t), 0, end)[0]
    assert total.cdf(end) == pytest.approx(convolved, rel=1e-8)


def test_some_units_never_fail_under_the_fan_law():
    fan, times = Fan(100, 0.8), np.array([30.0, 100, 900])
    assert fan.cdf(times) == pytest.approx(stats.norm.cdf((times - 100) / (0.8 * times)))
    assert fan.quantile(fan.cdf(times)) == pytest.approx(times)
    assert fan.never() == pytest.approx(stats.norm.cdf(-1.25))
    assert fan.mean() == fan.quantile(0.95) == math.inf
    assert integrate.quad(fan.density, 0, 900)[0] == pytest.approx(fan.cdf(900))
    assert integrate.quad(fan.survival, 0, 900)[0] == pytest.approx(fan.integrated_survival(900))


DRIFTS = {
    "mean": Drift(1, 0.1, 0.01, 0.2),
    "spread": Drift(1, sigma=0.3, sigma_rate=0.004),
    "accelerating": Drift(1, -0.2, 0.002, 0.1, 0.003, 0.02),
    "saturating": Drift(1, 0, 0, 0.1, 0.02, -0.03),
    "towards the centre": Drift(1, 0.8, -0.02, 0.2),
    "dipping": Drift(1, 0.9, -0.01, 0.01, 0.05, -0.2),
    "no first spread": Drift(1, 0, 0.01, 0, 0.004),
}


@pytest.mark.parametrize("drift", DRIFTS.values(), ids=DRIFTS)
def test_drift_is_the_running_maximum_of_the_chance_of_being_outside(drift):
    t = np.linspace(1e-12, 200, 100_001)
    speed = drift.sigma_acceleration
    sd = drift.sigma + drift.sigma_rate * (np.expm1(speed * t) / speed if speed else t)
    error = stats.norm(drift.offset + drift.offset_rate * t, sd)
    failed = np.maximum.accumulate(error.cdf(-1) + error.sf(1))
    assert np.abs(drift.cdf(t) - failed).max() < 1e-8
    assert drift.integrated_survival(200) == pytest.approx(np.trapezoid(1 - failed, t), rel=1e-9)
    smooth = np.trapezoid(drift.density(t), t)
    assert smooth + drift.atoms()[1].sum() == pytest.approx(failed[-1], abs=1e-4)
    assert drift.cdf(drift.quantile(0.99 * failed[-1])) == pytest.approx(0.99 * failed[-1])


def test_drift_has_a_mean_only_if_every_unit_fails_soon_enough():
    assert DRIFTS["mean"].mean() == pytest.approx(90, rel=1e-6)
    assert DRIFTS["spread"].mean() == math.inf
    assert law("k_out_of_n", needed=1, channels=2, life=DRIFTS["spread"]).mean() == math.inf
    assert law("first_of", laws=[DRIFTS["spread"]] * 2).mean() < 1000
    final = 0.1 + 0.02 / 0.03
    assert DRIFTS["saturating"].never() == pytest.approx(1 - 2 * stats.norm.sf(1 / final))


def test_an_empirical_law_steps_at_its_times():
    observed = law("empirical", times=[5, 1, 3, 3, 9], weights=[4, 1, 1, 2, 0])
    assert observed.cdf([0.9, 1, 3, 4.9, 5]) == pytest.approx([0, 1 / 8, 0.5, 0.5, 1])
    assert observed.quantile([0.01, 0.13, 0.49, 0.51, 1]).tolist() == [1, 3, 3, 5, 5]
    assert observed.mean() == pytest.approx(30 / 8)
    assert observed.integrated_survival(4) == pytest.approx(26 / 8)


def test_a_quantile_on_a_step_is_the_time_of_that_step():
    observed = Empirical(tuple(range(1, 21)))
    assert observed.quantile(np.arange(1, 21) / 20).tolist() == list(range(1, 21))
    assert observed.gamma_percent_life([95, 90, 80, 70]).tolist() == [1, 2, 4, 6]


def test_first_of_a_fixed_and_a_random_time_has_an_atom():
    capped = law("first_of", laws=[30, Exponential(0.05)])
    assert np.concatenate(capped.atoms()) == pytest.approx([30, math.exp(-1.5)])
    assert capped.mean() == pytest.approx(20 * (1 - math.exp(-1.5)), rel=1e-12)
    assert capped.quantile(0.9) == 30


def test_laws_made_of_observed_times_keep_their_atoms():
    observed = Empirical((0.1, 0.2, 0.7))
    delayed = law("delayed", delay=0.1, time=observed)
    assert delayed.cdf(delayed.atoms()[0]) == pytest.approx([1 / 3, 2 / 3, 1])
    assert delayed.atoms()[1] == pytest.approx([1 / 3] * 3)
    best = law("k_out_of_n", needed=1, channels=2, life=observed)
    assert best.atoms()[1] == pytest.approx([1 / 9, 3 / 9, 5 / 9])
    assert best.mean() == pytest.approx((0.1 + 0.6 + 3.5) / 9)


def test_far_tails_keep_their_logarithm():
    pair = law("k_out_of_n", needed=2, channels=3, life=Weibull(1, 1))
    assert pair.log_survival(1000) == pytest.approx(math.log(3) - 2000)
    assert law("gamma", shape=2, scale=1).log_survival(2000) == pytest.approx(math.log(2001) - 2000)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"law": "weibul"}, "did you mean 'weibull'"),
        ({"law": "dn", "mu": 1}, "nu: missing"),
        ({"law": "dn", "mu": 1, "nu": 0}, "nu: 0 is not allowed"),
        ({"law": "exponential", "mean": 1, "rate": 1}, "exactly one of mean and rate"),
        ({"law": "drift", "limit": 1}, "no spread"),
        ({"law": "dn", "mu": 1, "nu": 1, "power": 50}, "power: 50 is not allowed"),
        ({"law": "normal", "mean": 1, "sd": 1}, "16 % of times negative"),
        ({"law": "uniform", "low": 3, "high": 2}, "3 to 2 is not a range"),
        ({"law": "empirical", "times": [1, -2]}, "times.2: -2"),
        ({"law": "empirical", "times": [1], "weights": [1, 2]}, "2 weights for 1 times"),
        ({"law": "histogram", "edges": [2, 1], "weights": [1]}, "edges: give two or more"),
        ({"law": "first_of", "laws": [1, {"law": "dm", "mu": 1}]}, "laws.2.nu: missing"),
        ({"law": "first_of", "laws": [{"law": "unknown", "mean": 1}]}, "part of another law"),
        ({"law": "k_out_of_n", "needed": 3, "channels": 2, "life": 1}, "needed: 3 is more"),
        ({"law": "k_out_of_n", "needed": 1, "channels": 2.5, "life": 1}, "not a whole number"),
        ({"law": "scipy", "name": "gamma", "a": -1}, "SciPy rejects"),
        (stats.norm(1, 1), "negative with probability 0.159"),
        (stats.gamma, "not a frozen law"),
        (stats.Normal, "family of laws"),
        (stats.zipf(1.5), "over a million values"),
    ],
)
def test_a_bad_law_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        parse_law(given)
