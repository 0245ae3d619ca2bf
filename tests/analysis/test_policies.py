"""The policies' exact solutions against closed forms, published values and limiting cases."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import fleetmc
from fleetmc.analysis.exact.discounting import discounted
from fleetmc.analysis.exact.lifetime import lifetime_measures
from fleetmc.analysis.exact.long_run import long_run
from fleetmc.analysis.exact.solution import exact_measures, exact_solution
from fleetmc.sim.models._interference import Interference

LIFE = stats.weibull_min(2.5, scale=1000)
S, F = LIFE.sf, LIFE.cdf
NO_DOWNTIME = {"preventive": 0, "repair": 0, "mission": None, "cost.discount": None}


def weibull(shape, scale):
    return {"law": "weibull", "shape": shape, "scale": scale}


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def hazard(age):
    return (age / 1000) ** 2.5


def integral(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]


def measures(source, values=None):
    scenario = fleetmc.load(source, values)
    return exact_measures(scenario, exact_solution(scenario))


def test_age_replacement_follows_its_closed_form():
    cost = {"rate": {"repair": 30, "preventive": 10}, "income": 5}
    found = measures("age_replacement", {"mission": 50, "cost": cost})
    up = integral(S, 0, 600)
    cycle, spent = up + 4 * S(600) + 20 * F(600), (30 * 20 * F(600) + 10 * 4 * S(600)) / up
    assert found["readiness"] == approx(up / cycle) == approx(0.9859976933, abs=1e-10)
    assert found["mission_readiness"] == approx(integral(S, 50, 650) / cycle)
    assert found["cost_per_uptime"] == approx(spent)
    assert found["profit_rate"] == approx(up / cycle * (5 - spent))


def test_the_best_replacement_age_is_the_published_one():
    costs = {"cost.entry": {"preventive": 1, "repair": 5}}
    scenario = fleetmc.load("age_replacement", NO_DOWNTIME | costs)
    best = fleetmc.optimize(scenario, {"interval": (10, 5000)}, minimize="cost_rate")
    assert best.parameters["interval"] == approx(493.047, abs=2e-3)
    assert best.measures["cost_rate"] == approx(0.003462043, abs=1e-9)


@pytest.mark.parametrize("never", [None, math.inf])
def test_no_interval_is_running_to_failure(never):
    found = measures("age_replacement", {"interval": never})
    assert found["readiness"] == approx(LIFE.mean() / (LIFE.mean() + 20))


def test_inspection_follows_its_closed_form():
    up, fails, evident, missed = integral(S, 0, 400), F(400), 0.4, 0.1
    hidden = (1 - evident) * (400 - up + fails * (2 + (4 + 400 + 2) * missed / (1 - missed)))
    cycle = up + S(400) * (2 + 4) + fails * 20 + hidden
    found = measures("inspection")
    assert found["readiness"] == approx(up / cycle)
    assert found["mission_readiness"] == approx(integral(S, 50, 450) / cycle)


def test_the_schedule_is_the_best_of_all_schedules():
    life, evident = stats.weibull_min(2, scale=3), 0.3
    up = [integral(life.sf, 0, k) if k else 0.0 for k in range(8)]
    cdf = life.cdf(range(8))

    def value(rule, left):
        if left <= 0:
            return 0.0
        k = rule[left - 1]
        shown = sum((cdf[j] - cdf[j - 1]) * value(rule, left - j - 2) for j in range(1, k + 1))
        hidden = cdf[k] * value(rule, left - k - 1 - 2)
        sound = (1 - cdf[k]) * value(rule, left - k - 1)
        return up[k] + sound + (1 - evident) * hidden + evident * shown

    best = max(
        value(rule, 7) for rule in itertools.product(*(range(1, n + 1) for n in range(1, 8)))
    )
    values = {"period": 7, "step": 1, "life": weibull(2, 3)}
    values |= {"verification": 1, "preventive": 0, "repair": 2}
    result = fleetmc.solve(fleetmc.load("inspection_schedule", values))
    schedule = result.to_dict()["schedule"]
    assert schedule["up_time"] == approx(best) == approx(7 * result.readiness.exact)
    fixed = round(schedule["best_fixed"]["interval"])
    rule = [min(fixed, left) for left in range(1, 8)]
    assert schedule["best_fixed"]["up_time"] == approx(value(rule, 7))
    assert measures("inspection_schedule", values | {"interval": fixed})["readiness"] == approx(
        value(rule, 7) / 7
    )


def test_a_warning_is_caught_as_the_delay_time_model_says():
    def stage(share):
        mean, variation = 1000 * share, 0.4 / math.sqrt(share)
        return stats.invgauss(variation**2, scale=mean / variation**2)

    warning, delay, checks = stage(0.7), stage(0.3), 150 * np.arange(1, 80)
    caught = integral(lambda wait: warning.pdf(checks - wait).sum() * delay.sf(wait), 0, 150)
    assert measures("condition")["caught_in_time"] == approx(caught, rel=1e-9)
    # The two stages add up to the whole life.
    unwatched = measures("condition", {"interval": 1e9})
    assert unwatched["readiness"] == approx(1000 / 1030, rel=1e-9)
    assert unwatched["mission_readiness"] == approx(integral(stage(1).sf, 50, 2e4) / 1030)


def test_the_longest_interval_for_a_required_chance_of_catching_the_warning():
    scenario = fleetmc.load("condition", {"cost": None, "mission": None})
    vary, required = {"interval": (20, 500)}, "caught_in_time>=0.99"
    best = fleetmc.optimize(scenario, vary, maximize="interval", require=required)
    assert best.measures["caught_in_time"] == approx(0.99, abs=1e-6)


@pytest.mark.parametrize(("watched", "confidence"), [(1, 0.5), (120, 0.95), (10**6, 0.999)])
def test_the_alarm_limit_is_a_poisson_quantile(watched, confidence):
    values = {"watched": watched, "confidence": confidence, "repair": 0}
    found, count = measures("reliability_control", values), stats.poisson(watched * 720 / 5000)
    assert found["alarm_limit"] == count.ppf(confidence)
    assert found["false_alarm"] == approx(count.sf(found["alarm_limit"]))


def renewal_function(life, time):
    block = {"life": life, "repair": 1}
    return measures({"model": "series", "interval": time, "preventive": 1, "block": [block]})[
        "b1.renewals"
    ]


def test_the_renewal_function_has_its_known_values():
    assert renewal_function(weibull(2, 1), 1) == approx(0.7536913, abs=5e-8)
    assert renewal_function(weibull(2, 1), 2) == approx(1.894039, abs=5e-7)
    # Gamma lives add up to gamma times; a shape below 1 has an infinite density at 0.
    for shape, time in ((2, 300), (0.5, 3)):
        expected = stats.gamma.cdf(time, shape * np.arange(1, 1000)).sum()
        life = {"law": "gamma", "shape": shape, "scale": 1}
        assert renewal_function(life, time) == approx(expected, rel=2e-6)


def test_a_series_follows_its_closed_forms():
    repairs = np.array([24, math.exp(2.3 + 0.5**2 / 2), 3])
    means = np.array([1200 * math.gamma(4 / 3), 1500, 4000])
    free = measures("series", {"interval": None, "cost.discount": None})
    readiness = 1 / (1 + ((repairs + 2) / means).sum())
    assert free["readiness"] == approx(readiness)
    assert free["hidden_failure"] == approx(readiness * (2 / means).sum())
    per_failure = 50 * 2 + 20 * repairs + [900, 400, 100]
    assert free["cost_per_uptime"] == approx((per_failure / means).sum())
    planned = measures("series")
    counts = [planned[f"b{number}.renewals"] for number in (1, 2, 3)]
    assert planned["readiness"] == approx(900 / (900 + 6 + (repairs + 2) @ counts))


def test_imperfect_work_follows_its_closed_forms():
    def cost(name, values=None):
        return measures(name, NO_DOWNTIME | (values or {}))["cost_rate"]

    j = np.arange(1, 200)
    failures = 0.75**2 * (0.25 ** (j - 1) * hazard(400 * j)).sum()
    assert cost("imperfect_a") == approx((150 + 500 * failures) / 400)
    failures = sum(hazard(400 + 100 * j) - hazard(100 * j) for j in range(5))
    assert cost("imperfect_b", {"replacement": 0}) == approx((4 * 80 + 600 + 500 * failures) / 2000)
    by_hazard = optimize.brentq(lambda y: y**1.5 - (1 - 120 / 200) * (y + 400) ** 1.5, 1, 1e4)
    for reduces, age in (("age", (200 / 120 - 1) * 400), ("hazard", by_hazard)):
        expected = (120 + 500 * (hazard(age + 400) - hazard(age))) / 400
        assert cost("imperfect_c", {"reduces": reduces}) == approx(expected)


def test_the_imperfect_variants_coincide_when_the_work_is_perfect():
    once = {"replace_every": 1, "replacement": 3, "cost.entry.replacement": 150}
    whole = {"spend": 150, "full_cost": 150}
    first, *others = (
        measures("imperfect_a", {"no_effect": 0}),
        measures("imperfect_b", once),
        measures("imperfect_c", whole),
        measures("imperfect_c", whole | {"reduces": "hazard"}),
    )
    for other, name in itertools.product(others, ("cost_rate", "discounted_cost", "readiness")):
        assert other[name] == approx(first[name], rel=1e-12)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("age_replacement", {}),
        ("series", {"block": [{"life": exponential(1000), "repair": 20}], "delay": 0}),
        ("inspection", {"evident_share": 1}),
        ("imperfect_a", {}),
        ("imperfect_b", {}),
        ("imperfect_c", {}),
        ("imperfect_c", {"reduces": "hazard"}),
    ],
)
def test_an_exponential_life_never_gains_from_preventive_work(name, values):
    life = {} if name == "series" else {"life": exponential(1000), "repair": 20}
    for interval in (30, 300, 3000):
        found = measures(name, values | life | {"interval": interval, "cost": None})
        assert found["time_between_repairs"] == approx(1000)
        assert found["readiness"] < 1000 / 1020


def repair_limit_cost(limit, rate=0.001):
    kind = {"repair": weibull(0.7, 25), "limit": limit, "lead_time": 48, "price": 900}
    cost = {"rate": {"repair": 55, "spare": 15}, "discount": rate}
    return measures("repair_limit", {"life": exponential(900), "kind": [kind], "cost": cost})


@pytest.mark.parametrize("limit", [0, 30, math.inf])
def test_a_repair_limit_costs_one_cycle_over_one_less_its_discount(limit):
    rate, repair = 0.001, stats.weibull_min(0.7, scale=25)
    fails, arrives = 1 / (1 + 900 * rate), math.exp(-48 * rate)
    repairing = integral(lambda t: math.exp(-rate * t) * repair.sf(t), 0, limit)
    dropped = math.exp(-rate * limit) * repair.sf(limit)
    cycle = fails * (55 * repairing + dropped * (900 + 15 * (1 - arrives) / rate))
    discount = fails * (1 - rate * repairing - dropped * (1 - arrives))
    found = repair_limit_cost(limit)
    assert found["discounted_cost"] == approx(cycle / (1 - discount))
    if limit == math.inf:
        assert found["readiness"] == approx(900 / (900 + repair.mean()))


@pytest.mark.parametrize(
    ("name", "means"),
    [("environment", (800, 600)), ("environment_ageing", math.gamma(1.5) * np.array([800, 600]))],
)
def test_equal_environments_are_no_environment(name, means):
    found = measures(name, {"level.2.hazard": 1})
    assert 1 - found["readiness"] == approx(20 / (means[0] + 20) * 15 / (means[1] + 15), rel=1e-5)
    assert found["mean_restoration_time"] == approx(1 / (1 / 20 + 1 / 15))


def test_one_set_under_equal_levels_has_its_own_life():
    equal = {"level.2.hazard": 1, "level.3.hazard": 1, "level.3.repair_speed": 1}
    found = measures("interference", equal | {"set.1.life": weibull(2.5, 1000), "mission": 700})
    assert found["readiness"] == approx(LIFE.mean() / (LIFE.mean() + 6))
    assert found["mean_time_to_first_failure"] == approx(LIFE.mean(), rel=1e-5)
    assert found["mission_reliability"] == approx(S(700), rel=1e-4)
    assert found["mean_restoration_time"] == approx(6)


def test_the_two_environment_forms_have_their_states():
    assert len(fleetmc.solve("environment").states) == 8
    states = fleetmc.solve("interference").states
    high = sum(it.exact for name, it in states.items() if name.startswith("high."))
    x = (17 - 10) / 4
    tail = stats.norm.sf(x) + stats.norm.pdf(x) * (
        0.3 * (x * x - 1) / 6 + 0.2 * (x**3 - 3 * x) / 24
    )
    assert (len(states), high) == (12, approx(tail))


def test_rice_rate_counts_the_crossings_of_a_gaussian_signal():
    rng = np.random.default_rng(1)
    spectrum = rng.normal(size=(20_000, 2)) @ [1, 1j]
    signal = np.fft.irfft(spectrum, 2**20)

    def crossings(level):
        return np.count_nonzero((signal[:-1] < level) & (signal[1:] >= level))

    keys = {"sd": signal.std(), "crossing_rate": crossings(0)}
    # About 7,000 crossings: 5 % is over four standard errors.
    assert Interference(**keys).crossings(signal.std()) == approx(crossings(signal.std()), rel=0.05)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("condition", {"evident_share": 0.4, "undetected_failure": 0.2}),
        ("series", {"block": [{"life": weibull(3, 700), "repair": 24}], "cost.entry": {}}),
        ("imperfect_b", {"replace_every": 2}),
        ("interference", {}),
    ],
)
def test_the_general_solver_finds_the_same_on_the_graph(name, values):
    scenario = fleetmc.load(name, values)
    process, own = scenario.process, exact_solution(scenario)
    general = long_run(process)
    assert process.by_label(own.shares) == approx(process.by_label(general.shares), rel=1e-7)
    assert own.visit_rates == approx(general.visit_rates, rel=1e-7)
    time, visits = discounted(process, scenario.cost.discount)
    spent = time @ scenario.cost_rate + visits @ scenario.entry_cost
    assert own.measures["discounted_cost"] == approx(spent, rel=1e-7)
    if "mission_readiness" in own.measures:
        ready = lifetime_measures(scenario, 50)["mission_readiness"]
        assert own.measures["mission_readiness"] == approx(ready, rel=1e-7)


def test_the_best_repair_degree_is_what_value_iteration_finds():
    points, rate, oldest = 60, 0.001, 2300
    step = oldest / (points - 0.5)
    borders = [0, *(step * (np.arange(points) + 0.5)), 4000]

    def chance(age, low, high):
        def density(t):
            return np.exp(-rate * (t - age) + hazard(age) - hazard(t)) * 2.5 * hazard(t) / t

        return integrate.fixed_quad(density, max(low, age), high, n=20)[0] if high > age else 0.0

    ages = step * np.arange(points)
    fails = np.array([[chance(y, *cell) for cell in itertools.pairwise(borders)] for y in ages])
    values, repaired = np.zeros(points), math.exp(-8 * rate)
    for _ in range(300):
        replace = 1200 + repaired * values[0]
        repairs = [
            (150 + 0.0006 * (age - ages) ** 2 + repaired * values)[: place + 1].min()
            for place, age in enumerate(ages)
        ]
        values = fails @ np.minimum([*repairs, replace], replace)
    keys = {"threshold": oldest, "rule_discount": rate, "cost.discount": rate}
    # The grid here rounds ages, and that is the difference.
    assert measures("virtual_age", keys)["discounted_cost"] == approx(values[0], rel=5e-4)


def test_the_fixed_repair_rules_have_their_classical_costs():
    def cost(**keys):
        return measures("virtual_age", {"repair": 0, "cost": None} | keys)["cost_rate"]

    assert cost(rule="perfect") == approx(1200 / LIFE.mean())
    residual = integral(S, 1500, 1e4) / S(1500)
    classical = (1200 + 150 * hazard(1500)) / (1500 + residual)
    assert cost(rule="minimal", threshold=1500) == approx(classical, rel=1e-8)
    for rule in ("kijima1", "kijima2"):
        assert cost(rule=rule, degree=0, threshold=1500) == approx(classical, rel=1e-8)
        free = {"price.per_removed": 0, "price.base": 1200}
        assert cost(rule=rule, degree=1, **free) == approx(1200 / LIFE.mean())


def test_with_no_discount_the_best_rule_has_the_least_cost_rate():
    result = fleetmc.solve(fleetmc.load("virtual_age", {"rule_discount": None, "cost": None}))
    best, *fixed = (rule["cost"] for rule in result.to_dict()["repair_degree"]["rules"])
    assert result.measures["cost_rate"].exact == approx(best, rel=1e-5)
    assert best < min(fixed)


def test_age_replacement_and_the_renewal_function_agree_with_relife():
    pytest.importorskip("relife", minversion="3")
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy
    from relife.stochastic_processes import RenewalProcess

    policy, costs = AgeReplacementPolicy(Weibull(2.5, 1 / 1000)), {"cf": 5.0, "cp": 1.0}
    keys = NO_DOWNTIME | {"cost.entry": {"preventive": 1, "repair": 5}}
    best = fleetmc.optimize(
        fleetmc.load("age_replacement", keys), {"interval": (10, 5000)}, minimize="cost_rate"
    )
    age = float(policy.compute_optimal_ar(**costs))
    assert best.parameters["interval"] == approx(age, rel=1e-4)
    theirs = policy.asymptotic_expected_equivalent_annual_cost(ar=age, **costs)
    assert best.measures["cost_rate"] == approx(float(theirs), rel=1e-4)
    theirs = policy.asymptotic_expected_net_present_value(ar=600.0, discounting_rate=1e-4, **costs)
    ours = measures("age_replacement", keys | {"cost.discount": 1e-4})["discounted_cost"]
    assert ours == approx(float(theirs), rel=1e-4)
    times, counts = RenewalProcess(Weibull(2.0, 1.0)).renewal_function(3.0, 1501)
    for time, count in zip(np.ravel(times)[250::250], np.ravel(counts)[250::250], strict=True):
        assert renewal_function(weibull(2, 1), time) == approx(count, rel=1e-4)
