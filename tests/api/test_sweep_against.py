"""A user's formula against simulation, over a sweep.

Every sweep is seeded. For a correct formula, each has a false alarm in at most 0.1 % of seeds.
"""

import csv
import math
from decimal import Decimal
from pathlib import Path

import pytest
from scipy import stats

import fleetmc
from fleetmc.analysis.estimation.claims import roundings_of

INTERVALS = [10, 25, 50, 100]
SMALL = {"units": 2000, "horizon": 2000}
SWEEP = ("sweep", "classical", "--against", "f.csv", "--units", 2000, "--horizon", 2000, "--quiet")


def shares(interval, repair=1, printed=False):
    """Of the `classical` example. The printed solution weights the time in `failed` by F twice."""
    failing = -math.expm1(-0.0025 * interval)
    up = failing / 0.0025
    times = {
        "working": up,
        "failed": (interval - up) * (failing if printed else 1),
        "verify_working": 1 - failing,
        "verify_failed": failing / 0.9,
        "undetected": interval * failing / 9,
        "state.repair": repair * (failing + 0.1 * (1 - failing)),
    }
    return {name: time / sum(times.values()) for name, time in times.items()}


def right(interval, repair=1):
    return {"readiness": shares(interval, repair)["working"]}


def table(printed=False, intervals=INTERVALS):
    rows = (f"{it},{shares(it, printed=printed)['working']:.5f}\n" for it in intervals)
    Path("f.csv").write_text("interval,readiness\n" + "".join(rows))


def check(against, vary=None, **more):
    return fleetmc.sweep("classical", vary, against=against, **SMALL | more)


def test_the_misprinted_formula_fails(cli):
    assert shares(50, printed=True)["working"] == pytest.approx(0.95482, abs=5e-6)
    table(printed=True)
    outcome = cli(*SWEEP, "--json", "--plot", "p.svg", "--report", "r.html", "--csv", "out.csv")
    found = outcome.json()
    assert (outcome.code, found["verdict"], found["against"]) == (1, "disagree", "f.csv")
    assert [point["verdict"] for point in found["points"]] == ["disagree"] * 4
    point = found["points"][2]
    assert point["claims"]["readiness"]["claimed"] == 0.95482
    assert point["exact"]["readiness"] == pytest.approx(0.9061073042)
    for name in ("p.svg", "r.html"):
        text = Path(name).read_text(encoding="utf-8")
        assert all(words in text for words in ("your formula", "simulated", "disagrees"))
    row = list(csv.DictReader(Path("out.csv").read_text().splitlines()))[2]
    assert (row["readiness.claimed"], row["readiness.status"]) == ("0.95482", "disagree")


def test_the_right_formula_passes(cli):
    table()
    outcome = cli(*SWEEP, "--vary", "interval=100,50,25,10", "--no-plot")
    assert outcome.code == 0
    assert "agrees with the simulation at 4 of 4 points" in outcome.out


def test_a_function_takes_keys_by_name_or_as_a_dictionary():
    vary = {"interval": [25, 50], "repair": [1, 5]}
    assert check(shares, vary).verdict == "agree"
    assert check(lambda point: shares(**point, printed=True), vary).verdict == "disagree"


def test_one_wrong_point_decides_and_the_bound_is_over_all_points():
    found = check(
        lambda interval: right(60 if interval == 50 else interval), {"interval": INTERVALS}
    )
    assert [point.verdict for point in found.results] == ["agree", "agree", "disagree", "agree"]
    assert found.verdict == "disagree"
    alone = check(right, {"interval": [10]}).results[0].critical_z
    assert alone == pytest.approx(stats.norm.isf(1e-3 / 2), abs=0.15)
    assert found.results[0].critical_z == pytest.approx(stats.norm.isf(1e-3 / 8), abs=0.15)


@pytest.mark.parametrize("name", ["lab_load", "time_between_repairs", "mean_uptime"])
def test_any_simulated_measure_can_be_claimed(name):
    exact = fleetmc.sweep("classical", {"interval": [25, 50]}).results
    for factor, verdict in ((1, "agree"), (1.05, "disagree")):
        values = [float(f"{factor * point.measures[name]:.4g}") for point in exact]
        found = check({"interval": [25, 50], name: values})
        assert found.verdict == verdict
        assert found.results[1].exact[name] == pytest.approx(exact[1].measures[name])


@pytest.mark.parametrize("vary", ["false_failure=0,0.1", 'life={law="exponential",mean=300}'])
def test_the_exact_sweep_s_own_file_agrees(cli, vary):
    cli("sweep", "classical", "--vary", vary, "--csv", "f.csv", "--no-plot")
    assert cli(*SWEEP, "--json", "--no-plot").json()["verdict"] == "agree"


def test_too_little_evidence_is_never_agreement():
    assert check(right, {"interval": [50]}, units=5, horizon=100).verdict == "inconclusive"
    rare = {"false_failure": [1e-7], "false_repair_rate": [2e-9], "lab_load": [0.019562]}
    found = check(rare)
    assert found.verdict == "inconclusive"
    assert "too little evidence to judge false_repair_rate" in str(found)


def test_points_with_no_claim_and_invalid_ones_are_stated(cli):
    table(intervals=[25])
    outcome = cli(*SWEEP, "--vary", "interval=0,25,50", "--json", "--no-plot")
    assert (outcome.code, outcome.json()["verdict"]) == (0, "inconclusive")
    assert [it.get("verdict") for it in outcome.json()["points"]] == [None, "agree", "unchecked"]
    found = check(
        lambda interval: right(interval) if interval < 30 else {}, {"interval": [0, 25, 50]}
    )
    assert "makes no claim that can be tested at 1 of 3 points" in str(found)


@pytest.mark.parametrize(
    "column, roundings",
    [
        ("0.9061 0.92 0.0123", [5e-5] * 3),
        ("0.906 0.0581 1.23e-7", [5e-4, 5e-5, 5e-10]),
        ("8140 345.2", [0.5, 0.05]),
        ("0.9 0.001", [5e-3, 5e-4]),
        ("0.25 0.5", [0, 0]),
    ],
)
def test_rounding_is_read_from_the_whole_column(column, roundings):
    assert roundings_of([*map(Decimal, column.split())]) == pytest.approx(roundings)


def test_each_column_keeps_its_own_rounding():
    coarse = {"interval": [50], "readiness": [0.906], "verify_working": [0.017013]}
    assert check(coarse, units=200_000).verdict == "agree"
    assert check(coarse | {"verify_working": [0.017213]}, units=20_000).verdict == "disagree"


@pytest.mark.parametrize(
    "content",
    [
        "Моя формула\r\n\r\nInterval;Availability\r\n25;0,9205\r\n50,0;0,9061\r\n".encode("cp1251"),
        "readiness (%)\tinterval (h)\n92.05\t25\n90.61\t50\n".encode("utf-16"),
        b"interval,clock,readiness,Notes\n25,Renew,0.9205,eq. 7\n50,AGE,0.9061,\n",
        b"interval,readiness,failed\n25,92.05 %,\n\n5e1,90.61%,0.058\n",
    ],
)
def test_tables_however_they_are_saved(tmp_path, content):
    (path := tmp_path / "f.csv").write_bytes(content)
    points = check(path, units=100).results
    found = [(it.parameters["interval"], it.claims["readiness"].claimed) for it in points]
    assert found == [(25, 0.9205), (50, 0.9061)]


@pytest.mark.parametrize(
    "columns, keys",
    [
        ({"repair": [0.5], "readiness": [0.9]}, ["repair"]),
        ({"interval": [50], "repair": [2], "readiness": [0.9]}, ["interval", "repair"]),
        ({"interval": [50], "working": [0.9], "repair": [0.004]}, ["interval"]),
        ({"repair": [0.5], "clock": ["age"], "state.repair": [0.002]}, ["repair", "clock"]),
    ],
)
def test_a_key_is_told_from_a_state_of_its_name(columns, keys):
    assert check(columns, units=100).keys == keys


@pytest.mark.parametrize(
    "text, options, words",
    [
        ("interval,readiness\n25,0.9\n30,0.9", ["--vary", "interval=25"], ["row 3", "not swept"]),
        ("interval,readiness\n25,0.9\n25.0,0.8", [], ["row 3", "in row 2 too"]),
        ("interval,redines\n25,0.9", [], ["'redines'", "did you mean 'readiness'"]),
        ("intervl,readiness\n25,0.9", [], ["'intervl'", "did you mean 'interval'"]),
        ("interval,readiness,availability\n25,0.9,0.9", [], ["two columns claim readiness"]),
        ("interval,readiness\n25,0.9", ["--vary", "verification=1"], ["verification is varied"]),
        (
            "interval,clock,working\n25,age,0.9",
            ["--vary", "interval=25"],
            ["'clock' is not varied"],
        ),
        ("interval,repair,readiness\n25,0.5,0.9", [], ["may be a key or a claim", "state.repair"]),
        ("interval,readiness\n25,90.6", [], ["row 2", "90.6 is not a share"]),
        ("interval,readiness\n25,0.9\n50,high", [], ["row 3", "'high' is not a number"]),
        ("interval,working,failed\n25,0.9,0.9", [], ["row 2", "sum to 1.8"]),
        ("interval,readiness\n25,", [], ["nothing is claimed"]),
        ("interval,verification\n25,1", [], ["no column is a claim"]),
        ("25,0.9\n50,0.8", [], ["no header"]),
        ("interval;mean_uptime\n25;1,234", [], ["--decimal comma"]),
        ("interval (h),readiness\n25,0.9", ["--set", "time_unit=day"], ["give it in days"]),
        ("interval,cost_rate\n25,0.9", [], ["add a [cost] table"]),
        ("interval,readiness\n25,0.9", ["--capacity", "90"], ["leave out optimize and capacity"]),
    ],
)
def test_faults_in_the_table(cli, text, options, words):
    Path("f.csv").write_text(text)
    cli(*SWEEP, *options).refused(*words)


@pytest.mark.parametrize(
    "function, message",
    [
        (lambda interval: 1 / 0, "at interval = 25: .* raised ZeroDivisionError"),
        (lambda period: {"readiness": 1 / period}, "given one dictionary of the keys"),
        (lambda interval: None, "gave None; return values"),
        (lambda interval: 0.9, "gave 0.9; return values"),
        (lambda interval: {"readiness": math.nan}, "at interval = 25, readiness: nan"),
        (lambda interval: {"readiness": "0.9"}, "is not a number"),
        (lambda interval: {"readiness": 1.2}, "is not a share"),
        (lambda interval: {"workin": 0.9}, "did you mean 'working'"),
    ],
)
def test_faults_in_the_function(function, message):
    with pytest.raises(fleetmc.InputError, match=message):
        check(function, {"interval": [25]})
