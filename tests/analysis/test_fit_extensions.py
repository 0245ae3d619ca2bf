"""Causes, repairs, stress, truncation and curved paths, against SciPy and against known truths.

Data are seeded. A truth lies outside its 99.99 % interval once in 10,000.
"""

import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import fleetmc
from fleetmc import InputError
from fleetmc.analysis.fitting.families import FAMILIES
from fleetmc.sim import laws
from tests.synthetic_records import paths

SURE = {"confidence": 0.9999}
START = np.datetime64("2020-01-01T00:00")


def covers(fit, **truth):
    return all(
        fit.intervals[key][0] < value < fit.intervals[key][1] for key, value in truth.items()
    )


def best(fits):
    return fits.laws[0].parameters


def maximum(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000}
    found = optimize.minimize(
        lambda x: -log_likelihood(*x), start, method="Nelder-Mead", options=options
    )
    return found.x, -found.fun


def test_the_first_of_the_causes_is_the_life():
    rng = np.random.default_rng(1)
    ends = np.array([900 * rng.weibull(0.8, 800), 600 * rng.weibull(4, 800), np.full(800, 650)])
    table = {"time": ends.min(axis=0), "mode": np.array(["surge", "wear", ""])[ends.argmin(axis=0)]}
    fits = fleetmc.fit(table, cause="mode", law="weibull", scenario="age_replacement", **SURE)
    for name, (shape, scale) in {"surge": (0.8, 900), "wear": (4, 600)}.items():
        assert covers(fits.groups[name].laws[0], shape=shape, scale=scale)
    low, high = fits.all_causes.gamma_percent_life.interval
    truth = laws.FirstOf((laws.Weibull(0.8, 900.0), laws.Weibull(4.0, 600.0)))
    assert low < truth.quantile(0.1) < high
    pasted = laws.parse_law(tomllib.loads(fits.life_line)["life"])
    assert pasted.mean() == approx(laws.parse_law(fits.life).mean(), rel=1e-6)
    solved = fleetmc.solve(fleetmc.load("age_replacement", {"life": fits.life}))
    assert fits.scenario.readiness.estimate == approx(solved.readiness.exact)


def test_a_cause_with_no_law_withholds_the_life():
    table = {"hours": [10, 20, 35, 90], "mode": ["seal", "seal", "none", "shaft"]}
    fits = fleetmc.fit(table, cause="mode", law="weibull")
    assert fits.to_dict()["life"] is None
    with pytest.raises(InputError, match="'shaft' has no law"):
        _ = fits.life


def failure_log(rng, units, next_age, end=1000.0):
    rows = []
    for unit in range(units):
        age = 0.0
        while (age := next_age(age)) < end:
            rows.append((unit, age, 1))
        rows.append((unit, end, 0))
    return dict(zip(("unit", "days", "event"), np.array(rows).T, strict=True))


def test_minimal_repair_is_crows_estimate_with_nelsons_count_and_laplaces_test():
    rng = np.random.default_rng(2)
    log = failure_log(
        rng, 12, lambda age: 300 * ((age / 300) ** 1.6 + rng.exponential()) ** (1 / 1.6)
    )
    fits = fleetmc.fit(log, repair="minimal", law="weibull")
    ages = log["days"][log["event"] == 1]
    shape = ages.size / np.log(1000 / ages).sum()
    scale = 1000 / (ages.size / 12) ** (1 / shape)
    assert fits.laws[0].parameters == approx({"shape": shape, "scale": scale}, rel=1e-5)
    laplace = (ages.mean() - 500) / (1000 / np.sqrt(12 * ages.size))
    assert fits.repeats.trend.statistic == approx(laplace)
    count = fits.repeats.mean_cumulative_count
    for at, mean, error in list(zip(count.time, count.mean, count.standard_error, strict=True))[
        ::9
    ]:
        each = np.bincount(log["unit"].astype(int), log["event"] * (log["days"] <= at))
        assert (mean, error) == approx((each.mean(), each.std() / np.sqrt(12)))
    shuffled = {name: it[np.random.default_rng(0).permutation(it.size)] for name, it in log.items()}
    assert best(fleetmc.fit(shuffled, repair="minimal", law="weibull")) == approx(best(fits))
    assert "not perfect" in " ".join(fleetmc.fit(log, repair="perfect", law="weibull").notes)


def test_perfect_repairs_of_wearing_units_show_no_trend():
    """Laplace's test would find one. The bound raises a false alarm once in 15,000."""
    rng = np.random.default_rng(3)
    log = failure_log(rng, 1500, lambda age: age + 350 * rng.weibull(3))
    fits = fleetmc.fit(log, repair="perfect", law="weibull", **SURE)
    assert covers(fits.laws[0], shape=3, scale=350)
    assert abs(fits.repeats.trend.statistic) < 4


@pytest.mark.parametrize("repair", ["perfect", "minimal"])
def test_work_orders_give_the_lives_in_service_and_the_repair_times(repair):
    rng, orders, ages, took = np.random.default_rng(4), [], [], []

    def moment(day):
        return str(START + np.timedelta64(round(1440 * day), "m"))

    for unit in range(8):
        day = age = 0.0
        while day + (ran := round(2 + 150 * rng.weibull(2))) < 990:
            took.append(round(8 * rng.lognormal(0, 0.5)) / 8)
            orders.append((f"P{unit}", moment(0), moment(day + ran), moment(day + ran + took[-1])))
            day, age = day + ran + took[-1], age + ran
            ages.append((unit, age, 1))
        ages.append((unit, age + 1000 - day, 0))
    log = dict(
        zip(("asset", "commissioned", "opened", "closed"), zip(*orders, strict=True), strict=True)
    )
    options = {"repair": repair, "law": "weibull", "as_of": moment(1000)}
    with pytest.raises(InputError, match="`date='opened', restored='closed'`"):
        fleetmc.fit(log, **options)
    fits = fleetmc.fit(log, date="opened", restored="closed", **options)
    by_age = dict(zip(("unit", "days", "event"), np.array(ages).T, strict=True))
    assert best(fits) == approx(best(fleetmc.fit(by_age, repair=repair, law="weibull")), rel=1e-5)
    times = fits.repeats.repair_times
    assert (times.count, times.mean) == (len(took), approx(np.mean(took)))
    assert laws.parse_law(tomllib.loads(times.repair)["repair"]).mean() == approx(times.mean, 0.02)
    with pytest.raises(InputError, match="how long the units ran"):
        fleetmc.fit(log, date="opened", restored="closed", repair=repair)


def test_preventive_work_neither_fails_a_unit_nor_ends_its_watch():
    days = {
        "A": [(100, "CM"), (150, "PM"), (400, "CM"), (450, "PM")],
        "B": [(80, "PM"), (300, "CM")],
    }
    rows = [
        (unit, str(START + np.timedelta64(at, "D")), it) for unit in days for at, it in days[unit]
    ]
    log = dict(zip(("unit", "date", "work"), zip(*rows, strict=True), strict=True))
    options = {"event": "work", "means": {"CM": "failed", "PM": "running"}, "law": "exponential"}
    fits = fleetmc.fit(log, repair="minimal", installed="2020-01-01", as_of="2021-08-23", **options)
    assert best(fits) == approx({"rate": 3 / 1200})


def test_two_stresses_match_a_direct_maximum():
    rng = np.random.default_rng(5)
    celsius, volts = rng.choice([60, 90, 120], 150), rng.choice([10, 20], 150)
    heat, load = 11604.518 * (1 / (celsius + 273.15) - 1 / 313.15), np.log(volts / 5)
    life = 9e4 * np.exp(0.5 * heat - 1.5 * load) * rng.weibull(2, 150)
    hours, failed = np.minimum(life, 3000), life < 3000

    def log_likelihood(shape, scale, energy, exponent):
        law = stats.weibull_min(shape, scale=np.exp(scale + energy * heat + exponent * load))
        return np.where(failed, law.logpdf(hours), law.logsf(hours)).sum()

    (shape, scale, *effects), height = maximum(log_likelihood, [2, 11, 0.5, -1.5])
    table = {"hours": hours, "event": failed, "celsius": celsius, "volts": volts}
    options = {"stress": ["celsius:arrhenius", "volts:power"], "at": {"celsius": 40, "volts": 5}}
    fits = fleetmc.fit(table, law="weibull", **options, **SURE)
    (fit,) = fits.laws
    assert fit.parameters == approx({"shape": shape, "scale": np.exp(scale)}, rel=1e-4)
    assert [it.estimate for it in fit.stress] == approx(effects, rel=1e-4)
    assert fit.log_likelihood == approx(height, abs=1e-6)
    assert fit.stress[0].interval[0] < 0.5 < fit.stress[0].interval[1]
    assert fit.stress_relation.p_value > 1e-4
    assert "tested from 60 to 120" in " ".join(fits.notes)
    kelvin = {"stress": ["K:arrhenius", "volts:power"], "at": {"K": 313.15, "volts": 5}}
    table["K"] = table.pop("celsius") + 273.15
    assert best(fleetmc.fit(table, law="weibull", **kelvin)) == approx(best(fits), rel=1e-4)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_law_takes_a_stress(name):
    """The lives at one level are those at the other, halved, so the effect is known exactly."""
    life = 100 * np.random.default_rng(6).weibull(2.5, 30)
    table = {"time": np.append(life, life / 2), "load": np.repeat([1, 3], 30)}
    (fit,) = fleetmc.fit(table, law=name, stress="load:linear", at={"load": 1}).laws
    assert fit.stress[0].estimate == approx(-np.log(2) / 2, rel=1e-4)
    assert fit.parameters == approx(fleetmc.fit({"time": life}, law=name).laws[0].parameters, 1e-3)


def test_checks_and_paths_take_a_stress_too():
    rng, options = np.random.default_rng(7), {"stress": "load:power", "at": {"load": 1}}
    checks = {"weeks": [4, 8, 16, 2, 4, 8], "tested": [50] * 6, "passed": [45, 33, 12] * 2}
    fits = fleetmc.fit(checks | {"load": [1, 1, 1, 2, 2, 2]}, law="weibull", **options)
    assert fits.laws[0].stress[0].estimate == approx(-1, abs=1e-4)
    table = paths(rng.normal(0.2, 0.3, (100, 20)))
    table["load"] = 1 + table["unit"] % 2
    table["hours"] = table["hours"] / table["load"] ** 2
    (fit,) = fleetmc.fit(table, law="dn", limit=10, **options, **SURE).laws
    assert covers(fit, mu=500, nu=0.3 / np.sqrt(2))
    assert fit.stress[0].interval[0] < -2 < fit.stress[0].interval[1]


def test_a_stress_that_the_records_cannot_measure_gives_no_law():
    table = {"time": [5, 7, 9, 20, 20], "event": [1, 1, 1, 0, 0], "load": [2, 2, 2, 1, 1]}
    fits = fleetmc.fit(table, stress="load:power", at={"load": 1})
    assert not fits.laws
    assert all("no finite estimate" in reason for reason in fits.unfitted.values())


def test_a_peak_is_found_beside_a_ridge():
    """Few early failures after a burn-in: the likelihood also has a ridge where shape is 0."""
    hours = np.append(np.linspace(1.2, 400**0.37, 40) ** (1 / 0.37), 430)
    table = {"time": hours, "event": hours < 430, "count": [1] * 40 + [2400], "entry": [1] * 41}

    def log_likelihood(shape, scale):
        law = stats.weibull_min(shape, scale=np.exp(scale))
        return law.logpdf(hours[:-1]).sum() + 2400 * law.logsf(430) - 2440 * law.logsf(1)

    fit = fleetmc.fit(table, law="weibull").laws[0]
    assert fit.log_likelihood == approx(maximum(log_likelihood, [0.4, 16])[1])


def test_gompertz_is_scipys():
    life = stats.gompertz(0.05, scale=30).rvs(200, random_state=np.random.default_rng(11))
    shape, _, scale = stats.gompertz.fit(life, 0.05, floc=0, scale=30)
    found = best(fleetmc.fit({"time": life}, law="gompertz"))
    assert found == approx({"shape": shape, "scale": scale}, rel=1e-3)


def test_right_truncation_matches_a_direct_maximum():
    rng = np.random.default_rng(8)
    life, cutoff = 100 * rng.weibull(1.7, 400), rng.uniform(40, 200, 400)
    life, cutoff = life[life < cutoff], cutoff[life < cutoff]

    def log_likelihood(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return (law.logpdf(life) - law.logcdf(cutoff)).sum()

    fits = fleetmc.fit({"time": life, "cutoff": cutoff}, law="weibull", **SURE)
    found, height = maximum(log_likelihood, [1.7, 100])
    assert list(fits.laws[0].parameters.values()) == approx(found, rel=1e-5)
    assert fits.laws[0].log_likelihood == approx(height)
    assert covers(fits.laws[0], shape=1.7, scale=100)
    observed = fits.curves.observed
    assert np.interp(100, observed.time, observed.survival) == approx(np.exp(-1), abs=0.12)


@pytest.mark.parametrize(("name", "power"), [("dn", 0.6), ("dm", 1.8), ("dn", 1.0)])
def test_the_power_of_paths_is_found(name, power):
    rng, wear = np.random.default_rng(9), np.diff((10 * np.arange(31) / 220) ** power)
    if name == "dn":
        steps = rng.normal(wear, 0.2 * np.sqrt(wear), (60, 30))
    else:
        steps = rng.gamma(wear / 0.2**2, 0.2**2, (60, 30)) + 1e-12
    (fit,) = fleetmc.fit(paths(steps), law=name, limit=1, **SURE).laws
    assert covers(fit, mu=220, nu=0.2, **({"power": power} if power != 1 else {}))
    assert ("power" in fit.parameters, fit.crossings.agrees) == (power != 1, True)


def test_curved_paths_at_their_own_rates_get_a_wide_enough_life():
    """No unit has crossed yet, so nothing but the spread of the rates can warn."""
    rng, wear = np.random.default_rng(12), np.diff((10 * np.arange(13) / 600) ** 0.6)
    noise = np.diff(rng.normal(0, 0.002, (80, 13)))
    fit = fleetmc.fit(paths(rng.normal(1, 0.2, (80, 1)) * wear + noise), limit=1, **SURE).laws[0]
    assert (fit.law, fit.crossings) == ("fan", None)
    assert covers(fit, mu=600, nu=0.2, power=0.6)


def test_paths_that_no_model_fits_are_judged_by_their_crossings():
    """Each unit jumps past the limit at a time of its own."""
    jump = 100 * np.random.default_rng(10).weibull(5, 40)
    fits = fleetmc.fit(paths(2.0 * (np.ceil(jump / 10)[:, None] == np.arange(1, 21))), limit=1)
    assert "crossings alone" in fits.notes[0]
    assert laws.parse_law(fits.life).quantile([0.1, 0.9]) == approx(
        np.quantile(jump, [0.1, 0.9]), 0.1
    )
