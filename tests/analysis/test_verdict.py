"""The verdict is calibrated. Each test has a false-alarm rate of at most 0.2 %."""

import numpy as np
import pytest
from scipy import integrate, stats

import fleetmc
from fleetmc.analysis.estimation.cycles import run_summary
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.simulation import Simulation


def shares(scenario):
    return {name: state.exact for name, state in fleetmc.solve(scenario).states.items()}


def with_rare_state(chance, time):
    states = {
        "working": {"up": True, "time": {"law": "exponential", "mean": 9}, "to": "repair"},
        "repair": {"time": 1, "to": {"working": 1 - chance, "rare": chance}},
        "rare": {"time": time, "to": "working"},
    }
    return {"model": "graph", "state": states, "run": {"units": 5000}}


@pytest.mark.parametrize("name, horizon", [("fleet", 10_950), ("fleet", 50), ("fan", 6000)])
@pytest.mark.slow
def test_z_scores_are_standard_normal_over_200_seeds(name, horizon):
    units = 4000 if horizon > 50 else 60_000
    scenario = fleetmc.load(name, {"run.units": units, "run.horizon": horizon})
    exact, simulation, scores, verdicts = exact_solution(scenario), Simulation(scenario), [], []
    with Workers(1) as workers:
        for seed in range(200):
            simulation.scenario = scenario.with_values({"run.seed": seed})
            summary = run_summary(simulation.scenario, exact, simulation.tally(workers))
            scores.append([it.z for it in (summary.readiness, *summary.states.values())])
            verdicts.append(summary.verdict)
    for column in np.transpose(scores):
        assert stats.kstest(column, "norm").pvalue > 1e-3 / len(scores[0])
    assert verdicts.count("agree") >= 197


def test_a_3_per_cent_error_in_undetected_failure_is_caught():
    wrong = shares(fleetmc.load("classical", {"undetected_failure": 0.103}))
    result = fleetmc.run("classical", against=wrong, curve=0)
    assert result.verdict == "disagree"
    assert result.to_dict()["states"]["undetected"]["status"] == "disagree"
    assert fleetmc.run("classical", against=shares("classical"), curve=0).verdict == "agree"


def test_the_misprinted_formula_is_caught(cli, tmp_path):
    interval, rate, error = 50, 0.0025, 0.1
    fails = 1 - np.exp(-rate * interval)
    working = integrate.quad(lambda t: np.exp(-rate * t), 0, interval)[0]
    times = {
        "working": working,
        "failed": fails * (interval - working),
        "verify_working": 1 - fails,
        "verify_failed": fails / (1 - error),
        "undetected": interval * fails * error / (1 - error),
        "repair": fails + error * (1 - fails),
    }
    rows = (f"{name},{time / sum(times.values())}\n" for name, time in times.items())
    (tmp_path / "printed.csv").write_text("state,share\n" + "".join(rows))
    outcome = cli("classical", "--against", "printed.csv", "--json", "--record", 0)
    result = outcome.json()
    assert (outcome.code, result["verdict"], result["kernel"]) == (1, "disagree", "leap")
    assert result["readiness"]["exact"] == pytest.approx(0.95482, abs=5e-6)
    assert result["readiness"]["long_run"] == pytest.approx(0.90611, abs=2e-4)


def test_rounded_shares_are_not_held_to_more_digits_than_they_have():
    rounded = {name: round(share, 4) for name, share in shares("classical").items()}
    assert fleetmc.run("classical", against=rounded, curve=0).verdict == "agree"


@pytest.mark.parametrize("units", [1, 2, 20])
def test_a_handful_of_units_proves_nothing(units):
    assert fleetmc.run("fleet", units=units).verdict == "inconclusive"


def test_a_state_that_is_seldom_visited_is_not_counted_as_agreement():
    result = fleetmc.run(with_rare_state(1e-9, 1))
    assert result.to_dict()["states"]["rare"]["status"] == "too few visits"
    assert "rare" in result.notes[-1]


def test_an_unseen_state_that_matters_is_no_disagreement(monkeypatch):
    assert fleetmc.run(with_rare_state(1e-9, 1e9)).verdict == "agree"
    monkeypatch.setattr("fleetmc.analysis.estimation.rare_outages._ENOUGH", 0)  # so none is forced
    assert fleetmc.run(with_rare_state(1e-9, 1e9)).verdict == "inconclusive"


def test_a_large_claim_for_an_unseen_state_is_rejected():
    assert fleetmc.run(with_rare_state(1e-9, 1), against={"rare": 0.01}).verdict == "disagree"


def test_a_model_without_chance_agrees_exactly():
    states = {"on": {"up": True, "time": 0.7, "to": "off"}, "off": {"time": 0.1, "to": "on"}}
    result = fleetmc.run({"model": "graph", "state": states}, units=1000)
    assert result.verdict == "agree"
    assert result.readiness.long_run == pytest.approx(0.875, abs=1e-12)


@pytest.mark.parametrize("text", ['{"ok": 0.900, "fix": 0.100}', "ok,90.0 %\nfix,10.0 %"])
def test_trailing_zeros_say_how_shares_were_rounded(text, tmp_path):
    states = {
        "ok": {"up": True, "time": {"law": "exponential", "mean": 90.02}, "to": "fix"},
        "fix": {"time": {"law": "exponential", "mean": 9.98}, "to": "ok"},
    }
    scenario, path = {"model": "graph", "state": states}, tmp_path / "shares.txt"
    path.write_text(text)
    result = fleetmc.run(scenario, against=path, curve=0, horizon=30_000, units=60_000)
    assert result.verdict == "agree" and "±5e-04" in result.notes[-1]
    assert (
        fleetmc.run(scenario, against={"ok": 0.9}, curve=0, horizon=30_000, units=60_000).verdict
        == "disagree"
    )
