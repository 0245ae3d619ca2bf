"""The `run` command. Runs that expect "agree" have a false-alarm rate of 0.1 % each."""

import tomllib
from pathlib import Path

import pytest

import fleetmc
from fleetmc.analysis.studies.bench import Scaling, busy_note
from fleetmc.bundled import example_path

FIELDS = {"exact", "long_run", "stderr", "z", "horizon"}
SMALL = ("--units", 500, "--quiet")


def test_with_no_arguments_the_fleet_example_runs_and_agrees(cli, tmp_path):
    code, out, err = cli()
    assert code == 0
    assert "200,000 units" in out and "Verdict:   agree" in out and "g3.purchase" in out
    assert "Note:" not in out and "fleet.h5" in out
    assert "Simulating" in err
    assert [path.name for path in tmp_path.iterdir()] == ["fleet.h5"]


def test_json_has_the_promised_shape(cli):
    result = cli("run", "turbine_parts", "--json", "--record", 0, "--units", "1e5").json()
    assert (result["units"], result["seed"], result["verdict"]) == (100_000, 1, "agree")
    for entry in (result["readiness"], *result["states"].values(), result["measures"]["lab_load"]):
        assert entry.keys() >= FIELDS
    assert result["seconds"]["total"] >= result["seconds"]["simulate"] > 0


def test_one_unit_still_gives_strict_json(cli):
    assert cli("classical", "--units", 1, "--json").json()["readiness"]["stderr"] is None


def test_a_result_is_never_replaced_unasked(cli, tmp_path):
    cli("classical", *SMALL)
    first = (tmp_path / "classical.h5").read_bytes()
    assert "classical-2.h5" in cli("classical", *SMALL, "--seed", 2).out
    cli("classical", *SMALL, "--out", "classical.h5").refused("already exists", "--force")
    assert (tmp_path / "classical.h5").read_bytes() == first
    cli("classical", *SMALL, "--seed", 3, "--out", "classical.h5", "--force")
    assert fleetmc.open_result(tmp_path / "classical.h5").scenario.seed == 3


def test_set_reaches_into_groups_and_laws(cli):
    changed = cli("solve", "fleet", "--set", "group.2.life.mu=90", "--json").json()
    data = tomllib.loads(example_path("fleet").read_text())
    data["group"][1]["life"]["mu"] = 90
    assert changed["readiness"]["exact"] == fleetmc.solve(data).readiness.exact < 0.93


def test_examples_are_listed_and_printed(cli):
    listed = cli("examples", "--json").json()
    assert "fleet" in [each["name"] for each in listed] and all(each["summary"] for each in listed)
    assert cli("examples", "fleet").out == example_path("fleet").read_text()


def test_bench_reports_each_thread_count(cli):
    rows = cli("bench", "--units", 2000, "--threads", 3, "--json").json()
    assert [(row["threads"], row["units"]) for row in rows] == [(1, 2000), (2, 2000), (3, 2000)]


def test_bench_plots_and_says_when_it_did_not_get_the_cores(cli, monkeypatch):
    monkeypatch.setattr("time.process_time", lambda: 0.0)
    arguments = "bench", "instrument", "--units", 2000, "--threads", 2, "--plot", "scaling.svg"
    assert "machine is busy" in cli(*arguments).err
    assert "speed-up over one thread" in Path("scaling.svg").read_text(encoding="utf-8")
    cli(*arguments).refused("already exists")
    assert busy_note([Scaling(1, 2000, 1.0, 2e3, 2e5, 1.0, cpu_share=0.97)]) is None


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("classical --set intervall=5", ["classical", "'intervall'", "did you mean 'interval'"]),
        ("fleet --set group.2.false_failure=1.5", ["group.2.false_failure", "1.5", "0 to 1"]),
        ("fleet --set renewal.purchase.share=0.9", ["renewal", "0.9", "make it 1"]),
        ("fleet --set group.1.degrade=0.99", ["group.1.degrade", "0.99", "at most"]),
        ("fleet --set group.4.interval=5", ["group.4.interval", "1 to 3"]),
        ("classical --set interval=nan", ["interval", "nan", "finite"]),
        ("classical --set repair=-1", ["repair", "-1", "negative"]),
        ("classical --set repair=true", ["repair", "true", "not a time"]),
        ("classical --set interval=0", ["interval", "takes no time"]),
        ("classical --set life.law=weibul", ["life.law", "'weibull'"]),
        ("classical --set life.rate=0", ["life.rate", "above 0"]),
        ("classical --set model=flet", ["model", "'fleet'"]),
        ("classical --units 0", ["run.units", "1 or more"]),
        ("classical --units 1.5", ["run.units", "whole"]),
        ("classical --units many", ["run.units", "'many' is not a number"]),
        ("classical --units 1e15", ["FLEETMC_MAX_TRANSITIONS"]),
        ("classical --horizon 1e15", ["FLEETMC_MAX_UNIT_TRANSITIONS"]),
        ("classical --seed -1", ["run.seed", "-1"]),
        ("classical --threads 0", ["threads", "0"]),
        ("classical --record some", ["record", "some"]),
        ("classical --curve -1", ["curve", "-1"]),
        ("classical --set interval", ["--set", "KEY=VALUE"]),
        ("classical --uints 5", ["--uints", "--units"]),
        ("classical --out .", ["not a plain file"]),
        ("instrument --kernel leap", ["step kernel"]),
        ("missing.toml", ["missing.toml", "no such file"]),
        ("solv classical", ["'solve'"]),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, arguments, words):
    cli(*arguments.split()).refused(*words)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text, words",
    [
        ('model = "classical"\ninterval = 1,5', ["line 2", "1,5"]),
        ("", ["model", "missing"]),
        ('model = "classical"', ["interval", "missing"]),
        ("x = " + "[" * 5000, ["nested"]),
        (
            'model = "graph"\n[state.a]\ntime = 0\nto = "b"\n[state.b]\ntime = 0\nto = "a"',
            ["a, b", "no time"],
        ),
    ],
)
def test_bad_files_get_one_line(cli, tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    cli("mine.toml").refused("mine.toml", *words)


def test_a_limit_can_be_changed(cli, monkeypatch):
    monkeypatch.setenv("FLEETMC_MAX_GROUPS", "2")
    cli("solve", "fleet").refused("3 groups", "FLEETMC_MAX_GROUPS")
