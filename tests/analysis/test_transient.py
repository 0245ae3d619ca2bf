"""The transient solution, the check of a run against it, and the lifetime measures."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import fleetmc
from fleetmc.analysis.estimation import transient_check
from fleetmc.analysis.exact import transient as solver
from fleetmc.analysis.exact.lifetime import lifetime_measures


def markov(rates, up=1):
    states = {
        f"s{node}": {
            "up": node < up,
            "time": {"law": "exponential", "rate": row.sum()},
            "to": {f"s{target}": rate / row.sum() for target, rate in enumerate(row)},
        }
        for node, row in enumerate(rates)
    }
    return {"model": "graph", "state": states}, rates - np.diag(rates.sum(axis=1))


def table(source, times):
    section = fleetmc.solve(source, at=times).to_dict()["transient"]
    return np.array(list(section["states"].values())).T, section


@pytest.mark.parametrize("shortcut", [True, False])
@pytest.mark.parametrize(("seed", "decades"), [(1, 1), (2, 5)])
def test_markov_graphs_match_the_matrix_exponential(seed, decades, shortcut, monkeypatch):
    monkeypatch.setattr(solver, "is_markov", lambda arcs: shortcut)
    rng = np.random.default_rng(seed)
    model, generator = markov(
        10 ** rng.uniform(-decades, 0, (4, 4)) * 10 ** rng.uniform(0, 2, (4, 1))
    )
    times = [0, 0.0137, 0.4, 3, 777.7]
    found, section = table(model, times)
    missed = np.abs(found - [linalg.expm(generator * time)[0] for time in times]).max(axis=1)
    assert missed.max() < 1e-6
    assert (missed <= section["error"]).all()
    area = integrate.quad(lambda time: linalg.expm(generator * time)[0, 0], 0, 3)[0]
    assert section["average_readiness"][3] == pytest.approx(area / 3, abs=1e-6)


def up_share(time, repair):
    """After k fixed repairs a unit is up if it has failed k times in the time left."""
    done = np.arange(int(time / repair + 1e-9) + 1)
    return stats.poisson.pmf(done, np.maximum(time - done * repair, 0) / 2).sum()


def test_fixed_repairs_and_the_average_from_the_start():
    life = {"law": "exponential", "mean": 2}
    states = {"up": {"up": True, "time": life, "to": "down"}, "down": {"time": 1.5, "to": "up"}}
    times = [1, 1.5, 2.2, 9]
    _, section = table({"model": "graph", "state": states}, times)
    assert section["readiness"] == pytest.approx([up_share(it, 1.5) for it in times], abs=1e-7)
    area = integrate.quad(up_share, 0, 9, (1.5,), points=np.arange(1, 6) * 1.5)[0]
    assert section["average_readiness"][-1] == pytest.approx(area / 9, abs=1e-7)


def test_jumps_are_sharp_and_right_continuous():
    _, section = table("classical", [49.999, 50, 50.999])
    sound = math.exp(-50 / 400)
    assert section["states"]["verify_working"] == pytest.approx([0, sound, sound], abs=1e-8)
    assert section["readiness"][1:] == pytest.approx([0, 0], abs=1e-8)


def test_a_state_that_takes_no_time_is_left_at_once():
    states = {"new": {"time": 0, "to": {"a": 0.25, "b": 0.75}}, "a": {}, "b": {}}
    found, _ = table({"model": "graph", "state": states}, [0, 1])
    assert found == pytest.approx(np.array([[0, 0.25, 0.75]] * 2), abs=1e-8)


def test_the_error_covers_fixed_times_that_miss_the_grid(monkeypatch):
    process, times = fleetmc.load("classical", {"interval": 26.58}).process, np.linspace(3, 400, 90)
    truth = solver.transient(process, times)
    monkeypatch.setattr(solver, "_MOST_CELLS", 5000)
    rough = solver.transient(process, times)
    assert truth.error.max() < 1e-6 < np.abs(rough.share - truth.share).max()
    assert (np.abs(rough.share - truth.share) <= rough.error + truth.error).all()
    assert np.median(rough.error) < 1e-3


@pytest.mark.parametrize(
    ("name", "units", "horizon"),
    [("fleet", 200_000, 10_950), ("instrument", 20_000, 50_000), ("fleet_mixed", 20_000, 500)],
)
def test_simulated_curves_agree(name, units, horizon):
    """Each case has a false-alarm rate of 0.1 %."""
    check = fleetmc.run(name, units=units, horizon=horizon, transient=True).to_dict()["transient"]
    assert check["verdict"] == "agree"
    assert max(check["error"]) < 0.05 / math.sqrt(units)


def test_a_wrong_curve_turns_the_verdict(monkeypatch, cli):
    other = fleetmc.load("classical", {"interval": 51}).process
    monkeypatch.setattr(
        transient_check, "transient", lambda _, times, goal: solver.transient(other, times, goal)
    )
    outcome = cli("run", "classical", "--units", 5000, "--transient", "--record", 0)
    assert outcome.code == 1
    assert "Transient check: disagree" in outcome.out


def test_a_model_without_a_transient_solution_says_so():
    scenario = fleetmc.load("instrument", {"interval": {"law": "exponential", "mean": 4380}})
    result = fleetmc.solve(scenario, at=100)
    assert result.to_dict()["transient"] is None
    assert any("no exact transient" in note for note in result.notes)


def test_a_time_too_far_for_any_grid_is_refused():
    result = fleetmc.solve("classical", at=1e90)
    assert result.to_dict()["transient"] is None
    assert any("long-run shares" in note for note in result.notes)


def test_solve_on_the_command_line(cli):
    answer = cli("solve", "classical", "--at", "10,1e3", "--mission", 10, "--json").json()
    assert answer["transient"]["time"] == [10, 1000]
    assert answer["transient"]["readiness"][0] == pytest.approx(math.exp(-10 / 400))
    mission = answer["measures"]["mission_readiness"]["exact"]
    assert mission == pytest.approx(0.9061073042 * math.exp(-10 / 400))
    assert "0.9753099" in cli("solve", "classical", "--at", 10).out
    cli("solve", "classical", "--at", "1,soon").refused("at", "soon")
    cli("solve", "classical", "--at", "-1").refused("at", "negative")
    cli("solve", "classical", "--mission", "nan").refused("mission", "nan")


def test_lifetime_measures_of_age_replacement():
    life = {"law": "weibull", "shape": 2.5, "scale": 1000}
    keys = {
        "model": "age_replacement",
        "life": life,
        "interval": 500,
        "preventive": 4,
        "repair": 30,
    }
    law = stats.weibull_min(2.5, scale=1000)
    up, fails = integrate.quad(law.sf, 0, 500)[0], law.cdf(500)
    sound = up + 4 * (1 - fails)
    expected = {
        "mean_time_to_first_failure": sound / fails,
        "mission_readiness": integrate.quad(law.sf, 80, 580)[0] / (sound + 30 * fails),
    }
    assert lifetime_measures(fleetmc.load(keys), 80) == pytest.approx(expected, rel=1e-9)


def test_lifetime_measures_under_the_age_clock():
    """With no false alarms a life runs its course, and each check that it passes adds a day."""
    scenario = fleetmc.load("classical_ageing", {"false_failure": 0})
    law, readiness = stats.invgauss(0.25, scale=2800), fleetmc.solve(scenario).readiness.exact
    expected = {
        "mean_time_to_first_failure": 700 + law.sf(90 * np.arange(1, 400)).sum(),
        "mission_readiness": readiness * (1 - integrate.quad(law.sf, 0, 200)[0] / 700),
    }
    assert lifetime_measures(scenario, 200) == pytest.approx(expected, rel=1e-9)


def test_lifetime_measures_with_several_up_states():
    model, generator = markov(np.array([[0, 0.2, 0], [1, 0, 0.1], [0, 1, 0]]), up=2)
    shares, among_up = linalg.expm(1000 * generator)[0, :2], generator[:2, :2]
    expected = {
        "mean_time_to_first_failure": (3 * 0.1 + 1) / (2 * 0.1**2),
        "mission_readiness": shares @ linalg.expm(5 * among_up).sum(axis=1),
    }
    assert lifetime_measures(fleetmc.load(model), 5) == pytest.approx(expected, rel=1e-9)


def test_a_unit_that_may_never_fail_has_no_mean_time_to_failure():
    states = {"new": {"up": True, "time": 1, "to": {"kept": 0.5, "lost": 0.5}}}
    scenario = fleetmc.load(
        {"model": "graph", "state": states | {"kept": {"up": True}, "lost": {}}}
    )
    assert lifetime_measures(scenario) == {"mean_time_to_first_failure": math.inf}
