import csv
from pathlib import Path

import numpy as np
import pytest

import fleetmc


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def records(tmp_path, scenario, values=None, units=400, horizon=None):
    scenario = fleetmc.load(scenario, values)
    result = fleetmc.run(scenario, units=units, horizon=horizon, out=tmp_path / "run.h5")
    return fleetmc.export(result, tmp_path, tables="verifications").files["verifications"]


def test_the_tables_hold_the_results_numbers(cli, monkeypatch):
    monkeypatch.setattr("fleetmc.present.result_tables._EVENTS", 100)
    result = fleetmc.run("classical", units=30, horizon=2000, out="run.h5")
    written = cli("export", "run.h5", "--out", "tables", "--json").json()
    tables = {name: rows(entry["file"]) for name, entry in written.items()}
    assert {name: len(it) for name, it in tables.items()} == {
        k: it["rows"] for k, it in written.items()
    }

    summary = {row["name"]: row for row in tables["summary"]}
    assert float(summary["readiness"]["long_run"]) == result.readiness.long_run
    assert float(summary["failed"]["exact"]) == result.states["failed"].exact
    curve = np.array([list(row.values()) for row in tables["curve"]], dtype=float)
    assert np.array_equal(curve, np.column_stack(result.curve))
    history = fleetmc.replay("run.h5", 29)
    exported = [
        (float(it["time"]), it["state"]) for it in tables["trajectories"] if it["unit"] == "29"
    ]
    assert exported == list(zip(history.time.tolist(), history.state, strict=True))


def test_a_coupled_run_has_its_forecast(tmp_path):
    result = fleetmc.run("workshop", units=50, horizon=200, record=0, out=tmp_path / "run.h5")
    table, summary = rows(fleetmc.export(result, tmp_path).files["forecast"]), result.to_dict()
    assert [float(it["readiness_low"]) for it in table] == summary["forecast"]["series"][
        "readiness"
    ]["low"]
    assert [float(it["crew.queue"]) for it in table] == summary["queues"]["crew"]["series"][
        "queue"
    ]["mean"]


def test_nothing_is_replaced_unasked(cli):
    fleetmc.run("classical", units=5, horizon=500, record=0, out="run.h5")
    Path("run-curve.csv").write_text("mine")
    cli("export", "run.h5").refused("run-curve.csv", "--force")
    assert sorted(path.name for path in Path().iterdir()) == ["run-curve.csv", "run.h5"]
    assert Path("run-curve.csv").read_text() == "mine"
    assert list(cli("export", "run.h5", "--force", "--json").json()) == ["summary", "curve"]
    assert cli("export", "run.h5", "--table", "curve", "--out", "one.csv").code == 0
    assert Path("one.csv").read_text() == Path("run-curve.csv").read_text()
    cli("export", "run.h5", "--out", "all.csv").refused("one table")
    cli("export", "run.h5", "--out", "run.h5").refused("give a folder")
    cli("export", "run.h5", "--table", "trajectories").refused("--record")
    cli("export", "run.h5", "--table", "curv").refused("'curve'")
    cli("export", "one.csv").refused("not an HDF5 file")


def test_names_stay_text(tmp_path):
    names = ["=1+1", 'a,"b"', "Жук"]
    states = {it: {"time": 1, "to": names[k - 2], "up": True} for k, it in enumerate(names)}
    result = fleetmc.run(
        {"model": "graph", "state": states}, units=1, horizon=3, out=tmp_path / "r.h5"
    )
    files, safe = fleetmc.export(result, tmp_path).files, ["'=1+1", *names[1:]]
    assert [row["state"] for row in rows(files["trajectories"])] == safe
    assert (
        list(rows(files["curve"])[0])[1:]
        == [it["name"] for it in rows(files["summary"])[:3]]
        == safe
    )
    assert all(file.read_bytes().startswith(b"\xef\xbb\xbf") for file in files.values())


def test_records_of_a_unit_whose_history_is_known(tmp_path):
    values = {"life": 200, "false_failure": 0, "undetected_failure": 0}
    found = rows(records(tmp_path, "classical_ageing", values, units=1, horizon=368.5))
    assert [list(row.values())[1:] for row in found] == [
        ["90", "pass", "90"],
        ["180", "pass", "181"],
        ["270", "fail", "272"],
    ]


@pytest.mark.parametrize(
    ("scenario", "law", "errors"),
    [
        ("classical_ageing", "dn", {"false_failure": 0.03, "undetected_failure": 0.1}),
        ("instrument", "dn", {"false_failure": 0.05, "undetected_failure": 0.1}),
        (
            "classical",
            "exponential",
            {"false_failure": 0.1, "undetected_failure": 0.1, "clock": "renew"},
        ),
    ],
)
def test_round_trip(tmp_path, scenario, law, errors):
    """The intervals are at 99.9 %, so all of these together fail by chance one time in 200."""
    path = records(tmp_path, scenario, {"bad_repair": 0} if scenario == "instrument" else None)
    life = {key: it for key, it in fleetmc.load(scenario).data["life"].items() if key != "law"}

    def covers(**options):
        (fit,) = fleetmc.fit(path, law=law, confidence=0.999, **options).fits
        return [
            fit["intervals"][key][0] < it < fit["intervals"][key][1] for key, it in life.items()
        ]

    assert all(covers(**errors))
    assert not covers(clock=errors.get("clock"))[0], "ignoring the errors shortens the life"


def test_a_wait_for_preventive_work_is_no_rejection(tmp_path):
    never_fails = {
        "model": "classical",
        "interval": 50,
        "life": 1e9,
        "verification": 1,
        "repair": 3,
    }
    lab = {"servers": 2, "states": ["verify_working", "preventive"]}
    keys = {"preventive_every": 2, "preventive": 2, "workshop.lab": lab, "run.replications": 2}
    found = rows(records(tmp_path, never_fails, keys, units=40, horizon=1000))
    assert {row["result"] for row in found} == {"pass", "renewed"}
