"""Synthetic inputs on which a wrong answer would look sure, each with its right value.

Those come from closed forms or separate simulations. A bound of 4.5 standard errors raises a false
alarm once in 60,000, and a verdict once in 1,000.
"""

import math
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import fleetmc
from fleetmc import InputError

ANSWERS = Path(__file__).parent.parent / "data" / "answers"
EXAMPLES = Path(fleetmc.__file__).parent / "examples"


def case(name, values=None):
    return fleetmc.load(ANSWERS / f"{name}.toml", values)


def run(name, values=None, **options):
    return fleetmc.run(case(name, values), **{"curve": 0} | options)


def near(estimate, truth, rounding=0.0):
    return abs(estimate.long_run - truth) <= 4.5 * estimate.stderr + rounding


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("horizon", [None, 1400])
def test_the_warm_up_outlasts_the_slowest_timer(horizon):
    mean = special.gamma(4 / 3)
    truth = 1 / (1 + 60 / (7300 * mean) + 90 / (9000 * mean) + 0.5 / 20)
    result = run("slow_wear", units=2000, horizon=horizon)
    assert truth == approx(0.956569, abs=5e-7)
    assert near(result.readiness, truth) and result.readiness.stderr < 1e-4
    assert result.horizon == (horizon or 24_000)


@pytest.mark.parametrize(
    "name, truth",
    [("slow_block", 0.964415), ("weekly_service", 0.975149), ("all_times_fixed", 0.860215)],
)
def test_a_correct_model_agrees_with_no_warning(name, truth):
    result = run(name, units=2000)
    assert (result.verdict, result.notes) == ("agree", [])
    assert near(result.readiness, truth, 5e-7)


def test_a_warm_up_that_proves_too_short_is_lengthened(monkeypatch):
    monkeypatch.setattr("fleetmc.sim.engines.plan._RENEWALS", 0.1)
    assert near(run("slow_wear", units=4000, horizon=1400).readiness, 0.956569, 5e-7)
    monkeypatch.setattr("fleetmc.sim.simulation.LONGEST_WARM_UP", 128)
    result = run("slow_wear", units=4000, horizon=1400)
    assert result.readiness.long_run is None and noted(result, "still move")


@pytest.mark.parametrize("name", ["no_long_run", "zero_share"])
def test_a_unit_that_never_settles_has_no_long_run(name):
    result = run(name, units=2000, horizon=200)
    assert result.verdict != "disagree" and noted(result, "no long-run estimate")
    assert result.readiness.long_run is None and result.readiness.horizon > 0


@pytest.mark.parametrize(
    "name, values",
    [
        ("mode_by_age", {}),
        ("mode_by_race", {}),
        ("mode_by_age", {"workshop.crew": {"servers": 2, "states": ["fix"]}, "run.horizon": 2000}),
    ],
)
def test_a_mode_that_is_seldom_entered_and_seldom_left_withholds_the_long_run(name, values):
    result = run(name, values | {"run.replications": 8 if values else None}, units=100)
    assert result.readiness.long_run is None and result.verdict != "disagree"
    assert noted(result, "up2") or noted(result, "fix2")


def test_sweep_and_optimize_inherit_the_long_run():
    swept = fleetmc.sweep(case("slow_wear"), {"state.reset.time": [0.5]}, units=1000).results[0]
    assert swept.measures["readiness"] == approx(0.956569, abs=4.5 * swept.stderr["readiness"])
    endless, size = case("no_long_run"), {"units": 200, "horizon": 200}
    point = fleetmc.sweep(endless, {"state.fix.time": [1]}, **size).results[0]
    assert math.isnan(point.measures["readiness"])
    with pytest.raises(InputError, match="no long-run estimate"):
        fleetmc.optimize(endless, {"state.fix.time": (1, 2)}, **size)


def test_a_coupled_fleet_is_not_settled_before_its_slowest_part_has_failed():
    crew = {"workshop.crew": {"servers": 50, "states": ["reset"]}, "run.replications": 8}
    short = run("slow_wear", crew, units=50, horizon=700)
    assert short.readiness.long_run is None and noted(short, "has not settled")
    assert near(run("slow_wear", crew | {"run.replications": 32}, units=20).readiness, 0.956569)


def test_counts_are_poisson():
    results = [run("no_repair_seen", seed=seed) for seed in range(8)]
    assert any(result.states["repair"].visits == 0 for result in results)
    assert {result.states["repair"].status for result in results} == {"too few visits"}
    assert "disagree" not in {result.verdict for result in results}
    assert all(result.measures["repair_rate"].stderr > 0 for result in results)


def test_downtime_in_rare_states_is_not_waved_through():
    assert run("rare_failure", against=ANSWERS / "rare_failure_wrong.json").verdict == "disagree"
    result = run("rare_failure")
    assert (result.verdict, result.method) == ("agree", "rare_events")
    assert result.states["failed"].exact == approx(9.12e-6, rel=1e-3)
    assert result.states["failed"].stderr < 1e-7
    assert near(result.readiness, result.readiness.exact)


def test_precision_waits_for_the_rare_states(monkeypatch):
    monkeypatch.setattr("fleetmc.analysis.estimation.rare_outages._ENOUGH", 0)  # so none is forced
    result = run("rare_failure", seed=7, precision=1e-6)
    assert 1e-7 < 1.98 * result.readiness.stderr <= 1e-6
    assert result.readiness.long_run == approx(0.999985, abs=1e-6)


def test_nine_nines_are_judged_and_shown():
    result = run("cold_standby", against=ANSWERS / "cold_standby_wrong.csv", units=50_000)
    downtime = result.measures["unavailability"]
    assert result.verdict == downtime.status == "disagree"
    assert downtime.built_in == approx(9.817296e-9, rel=1e-6) and near(downtime, 9.817296e-9)
    text = str(fleetmc.solve(case("cold_standby")))
    assert "9.817e-09" in text and "0.99999999018" in text and "0.0000000\n" not in text


def test_a_claim_too_coarse_for_the_downtime_is_inconclusive():
    fix = {"timer.life.rate": 1e-3}
    result = run("cold_standby", fix, against={"readiness": 0.999}, units=5000)
    assert result.verdict != "agree"
    exact = fleetmc.solve(case("cold_standby", fix)).measures["unavailability"].exact
    assert (
        run("cold_standby", fix, against={"unavailability": exact}, units=5000).verdict == "agree"
    )


def test_a_requirement_keeps_its_digits():
    best = fleetmc.optimize(
        case("nine_nines"),
        {"interval": (10, 1e6)},
        maximize="interval",
        require="availability>=0.999999999",
    )
    assert best.parameters["interval"] == approx(547.73, abs=0.01)
    assert best.requirements[0].binds
    assert "readiness>=0.999999999 binds: 0.999999999" in str(best)


def test_near_1_the_flat_range_is_measured_on_unavailability():
    best = fleetmc.optimize(case("flat_range"), {"interval": (100, 1e5)})
    assert best.parameters["interval"] == approx((1.5 * 0.01 / 1e-12) ** (1 / 3), rel=2e-3)
    for end in best.ranges["interval"]:
        there = fleetmc.solve(case("flat_range", {"interval": end})).measures["unavailability"]
        assert there.exact == approx(1.001 * best.measures["unavailability"], rel=1e-5)


def failed_at_first(name, values=None):
    result = run(name, values, curve=1)
    first = dict(zip(result.states, result.curve.share[0], strict=True))
    return first["failed"] + first["verify_failed"]


@pytest.mark.parametrize(
    "name, values, hazard",
    [
        ("overdue", {}, 1095 / 900),
        ("overdue", {"interval": {"law": "exponential", "mean": 365}}, 1095 / 900),
        ("very_old", {}, (6000**2 - 5900**2) / 900**2),
        ("very_old", {"inventory.rows.1.age": 9000}, (9000**2 - 8900**2) / 900**2),
        (
            "overdue",
            {"model": "instrument", "clock": None, "evident": {"law": "exponential", "mean": 100}},
            1095 / 900,
        ),
    ],
)
def test_an_inventorys_first_state(name, values, hazard):
    assert failed_at_first(name, values) == approx(
        -math.expm1(-hazard), abs=4.5 * 0.5 / 20_000**0.5
    )


def kijima_1_cost_rate(cycles=40_000):
    """kijima1.toml, simulated here from one replacement to the next. Gives the error too."""
    rng, oldest = np.random.default_rng(1), 600 * 30 ** (1 / 2.2)
    age, going, (cost, time) = np.zeros(cycles), np.arange(cycles), np.zeros((2, cycles))
    while going.size:
        failed = 600 * ((age / 600) ** 2.2 + rng.exponential(size=age.size)) ** (1 / 2.2)
        time[going] += failed - age + 5
        cost[going] += np.where(failed < oldest, 80 + 0.05 * failed + 0.36 * (failed - age), 900)
        going, age = going[failed < oldest], (age + 0.1 * (failed - age))[failed < oldest]
    rate = cost.sum() / time.sum()
    return rate, np.std(cost - rate * time) / time.mean() / cycles**0.5


@pytest.mark.parametrize("name", ["kijima1", "kijima2"])
def test_virtual_ages_are_continuous(name):
    truth, error = kijima_1_cost_rate() if name == "kijima1" else (0.5541, 1e-4)
    cost = run(name, units=5000).measures["cost_rate"]
    assert cost.exact == approx(truth, abs=4.5 * error)
    assert near(cost, cost.exact)
    assert fleetmc.solve(case(name, {"points": 7})).measures["cost_rate"].exact == cost.exact


def test_a_figure_at_infinity_is_the_limit():
    best = fleetmc.optimize(
        case("block_never_pays"), {"interval": (1, math.inf)}, minimize="cost_rate"
    )
    assert best.parameters == {"interval": math.inf}
    assert best.measures["cost_rate"] == approx(12, rel=1e-12)
    ranking = fleetmc.compare(ANSWERS / "block_never_pays_compare.toml", by="cost").ranking
    assert [each.measures["cost_per_uptime"] for each in ranking] == approx([12] * 3, rel=1e-9)


def test_far_intervals_of_a_series_follow_the_renewal_theorem():
    renewals = fleetmc.solve(case("block_never_pays", {"interval": 1e7})).measures["b1.renewals"]
    assert renewals.exact == approx(1e7 / 15 - 1 / 4, abs=1e-5)


def test_a_falling_hazard_is_named():
    found = fleetmc.compare(ANSWERS / "falling_hazard.toml")
    best = found.ranking[0]
    assert (best.policy, best.parameters) == ("minimal_repair", {"interval": math.inf})
    assert best.measures["readiness"] == approx(1, abs=1e-9)
    assert noted(found, "lognormal law's hazard falls")


def test_checks_alone_are_always_compared():
    best = fleetmc.compare(ANSWERS / "half_evident.toml").ranking[0]
    assert best.policy == "checks_only"
    fails = -np.expm1(-(interval := np.linspace(60, 66, 601)) / 1000)
    ready = 1000 * fails / (500 * fails + interval / 2 + (1 - fails / 2) + 10 * fails)
    assert best.parameters["interval"] == approx(interval[ready.argmax()], abs=0.01)
    assert best.measures["readiness"] == approx(ready.max(), abs=1e-8)
    # A little more, if a unit that has failed unseen could still fail evidently as well.
    half = {"law": "exponential", "mean": 2000}
    keys = {"model": "instrument", "life": half, "evident": half, "verification": 1, "repair": 10}
    assert fleetmc.solve(keys | {"interval": 63.26}).readiness.exact == approx(0.9600441, abs=1e-7)


def test_unpriced_downtime_is_named():
    found = fleetmc.compare(ANSWERS / "unpriced_downtime.toml", by="cost")
    assert found.ranking[0].measures["readiness"] == approx(0.238, abs=1e-3)
    assert noted(found, "Downtime in failed has no price")
    costs, vary = {"cost.entry.verify_working": 9, "cost.entry.repair": 40}, {"interval": (5, 500)}
    for price, warned in ((0, True), (5, False)):
        rates = {"cost.rate": {"failed": price, "undetected": price}}
        best = fleetmc.optimize(
            fleetmc.load("classical", costs | rates), vary, minimize="cost_rate"
        )
        assert noted(best, "has no price") == warned


def test_a_fit_and_its_scenario_share_one_clock():
    records, errors = (
        EXAMPLES / "calibration_records.csv",
        {"false_failure": 0.03, "undetected_failure": 0.1},
    )
    found = fleetmc.fit(records, law="dn", scenario=case("no_clock"), **errors).to_dict()[
        "scenario"
    ]
    assert found["best_interval"]["estimate"] == approx(40.18, abs=0.01)
    assert found["best_readiness"]["estimate"] == approx(0.94596, abs=1e-5)
    renewing = case("no_clock", {"clock": "renew", "interval": {"law": "exponential", "mean": 365}})
    read = fleetmc.fit(records, law="exponential", scenario=renewing).read
    assert any('clock = "age", and not with its own "renew"' in note for note in read.notes)


@pytest.mark.parametrize(
    "kinds",
    [
        ("purchase", "modernization", "development"),
        ("development", "modernization", "purchase"),
        ("purchase",),
    ],
)
def test_shares_that_sum_to_1_can_be_optimised(kinds):
    best = fleetmc.optimize("fleet_mixed", {f"renewal.{kind}.share": (0, 1) for kind in kinds})
    assert best.parameters["renewal.purchase.share"] == approx(1, abs=1e-6)
    assert sum(best.parameters.values()) == approx(1)
    assert best.measures["readiness"] == approx(0.9351549, abs=1e-7)
    assert "renewal.development.share" in str(best)


def test_an_optimum_that_only_shrinks_a_group_says_so():
    assert noted(
        fleetmc.optimize("fan", {"group.4.interval": (0.001, 400)}), "`share` is per cycle"
    )
    assert not noted(fleetmc.optimize("fan", {"group.1.interval": (0.001, 400)}), "artefact")


def test_an_unset_clock_is_noted_with_the_other_ones_readiness():
    unset = fleetmc.load("fleet", {"clock": None})
    for result in (fleetmc.solve(unset), fleetmc.run(unset, units=100, curve=0)):
        assert noted(result, "readiness is then 0.825") and noted(result, "not 0.932")


def test_no_example_leaves_its_clock_open():
    for path in EXAMPLES.glob("*.toml"):
        scenario = fleetmc.load(path)
        assert "clock" in scenario.data or "clock" not in type(scenario.model).model_fields, path
        assert not any("clock" in note for note in scenario.model.notes())


@pytest.mark.parametrize("law", ["normal", "uniform"])
def test_a_value_centres_on_nominal(law):
    if law == "normal":
        found = fleetmc.risk(ANSWERS / "risk_nominal.toml")
        assert found.in_tolerance == approx(2 * stats.norm.cdf(2.5) - 1)
        assert found.false_failure == approx(0.0053863, abs=1e-7)
    else:
        found = fleetmc.risk(lower=9, upper=11, error=0.1, value={"law": law, "half_width": 2})
        assert found.in_tolerance == approx(0.5)


def test_the_order_of_a_sweep_changes_nothing():
    orders = (["renew", "age"], ["age", "renew"])
    first, second = (
        fleetmc.sweep(case("sweep_order"), {"clock": order}).results for order in orders
    )
    assert [point.measures for point in first] == [point.measures for point in second[::-1]]
    assert first[1].measures["readiness"] == approx(0.9109, abs=1e-3)


@pytest.mark.parametrize("rate", [0.0002, 0.0001, 0.0])
def test_the_drift_law_runs_on_the_age_clock(rate):
    result = run("drift_age", {"life.sigma_rate": rate})
    life, checks = case("drift_age", {"life.sigma_rate": rate}).model.life, 180 * np.arange(2000)
    cycle = 181 * life.survival(checks).sum() + 5
    assert near(result.readiness, life.integrated_survival(checks[-1]) / cycle)


def test_a_tail_that_never_ends_withholds_the_long_run():
    result = run("drift_age", {"life.sigma_rate": 0.001})
    assert result.readiness.long_run is None and noted(result, "all but endless")


@pytest.mark.parametrize("name", ["solver_memory", "solver_slow_1", "solver_slow_2"])
def test_the_solver_gives_way_to_the_simulation(name):
    result = run(name, units=500)
    assert result.verdict == "unchecked" and noted(result, "no exact solution")
    assert 0 < result.readiness.horizon < 1


@pytest.mark.parametrize(
    "name, values, refused",
    [
        ("overdue", {"inventory.rows.1.count": 40}, True),
        ("very_old", {"inventory.rows.1.count": 40}, True),
        ("very_old", {"inventory.rows.1.count": 40, "inventory.rows.1.age": 600}, False),
        ("kijima2", {"run.units": 40, "threshold": 900}, True),
        ("kijima2", {"run.units": 40, "rule": "perfect", "degree": None}, False),
        ("no_long_run", {"run.units": 40, "run.horizon": 900}, True),
        ("no_long_run", {"run.units": 40, "run.horizon": 200}, False),
    ],
)
def test_replay_refuses_just_the_released_histories_that_were_wrong(
    name, values, refused, tmp_path
):
    kernel = "step" if name == "no_long_run" else "auto"  # as version 0.1.0 chose
    path = run(name, values, out=tmp_path / "run.h5", record=0, kernel=kernel).path
    histories = [fleetmc.replay(path, unit).to_dict() for unit in range(8)]
    with h5py.File(path, "r+") as file:
        del file.attrs["revision"]
    if refused:
        with pytest.raises(InputError, match="got its history wrong"):
            for unit in range(8):
                fleetmc.replay(path, unit)
    else:
        assert [fleetmc.replay(path, unit).to_dict() for unit in range(8)] == histories


@pytest.mark.parametrize("sigma, share", [(1, 0.011307), (2, None)])
def test_a_kept_age_with_a_heavy_tail_is_outlasted_or_withheld(sigma, share):
    """Renewed at 3 failures in 10, a life has the survival S^0.3; its mean is by quadrature."""
    timers = {
        "b": {"law": "lognormal", "mu": 3, "sigma": sigma, "keeps_age": True},
        "c": {"law": "weibull", "shape": 2, "scale": 50},
        "d": {"law": "uniform", "low": 10, "high": 60},
    }
    states = {
        "s": {"up": True, "on": {"b": "rb", "d": "rd", "c": "rc"}},
        "rb": {"time": 1, "to": {"s": 0.7, "z": 0.3}},
        "z": {"time": 0, "to": "s", "restart": ["b"]},
        "rd": {"time": 1.5, "to": "s"},
        "rc": {"time": 2, "to": "s"},
    }
    scenario = {"model": "graph", "timer": timers, "state": states}
    found = fleetmc.run(scenario, units=4000, horizon=700, curve=0).states["rb"]
    assert near(found, share) if share else found.long_run is None
