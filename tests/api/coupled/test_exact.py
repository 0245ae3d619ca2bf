import numpy as np
import pytest

import fleetmc
from fleetmc.analysis.estimation.coupled import warm_up
from fleetmc.analysis.estimation.coupled.forecast import band
from tests.api.coupled.fleets import checked, crews, exponential, near, run


@pytest.mark.parametrize("servers, down", list(enumerate([2.674, 1.661, 1.457, 1.430, 1.429], 1)))
def test_five_machines_match_the_published_queue(servers, down):
    summary = run(crews(5, servers))
    assert 5 * (1 - summary["readiness"]["exact"]) == pytest.approx(down, abs=5e-4)
    assert summary["verdict"] == "agree"
    assert near(summary["readiness"], summary["readiness"]["exact"])


def test_a_thousand_machines_match_the_published_queue():
    summary = run("workshop", {"run.replications": 16})
    assert summary["readiness"]["exact"] == pytest.approx(0.9654101748, abs=1e-10)
    assert summary["verdict"] == "agree"
    assert summary["measures"]["crew.wait"]["status"] == "agree"
    assert fleetmc.solve("workshop").readiness.exact == summary["readiness"]["exact"]


def test_a_built_in_model_that_reduces_to_the_queue_gets_its_value():
    basic = {
        "model": "basic",
        "interval": 1e9,
        "life": exponential(10),
        "verification": 0,
        "repair": exponential(4),
        "workshop": {"crew": {"servers": 2, "states": ["repair"]}},
    }
    summary = run(basic, units=5)
    assert summary["readiness"]["exact"] == pytest.approx(
        fleetmc.solve(crews(5, 2)).readiness.exact
    )
    assert summary["verdict"] == "agree"


def test_the_queue_is_exact_for_any_laws_away_from_the_lab():
    scenario = checked(
        interval=20,
        life={"law": "weibull", "shape": 2, "scale": 60},
        clock="age",
        verification=exponential(3),
        undetected_failure=0.2,
        workshop={"lab": {"servers": 3, "states": ["verify_working", "verify_failed"]}},
        cost={"rate": {"waiting_for_lab": 2}, "entry": {"repair": 30}},
    )
    summary = run(scenario, units=24, horizon=5000)
    assert summary["states"]["waiting_for_lab"]["exact"] > 0.05
    assert summary["verdict"] == summary["measures"]["cost_rate"]["status"] == "agree"


def test_ample_servers_give_the_uncoupled_solution():
    alone = fleetmc.solve("fleet")
    lab = {"servers": 300, "states": ["verify_working", "verify_failed", "repair"]}
    summary = run("fleet", {"workshop.lab": lab, "run.replications": 32}, units=300, horizon=40_000)
    assert summary["verdict"] == "agree"
    assert summary["measures"]["lab.queue"]["horizon"] == 0
    for name, state in alone.states.items():
        assert summary["states"][name]["exact"] == pytest.approx(state.exact)
        assert near(summary["states"][name], state.exact), name


def test_types_that_share_ample_servers_keep_their_own_solutions():
    types = {"a": {"model": "basic", "share": 0.25}, "b": {"model": "classical"}}
    keys = {"interval": 9, "life": {"law": "dn", "mu": 30, "nu": 0.5}, "repair": exponential(4)}
    keys |= {"verification": 1, "clock": "age"}
    summary = run(keys | {"type": types}, units=40, horizon=4000)
    a, b = (fleetmc.solve(keys | it).readiness.exact for it in ({"model": "basic"}, types["b"]))
    assert summary["readiness"]["exact"] == pytest.approx(0.25 * a + 0.75 * b)
    assert summary["verdict"] == "agree"


def test_a_measure_of_a_state_too_rare_to_see_is_not_judged():
    scenario = checked(life=exponential(50), repair=exponential(30), false_failure=1e-9)
    summary = run(scenario | {"inventory": {"stagger": True}}, units=5)
    assert summary["measures"]["false_repair_rate"]["status"] == "too few visits"
    assert summary["verdict"] == "agree"


def test_a_wrong_claim_is_rejected_and_a_right_one_is_not():
    exact = fleetmc.solve(crews(5, 2)).readiness.exact
    assert run(crews(5, 2), against={"working": exact})["verdict"] == "agree"
    assert run(crews(5, 2), against={"working": exact + 0.02})["verdict"] == "disagree"


@pytest.mark.slow
def test_z_follows_students_t_with_few_replications():
    """Both bounds together raise a false alarm about once in 1,000."""
    runs = [run(crews(20, 6, replications=8, seed=seed), curve=0) for seed in range(150)]
    z = np.array([it["readiness"]["z"] for it in runs])
    assert abs(z.mean()) < 0.35
    assert 0.9 < z.std() < 1.55
    assert "disagree" not in {it["verdict"] for it in runs}


def test_an_unfinished_start_up_is_no_disagreement():
    summary = run(crews(2000, 2, life=100, repair=2, horizon=100, replications=16))
    assert summary["verdict"] == "inconclusive"
    assert not summary["warm_up"]["settled"]
    assert summary["queues"]["crew"]["growing"]
    assert any("still growing" in note for note in summary["notes"])


def test_a_fleet_that_stays_in_step_is_no_disagreement():
    summary = run("classical", {"plan": {}, "run.replications": 8}, units=1000, horizon=5000)
    assert not summary["warm_up"]["settled"]
    assert summary["verdict"] != "disagree"


def test_the_warm_up_covers_a_decaying_start():
    noise = np.random.default_rng(1).normal(0, 0.01, (16, 64, 1))
    start = np.exp(-np.arange(64) / 2)[:, None]
    assert warm_up.warm_up_parts(noise + start) >= 18
    assert warm_up.has_settled((noise + start)[:, 24:])
    assert not warm_up.has_settled(noise + start)
    assert not warm_up.is_growing(1 + noise[..., 0])


@pytest.mark.parametrize("replications", [8, 128])
def test_a_band_holds_nine_futures_in_ten(replications):
    values = np.random.default_rng(2).normal(100, 3, (replications + 1, 10_000))
    found = band(values[1:])
    inside = (found.low <= values[0]) & (values[0] <= found.high)
    assert inside.mean() == pytest.approx(0.9, abs=0.012)


def test_percentiles_match_the_wait_of_two_machines():
    """One waits only while the other is repaired: with chance 2/7, for an exponential time."""
    summary = run(crews(2, 1, horizon=20_000))
    waits = summary["queues"]["crew"]["wait_percentiles"]
    assert waits["50"] == 0
    for percent in (90, 99):
        assert waits[str(percent)] == pytest.approx(
            4 * np.log(2 / 7 / (1 - percent / 100)), rel=0.03
        )


def test_solve_says_why_there_is_no_exact_solution():
    result = fleetmc.solve(fleetmc.load(crews(5, 2), {"state.repair.time": 4}))
    assert result.readiness.exact is None
    assert "do not all take one exponential time" in result.notes[0]
