"""The further forms of the models: each against an independent value, and simulated.

Runs are seeded. Each verdict has a false-alarm rate of 0.1 %, and each other comparison with a
simulated value one of 0.01 %.
"""

import math
import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, interpolate, stats

import fleetmc
from fleetmc.analysis.estimation import spread
from fleetmc.analysis.exact.long_run import long_run
from fleetmc.analysis.exact.solution import exact_measures, exact_solution
from fleetmc.analysis.studies.candidates import candidates, read_situation
from fleetmc.sim.graph import AgeChange
from fleetmc.sim.models import _readings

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


PRESENT = {"reading": "present", "cost.discount": 0}
ERRING = {"false_failure": 0.05, "undetected_failure": 0.3, "evident_share": 0.4}
BY_READING = {"failure_risk": 0.02, "interval": 400, "evident_share": 0.5}


def test_the_present_reading_misses_paths_that_fell_back():
    highest = measures("condition", {"interval": 84.7})
    present = measures("condition", PRESENT | {"interval": 84.7})
    assert highest["caught_in_time"] == approx(0.99, abs=5e-5)
    assert present["caught_in_time"] == approx(0.978, abs=5e-5)


def walk_paths(keys, paths=200_000):
    """Whether each of so many Wiener paths is caught, and its checks, with no grid of readings."""
    rng, grid = np.random.default_rng(1), np.geomspace(0.3, 4, 300)
    gaps = np.full(grid.size, keys.get("interval", 150) / 1000)
    if "failure_risk" in keys:
        lives = stats.invgauss(0.16 / grid, scale=grid**2 / 0.16)
        gaps = np.minimum(gaps, lives.ppf(keys["failure_risk"]))
    caught, checks = np.zeros(paths), np.zeros(paths)
    unit, reading = np.arange(paths), np.zeros(paths)
    while unit.size:
        gap = np.interp(1 - reading, grid, gaps)
        after = rng.normal(reading + gap, 0.4 * np.sqrt(gap))
        touches, alarm, miss = rng.random((3, unit.size))
        lasts = np.log(touches) > -2 * (1 - reading) * (1 - after) / (0.16 * gap)
        renewed = (after > 0.7) & (miss > keys.get("undetected_failure", 0))
        renewed |= alarm < keys.get("false_failure", 0)
        checks[unit[lasts]] += 1
        caught[unit[lasts & renewed]] = 1
        unit, reading = unit[lasts & ~renewed], after[lasts & ~renewed]
    return caught, checks


@pytest.mark.parametrize("keys", [ERRING, BY_READING], ids=["erring", "by_reading"])
def test_the_chain_of_readings_matches_wiener_paths(keys):
    found = measures("condition", PRESENT | keys | {"evident_share": 1})
    checks = found["verification_rate"] / (found["preventive_rate"] + found["repair_rate"])
    for exact, sample in zip((found["caught_in_time"], checks), walk_paths(keys), strict=True):
        assert abs(sample.mean() - exact) < 3.9 * stats.sem(sample)


@pytest.mark.parametrize(
    ("keys", "names"),
    [(ERRING | {"mission": None}, []), (BY_READING, ["mission_readiness"])],
    ids=["erring", "by_reading"],
)
def test_the_present_reading_is_simulated(keys, names, monkeypatch):
    # Each reading's life takes time to tabulate, and both sides use the same ones.
    monkeypatch.setattr(_readings, "_DEEPEST", 0.01)
    monkeypatch.setattr(_readings, "_NODES", np.array([-1, 1]) / math.sqrt(3))
    monkeypatch.setattr(_readings, "_WEIGHTS", np.ones(2))
    keys = PRESENT | keys | {"run.horizon": 15_000}
    assert_simulation_agrees("condition", keys, "caught_in_time", "cost_rate", *names)


def test_a_finer_grid_of_readings_changes_nothing(monkeypatch):
    usual = measures("condition", PRESENT | BY_READING)
    monkeypatch.setattr(_readings, "_PANEL", 2.0)
    assert measures("condition", PRESENT | BY_READING) == approx(usual, rel=1e-7)


def test_a_note_says_that_a_warning_stays_until_the_reading_is_chosen():
    def says(keys):
        return any("taken to stay" in note for note in fleetmc.load("condition", keys).notes)

    assert says({})
    assert not any(map(says, [PRESENT, {"reading": "highest"}, {"life.law": "dm"}]))


def test_the_stages_of_a_dm_life_add_up_to_it():
    warning, delay = fleetmc.load("condition", {"life.law": "dm"}).model.stages()
    for age in (400, 1000, 2500):
        both = integrate.quad(lambda w, t: warning.density(w) * delay.cdf(t - w), 0, age, (age,))
        assert both[0] == approx(stats.fatiguelife.cdf(age, 0.4, scale=1000), rel=1e-7)


@pytest.mark.parametrize("reading", ["highest", "present"])
def test_checks_that_reject_every_unit_are_age_replacement(reading):
    life, times = {"law": "dn", "mu": 1000, "nu": 0.4}, {"interval": 700, "mission": 50}
    found = measures("condition", times | {"false_failure": 1, "reading": reading})
    keys = times | {"life": life, "preventive": 30.5, "repair": 30}
    aged = measures("age_replacement", keys)
    for name in ("readiness", "mission_readiness"):
        assert found[name] == approx(aged[name], rel=1e-9)


def test_false_failures_on_condition_agree_with_the_general_solver_and_the_simulation():
    keys = ERRING | {"life.law": "dm", "interval": 300}
    scenario = fleetmc.load("condition", keys)
    assert exact_solution(scenario).shares == approx(long_run(scenario.process).shares, rel=1e-6)
    names = "caught_in_time", "mission_readiness", "discounted_cost", "false_repair_rate"
    assert_simulation_agrees("condition", keys | {"run.horizon": 20_000}, *names)


def test_compare_tries_condition_for_a_dm_life_and_false_failures():
    keys = {"life.law": "dm", "false_failure": 0.01, "cost": None}
    tried = candidates(*read_situation(fleetmc.load("condition", keys).tables))["condition"]
    settings = {"interval": 150, "warning_level": 0.7}
    assert measures(tried.tables, settings) == measures("condition", keys)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"interval": None}, ["interval", "missing"]),
        (PRESENT | {"life.law": "dm"}, ["reading", '"dn"']),
        (PRESENT | {"interval": 0.01}, ["interval", "0.01", "give more"]),
        ({"failure_risk": 0.01}, ["failure_risk", '"present"']),
        (PRESENT | BY_READING | ERRING, ["undetected_failure", "0.3"]),
    ],
)
def test_bad_readings_are_refused(values, words):
    assert_refused("condition", values, *words)


AGES, REMOVED = [0, 700, 1500], [0, 200, 900, 1500]
TABLE = [[100, 300, 500, 1500], [400, 250, 900, 1000], [50, 700, 600, 2500]]
PRICES = {"price": {"ages": AGES, "removed": REMOVED, "table": TABLE, "replacement": 1200}}


@pytest.mark.parametrize("rule", [{}, {"rule": "kijima2", "degree": 0.4}], ids=str)
def test_a_table_of_a_linear_formula_costs_the_same(rule):
    table = [[150 + 0.1 * age + 0.9 * removed for removed in REMOVED] for age in AGES]
    formula = {"base": 150, "per_age": 0.1, "per_removed": 0.9, "replacement": 1200}
    expected = measures("virtual_age", rule | {"price": formula, "threshold": 1500})
    found = measures("virtual_age", rule | {"price": PRICES["price"] | {"table": table}})
    assert found == approx(expected, rel=1e-8)


@pytest.mark.parametrize("change", [(1, 0), (0, 0), (0.3, 0), (0.8, -400), (1, -300), (0, 90)])
def test_the_pieces_of_a_table_give_its_prices(change):
    table = interpolate.RegularGridInterpolator((AGES, REMOVED), TABLE)
    price, low = fleetmc.load("virtual_age", PRICES).model.price, 100
    for high, formula, least, most in price.pieces(AgeChange(*change), low, 1400):
        ages = np.linspace(low, high, 30)
        removed = ages - np.maximum(change[0] * ages + change[1], 0)
        prices, low = table((ages, removed)), high
        assert formula.of(ages, removed) == approx(prices, rel=1e-10)
        assert least - 1e-9 <= prices.min() <= prices.max() <= most + 1e-9
    assert low == 1400


def test_minimal_repair_pays_the_table_at_the_rate_of_the_hazard():
    def paid(age):
        return np.interp(age, AGES, [row[0] for row in TABLE]) * 2.5 * age**1.5 / 1000**2.5

    life = stats.weibull_min(2.5, scale=1000)
    cycle = 1500 + integrate.quad(life.sf, 1500, 6000)[0] / life.sf(1500) + 8 * (1.5**2.5 + 1)
    cost = 1200 + integrate.quad(paid, 0, 1500, points=[700])[0]
    found = measures("virtual_age", PRICES | {"rule": "minimal", "cost": None})
    assert found["cost_rate"] == approx(cost / cycle, rel=1e-8)


def test_a_table_of_prices_is_simulated_and_printed_as_a_graph():
    keys = PRICES | {"rule": "kijima2", "degree": 0.6}
    assert_simulation_agrees("virtual_age", keys, "cost_rate", "discounted_cost")
    printed = tomllib.loads(fleetmc.graph_toml(fleetmc.load("virtual_age", keys)))
    assert measures(printed, {}) == approx(measures("virtual_age", keys), rel=1e-9)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"price.removed": None}, ["price.removed", "missing"]),
        ({"price.base": 5}, ["price.base", "remove"]),
        ({"price.ages": [0, 900, 700]}, ["price.ages", "rise from 0"]),
        ({"price.ages": [0, 700, 1600]}, ["price.removed", "1600"]),
        ({"price.table": TABLE[:2]}, ["price.table", "2 rows"]),
        ({"price.table": [*TABLE[:2], [1]]}, ["price.table.3", "give 4"]),
        ({"threshold": 2000}, ["threshold", "1500"]),
        ({"rule": "kijima1", "degree": 0.5}, ["rule", "price.table"]),
    ],
)
def test_bad_tables_of_prices_are_refused(values, words):
    assert_refused(fleetmc.load("virtual_age", PRICES), values, *words)
