import math
import tomllib

import pytest
from pytest import approx

import fleetmc
from fleetmc import InputError, load

INTERVALS = {"group.*.interval": (5, 200)}
COSTS = {"cost": {"rate": {"repair": 40, "verify_working": 10}, "income": 12}}


def readiness(scenario, values):
    return fleetmc.solve(load(scenario, values)).readiness.exact


@pytest.fixture(scope="module")
def free():
    return fleetmc.optimize("fleet", INTERVALS)


@pytest.mark.parametrize("bounds", [(1, 200), (0, math.inf), (1e-6, 1e9)])
def test_the_classical_optimum(bounds):
    best = fleetmc.optimize("classical", {"interval": bounds})
    assert best.parameters["interval"] == approx(26.588, abs=5e-4)
    assert best.measures["readiness"] == approx(0.9205740, abs=5e-8)
    assert best.to_dict()["gain"] == approx(0.9205740 - 0.9061073, abs=1e-7)
    assert best.to_dict()["at_bound"] == {}
    assert fleetmc.solve(best.scenario).readiness.exact == best.measures["readiness"]


def test_redundant_channels():
    vary = {"interval": (0.01, 5)}
    two = fleetmc.optimize("redundant", vary)
    assert two.parameters["interval"] == approx(0.219, abs=5e-4)
    assert two.measures["readiness"] == approx(0.9701, abs=5e-5)
    one = fleetmc.optimize(load("redundant", {"channels": 1}), vary)
    assert one.measures["readiness"] == approx(0.9176, abs=5e-5)
    longest = fleetmc.optimize("redundant", vary, maximize="interval", require="readiness>=0.95")
    assert longest.parameters["interval"] == approx(0.470, abs=5e-4)
    assert 0.95 <= longest.measures["readiness"] < 0.95 + 1e-8


@pytest.mark.slow
def test_the_two_clocks_want_different_intervals():
    vary = {"interval": (25, 400)}
    ageing = fleetmc.optimize("classical_ageing", vary)
    assert ageing.parameters["interval"] == approx(35.93, abs=5e-3)
    assert ageing.measures["readiness"] == approx(0.9404, abs=5e-5)
    renewed = fleetmc.optimize(load("classical_ageing", {"clock": None}), vary)
    assert renewed.parameters["interval"] == approx(183.8, abs=5e-2)
    assert renewed.measures["readiness"] == approx(0.9930, abs=5e-5)
    assert any("clock is not set" in note for note in renewed.notes)
    assert readiness("classical_ageing", renewed.parameters) == approx(0.8569, abs=5e-5)


def test_the_fleet_optimum(free):
    assert list(free.parameters.values()) == approx([60.365, 30.243, 22.563], abs=1e-3)
    assert free.measures["readiness"] == approx(0.9424805, abs=5e-8)
    assert free.measures["lab_load"] == approx(0.0246878, abs=1e-7)


def test_the_ranges_and_round_numbers_keep_within_the_loss(free):
    summary, top = free.to_dict(), free.measures["readiness"]
    for key, ends in summary["ranges"].items():
        assert ends[0] < free.parameters[key] < ends[1]
        for end in ends:
            assert readiness(free.scenario, {key: end}) == approx(0.999 * top, abs=1e-6)
    near = summary["rounded"]["parameters"]
    assert all(value % 5 == 0 for value in near.values())
    assert readiness("fleet", near) >= 0.999 * top


def test_the_fleet_optimum_under_a_load_limit():
    require = ["lab_load<=0.02", "hidden_failure<=0.5"]
    best = fleetmc.optimize("fleet", INTERVALS, require=require)
    assert list(best.parameters.values()) == approx([68.027, 35.395, 27.319], abs=1e-3)
    assert best.measures["readiness"] == approx(0.9401386, abs=5e-8)
    assert best.measures["lab_load"] <= 0.02
    assert [it["binds"] for it in best.to_dict()["requirements"]] == [True, False]
    assert best.to_dict()["rounded"]["measures"]["lab_load"] <= 0.02


def test_a_limit_as_a_percentage_of_the_free_optimum():
    vary = {"interval": (1, 200)}
    whole = fleetmc.optimize("classical", vary).measures["lab_load"]
    limited = fleetmc.optimize("classical", vary, require="lab_load<=75%")
    assert limited.measures["lab_load"] == approx(0.75 * whole, rel=1e-6)


def test_a_search_across_invalid_values_with_other_groups_held(free):
    scenario = load(free.scenario, {"group.1.interval": 500})
    with pytest.raises(InputError, match="sum to more than 1"):
        load(scenario, {"group.1.interval": 2000})
    best = fleetmc.optimize(scenario, {"group.1.interval": (1, 1e5), "group.2.interval": (1, 1e5)})
    assert list(best.parameters.values()) == approx([60.365, 30.243], abs=1e-3)
    assert best.scenario.data["group"][2] == scenario.data["group"][2]


def test_an_optimum_at_the_edge_of_what_is_valid():
    vary = {"group.2.diagnose_share": (0, 1), "group.2.overhaul_share": (0, 1)}
    best = fleetmc.optimize("fleet", vary)
    assert list(best.parameters.values()) == approx([1 - 0.08, 0], abs=1e-6)
    assert list(best.to_dict()["at_bound"].values()) == ["validity", "low"]


def test_the_higher_of_several_peaks():
    # Readiness peaks just before each of the times at which units fail.
    life = {"law": "empirical", "times": [10, 40, 300], "weights": [0.05, 0.3, 0.65]}
    scenario = load("classical", {"life": life, "interval": 9, "verification": 3})
    peaks = {end: readiness(scenario, {"interval": end - 1e-7}) for end in (10, 40, 300)}
    best = fleetmc.optimize(scenario, {"interval": (1, 1000)})
    assert max(peaks, key=peaks.get) == 40
    assert best.parameters["interval"] == approx(40)
    assert best.measures["readiness"] == approx(peaks[40])


def test_least_cost_at_a_required_readiness():
    scenario, vary = load("classical", COSTS), {"interval": (1, 500)}
    best = fleetmc.optimize(scenario, vary, minimize="cost_rate", require=["readiness>=0.9"])
    longest = fleetmc.optimize(scenario, vary, maximize="interval", require=["readiness>=0.9"])
    assert best.parameters == approx(longest.parameters)


def test_age_replacement_by_cost():
    changes = {"preventive": 0, "repair": 0, "cost.entry": {"preventive": 1, "repair": 5}}
    scenario = load("age_replacement", changes)
    best = fleetmc.optimize(scenario, {"interval": (1, math.inf)}, minimize="cost_rate")
    assert best.parameters["interval"] == approx(493.047, abs=1e-3)
    assert best.measures["cost_rate"] == approx(0.003462043, abs=1e-9)


def test_an_optimum_at_infinity(cli):
    arguments = "optimize", "age_replacement", "--set", "life.shape=1", "--vary", "interval=1:inf"
    summary = cli(*arguments, "--json").json()
    assert summary["at_bound"] == {"interval": "infinity"}
    assert summary["parameters"] == {"interval": None}
    assert summary["measures"]["readiness"] == approx(1000 / 1020)
    printed = cli(*arguments).out
    assert "infinity" in printed and "does not pay" in printed and "nan" not in printed.lower()
    best = fleetmc.optimize(load("age_replacement", {"life.shape": 1}), {"interval": (1, math.inf)})
    assert best.parameters == {"interval": math.inf}


def test_bounds_and_idle_keys_are_named():
    vary = {"interval": (40, 90), "cost.income": (0, 100)}
    best = fleetmc.optimize(load("classical", COSTS), vary)
    assert best.parameters == {"interval": 40, "cost.income": 12}
    assert best.to_dict()["at_bound"] == {"interval": "low"}
    assert "readiness does not depend on cost.income here." in best.notes


def test_a_whole_key_beside_a_continuous_one():
    scenario, vary = load("classical", {"preventive": 0.2, "preventive_every": 1}), (2, 400)
    life = {"law": "weibull", "shape": 3, "scale": 100}
    scenario = load(scenario, {"life": life, "clock": "age", "repair": 5, "preventive": 3})
    best = fleetmc.optimize(scenario, {"interval": vary, "preventive_every": (1, 4)})
    each = [
        fleetmc.optimize(load(scenario, {"preventive_every": n}), {"interval": vary}).measures
        for n in range(1, 5)
    ]
    levels = [it["readiness"] for it in each]
    assert best.measures["readiness"] == approx(max(levels), abs=1e-9)
    assert best.parameters["preventive_every"] == 1 + levels.index(max(levels))
    assert isinstance(best.parameters["preventive_every"], int)


def test_a_state_and_a_mission_as_objectives():
    vary = {"interval": (10, 200)}
    assert fleetmc.optimize("classical", vary, minimize="failed").parameters == {"interval": 10}
    best = fleetmc.optimize("classical", vary, maximize="mission_readiness", mission=40)
    assert best.measures["mission_readiness"] == approx(0.9205740 * math.exp(-0.1), abs=1e-7)


def test_impossible_requirements_give_the_best_that_can_be_reached(cli):
    arguments = "optimize", "classical", "--vary", "interval=1:200", "--save", "best.toml"
    cli(*arguments, "--require", "readiness>=0.95").refused("cannot be met", "0.920574", "26.588")
    both = "--require", "readiness>=0.92", "--require", "lab_load<=0.01"
    cli(*arguments, *both).refused("cannot be met together", "readiness = ", "lab_load = ")


def test_confirm_and_save(cli, tmp_path):
    arguments = "optimize", "classical", "--vary", "interval=1:200", "--save", "best.toml"
    summary = cli(*arguments, "--confirm", "--units", 5000, "--json").json()
    assert summary["confirmation"]["verdict"] == "agree"  # false alarm: 0.1 %
    assert summary["confirmation"]["units"] == 5000
    saved = (tmp_path / "best.toml").read_text()
    assert tomllib.loads(saved)["interval"] == summary["parameters"]["interval"]
    cli(*arguments).refused("already exists")
    assert (tmp_path / "best.toml").read_text() == saved
    assert "26.588" in cli(*arguments, "--force").out


def test_by_simulation_the_figures_come_from_a_fresh_seed():
    scenario = load("classical", {"run.units": 5000})
    best = fleetmc.optimize(scenario, {"interval": (2, 300)}, simulate=True)
    summary = best.to_dict()
    assert summary["method"] == "simulated" and summary["evaluations"] < 40
    # The search's standard error is 1e-4, so a loss of 6e-4 has a chance below 0.1 %.
    assert readiness("classical", best.parameters) > 0.9205740 - 6e-4
    fresh = fleetmc.run(best.scenario, seed=2, curve=0)
    assert best.measures["readiness"] == fresh.readiness.long_run


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "intervl=1:9"], ["intervl", "'interval'"]),
        (["--vary", "interval=9:1"], ["9:1", "low value first"]),
        (["--vary", "interval=5"], ["LOW:HIGH"]),
        (["--vary", "interval=nan:5"], ["finite"]),
        (["--vary", "interval=-9:-1"], ["negative", "no point"]),
        (["--vary", "run.units=1.2:1.8"], ["no whole number"]),
        (["--vary", "interval=1:9", "--maximize", "redines"], ["'readiness'"]),
        (["--vary", "interval=1:9", "--minimize", "cost_rate"], ["[cost]"]),
        (["--vary", "interval=1:9", "--maximize", "mission_readiness"], ["mission"]),
        (["--vary", "interval=1:9", "--maximize", "a", "--minimize", "b"], ["one measure"]),
        (["--vary", "interval=1:9", "--require", "lab_load"], ["in quotes"]),
        (["--vary", "interval=1:9", "--require", "lab_load<=x"], ["not a number"]),
        (["--vary", "interval=1:9", "--loss", "-1"], ["negative"]),
        (["--vary", "interval=1:9", "--maximize", "interval", "--require", "readiness>=9%"], ["%"]),
    ],
)
def test_bad_input(cli, arguments, words):
    cli("optimize", "classical", *arguments).refused(*words)


def test_the_fewest_crews_for_a_required_readiness():
    # Exactly, two crews leave 1.661 of five units down, and three leave 1.457.
    changes = {"state.working.time.mean": 10, "state.repair.time.mean": 4, "run.units": 5}
    key = "workshop.crew.servers"
    scenario = load("workshop", changes | {key: 1, "run.horizon": 2000})
    best = fleetmc.optimize(
        scenario, {key: (1, 32)}, minimize=key, require="readiness>=0.69", simulate=True
    )
    summary = best.to_dict()
    assert best.parameters == {key: 3} and summary["evaluations"] <= 7
    assert summary["requirements"][0]["binds"] and not summary["given"]["meets_requirements"]
    assert best.measures["readiness"] == approx(1 - 1.457 / 5, abs=0.005)


def test_an_exponential_queue_is_searched_exactly():
    # Two crews give 0.667818, four 0.713946, and five the ceiling of 1/1.4.
    key = "workshop.crew.servers"
    changes = {"state.working.time.mean": 10, "state.repair.time.mean": 4, "run.units": 5}
    scenario = load("workshop", changes)

    def fewest(readiness):
        return fleetmc.optimize(
            scenario, {key: (1, 9)}, minimize=key, require=f"readiness>={readiness}"
        )

    assert [fewest(it).parameters[key] for it in (0.6678, 0.668, 0.7142)] == [2, 3, 5]
    with pytest.raises(fleetmc.InputError, match=r"0\.7142857"):
        fewest(0.715)
    slow = scenario.with_values({"state.repair.time": 4, "run.replications": 4})
    assert fleetmc.sweep(slow, {key: [9, 2]}).to_dict()["method"] == "simulated"


@pytest.mark.parametrize("given", [25, 25.5, 26, 27, 27.5, 28])
def test_a_given_value_in_the_middle_of_the_range_is_not_taken_for_the_optimum(given):
    vary = {"interval": (given / 20, given * 20)}
    best = fleetmc.optimize(load("classical", {"interval": given}), vary)
    assert best.parameters["interval"] == approx(26.588, abs=2e-3)
