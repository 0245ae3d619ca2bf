"""The policies simulated against their exact solutions, and their bad input.

Each verdict has a false-alarm rate of 0.1 %, and each other comparison one of 0.01 %.
"""

import math

import pytest

import fleetmc
from fleetmc.analysis.estimation import spread
from fleetmc.analysis.estimation.cycles import run_summary
from fleetmc.analysis.estimation.probing import probe_measures
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.simulation import Simulation

EXPONENTIAL = {"law": "exponential", "mean": 100}
EXACT_ONLY = {"alarm_limit", "false_alarm"}
CASES = [
    ("age_replacement", {"mission": 50, "cost.entry.repair": 5}),
    ("age_replacement", {"mission": 50, "cost.entry.repair": 5, "interval": math.inf}),
    ("inspection", {"false_failure": 0.1}),
    ("inspection_schedule", {}),
    ("condition", {}),
    ("condition", {"evident_share": 0.4, "undetected_failure": 0.3, "verification": EXPONENTIAL}),
    ("reliability_control", {}),
    ("series", {}),
    ("series", {"interval": None, "run.units": 600}),
    ("imperfect_a", {"repair": EXPONENTIAL}),
    ("imperfect_b", {}),
    ("imperfect_c", {"mission": None, "run.units": 600}),
    ("repair_limit", {}),
    ("environment", {}),
    ("environment_ageing", {"run.units": 600, "cost.discount": 0.002}),
    ("interference", {}),
    ("virtual_age", {"price.replacement": 600}),
]


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(spread, "SAMPLE", 2000)


def simulate(name, values, exact=None):
    scenario = fleetmc.load(name, {"run.units": 1500, "cost.discount": 0.001} | values)
    simulation, workers = Simulation(scenario), Workers(1)
    tallies = simulation.tally(workers)
    sampled = spread.unit_statistics(simulation, workers, tallies)[1]
    sampled |= probe_measures(scenario, tallies, workers)
    exact = exact or exact_solution(scenario)
    return run_summary(scenario, exact, tallies, None, sampled).to_dict(), exact


def agree(entry, value):
    return abs(entry["long_run"] - value) < 3.9 * entry["stderr"]


@pytest.mark.parametrize(("name", "values"), CASES, ids=[name for name, _ in CASES])
def test_every_exact_measure_agrees_with_the_simulation(name, values):
    summary, exact = simulate(name, values)
    assert summary["verdict"] == "agree"
    for measure in {"cost_rate", "discounted_cost", *exact.measures} - EXACT_ONLY:
        assert summary["measures"][measure]["status"] == "agree", measure


@pytest.mark.parametrize("measure", ["mission_readiness", "caught_in_time"])
def test_a_wrong_measure_turns_the_verdict(measure):
    exact = exact_solution(fleetmc.load("condition", {"cost.discount": 0}))
    exact.measures[measure] *= 0.98
    summary, _ = simulate("condition", {"cost.discount": 0}, exact)
    assert (summary["verdict"], summary["measures"][measure]["status"]) == ("disagree",) * 2


def test_the_simulated_schedule_reaches_its_value_and_beats_the_best_fixed_interval():
    scenario = fleetmc.load("inspection_schedule", {"cost": None, "run.units": 20_000})
    best = fleetmc.run(scenario, curve=0).to_dict()
    schedule = best["schedule"]
    assert agree(best["readiness"], schedule["up_time"] / 360)
    rival = scenario.with_values({"interval": schedule["best_fixed"]["interval"]})
    fixed = fleetmc.run(rival, seed=2, curve=0).to_dict()["readiness"]
    assert agree(fixed, schedule["best_fixed"]["up_time"] / 360)
    noise = math.hypot(fixed["stderr"], best["readiness"]["stderr"])
    assert best["readiness"]["long_run"] - fixed["long_run"] > 3 * noise


def test_the_simulated_repair_rule_reaches_its_value_and_beats_the_fixed_rules(monkeypatch):
    monkeypatch.setattr(spread, "SAMPLE", 10_000)
    keys = {"points": 30, "threshold": 2000, "price.replacement": 600, "run.horizon": 10_000}
    keys |= {"rule_discount": 0.0005, "cost.discount": 0.0005, "price.base": 50}
    summary, _ = simulate("virtual_age", keys)
    found = summary["measures"]["discounted_cost"]
    best, *fixed = (rule["cost"] for rule in summary["repair_degree"]["rules"])
    assert agree(found, best)
    assert len(fixed) == 5
    assert found["long_run"] < min(fixed) - 3 * found["stderr"]


@pytest.mark.parametrize("rule", ["kijima1", "kijima2"])
def test_the_solution_matches_a_users_graph_of_the_same_rule(rule):
    life = {"law": "weibull", "shape": 2.5, "scale": 1000}
    shed = {"life": {"scale": 0.6, "recent": rule == "kijima1"}}
    states = {
        "working": {"up": True, "on": {"life": {"ages": [1500], "states": ["repair", "new"]}}},
        "repair": {"time": 8, "to": "working", "age": shed},
        "new": {"time": 8, "to": "working", "restart": ["life"]},
    }
    graph = {"model": "graph", "timer": {"life": life | {"keeps_age": True}}, "state": states}
    scenario = fleetmc.load(graph, {"run.units": 2000})
    tallies = Simulation(scenario).tally(Workers(1))
    keys = {"rule": rule, "degree": 0.4, "threshold": 1500, "cost": None}
    exact = exact_solution(fleetmc.load("virtual_age", keys))
    shares = fleetmc.load("virtual_age", keys).process.by_label(exact.shares)
    true = run_summary(scenario, type(exact)(), tallies).to_dict()["states"]
    assert all(map(agree, true.values(), shares))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("inspection_schedule", ["no more checks", "at a fixed interval of"]),
        ("virtual_age", ["minimal repair", "remove", "kijima1"]),
        ("reliability_control", ["more than 24 failures"]),
    ],
)
def test_solve_prints_the_decision(cli, name, words):
    out = cli("solve", name).out
    assert all(word in out for word in words)
    assert cli("solve", name, "--json").json()["readiness"]["exact"] > 0.9


def test_whole_and_continuous_keys_are_optimised_together():
    keys = {"preventive": 0, "repair": 0, "replacement": 0, "mission": None, "cost.discount": 0}
    scenario = fleetmc.load("imperfect_b", keys)
    vary = {"interval": (300, 2000), "replace_every": (1, 30)}
    best = fleetmc.optimize(scenario, vary, minimize="cost_rate")

    def cost(interval, count):
        ages = [step * (interval - 300) / 1000 for step in range(count)]
        failures = sum((age + interval / 1000) ** 2.5 - age**2.5 for age in ages)
        return ((count - 1) * 80 + 600 + 500 * failures) / (count * interval)

    least = min(cost(interval, count) for interval in range(300, 2000, 5) for count in range(1, 31))
    assert least * 0.999 < best.measures["cost_rate"] <= least * (1 + 1e-9)
    assert best.measures["cost_rate"] == pytest.approx(cost(*best.parameters.values()))


def test_an_optimum_at_infinity_is_said_in_words():
    scenario = fleetmc.load("age_replacement", {"life": EXPONENTIAL})
    assert (
        "Preventive work does not pay."
        in fleetmc.optimize(scenario, {"interval": (1, math.inf)}).notes
    )


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("age_replacement", "interval=0", ["interval", "above 0"]),
        ("age_replacement", "mission=-1", ["mission", "above 0"]),
        ("inspection", 'interval={law="exponential",mean=5}', ["interval", "`mission`"]),
        ("inspection", "step=2", ["step", "`period`"]),
        ("inspection_schedule", "repair=2.5", ["repair", "2.5", "`step`"]),
        ("inspection_schedule", "step=0.01", ["step", "36,000"]),
        ("inspection_schedule", "undetected_failure=0.1", ["period", "never err"]),
        ("condition", "delay=5", ["life, warning_level, delay"]),
        ("condition", "life=5", ["life", '"dn"']),
        ("condition", "warning_level=1", ["warning_level", "below 1"]),
        ("series", "block=[]", ["block", "at least 1"]),
        ("imperfect_a", "spend=3", ["spend", '"C"']),
        ("imperfect_a", "variant=B", ["no_effect", '"A"']),
        ("imperfect_a", "life=5", ["life", "hazard"]),
        ("imperfect_c", "spend=300", ["spend", "300", "200"]),
        ("repair_limit", "kind.1.share=0.5", ["kind", "0.8"]),
        ("environment", "level.2.rise=1", ["level.2.rise", "but the last"]),
        ("environment", "level.2.name=calm", ["level.2.name", "taken"]),
        ("interference", "level.3.above=11", ["level.2", "rising thresholds"]),
        ("interference", "set.1.repair=6", ["set.1.stages", "exponential"]),
        ("virtual_age", "rule=kijima1", ["degree", "missing"]),
        ("virtual_age", "threshold=1e9", ["threshold", "at most"]),
    ],
)
def test_bad_keys_are_refused(cli, name, setting, words):
    cli("solve", name, "--set", setting).refused(*words)
