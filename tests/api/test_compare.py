import math

import pytest
from pytest import approx

import fleetmc
from fleetmc.analysis.exact.mission_share import mission_share

EXPONENTIAL = {"law": "exponential", "mean": 1000}


def by_name(comparison):
    return {entry.policy: entry for entry in comparison.ranking}


def test_policies_are_ranked_by_cost_against_running_to_failure():
    costs = {"preventive": 1, "repair": 5, "minimal_repair": 4}
    values = {"preventive": 0, "repair": 0, "minimal_repair": 0, "cost.entry": costs}
    comparison = fleetmc.compare("age_replacement", values, by="cost")
    found = by_name(comparison)
    assert list(found) == [
        "minimal_repair",
        "age_replacement",
        "block_replacement",
        "run_to_failure",
    ]
    assert found["age_replacement"].parameters["interval"] == approx(493.047, abs=2e-3)
    # With minimal repair the best interval has (shape − 1)·Λ(T) = c_preventive / c_minimal.
    assert found["minimal_repair"].parameters["interval"] == approx(1000 / 6**0.4, rel=1e-5)
    gain = 5 / (1000 * math.gamma(1.4)) - 0.003462043
    assert comparison.to_dict()["ranking"][1]["gain"] == approx(gain, abs=1e-9)
    assert "`verification`" in comparison.not_applicable["inspection"]
    assert "Preventive work does not pay." not in comparison.notes


def test_an_exponential_life_is_best_run_to_failure():
    comparison = fleetmc.compare("age_replacement", {"life": EXPONENTIAL, "verification": 1})
    assert comparison.ranking[0].policy == "run_to_failure"
    assert all(entry.parameters == {"interval": math.inf} for entry in comparison.ranking[1:])
    assert not any(row["pays"] for row in comparison.to_dict()["ranking"])
    assert comparison.notes == ["Preventive work does not pay."]


def test_hidden_failures_bring_in_the_policies_that_check():
    comparison = fleetmc.compare("classical", {"preventive": 0.5}, mission=20)
    found = by_name(comparison)
    assert list(found) == ["checks_only", "mixed", "inspection", "run_to_failure"]
    assert found["checks_only"].parameters["interval"] == approx(26.588, abs=2e-3)
    assert found["run_to_failure"].measures["readiness"] == 0
    assert "Preventive work does not pay." in comparison.notes


def test_the_mixed_policy_s_mission_readiness_is_the_general_solver_s():
    for every in ({}, {"preventive_every": 3, "preventive": 1}):
        scenario = fleetmc.load("classical_ageing", {"clock": "age"} | every)
        solved = fleetmc.solve(scenario, mission=20)
        ready = solved.readiness.exact * mission_share(scenario.model, 20)
        assert ready == approx(solved.measures["mission_readiness"].exact, rel=1e-7)


@pytest.mark.slow
def test_the_best_policy_is_saved_ready_to_solve(cli):
    arguments = "compare", "condition", "--by", "profit", "--set", "cost.rate.working=1"
    summary = cli(*arguments, "--save", "best.toml", "--json").json()
    best = summary["ranking"][0]
    assert summary["best"] == best["policy"] == "condition"
    solved = cli("solve", "best.toml", "--json").json()["measures"]
    assert solved["profit_rate"]["exact"] == approx(best["measures"]["profit_rate"])
    assert fleetmc.load("best.toml").cost.rate == {"working": 1, "warned": 1}
    assert cli(*arguments, "--save", "best.toml").code in (2, 3)


def test_a_longer_mission_wants_earlier_replacement(cli):
    def interval(mission):
        comparison = fleetmc.compare("age_replacement", by="mission_readiness", mission=mission)
        return by_name(comparison)["age_replacement"].parameters["interval"]

    assert interval(200) < interval(20) < 493
    assert "Best: age_replacement, with interval = 493" in cli("compare", "age_replacement").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fleet", ["model", "age_replacement"]),
        ("age_replacement --by price", ["by", "'price'"]),
        ("age_replacement --by cost", ["cost", "[cost]"]),
        ("age_replacement --by mission_readiness", ["mission", "missing"]),
        ("age_replacement --set verfication=1", ["did you mean 'verification'"]),
        ("age_replacement --set cost.entry.repiar=1", ["cost.entry", "did you mean 'repair'"]),
        ("reliability_control --by profit", ["cost.income"]),
    ],
)
def test_bad_input_is_refused(cli, arguments, words):
    cli("compare", *arguments.split()).refused(*words)
