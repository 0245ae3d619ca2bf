"""Synthetic tables that a careless reader would misread: each is read rightly, or asks."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import fleetmc
from fleetmc import InputError

RECORDS = Path(__file__).parents[1] / "data" / "records"
LIVES = "hours,event\n120,1\n340,0\n410,1\n560,1\n800,0\n950,1\n"


@pytest.fixture
def fit(cli):
    """Fit a Weibull law to a stored file, or to this text."""

    def run(source, *options):
        if "\n" in source:
            Path(name := "data.csv").write_text(source, encoding="utf-8")
        else:
            shutil.copy(RECORDS / (name := source), name)
        return cli("fit", name, "--law", "weibull", "--json", *options)

    return run


def parameters(outcome):
    assert outcome.code == 0, outcome.err
    return list(outcome.json()["fits"][0]["parameters"].values())


def suggested(cli, outcome):
    """Run each command line that a refusal prints."""
    outcome.refused("error:")
    return [cli(*shlex.split(line)) for line in re.findall("`fleetmc ([^`]*)`", outcome.err)]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("repair_time.csv", "", [2.28509, 939.186]),
        ("number.csv", "", [1.30657, 3516.13]),
        ("interval_word.csv", "", [1.56243, 960.269]),
        ("merged_cells.xlsx", "", [1.80533, 1109.47]),
        ("duration.xlsx", "", [3.23579, 2853.47]),
        ("recurrent.csv", "--repair perfect", [6.66469, 115.159]),
        ("minimal_repairs.csv", "--repair minimal", [1.268146, 268.7059]),
    ],
)
def test_the_right_fit(fit, name, options, expected):
    assert parameters(fit(name, *options.split())) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "column", "place", "expected"),
    [
        ("lut.csv", "'L'", 0, [3.29108, 71.9255]),
        ("active.csv", "'disposition'", 0, [0.95099, 1296]),
        ("recurrent.csv", "'unit'", 1, [6.66469, 115.159]),
        ("minimal_repairs.csv", "'unit'", 0, [1.268146, 268.7059]),
    ],
)
def test_a_refusal_prints_commands_that_work(cli, fit, name, column, place, expected):
    outcome = fit(name)
    outcome.refused(column, "The columns are")
    results = suggested(cli, outcome)
    assert parameters(results[place]) == approx(expected, rel=1e-4)
    assert [it.code for it in results[:3]] == [0, 0, 0]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("path_as_lives.csv", ["--unit part --reading percent --limit"]),
        ("open_dates.csv", ["row 2", "--as-of"]),
        ("error_cells.xlsx", ["row 2, column 'upper'", "'#N/A'"]),
        ("uncached_formulas.xlsx", ["row 2, column 'upper'", "formula"]),
    ],
)
def test_refusals(fit, name, words):
    fit(name).refused(*words)


def test_in_python_the_refusal_gives_arguments():
    with pytest.raises(InputError, match=r"`event='disposition', means={'Active': 'running'}`"):
        fleetmc.fit(RECORDS / "active.csv")


def test_an_interval_is_no_count(fit):
    counts = fit("frequency2.csv").json()["counts"]
    assert counts["passes"] + counts["failures"] == 8
    assert fit("frequency.csv", "--unit", "asset").json()["counts"]["failures"] == 2


def test_the_visible_sheet_is_read(fit):
    assert fit("hidden_sheet.xlsx").json()["read"]["columns"] == {"time": "TTF_op"}


def test_an_empty_date_is_a_unit_still_running(fit):
    dated = fit("open_dates.csv", "--as-of", "2023-01-01")
    lives = "days,event\n1812,0\n1599,1\n540,1\n1378,0\n826,1\n359,1\n"
    assert parameters(dated) == approx(parameters(fit(lives)))
    fit("open_dates.csv", "--as-of", "2022-01-01").refused("row 3", "--as-of")
    fit(LIVES, "--as-of", "2022-01-01").refused("--as-of", "dates")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("hours\n120\n340+\n410\n560\n>800\n950\n", ""),
        ("hours\n120:00\n340:00+\n410:00\n560:00\n800:00+\n950:00\n", ""),
        ("failures,suspensions\n120,340\n410,800\n560,\n950,\n", ""),
        (
            "time,unit,event\n5,days,1\n340,h,0\n410,h,1\n560,h,1\n800,h,0\n950,h,1\n",
            "--time-unit hour",
        ),
        (LIVES.replace(",1\n", ",T\n").replace(",0\n", ",F\n"), ""),
        (
            LIVES.replace(",1\n", ",2\n").replace(",0\n", ",1\n"),
            "--event 2 --means 2=failed --means 1=running",
        ),
        (
            LIVES.replace(",1\n", ",Сгорел\n").replace(",0\n", ",\n"),
            "--event 2 --means *=failed --means empty=running",
        ),
        (LIVES + "77,Void\n", "--means void=skip"),
        (LIVES + "lost,1\n-5,0\n1,2,3\n", "--skip-bad-rows"),
    ],
)
def test_other_forms_of_the_same_lives(fit, text, options):
    assert parameters(fit(text, *options.split())) == approx(parameters(fit(LIVES)), rel=1e-6)


def test_skipped_rows_are_listed_and_must_be_few(fit):
    read = fit(LIVES + "lost,1\n5,#N/A\nx,0\n", "--skip-bad-rows").json()["read"]
    assert read["skipped_rows"] == [8, 9, 10]
    assert "Left out rows 8, 10: in 'hours', 'lost' is not a number." in read["notes"]
    fit(LIVES + "-1,1\n" * 7, "--skip-bad-rows").refused("too many rows")
    assert "remove" not in fit(LIVES + "lost,1\n").err


def test_a_code_that_is_explained_leaves_no_other_to_chance(fit):
    coded = LIVES.replace(",1\n", ",2\n").replace(",0\n", ",1\n")
    fit(coded, "--event", "event", "--means", "2=failed").refused("'1' is not understood")
    fit(LIVES, "--means", "1=borken").refused("--means", "'borken'")


def test_an_adjustment_does_not_drop_the_year_before_it(cli, fit):
    outcome = fit("adjusted.csv")
    outcome.refused("row 4", "'Adjusted'", "in tolerance")
    counts = [it.json()["counts"] for it in suggested(cli, outcome)]
    assert [(it["passes"], it["failures"]) for it in counts] == [(12, 8), (17, 3), (12, 3)]


HISTORY = [("A", 2016, 1, 0), ("A", 2017, 1, 1), ("A", 2018, 1, 0), ("A", 2019, 0, 0)]
HISTORY += [("B", 2016, 1, 0), ("B", 2017, 0, 0), ("B", 2018, 1, 0), ("B", 2020, 1, 0)]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("AssetId,SerialNumber,ServiceDate,DueDate,AsFoundResult,AsLeftResult,ResultStatus",
         "{unit},x{unit},{day},2030-01-01,{found},PASS,PASS{star}", ""),
        ("cBarcode,tMaintDate,tMaintNextDate,ResultStatus", "{unit},{day},2030-01-01,{found}{star}",
         "--means PASS*=pass-adjusted"),
        ("Gage_ID,Calibration_Frequency,Calibration_Frequency_UOM,Last_Calibration_Date,"
         "as_found_condition,adjustment_performed",
         "{unit},12,months,{day},{found},{adjusted}", ""),
        ("mit_number,mi_number,verification_date,valid_date,applicability,adjusted",
         "{unit},7,{day},2030-01-01,{sound},{adjusted}", "--means adjusted=pass-adjusted"),
    ],
)  # fmt: skip
def test_vendors_exports(fit, header, row, options):
    rows = [
        row.format(
            unit=unit,
            day=f"{year}-01-01",
            found="PASS" if sound else "FAIL",
            sound=bool(sound),
            adjusted=bool(adjusted),
            star=" *" if adjusted else "",
        )
        for unit, year, sound, adjusted in HISTORY
    ]
    text = "\n".join([header, *rows])
    lives = fit("lower,upper\n366,\n365,730\n0,366\n1095,\n")
    assert parameters(fit(text, *options.split())) == approx(parameters(lives), rel=1e-4)
    if options:
        fit(text).refused("row 3", "pass-adjusted")


def test_causes_are_not_groups(cli, fit):
    groups = suggested(cli, fit("causes.csv", "--by", "cause"))[0].json()["groups"]
    assert groups["seal"]["fits"][0]["parameters"] == approx({"shape": 0.942416, "scale": 3986.31})
    renamed = (RECORDS / "causes.csv").read_text().replace("cause", "part")
    fit(renamed, "--by", "part").refused("--cause part")


def test_curved_paths_get_the_life_that_they_show():
    """All six cross between 156 and 182."""
    life = fleetmc.laws.DN(
        **fleetmc.fit(RECORDS / "curved.csv", limit=0.5, law="dn").laws[0].parameters
    )
    early, late = life.distribution.quantile([0.1, 0.9])
    assert 150 < early < late < 190
    straight = fleetmc.fit(RECORDS / "curved.csv", limit=0.5, law="dn", power=1)
    assert not straight.laws[0].crossings.agrees
    assert "do not rely" in str(straight)


def test_a_scenario_shows_how_its_file_was_read(cli):
    life = fleetmc.load(RECORDS / "fors.toml").data["life"]
    assert [life["shape"], life["scale"]] == approx([2.29662, 3456.47], rel=1e-5)
    scenario = fleetmc.load(RECORDS / "hidden_misread.toml")
    for result in (fleetmc.solve(scenario), fleetmc.sweep(scenario, {"interval": [50, 90]})):
        said = " ".join(str(result).split())
        for words in ("date = 'failure date'", "failures 6", "'repair time (h)'", "only 6 failed"):
            assert words in said
    assert not any("fitted" in note for note in scenario.with_values({"life": 5}).notes)
    outcome = cli(
        "solve",
        RECORDS / "fors.toml",
        "--set",
        "life.fit=active.csv",
        "--set",
        "life.time=hours",
        "--json",
    )
    assert "shape = 0.95098" in suggested(cli, outcome)[0].json()["notes"][0]


def test_inventories():
    """0.8129 is by quadrature, and the bound is four standard errors; with no dates it is 0.99."""
    assert fleetmc.load(RECORDS / "inv_total.toml").units == 9
    named = fleetmc.run(RECORDS / "inv_names.toml", units=3000)
    assert named.to_dict()["forecast"]["series"]["readiness"]["mean"] == approx([0.8129], abs=0.015)


@pytest.mark.parametrize(
    ("text", "units", "age"),
    [
        ("Inbetriebnahme,Stück\n2026-01-01,1\n2025-01-01,40\n2026-01-01,2\n", 43, 365),
        ("age,condition\n10,In use\n20,Scrapped\n30,In use\n", 2, 10),
        ("age,Disposal Date\n10,\n20,2025-01-01\n30,\n", 2, 10),
        ("serial,Alter (years)\nA,2\nB,7\n", 2, 730.5),
    ],
)
def test_an_inventorys_unused_columns_stop_it(cli, text, units, age):
    Path("units.csv").write_text(text, encoding="utf-8")
    Path("lab.toml").write_text(
        (RECORDS / "inv_names.toml").read_text().replace("inv_names", "units")
    )
    outcome = cli("solve", "lab.toml")
    outcome.refused("is not used")
    words = shlex.split(re.findall("`fleetmc solve lab.toml ([^`]*)`", outcome.err)[0])
    scenario = fleetmc.load("lab.toml", fleetmc.cli._options.set_values(words[1::2]))
    assert (scenario.units, scenario.coupling.rows[0].age) == (units, age)


def test_an_inventory_counts_no_unit_twice(tmp_path):
    (tmp_path / "units.csv").write_text("asset,age\nA,1\nB,2\nA,3\n")
    tables = fleetmc.load(RECORDS / "inv_names.toml").data | {"inventory": {"file": "units.csv"}}
    with pytest.raises(InputError, match=r"'asset'.*also in another row, which differs"):
        fleetmc.Scenario(tables, folder=tmp_path)


def test_samples_with_counts_and_claims_with_rivals(cli):
    Path("errors.csv").write_text("error,count\n-0.2,1\n0.0,6\n0.3,2\n")
    expected = fleetmc.risk(tolerance=1, error=np.repeat([-0.2, 0.0, 0.3], [1, 6, 2]))
    assert fleetmc.risk(tolerance=1, error="errors.csv").false_failure == expected.false_failure
    Path("claim.csv").write_text("state,value,mine\nworking,0.5,0.9\n")
    cli("run", "classical", "--against", "claim.csv").refused("'value', 'mine'", "'share'")


def relabelled(header, failed, running):
    rows = (f"{row[:3]},{failed if row[-1] == '1' else running}" for row in LIVES.split()[1:])
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        relabelled("hours,Removal Type", "Unscheduled", "Scheduled"),
        relabelled("hours,type", "CM", "PM"),
        relabelled("hours,remark", "seized", "still in service"),
        "lower,upper\n120,120\n340,NA\n410,410\n560,560\n800,NA\n950,950\n",
        "hours to failure,current hours\n120,\n,340\n410,\n560,\n,800\n950,\n",
        "hours,at risk,failures,withdrawn\n"
        "120,12,2,0\n340,10,0,2\n410,8,2,0\n560,6,2,0\n800,4,0,2\n950,2,2,0\n",
    ],
)
def test_the_first_suggestion_is_the_likeliest(cli, fit, text):
    first = suggested(cli, fit(text))[0]
    assert parameters(first) == approx(parameters(fit(LIVES)), rel=1e-5)


def test_a_failure_on_the_first_day_came_within_one(fit):
    dated = "installed,failure date\n2020-01-01,2020-01-01\n2020-01-01,2020-01-08\n"
    assert parameters(fit(dated)) == approx(parameters(fit("days\n<1\n7\n")))


def test_a_date_that_stands_for_none_is_no_failure(fit):
    text = (RECORDS / "open_dates.csv").read_text().replace(",\n", ",9999-12-31\n")
    fit(text).refused("--means 9999-12-31=empty --as-of")


def test_a_column_named_for_a_role_is_not_dropped_for_its_faults(fit):
    fit("hours,count\n5,1.5\n7,2.5\n9,0.5\n").refused("'count'", "'1.5' is not a count")
    fit("hours,entry\n5,n/a\n7,n/a\n9,2\n").refused("'entry'", "n/a=empty")
    assert fit("hours;pcs\n5,5;1.200\n7;3\n").json()["counts"]["failures"] == 1203


def test_ages_beside_the_lives_share_their_unit(fit):
    text = "hours,entry\n120,24\n340,48\n410,0\n"
    shape, scale = parameters(fit(text))
    assert parameters(fit(text, "--time-unit", "day")) == approx([shape, scale / 24], rel=1e-5)


def test_preventive_work_is_no_cause_of_failure(fit):
    fit("hours,mode\n5,seal\n7,PM\n9,seal\n12,\n", "--cause", "mode").refused("PM=running")


def test_returns_are_truncated_at_the_last_day_on_record(fit):
    dated = "installed,failure date\n2020-01-01,2020-01-11\n"
    dated += "2020-01-11,2020-01-16\n2020-01-21,2020-01-25\n"
    aged = fit("days,cutoff\n10,60\n5,50\n4,40\n")
    assert parameters(fit(dated, "--cutoff", "2020-03-01")) == approx(parameters(aged))
