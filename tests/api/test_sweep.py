import csv
import math
import shlex

import numpy as np
import pytest
from pytest import approx

import fleetmc
from fleetmc import load
from fleetmc.bundled import example_path


def column(points, name, part="measures"):
    return [point[part].get(name) for point in points]


def suggested(example):
    """The commands in an example's comments."""
    text = example_path(example).read_text(encoding="utf-8").replace("\\\n#", "")
    return [shlex.split(it[1:])[1:] for it in text.splitlines() if it.startswith("#   fleetmc ")]


def test_the_four_degradation_options(cli, tmp_path):
    (command,) = suggested("fleet_options")
    points = cli(*command, "--json").json()["points"]
    assert column(points, "g1.working") == approx([0.2476, 0.7435, 0.6224, 0.6127], abs=5e-5)
    assert (tmp_path / "fleet_options-sweep.png").read_bytes().startswith(b"\x89PNG")


def test_the_six_parameter_optimum(cli):
    summary = cli(*suggested("fleet_tolerances")[0], "--json").json()
    best, top = summary["parameters"], summary["measures"]["readiness"]
    assert len(best) == 6 and summary["at_bound"] == {} and summary["gain"] > 0
    assert best["group.1.interval"] > best["group.2.interval"] > best["group.3.interval"]
    assert any("not the life law" in note for note in summary["notes"])
    slopes = fleetmc.sensitivity(load("fleet_tolerances", best)).elasticities
    assert [slopes[key] for key in best] == approx([0] * 6, abs=1e-6)
    assert fleetmc.solve(load("fleet_tolerances", best)).readiness.exact == top


@pytest.mark.slow
def test_less_capacity_lengthens_the_intervals(cli):
    points = cli(*suggested("fleet_tolerances")[1], "--json").json()["points"]
    loads = np.array(column(points, "lab_load"))
    assert 100 * loads / loads[0] == approx([100, 95, 90, 85, 80, 75], abs=1e-3)
    assert (np.diff(column(points, "readiness")) < 0).all()
    assert (np.diff([list(point["optimum"].values()) for point in points], axis=0) > 0).all()


def test_optimising_at_each_point():
    points = fleetmc.sweep(
        "redundant", {"channels": [1, 2]}, optimize={"interval": (0.01, 2)}
    ).points
    assert column(points, "readiness") == approx([0.9176, 0.9701], abs=5e-5)


def test_two_keys_with_invalid_points(cli, tmp_path):
    vary = "--vary", "group.1.interval=10:1000:9:log", "--vary", "group.2.interval=10:80:8"
    printed = cli("sweep", "fleet", *vary, "--csv", "a.csv", "--plot", "a.svg").out
    assert "Invalid points: 8 of 72" in printed and "sum to more than 1" in printed
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [bool(row["invalid"]) for row in rows] == [False] * 64 + [True] * 8
    exact = fleetmc.solve(load("fleet", {"group.1.interval": 100, "group.2.interval": 20}))
    assert float(rows[33]["readiness"]) == exact.readiness.exact
    assert "highest" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    cli("sweep", "fleet", *vary, "--csv", "a.csv").refused("already exists")


def test_values_of_any_kind(cli):
    laws = 'life={law="exponential",mean=400},{law="dn",mu=400,nu=1}'
    summary = cli(
        "sweep", "classical", "--vary", laws, "--vary", "clock=age,renew", "--json"
    ).json()
    aged, renewed, aged_dn, renewed_dn = column(summary["points"], "readiness")
    assert aged == approx(renewed) and aged_dn < renewed_dn
    whole = cli("sweep", "redundant", "--vary", "channels=1:3:7", "--no-plot", "--json").json()
    assert column(whole["points"], "channels", "parameters") == [1, 2, 3]
    assert whole["files"] == {}


def test_a_star_sets_every_group():
    (point,) = fleetmc.sweep("fleet", {"group.*.repair": np.array([9])}).to_dict()["points"]
    each = load("fleet", {f"group.{place}.repair": 9 for place in (1, 2, 3)})
    assert point["measures"]["readiness"] == fleetmc.solve(each).readiness.exact


def test_the_fleet_size_experiment(cli):
    vary = "--vary", "run.units=1e3,1e5"
    summary = cli("sweep", "fleet", *vary, "--no-plot", "--json").json()
    small, large = summary["points"]
    assert small["stderr"]["readiness"] / large["stderr"]["readiness"] == approx(10, rel=0.35)
    for point in summary["points"]:
        assert abs(point["error"]) < 3.6 * point["stderr"]["readiness"]  # false alarm: 0.1 %
        assert point["units_per_second"] == approx(point["units"] / point["seconds"])
    alone = fleetmc.run("fleet", units=1000, curve=0)
    assert small["measures"]["readiness"] == alone.readiness.long_run
    assert [
        axes.get_xscale() for axes in fleetmc.sweep("fleet", {"run.units": [1e3, 1e4]}).plot().axes
    ] == ["log"] * 3
    printed = cli("sweep", "fleet", "--vary", "run.units=1e3", "--no-plot").out
    assert "units per second" in printed and "error" in printed


def test_a_cluster_gives_the_local_results():
    pytest.importorskip("distributed")
    scenario, vary = load("classical", {"run.units": 2000}), {"interval": [20, -1, 60]}
    here, there = (
        fleetmc.sweep(scenario, vary, simulate=True, cluster=it).points for it in (None, "local:1")
    )
    assert [it["measures"] for it in here] == [it["measures"] for it in there]
    assert here[0]["verdict"] == "agree" and here[1]["invalid"] == there[1]["invalid"]


def test_other_processes_give_the_same_points(monkeypatch):
    monkeypatch.setattr("fleetmc.analysis.studies.sweep_points._MANY_POINTS", 1)
    vary = {"interval": range(-2, 60)}
    assert fleetmc.sweep("basic", vary, processes=2).points == fleetmc.sweep("basic", vary).points


def test_users_text_stays_text(cli, tmp_path):
    states = '"=1+1" = {up=true, time=5, to="$x^$"}, "$x^$" = {time=1, to="=1+1"}'
    (tmp_path / "m.toml").write_text(f'model = "graph"\nstate = {{ {states} }}')
    names = "--measure", "$x^$", "--measure", "=1+1"
    assert (
        cli("sweep", "m.toml", "--vary", "state.$x^$.time=1,5", *names, "--csv", "a.csv").code == 0
    )
    assert "'=1+1" in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], ["nothing is varied"]),
        (["--vary", "intervl=1,2"], ["'interval'", "no point is valid"]),
        (["--vary", "interval=1:9"], ["LOW:HIGH:N"]),
        (["--vary", "interval=0:9:5:log"], ["above 0"]),
        (["--vary", "interval=1:9:1e9"], ["FLEETMC_MAX_SWEEP_POINTS"]),
        (["--vary", "interval=1:9:9999", "--vary", "repair=1:9:9999"], ["limit"]),
        (["--vary", "interval=1,2", "--vary", "repair=1", "--together"], ["equally long"]),
        (["--vary", "interval=1,2", "--measure", "lab_lod"], ["'lab_load'"]),
        (["--vary", "interval=1,2", "--plot", "a.txt"], [".png"]),
        (["--vary", "interval=1,2", "--optimize", "interval=1:9"], ["both"]),
        (["--vary", "interval=1,2", "--require", "readiness>=0.9"], ["optimize"]),
        (["--capacity", "0"], ["above 0"]),
    ],
)
def test_bad_input_leaves_no_file(cli, tmp_path, arguments, words):
    cli("sweep", "classical", *arguments).refused(*words)
    assert not list(tmp_path.iterdir())


def test_elasticities_match_the_formula():
    # Without check errors, K = (1 − e^(−λT)) / λ(T + t_v + t_r·F).
    scenario = load("classical", {"false_failure": 0, "undetected_failure": 0})
    summary, failing = fleetmc.sensitivity(scenario).to_dict(), -math.expm1(-0.125)
    cycle, rows = 51 + failing, summary["parameters"]
    assert rows["verification"]["elasticity"] == approx(-1 / cycle, rel=1e-6)
    assert rows["repair"]["elasticity"] == approx(-failing / cycle, rel=1e-6)
    slope = -summary["value"] * (1 - failing) / cycle
    assert rows["false_failure"] == approx({"value": 0, "derivative": slope, "elasticity": 0})
    assert next(iter(rows)) == "life.rate" and "run.units" not in rows
    # A change of the time unit changes nothing.
    times = sum(rows[key]["elasticity"] for key in ("interval", "verification", "repair"))
    assert times == approx(rows["life.rate"]["elasticity"], abs=1e-7)


def test_shares_that_sum_to_one_give_way_to_each_other():
    rows = fleetmc.sensitivity("fan").to_dict()["parameters"]
    shares = [rows[f"group.{place}.share"] for place in range(1, 5)]
    assert shares[0]["elasticity"] > 0 > shares[3]["elasticity"]
    assert sum(it["elasticity"] * (1 - it["value"]) for it in shares) == approx(0, abs=1e-8)


def test_simulated_elasticities_agree_with_exact_ones(cli):
    exact = fleetmc.sensitivity("classical", "lab_load").elasticities
    arguments = "sensitivity", "classical", "--measure", "lab_load", "--simulate", "--units", 2000
    for key, row in cli(*arguments, "--json").json()["parameters"].items():
        # Steps of 5 % bias a difference by about 0.25 %. False alarm: under 0.1 %.
        assert row["elasticity"] == approx(
            exact[key], abs=4 * row["stderr"] + abs(exact[key]) / 200
        )
    assert "elasticity" in cli("sensitivity", "classical").out


def test_a_fleet_size_sweep_simulates_a_policy_s_own_measure():
    (point,) = fleetmc.sweep("condition", {"run.units": [2000]}, measures="caught_in_time").points
    found, error, exact = (point[it]["caught_in_time"] for it in ("measures", "stderr", "exact"))
    assert abs(found - exact) < 4 * error  # a false alarm in about 1 seed of 10,000


def test_the_mission_asked_for_replaces_the_scenario_s_own_in_a_simulation_too():
    scenario = load("age_replacement", {"mission": 5, "run.units": 2000})
    exact, simulated = (
        fleetmc.sweep(scenario, {"interval": [500]}, mission=200, simulate=it).points[0]
        for it in (False, True)
    )
    gap = simulated["measures"]["mission_readiness"] - exact["measures"]["mission_readiness"]
    assert abs(gap) < 4 * simulated["stderr"]["mission_readiness"]  # as above
