import pickle
import subprocess
import sys
from concurrent.futures import CancelledError

import h5py
import numpy as np
import pytest

import fleetmc
from fleetmc.present.plots.style import image_bytes
from fleetmc.sim.coupled import replication
from fleetmc.sim.coupled.job import make_job
from fleetmc.sim.progress import Progress
from tests.api.coupled.fleets import crews

SMALL_PLAN = {"run.units": 400, "workshop.lab.servers": 2, "run.replications": 3}
SMALL_PLAN |= {"plan.purchase.1.count": 40, "plan.retirement.1.count": 10}


def numbers(result):
    skipped = ("seconds", "file", "recorded_units")
    return {key: value for key, value in result.to_dict().items() if key not in skipped}


def test_results_do_not_depend_on_threads_records_or_the_curve(tmp_path):
    scenario = fleetmc.load("programme", SMALL_PLAN)
    plain = fleetmc.run(scenario, threads=1, curve=0)
    other = fleetmc.run(scenario, threads=3, curve=77, record="all", out=tmp_path / "r.h5")
    assert numbers(plain) == numbers(other)
    assert (
        numbers(fleetmc.run(fleetmc.open_result(other.path).scenario))["states"]
        == numbers(plain)["states"]
    )
    assert other.curve.share.sum(axis=1) == pytest.approx(1)
    with h5py.File(other.path) as file:
        assert len(file["trajectories/unit"]) == 800
        assert file["forecast/ready"].shape == (10, 3)


def test_an_unrecorded_unit_is_replayed(tmp_path, monkeypatch):
    scenario = fleetmc.load("programme", SMALL_PLAN)
    fleetmc.run(scenario, record=0, out=tmp_path / "none.h5")
    monkeypatch.setattr(replication, "_LOG_EVENTS", 4000)
    fleetmc.run(scenario, record="all", out=tmp_path / "all.h5")
    for unit in (0, 399, 700):
        again, kept = (fleetmc.replay(tmp_path / name, unit) for name in ("none.h5", "all.h5"))
        assert (again.recorded, kept.recorded) == (False, True)
        assert again.state == kept.state
        assert np.array_equal(again.time, kept.time)
    assert kept.state[:2] == ["planned", "digital.working"]


def test_an_interrupted_run_resumes_to_the_same_result(tmp_path, monkeypatch):
    scenario, seen, replicate = crews(30, 8, replications=12), [], replication.replicate

    def counted(shared, number):
        seen.append(number)
        if seen.count(7) == 1 and number == 7:
            raise KeyboardInterrupt
        return replicate(shared, number)

    whole = fleetmc.run(scenario)
    monkeypatch.setattr(replication, "replicate", counted)
    with pytest.raises(KeyboardInterrupt):
        fleetmc.run(scenario, out=tmp_path / "r.h5", threads=1)
    resumed = fleetmc.run(scenario, out=tmp_path / "r.h5", resume=True)
    assert seen.count(0) == 1
    assert numbers(resumed) == numbers(whole)
    assert np.array_equal(resumed.curve.share, whole.curve.share)


def test_a_replication_travels_to_a_worker_and_stops_when_told():
    scenario = fleetmc.load(crews(5, 2))
    job, progress = (
        make_job(scenario.coupling, scenario.horizon, 1),
        Progress(),
    )
    there = replication.replicate(pickle.loads(pickle.dumps((job, progress))), 3)
    assert np.array_equal(there.time, replication.replicate((job, progress), 3).time)
    progress.cancelled = True
    with pytest.raises(CancelledError):
        replication.replicate((job, progress), 0)


def test_precision_adds_replications_and_stores_their_number():
    result = fleetmc.run(crews(5, 2, replications=4), precision=0.004)
    assert result.scenario.replications > 4
    assert 1.96 * result.readiness.stderr <= 0.004
    assert fleetmc.run(result.scenario).readiness == result.readiness


def test_optimize_finds_the_fewest_servers():
    scenario = crews(40, 3, life=100, repair=10, replications=16)
    best = fleetmc.optimize(
        scenario,
        vary={"workshop.crew.servers": (1, 9)},
        minimize="workshop.crew.servers",
        require=["readiness>=0.88"],
    )
    enough = [
        n for n in range(1, 9) if fleetmc.solve(crews(40, n, 100, 10)).readiness.exact >= 0.88
    ]
    assert best.to_dict()["parameters"] == {"workshop.crew.servers": enough[0]}


def test_the_plan_is_printed_and_plotted(cli):
    settings = [word for key, value in SMALL_PLAN.items() for word in ("--set", f"{key}={value}")]
    printed = cli("run", "programme", *settings, "--quiet")
    assert printed.code == 0
    for words in ("Forecast", "2036", "Workshop lab (servers: 2)", "Spares boards", "analog.g3"):
        assert words in printed.out
    result = fleetmc.open_result("programme.h5")
    assert len(result.plot().axes) == 6
    assert len(result.plot("queues").axes) == 9


def test_a_workshops_name_stays_text():
    scenario = crews(5, 2, replications=2)
    scenario["workshop"] = {"$x^$/цех": scenario["workshop"]["crew"]}
    assert "x^" in image_bytes(fleetmc.run(scenario).plot("queues"), "svg").decode()


def test_an_uncoupled_scenario_imports_none_of_this():
    script = "import fleetmc, sys; fleetmc.load('fleet'); print(*sys.modules)"
    assert "coupled" not in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.parametrize(
    "example, setting, words",
    [
        (
            "workshop",
            "workshop.crew.servers=0",
            ["workshop.crew.servers", "0 servers", "1 or more"],
        ),
        ("workshop", 'workshop.crew.states=["repiar"]', ["crew.states", "mean 'repair'"]),
        ("workshop", "workshop.crew.states=[]", ["crew.states", "missing"]),
        ("workshop", "workshop.crew.states=waiting_for_crew", ["crew.states"]),
        ("workshop", 'workshop.b={servers=1,states=["repair"]}', ["also in workshop.crew"]),
        ("workshop", "workshop.crew.priority=g9", ["crew.priority", "'g9'"]),
        ("workshop", "run.units=1e9", ["coupled units", "FLEETMC_MAX_COUPLED_UNITS"]),
        ("workshop", "run.horizon=1e15", ["above the limit"]),
        ("workshop", "run.replications=1", ["run.replications", "2 or more"]),
        ("workshop", "plan.years=3", ["length of a year", "time_unit"]),
        ("workshop", "spares.a={stock=1,states=['repair']}", ["lead_time", "turnaround"]),
        ("fleet", "run.replications=9", ["run.replications", "independent"]),
        ("fleet", "workshp.lab.servers=1", ["mean 'workshop'"]),
        ("programme", "plan.purchase.1.type=digtal", ["plan.purchase.1.type", "mean 'digital'"]),
        ("programme", "plan.purchase.1.year=2020", ["plan.purchase.1.year", "2027"]),
        ("programme", "plan.period.1.until=2029-01-01", ["plan.period.1.until", "not after"]),
        ("programme", "plan.start=2026-01-01", ["programme.csv", "row 7", "in the future"]),
        ("programme", "plan.budget.per_year=800", ["per_year", "analog.g3.purchase"]),
        ("programme", "type.gauge.interval=-1", ["type.gauge.interval"]),
        ("programme", "cost.entry.gauge.repiar=1", ["cost.entry", "mean 'gauge.repair'"]),
        ("programme", "workshop.lab.states=retired", ["lab.states", "'retired'"]),
        ("programme", "spares.boards.workshop=lob", ["boards.workshop", "mean 'lab'"]),
    ],
)
def test_bad_input_gets_one_clear_error(cli, example, setting, words):
    cli("run", example, "--set", setting, "--quiet").refused(*words)


@pytest.mark.parametrize("option", ["--transient", "--spread", "--kernel=leap"])
def test_options_for_independent_units_are_refused(cli, option):
    cli("run", "workshop", option, "--quiet").refused(option[2:8])


def test_a_fleet_that_is_absorbed_has_no_long_run_estimate():
    states = {
        "ok": {"up": True, "time": 100, "to": {"fix": 0.8, "dead": 0.2}},
        "fix": {"time": 5, "to": "ok"},
        "dead": {},
    }
    workshop = {"w": {"servers": 2, "states": ["fix"]}}
    result = fleetmc.run(
        {"model": "graph", "state": states, "workshop": workshop}, units=20, horizon=300
    )
    assert result.readiness.long_run is None and 0 < result.readiness.horizon < 1
    assert any("absorbing" in note for note in result.notes)
