import math

import pytest

import fleetmc
from fleetmc.sim.scenario_text import parse_toml
from tests.api.coupled.fleets import checked

TWO_TYPES = checked(type={"meter": {}, "Датчик": {"interval": 50}}, plan={"start": 2027})


def load(tmp_path, text, scenario=TWO_TYPES, encoding="utf-8", **keys):
    (tmp_path / "units.csv").write_text(text, encoding)
    return fleetmc.Scenario(scenario | {"inventory": {"file": "units.csv", **keys}}, "s", tmp_path)


def test_a_spreadsheets_table_is_read_with_its_units_and_dates(tmp_path):
    text = "Тип;Возраст, лет;Дата поверки;Количество\nMETER;2,5;22.12.2026;3\nДатчик;;;4\n"
    first, second = load(tmp_path, text, encoding="cp1251").coupling.rows
    assert first == ("meter", "", 2.5 * 365.25, 10, 3)
    assert (second.type, second.units, math.isnan(second.age)) == ("Датчик", 4, True)


def test_groups_are_numbers_or_names(tmp_path):
    scenario = load(tmp_path, "group,count\n2.0E0,5\ng3,15\n", fleetmc.load("fleet").data)
    assert [row.units for row in scenario.coupling.rows] == [50_000, 150_000]
    result = fleetmc.run(scenario, units=20, horizon=1e-3)
    groups = result.to_dict()["forecast"]["groups"]
    assert [groups[name]["mean"][0] for name in groups] == pytest.approx([0, 5, 15], abs=0.1)
    assert any("not used" in it for it in load(tmp_path, "type,site\nmeter,A\n").coupling.notes)


def test_the_stored_scenario_needs_no_file(tmp_path):
    text = "type,commissioned,last verification\nmeter,2020-02-29,2026-11-30\nДатчик,,\n"
    scenario = load(tmp_path, text)
    first = fleetmc.run(scenario, horizon=300)
    (tmp_path / "units.csv").unlink()
    again = fleetmc.run(parse_toml(first.scenario.to_toml(), "stored"))
    assert again.states == first.states


@pytest.mark.parametrize(
    "text, words",
    [
        ("type,count\nmeter,1\nmetre,2\n", ["row 3", "'metre'", "unknown type", "mean 'meter'"]),
        ("type,verified\nmeter,2027-01-02\n", ["row 2", "2027-01-02", "future", "2027-01-01"]),
        ("type,commissioned\nmeter,2030-01-02\n", ["row 2", "future"]),
        ("type,verified\nmeter,03/04/2026\n", ['inventory.dates = "dmy"']),
        ("type,age\nmeter,-1\n", ["row 2", "'-1'", "0 or more"]),
        ("type,group\nmeter,2\n", ["row 2", "not a group of meter"]),
        ("type,count\nmeter,0\n", ["no units"]),
        ("type,count\nmeter,1e12\n", ["above the limit"]),
        ("age,count\n1,2\n", ["no 'type' column"]),
        ("a,b\n1,2\n", ["inventory.columns"]),
    ],
)
def test_a_bad_inventory_is_refused(tmp_path, text, words):
    with pytest.raises(fleetmc.InputError) as error:
        load(tmp_path, text)
    for word in words:
        assert word in str(error.value)


def test_dates_need_a_first_day(tmp_path):
    with pytest.raises(fleetmc.InputError, match=r"\[plan\] start"):
        load(tmp_path, "verified,count\n2026-01-05,1\n", checked())


@pytest.mark.parametrize(
    "name, days",
    [
        ("age (mo)", 365.25 / 12),
        ("age (wk)", 7),
        ("age (min)", 1 / 1440),
        ("AgeYears", 365.25),
        ("age (y)", 365.25),
        ("вік (міс)", 365.25 / 12),
        ("вік (год)", 1 / 24),
        ("возраст (год)", 365.25),
        ("возраст (с даты ввода)", 1),
    ],
)
def test_ages_are_in_the_unit_that_the_header_names(tmp_path, name, days):
    (row,) = load(tmp_path, f"type,{name}\nmeter,2\n").coupling.rows
    assert row.age == pytest.approx(2 * days)


def test_a_plan_beyond_the_calendar_is_refused():
    with pytest.raises(fleetmc.InputError, match="the calendar ends in 9998"):
        fleetmc.load(checked(plan={"start": "9990-01-01", "years": 20}))


def test_an_asset_in_several_rows_is_one_unit_as_its_latest_row_has_it(tmp_path):
    rows = ["A,meter,2026-10-01", "B,meter,2026-12-02", "A,meter,2026-12-22", "B,meter,2026-12-02"]
    scenario = load(tmp_path, "\n".join(["AssetId,type,last verification", *rows]))
    assert [row.since_verification for row in scenario.coupling.rows] == [30, 10]
    assert any("4 rows name 2 assets" in note for note in scenario.coupling.notes)
    with pytest.raises(fleetmc.InputError, match="numbers the assets"):
        load(tmp_path, "\n".join(["item,type,last verification", *rows]))


def test_any_name_is_a_type(tmp_path):
    types = {"436": {}, "436.1": {"interval": 50}, "436.10": {}, "a@b": {}}
    scenario = load(tmp_path, "type,count\n436.1,2\n436.10,3\n436,4\na@b,5", checked(type=types))
    assert [row.type for row in scenario.coupling.rows] == ["436.1", "436.10", "436", "a@b"]
    changed = scenario.with_values({"type.436.1.interval": 70})
    assert changed.coupling.types["436.1"].interval() == 70
    assert "436.10.working" in fleetmc.run(scenario, horizon=100, curve=0).states
