import datetime
import math

import numpy as np
import pytest

import fleetmc
from tests.api.coupled.fleets import checked, exponential, machine, near, renewed, run, series

TWO = {"run.replications": 2}


def history(tmp_path, scenario, **options):
    """A function from a unit to its (time, state) pairs."""
    fleetmc.run(fleetmc.load(scenario, TWO), out=tmp_path / "r.h5", **options)
    return lambda unit: list(zip(*fleetmc.replay(tmp_path / "r.h5", unit)[3:], strict=True))


def test_a_unit_is_next_verified_one_interval_after_its_last(tmp_path):
    rows = [{"last_verification": datetime.date(2026, 12, 2)}, {"since_verification": 250}]
    scenario = checked(inventory={"rows": rows}, plan={"start": 2027})
    of = history(tmp_path, scenario, horizon=80)
    assert of(0) == [(0, "working"), (70, "verify_working"), (71, "working")]
    assert of(1) == [(0, "verify_working"), (1, "working")]


def test_a_unit_may_have_failed_unseen_since_its_last_verification():
    life = {"law": "weibull", "shape": 3, "scale": 400}
    rows = [{"age": 350, "since_verification": 60, "count": 500}]
    scenario = checked(clock="age", life=life, inventory={"rows": rows})
    expected = math.exp((290 / 400) ** 3 - (350 / 400) ** 3)
    assert near(run(scenario, horizon=1e-3)["readiness"], expected, field="horizon")


def test_a_unit_in_service_has_survived_to_its_age():
    life = {"law": "weibull", "shape": 2, "scale": 10}
    scenario = machine(life, 1e6) | {"inventory": {"rows": [{"age": 30, "count": 1000}]}}
    curve = fleetmc.run(scenario, horizon=2, curve=2).curve
    assert curve.share[:, 0] == pytest.approx([1, math.exp(3**2 - 3.1**2)], abs=0.007)


def test_a_staggered_start_spares_the_lab():
    scenario = checked(workshop={"lab": {"servers": 14, "states": "verify_working"}})
    waits = [
        run(scenario, {"inventory.stagger": it, **TWO}, units=1000, horizon=200)["measures"]
        for it in (False, True)
    ]
    assert waits[0]["lab.wait"]["horizon"] > 20
    assert waits[1]["lab.wait"]["horizon"] < 1


def test_purchases_and_retirements_change_the_fleet_on_time():
    plan = {
        "start": 2027,
        "years": 4,
        "purchase": [{"year": 2028, "until": 2029, "count": 120, "price": 10}],
        "retirement": [{"date": "2030-01-01", "count": 50}],
    }
    summary = run(checked(plan=plan, cost={"entry": {"retired": 2}}), TWO, units=100)
    assert summary["forecast"]["period"] == ["2027", "2028", "2029", "2030"]
    assert series(summary, "units") == pytest.approx([100, 160, 280, 290], abs=0.01)
    assert series(summary, "spend") == [0, 1200, 1200, 100]
    assert series(summary, "retirements") == [0, 0, 0, 50]
    assert summary["readiness"]["horizon"] > 0.99
    assert summary["readiness"]["long_run"] is None


def test_the_oldest_are_retired_and_a_shortfall_is_reported(tmp_path):
    inventory = {"rows": [{"age": age, "since_verification": 0} for age in (5, 900, 70)]}
    plan = {"retirement": [{"time": 10, "count": 1}, {"time": 100.5, "count": 3}]}
    of = history(tmp_path, checked(inventory=inventory, plan=plan), horizon=200)
    assert of(1) == [(0, "working"), (10, "retired")]
    assert of(0)[1:] == [(100, "verify_working"), (101, "retired")]
    assert any("1 more units" in note for note in fleetmc.open_result(tmp_path / "r.h5").notes)


def test_units_wait_for_next_years_budget():
    plan = {"years": 4, "budget": {"per_year": [0.3, 0.45, 0.0, 0.25]}}
    scenario = renewed(360, time_unit="day", plan=plan, cost={"entry": {"purchase": 0.1}})
    assert series(run(scenario, TWO, units=50), "renewals") == [3, 4, 0, 2]
    saving = run(scenario, {"plan.budget.carry_over": True, **TWO}, units=50)
    assert series(saving, "renewals") == [3, 4, 0, 3]


def test_modernised_units_take_the_new_parameters(tmp_path):
    entry = {"type": "a", "into": "b", "time": 30, "count": 1, "duration": 4}
    types = {"a": {}, "b": {"like": "a", "interval": 10}}
    of = history(
        tmp_path, checked(type=types, plan={"modernization": [entry]}), units=2, horizon=45
    )
    assert of(0)[1:] == [(30, "b.modernization"), (34, "b.working"), (44, "b.verify_working")]
    assert of(1) == [(0, "a.working")]


def test_a_developed_type_takes_over_renewals_from_its_date(tmp_path):
    plan = {"development": [{"type": "new", "time": 150, "replaces": "old"}]}
    scenario = {"type": {"old": renewed(100), "new": renewed(500)}, "plan": plan}
    events = history(tmp_path, scenario, units=1, horizon=600)(0)
    assert events[1:3] == [(100, "old.purchase"), (101, "old.working")]
    assert events[3:] == [(201, "new.purchase"), (202, "new.working")]


def test_high_readiness_shortens_the_intervals_under_way(tmp_path):
    plan = {"period": [{"time": 30, "until": 125, "interval": 0.4}]}
    events = history(tmp_path, checked(plan=plan), units=1, horizon=250)(0)
    assert [time for time, state in events if state == "verify_working"] == [40, 81, 122, 223]


@pytest.mark.parametrize("shape", [1, 2.5])
def test_harsh_conditions_multiply_the_hazard_exactly(shape):
    life = exponential(10) if shape == 1 else {"law": "weibull", "shape": shape, "scale": 10}
    plan = {"period": [{"time": 2, "until": 6, "hazard": 3}, {"time": 4, "until": 6, "hazard": 2}]}
    curve = fleetmc.run(machine(life, 1e6) | {"plan": plan}, units=2000, horizon=10, curve=5).curve
    hazard = np.cumsum([0, *np.diff((curve.time / 10) ** shape) * [1, 3, 6, 1]])
    assert curve.share[:, 0] == pytest.approx(np.exp(-hazard), abs=0.007)


def test_months_follow_the_calendar():
    plan = {"start": "2028-01-15", "step": "month"}
    forecast = run(checked(plan=plan), TWO, units=1, horizon=60)["forecast"]
    assert forecast["period"] == ["2028-01", "2028-02", "2028-03"]
    assert forecast["start"] == [0, 17, 46]


def test_the_bundled_plan_saturates_its_lab_late():
    summary = run("programme", TWO, curve=0)
    lab = summary["queues"]["lab"]
    assert summary["initial_units"] == 100_000
    assert len(summary["forecast"]["types"]) == 3
    assert lab["saturates"] in ("2034", "2035")
    assert lab["series"]["utilisation"]["mean"][0] < 0.7
