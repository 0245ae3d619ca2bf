"""The worst period, yearly requirements, the accounts of spending, and scenarios side by side."""

import datetime
import json

import numpy as np
import pytest
from pytest import approx

import fleetmc
from fleetmc import InputError
from fleetmc.cli import invoke
from tests.api.coupled.fleets import crews, exponential, machine

BAD_YEAR = {
    "time_unit": "day",
    "type": {"old": machine(exponential(100), 10), "new": machine(exponential(400), 10)},
    "inventory": {"rows": [{"type": "old", "count": 200}]},
    "plan": {
        "start": datetime.date(2027, 1, 1),
        "years": 4,
        "purchase": [{"year": 2028, "type": "new", "count": 20, "price": 100}],
        "period": [{"year": 2029, "hazard": 5}],
    },
    "run": {"replications": 32},
}


def test_the_worst_year_is_reported():
    result = fleetmc.run(BAD_YEAR)
    measures = {name: it.horizon for name, it in result.measures.items()}
    assert measures["old.least_readiness"] == approx(20 / 30, abs=0.01)
    assert measures["least_ready"] == approx(200 * 20 / 30 + 20 * 80 / 90, rel=0.015)
    assert measures["least_readiness"] == approx(min(result.forecast.series["readiness"].mean))
    assert measures["ready"] == approx(measures["old.ready"] + measures["new.ready"])
    assert measures["peak_spend"] == measures["new.peak_spend"] == 2000
    assert str(result).splitlines()[1].startswith("The worst year is 2029, with readiness 0.6")


def test_sweep_and_optimize_take_the_worst_year():
    key = "plan.purchase.1.count"
    best = fleetmc.optimize(
        BAD_YEAR, {key: (0, 90)}, minimize="peak_spend", require="least_ready>=170"
    )
    swept = fleetmc.sweep(
        BAD_YEAR, {key: [20, 50]}, measures=["least_ready", "new.least_readiness"]
    )
    low, high = (it["least_ready"] for it in swept.records())
    assert high - low == approx(30 * 80 / 90, rel=0.03)
    assert best.parameters[key] == approx(20 + (170 - low) * 90 / 80, abs=1.5)


def test_a_state_keeps_its_name_beside_the_measure():
    scenario = json.loads(json.dumps(crews(5, 5, horizon=2000)).replace("working", "ready"))
    assert fleetmc.sweep(scenario, {"run.units": [5]}, measures="ready").records()[0]["ready"] < 1


@pytest.mark.parametrize("step", ["year", "month"])
def test_requirements_are_checked_year_by_year(step):
    require = {"readiness": 0.85, "spend": [0, 1999, 0, 0], "new": {"ready": [0, 9, 17, 19]}}
    result = fleetmc.run(fleetmc.load(BAD_YEAR, {"plan.require": require, "plan.step": step}))
    missed = {(it.measure, it.year): it.chance for it in result.requirements if not it.holds}
    assert missed == {("readiness", "2029"): 0, ("spend", "2028"): 0}
    assert "The limit on readiness is missed in 2029" in str(result)


@pytest.mark.parametrize("replications", [16, 400])
def test_the_chance_is_that_of_one_future(replications):
    """100 units each outlive the year with chance 1/2; the limit is 0.52 deviations above the mean.

    The bounds are four standard errors."""
    time = {"law": "empirical", "times": [1e-6, 1e6]}
    plan = {"years": 1, "require": {"ready": 52.6}}
    scenario = machine(time, 1e6) | {"time_unit": "day", "plan": plan}
    loaded = fleetmc.load(scenario, {"run": {"units": 100, "replications": replications}})
    (check,) = fleetmc.run(loaded).requirements
    assert check.chance == approx(0.309, abs=1.85 / replications**0.5)


@pytest.mark.parametrize(
    "require, message",
    [
        ({"ready": [1, 2, 3]}, "ready: this list has 3 values, and the plan 4 years, from 2027 to"),
        ({"ready": [1]}, "this list has 1 values"),
        ({"readiness": 90}, "readiness.*not a probability"),
        ({"redy": 1}, "did you mean 'ready'"),
        ({"nwe": {"ready": 1}}, "unknown type 'nwe'"),
    ],
)
def test_bad_requirements_are_refused(require, message):
    with pytest.raises(InputError, match=message):
        fleetmc.load(BAD_YEAR, {"plan.require": require})


def test_every_account_of_spending_is_complete():
    values = {
        "type.old.upkeep": [10, 20],
        "type.old.resale": [500, 400, 300],
        "cost.entry": {"repair": 7, "retired": 3},
        "workshop.lab": {"servers": 50, "states": ["repair"], "server_cost": 2},
        "spares.kit": {"states": ["repair"], "stock": 90, "lead_time": 5, "price": 4},
        "plan.servers": [{"year": 2030, "count": 5, "price": 30}],
        "plan.retirement": [{"date": datetime.date(2029, 1, 1), "type": "old", "count": 50}],
        "plan.purchase.1.order_cost": 11,
    }
    result = fleetmc.run(fleetmc.load(BAD_YEAR, values))
    accounts, spend = result.forecast.accounts, result.forecast.series["spend"].mean
    assert np.sum(list(accounts.values()), axis=0) == approx(spend)
    assert accounts["workshop.lab"] == approx([36500, 36600, 36500, 40150 + 150])
    assert accounts["type.upkeep"] == approx([2000, 4000, 3000, 3000], rel=0.003)
    assert accounts["type.resale"] == [0, 0, -50 * 400, 0] and accounts["retired"][2] == 150
    assert accounts["plan.orders"] == [0, 11, 0, 0]
    assert sum(accounts["spares.kit"]) == approx(sum(accounts["repair"]) * 4 / 7, rel=1e-3)
    total = sum(it.horizon for it in result.costs.values())
    assert total == approx(result.measures["cost_rate"].horizon)


def test_a_close_call_says_so():
    key, scenario = "workshop.crew.servers", crews(20, 5, horizon=1500, replications=8)
    exact = fleetmc.solve(fleetmc.load(scenario, {key: 6})).readiness.exact
    for limit, close in ((exact, True), (exact - 0.03, False)):
        found = fleetmc.optimize(
            scenario, {key: (1, 12)}, minimize=key, require=f"readiness>={limit}", simulate=True
        )
        assert any("close call" in note for note in found.notes) == close


def test_scenarios_and_results_stand_side_by_side(tmp_path, capsys):
    more = fleetmc.load(BAD_YEAR, {"plan.purchase.1.count": 50, "run.seed": 2})
    ran = fleetmc.run(more, out=tmp_path / "more.h5")
    found = fleetmc.compare(
        [BAD_YEAR, tmp_path / "more.h5", fleetmc.load(BAD_YEAR, {"run.seed": 3})]
    )
    rows = {it.measure: it for it in found.measures}
    assert rows["spend"].differences == [0, 3000, 0] and rows["spend"].clear == [False, True, False]
    ready = rows["least_ready"]
    assert ready.values[1] == ran.measures["least_ready"].horizon
    assert ready.clear == [False, True, False]  # false alarm: 1 %
    assert ready.differences[1] == approx(30 * 80 / 90, abs=4.5 * ready.difference_stderr[1] + 0.2)
    assert [it.period for it in found.periods if it.clear[1] and it.measure == "spend"] == ["2028"]
    assert (
        invoke(["compare", "classical", "basic", "--json", "--report", f"{tmp_path}/it.html"]) == 0
    )
    first = json.loads(capsys.readouterr().out)["measures"][0]
    assert first["basis"] == "exact" and first["values"][0] == approx(0.9061073042)
    with pytest.raises(InputError, match="give them all one time_unit"):
        fleetmc.compare([ran, fleetmc.solve("basic")])
