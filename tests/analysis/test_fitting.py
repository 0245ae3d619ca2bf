"""The statistics of fitting. Data are seeded; each test gives its chance of a false alarm."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import fleetmc
from fleetmc.analysis.fitting.checks import Checks
from fleetmc.analysis.fitting.estimates import fit_law
from fleetmc.analysis.fitting.lives import Lives
from fleetmc.analysis.fitting.ranking import parameters
from fleetmc.analysis.fitting.turnbull import estimate_survival
from fleetmc.sim import laws
from tests.synthetic_records import censored_lives, paths

DATA = Path(__file__).parents[3] / "shared" / "data"
LAWS = [
    laws.DM(100.0, 0.5),
    laws.DN(100.0, 0.8),
    laws.Fan(100.0, 0.3),
    laws.Exponential(0.01),
    laws.Weibull(2.5, 100.0),
    laws.Rayleigh(80.0),
    laws.Gamma(3.0, 30.0),
    laws.Lognormal(4.0, 0.7),
    laws.TruncatedNormal(80.0, 60.0),
]


def as_lives(columns):
    time, ones = columns["time"], np.ones(len(columns["time"]))
    return Lives.from_rows(time, np.where(columns["event"], time, np.inf), 0 * ones, ones)


def assert_recovers(law, data, **options):
    """Each true parameter is inside its 99.99 % interval."""
    (fit,) = fleetmc.fit(data, law=law.name, confidence=0.9999, **options).fits
    for key, value in parameters(law).items():
        low, high = fit["intervals"][key]
        assert low <= value <= high
        assert high - low < 0.8 * value
    return fit


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.name)
def test_each_law_is_recovered_from_every_kind_of_life(law):
    rng = np.random.default_rng(1)
    life, entry = law.quantile(rng.random(3000)), 40 * rng.random(3000)
    life, entry = life[life > entry], entry[life > entry]
    lower = np.maximum(np.floor(np.minimum(life, 150) / 50) * 50, entry)
    upper = np.where(life > 150, np.inf, np.ceil(life / 50) * 50)
    exact = (rng.random(life.size) < 0.5) & (life <= 150)
    ends = {"lower": np.where(exact, life, lower), "upper": np.where(exact, life, upper)}
    assert_recovers(law, ends | {"entry": entry})


def test_the_maximum_is_scipys():
    lives = censored_lives(laws.Weibull(1.7, 50.0), 300, np.random.default_rng(2))
    data = stats.CensoredData.right_censored(lives["time"], ~lives["event"])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fit = fit_law("weibull", as_lives(lives))
    assert parameters(fit.law) == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(
        -stats.weibull_min.nnlf((shape, 0, scale), lives["time"][lives["event"]])
        + stats.weibull_min.logsf(lives["time"][~lives["event"]], shape, 0, scale).sum(),
        abs=1e-5,
    )


@pytest.mark.parametrize("size", [15, 30_000])
def test_dn_matches_its_closed_forms(size):
    """With μ held, the best shape is known too, which gives the profile interval of μ."""
    time = laws.DN(10.0, 0.7).quantile(np.random.default_rng(3).random(size))

    def spread(mu):
        return np.mean((time - mu) ** 2 / (mu * mu * time))

    def excess(mu):
        return size * math.log(spread(mu) / spread(time.mean())) - stats.chi2.ppf(0.95, 1)

    (fit,) = fleetmc.fit({"time": time}, law="dn").fits
    mu = time.mean()
    assert fit["parameters"] == pytest.approx({"mu": mu, "nu": math.sqrt(mu * spread(mu))}, 1e-6)
    ends = [optimize.brentq(excess, mu, far) for far in (1, 100)]
    assert fit["intervals"]["mu"] == pytest.approx(ends, abs=0.01 * (ends[1] - ends[0]))


def test_an_interval_without_an_end_says_so():
    time = [0.2, 0.5, 1.0, 9.0, 60.0]
    low, high = fleetmc.fit({"time": time}, law="dn").fits[0]["intervals"]["mu"]
    assert 0 < low < np.mean(time)
    assert high is None


@pytest.mark.slow
def test_intervals_cover_and_the_test_of_fit_keeps_its_level():
    """A true rate of 5 % lands outside 1 to 15 in 120 with a chance of 0.25 % for each count."""
    law, rng = laws.DN(100.0, 0.6), np.random.default_rng(4)
    truth, misses, alarms = [law.mu, law.nu, float(law.survival(60))], np.zeros(3), 0
    for _ in range(120):
        fit = fit_law("dn", as_lives(censored_lives(law, 100, rng)))
        low, high = fit.region.interval(lambda it: [it.mu, it.nu, it.survival(60)]).T
        misses += (truth < low) | (truth > high)
        alarms += fit.goodness_of_fit().p_value < 0.05
    assert all(1 <= count <= 15 for count in (*misses, alarms)), (misses, alarms)


def test_the_right_law_ranks_first_and_a_wrong_one_is_rejected():
    fits = fleetmc.fit(
        censored_lives(laws.Weibull(4.0, 9.0), 20_000, np.random.default_rng(5))
    ).fits
    assert fits[0]["law"] == "weibull"
    assert fits[0]["goodness_of_fit"]["p_value"] > 1e-4
    assert [fit["aic"] for fit in fits] == sorted(fit["aic"] for fit in fits)
    assert next(it for it in fits if it["law"] == "lognormal")["goodness_of_fit"]["p_value"] < 1e-6


def test_a_likelihood_with_no_maximum_gets_a_reason():
    early_deaths = {"time": [1, 2, 3, 1000], "event": [1, 1, 1, 0], "count": [1, 1, 1, 50]}
    for law in ("dm", "dn"):
        (fit,) = fleetmc.fit(early_deaths, law=law).fits
        assert (fit["parameters"], fit["reason"][-8:]) == (None, "nu grows")
    one_age = {"time": [10, 10], "result": ["pass", "fail"], "count": [80, 20]}
    fits = fleetmc.fit(one_age).fits
    assert {fit["law"] for fit in fits if fit["parameters"]} == {"exponential", "rayleigh"}
    assert fleetmc.fit(one_age, law="exponential").life["rate"] == pytest.approx(
        math.log(1.25) / 10
    )


@pytest.mark.parametrize("ageing", [True, False])
def test_the_likelihood_of_checks_is_the_sum_over_hidden_histories(ageing):
    law, alpha, beta, times = laws.Weibull(2.0, 5.0), 0.1, 0.3, np.array([0.0, 2.0, 3.0, 6.0])
    since, age = (times[:-1], times[1:]) if ageing else (np.zeros(3), np.diff(times))
    lasting = law.survival(age) / law.survival(since)
    everything = 0.0
    for length, rejected in [(1, True), (2, True), (3, True), (3, False)]:
        expected = 0.0
        for sound in itertools.product([True, False], repeat=length):
            chance = 1.0
            for k, (was, now) in enumerate(itertools.pairwise([True, *sound])):
                chance *= (lasting[k] if now else 1 - lasting[k]) if was else float(not now)
                passing = 1 - alpha if now else beta
                chance *= 1 - passing if rejected and k == length - 1 else passing
            expected += chance
        spell = np.array([length]), np.array([rejected]), np.ones(1)
        checks = Checks(since[:length], age[:length], *spell, alpha, beta)
        assert math.exp(checks.log_likelihood(law)) == pytest.approx(expected, rel=1e-12)
        everything += expected
    assert everything == pytest.approx(1)


def test_the_estimate_with_no_law():
    lives = censored_lives(laws.Weibull(2.0, 9.0), 60, np.random.default_rng(6))
    steps = estimate_survival(as_lives(lives))
    theirs = stats.ecdf(stats.CensoredData.right_censored(lives["time"], ~lives["event"])).sf
    assert np.exp(steps.logs) == pytest.approx(theirs.evaluate(steps.time), abs=1e-9)

    # Single checks that err: the shares passing, in falling order, less what errors explain.
    table = {"time": [1, 2, 3], "checks": [100, 100, 100], "passed": [80, 40, 50]}
    fits = fleetmc.fit(table, law="exponential", false_failure=0.1, undetected_failure=0.2)
    expected = [1, (0.8 - 0.2) / 0.7, (0.45 - 0.2) / 0.7, (0.45 - 0.2) / 0.7]
    assert fits.to_dict()["plot"]["observed"]["survival"] == pytest.approx(expected, abs=1e-4)


def test_each_kind_of_path_gives_its_own_law():
    rng = np.random.default_rng(7)
    noise = np.diff(rng.normal(0, 0.05, (400, 21)))
    for law, steps in [
        (laws.DN(500.0, 0.3 / math.sqrt(2)), rng.normal(0.2, 0.3, (200, 20))),
        (laws.DM(500.0, 0.1), rng.gamma(2.0, 0.1, (200, 20))),
        (laws.Fan(500.0, 0.25), rng.normal(0.2, 0.05, (400, 1)) + noise),
    ]:
        fit = assert_recovers(law, paths(steps), limit=10)
        assert fit["goodness_of_fit"]["p_value"] > 1e-4
        falling = fleetmc.fit(paths(-steps), limit=-10).life
        assert falling.pop("law") == law.name
        assert falling == pytest.approx(fit["parameters"], rel=1e-5)
    assert "towards the limit" in fleetmc.fit(paths(steps), limit=-1, law="dn").fits[0]["reason"]


@pytest.mark.parametrize("acceleration", [0.0, 0.01])
def test_drift_is_recovered(acceleration):
    law, rng = laws.Drift(10.0, 1.0, 0.02, 0.5, 0.004, acceleration), np.random.default_rng(8)
    table = paths(np.zeros((300, 10)))
    time, own = table["hours"], rng.normal(size=300)[table["unit"]]
    growth = np.expm1(acceleration * time) / acceleration if acceleration else time
    table["reading"] = (
        1 + 0.02 * time + own * (0.5 + 0.004 * growth) + rng.normal(0, 0.1, time.size)
    )
    (fit,) = fleetmc.fit(table, law="drift", limit=10, confidence=0.9999).fits
    for key, value in parameters(law).items():
        low, high = fit["intervals"][key]
        assert low <= value <= high <= low + max(value, 0.004)


@pytest.mark.skipif(not DATA.is_dir(), reason="the public field data is not here")
@pytest.mark.parametrize(
    ("name", "law", "expected", "log_likelihood"),
    [
        ("aluminium_fatigue", "dm", [131.8188, 0.1703847], -457.27053),
        ("aluminium_fatigue", "dn", [133.73267, 0.1710019], -457.28572),
        ("transceiver_repair", "dn", [3.606522, 1.474485], -99.05933),
        ("transceiver_repair", "dm", [2.052655, 1.250419], -99.51353),
        ("shock_absorber", "weibull", [3.160470, 27718.72], -123.99536),
        ("shock_absorber", "dn", [29869.84, 0.589592], -124.79131),
        ("generator_fans", "weibull", [1.058446, 26296.85], -135.15272),
        ("generator_fans", "dm", None, None),
        ("generator_fans", "dn", None, None),
        ("turbine_part_cracks", "weibull", [1.484768, 2182.004], -309.63118),
        ("turbine_part_cracks", "dm", [1657.377, 1.108179], -315.89928),
        ("valve_seats", "weibull", [1.399579, 553.643], -346.49030),
        ("heat_exchanger", "weibull", [1.345515, 23.61992], -54.41471),
        ("device_a", "lognormal", [12.26412, 0.977823], -321.70278),
        ("circuits_truncated", "weibull", [0.472776, 56.6785], -95.15184),
        ("gaas_laser", "dn", [4907.0, 0.088681], None),
        ("calibration_rp1_table_d1", "exponential", [0.0281159], -87.62942),
        ("calibration_rp1_table_d1", "dm", [23.7477, 1.705703], -86.5976),
    ],
)
def test_reference_fits(name, law, expected, log_likelihood):
    options = {
        "aluminium_fatigue": {"by": "stress_psi", "group": 31000},
        "gaas_laser": {"limit": 10},
        "valve_seats": {"repair": "minimal"},
        "device_a": {"stress": "celsius:arrhenius", "at": {"celsius": 10}},
    }.get(name, {})
    (fit,) = fleetmc.fit(DATA / f"{name}.csv", law=law, reliability=0.75, **options).fits
    if expected is None:
        assert fit["parameters"] is None
        assert "no finite estimate" in fit["reason"]
        return
    assert list(fit["parameters"].values()) == pytest.approx(expected, rel=1e-4)
    if name == "gaas_laser":
        assert fit["process"] == pytest.approx({"rate": 0.00203791, "sigma": 0.0126597}, rel=1e-4)
    else:
        assert fit["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4)
    if name == "device_a":
        assert fit["stress"][0]["estimate"] == pytest.approx(0.627879, rel=1e-5)
    if law == "exponential":
        assert fit["target_interval"]["estimate"] == pytest.approx(10.232, rel=1e-4)


@pytest.mark.skipif(not DATA.is_dir(), reason="the public field data is not here")
def test_reference_causes_and_crossings():
    groups = fleetmc.fit(DATA / "shock_absorber.csv", law="weibull", cause="mode").groups
    found = [value for group in groups.values() for value in group.laws[0].parameters.values()]
    assert found == pytest.approx([3.383946, 31205.80, 2.822211, 40865.86], rel=1e-5)

    # 8 of 15 had crossed by 250 h, which bounds the share to 0.27 to 0.79; and all by 500 h.
    hot = {"by": "celsius", "group": 237}, {"stress": "celsius:arrhenius", "at": {"celsius": 237}}
    for options in hot:
        life = laws.parse_law(
            fleetmc.fit(DATA / "device_b.csv", limit=-0.5, law="dm", **options).life
        )
        assert 0.27 < life.cdf(250) < 0.79
        assert life.cdf(500) > 0.9

    # The lasers drift at their own rates, which a diffusion misses though its AIC is better.
    best, *others = fleetmc.fit(DATA / "gaas_laser.csv", limit=10).laws
    assert (best.law, best.crossings.agrees) == ("fan", True)
    assert not next(it for it in others if it.law == "dn").crossings.agrees
