"""Users' graphs: written out, drawn, built from Python, and refused.

Each simulated check is seeded, and its verdict has a false-alarm rate of 0.1 %.
"""

import re
import shutil
import subprocess
import tomllib
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import fleetmc
from fleetmc import graph_toml
from fleetmc.present.plots.diagram import state_diagram
from fleetmc.present.plots.layout import Router, place

SVG = "{http://www.w3.org/2000/svg}"
ODD_NAMES = ["<b>x</b>", 'a"\\N', "&amp; $x^$", "Ремонт.1"]
CLASSICAL = """
model = "graph"
timer = { life = { law = "exponential", rate = 0.0025 }, due = 50 }

[state]
working = { up = true, restart = ["life", "due"], on = { life = "failed", due = "verify_working" } }
failed = { on = { due = "verify_failed" } }
verify_working = { time = 1, to = { working = 0.9, repair = 0.1 } }
verify_failed = { time = 1, to = { undetected = 0.1, repair = 0.9 } }
undetected = { time = 50, to = "verify_failed" }
repair = { time = 1, to = "working" }
"""


def graph(timer=None, **states):
    return {"model": "graph", "timer": timer or {}, "state": states}


def ring(names):
    return graph(**{name: {"time": 1, "to": to} for name, to in pairwise([*names, names[0]])})


def exact(result):
    return {name: it.exact for name, it in (result.states | result.measures).items()}


def test_classical_as_a_graph_has_the_built_in_shares_on_the_leap_kernel():
    result = fleetmc.run(tomllib.loads(CLASSICAL), units=3000, curve=0)
    built_in = fleetmc.solve("classical").states
    for name, state in result.states.items():
        assert state.exact == pytest.approx(built_in[name].exact, rel=1e-13)
    assert (result.verdict, result.to_dict()["kernel"]) == ("agree", "leap")


@pytest.mark.parametrize("name", [it for it in fleetmc.examples() if it != "system"])
def test_every_example_is_read_back_from_its_graph(name):
    scenario = fleetmc.load(name)
    again = fleetmc.load(tomllib.loads(graph_toml(scenario)))
    assert again.model_name in ("graph", "types")
    for key in ("time_unit", "units", "horizon", "seed", "cost"):
        assert getattr(again, key) == getattr(scenario, key)
    assert again.process.labels == scenario.process.labels
    assert again.process.timers == scenario.process.timers
    assert again.entry_cost.tolist() == scenario.entry_cost.tolist()
    assert again.cost_rate.tolist() == scenario.cost_rate.tolist()
    for ours, theirs in zip(again.process.arcs, scenario.process.arcs, strict=True):
        assert [arc._replace(weights=pytest.approx(arc.weights)) for arc in ours] == theirs
    assert graph_toml(again) == graph_toml(scenario)


@pytest.mark.parametrize(
    "name", ["basic", "fan", "fleet_mixed", "instrument", "mixed", "redundant"]
)
def test_a_printed_graph_has_the_same_shares_costs_and_measures(cli, name):
    costs = ("--set", "cost={ rate = { working = 2 }, entry = { working = 7 }, income = 3 }")
    Path("mine.toml").write_text(cli("graph", name, *costs).out, encoding="utf-8")
    built_in = fleetmc.load(name, tomllib.loads(costs[1]))
    expected = exact(fleetmc.solve(built_in))
    assert "profit_rate" in expected
    assert exact(fleetmc.solve("mine.toml")) == pytest.approx(expected, rel=1e-11)


def test_every_key_of_a_graph_is_written_out():
    worn = {"law": "weibull", "shape": 2, "scale": 9, "keeps_age": True}
    fix = {"time": 1, "to": "run", "age": {"wear": {"scale": 0.5, "shift": -1, "recent": True}}}
    data = graph(
        {"wear": worn},
        run={
            "up": True,
            "hazard": {"wear": 2},
            "on": {"wear": {"ages": [5], "states": ["fix", "new"]}},
        },
        fix=fix | {"cost_rate": 3, "role": "repair"},
        new={"time": 0, "to": "run", "restart": ["wear"], "label": "fix", "entry_cost": 1e20},
    ) | {"start": {"run": 0.25, "new": 0.75}, "time_unit": 'a"\x7f'}
    assert tomllib.loads(graph_toml(data)) == data


def test_names_stay_text_in_toml_and_in_the_picture():
    assert list(tomllib.loads(graph_toml(ring(ODD_NAMES)))["state"]) == ODD_NAMES
    svg = state_diagram(fleetmc.load(ring(ODD_NAMES)).process, {ODD_NAMES[0]: 0.25})
    texts = {text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")}
    assert texts >= {*ODD_NAMES, "25 %"}


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_names_stay_text_in_graphviz():
    text = fleetmc.diagram(ring(ODD_NAMES)).encode()
    drawn = subprocess.run(["dot", "-Tsvg"], input=text, capture_output=True, check=True).stdout
    assert {it.text for it in ElementTree.fromstring(drawn).iter(f"{SVG}text")} >= set(ODD_NAMES)


def test_the_diagram_has_every_transition(cli):
    text = cli("graph", "classical", "--dot").out
    assert text.startswith("digraph")
    captions = re.findall(r'-> s\d+ \[label="(.*)"', text)
    assert sorted(captions) == ["", "", "", "0.1", "0.1", "0.9", "0.9", "due", "due", "life"]


def test_the_picture_merges_labels_and_is_not_overwritten(cli):
    assert cli("graph", "fan", "--svg", "--out", "fan.svg").code == 0
    drawn = ElementTree.parse("fan.svg")
    assert [it.text for it in drawn.iter(f"{SVG}title")] == fleetmc.load("fan").process.labels
    assert "88.81 %" in [it.text for it in drawn.iter(f"{SVG}text")]
    cli("graph", "fan", "--out", "fan.svg").refused("already exists")


def test_too_many_states_give_no_picture():
    assert state_diagram(fleetmc.load(ring([f"s{n}" for n in range(37)])).process, {}) is None


def test_arrows_to_different_states_never_run_together():
    process = fleetmc.load("fleet").process
    label = process.label_of.tolist()
    links = sorted(
        {(label[a], label[b]) for a, each in enumerate(process.successors) for b in each}
    )
    cells = place([range(6), range(6, 15), range(15, 24)], links)
    assert len(set(cells.values())) == 24
    heading_for = {}
    for (_, target), path in Router(cells).routes(links).items():
        for step in pairwise(path):
            assert heading_for.setdefault(frozenset(step), target) == target


LAWS = {
    "continuous": stats.fisk(4, scale=8),
    "shifted": stats.weibull_min(0.7, 2, 5),
    "noisy tail": stats.wald(scale=8),
    "nearly positive": stats.norm(10, 1),
    "bounded": stats.beta(0.5, 0.5, 1, 12),
    "heavy-tailed": stats.pareto(2.5, scale=4),
    "discrete": stats.poisson(6),
    "listed": stats.rv_discrete(values=([2, 5.5, 11], [0.2, 0.5, 0.3])),
    "histogram": stats.rv_histogram(([1, 0, 3], [1, 2, 4, 8]), density=False)(loc=1, scale=2),
}


@pytest.mark.parametrize("kernel", ["leap", "lanes", "step"])
@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_any_scipy_law_is_solved_simulated_and_stored(tmp_path, law, kernel):
    data = graph(
        {"life": law, "due": 7.5},
        working={"up": True, "restart": ["life", "due"], "on": {"life": "repair", "due": "check"}},
        check={"time": 1, "to": "working"},
        repair={"time": law, "to": "working"},
    )
    out = tmp_path / "result.h5"
    result = fleetmc.run(data, units=2000, kernel=kernel, out=out, record=5, curve=0, threads=1)
    up = law.sf((np.arange(150_000) + 0.5) * 5e-5).mean() * 7.5
    cycle = up + law.sf(7.5) + law.cdf(7.5) * law.mean()
    assert result.readiness.exact == pytest.approx(up / cycle, rel=1e-7)
    assert result.verdict == "agree"
    assert (
        fleetmc.solve(fleetmc.open_result(out).scenario).readiness.exact == result.readiness.exact
    )
    assert fleetmc.replay(out, 1999).state[0] == "working"


def test_a_saved_graph_settles_ties_as_it_did():
    data = graph(
        {"first": 5, "second": 5},
        working={
            "up": True,
            "restart": ["first", "second"],
            "on": {"first": {"short": 0.5, "long": 0.5}, "second": "longest"},
        },
        **{name: {"time": t, "to": "working"} for name, t in (("short", 1), ("long", 3))},
        longest={"time": 50, "to": "working"},
    )
    saved = tomllib.loads(fleetmc.load(data).to_toml())
    assert fleetmc.solve(saved).readiness.exact == pytest.approx(5 / 7)


def test_a_law_of_the_users_own_class_runs_but_is_stored_by_name_only(tmp_path):
    class Ramp(stats.rv_continuous):
        def _cdf(self, x):
            return x * x

    data = graph(a={"up": True, "time": Ramp(a=0, b=1)(), "to": "b"}, b={"time": 1, "to": "a"})
    fleetmc.run(data, units=2000, out=tmp_path / "own.h5", record=1, curve=0)
    stored = fleetmc.open_result(tmp_path / "own.h5")
    assert (stored.verdict, stored.readiness.exact) == ("agree", pytest.approx(0.4))
    with pytest.raises(fleetmc.InputError, match="defined in Python"):
        fleetmc.replay(stored.path, 7)


def test_an_absorbing_state_gives_the_time_to_absorption():
    data = graph(
        working={
            "up": True,
            "time": stats.gamma(2, scale=5),
            "to": {"repair": 0.75, "scrap": 0.25},
        },
        repair={"time": 2, "to": "working"},
        scrap={},
    )
    result = fleetmc.run(data, units=5000, curve=0)
    assert result.measures["time_to_absorption"].exact == pytest.approx(4 * 10 + 3 * 2)
    assert result.verdict == "agree"


def stay(to):
    return {"time": 1, "to": to}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (graph(repair=stay("repiar")), "state.repair.to: unknown target state 'repiar'.*'repair'"),
        (graph(a={"on": {"life": "a"}}), "state.a.on: unknown timer 'life'"),
        (graph({"idle": 3}, a=stay("a")), "timer.idle: no state waits on this timer"),
        (graph(a=stay("b"), b={"time": 1}), "state.b: a dead end"),
        (graph(a=stay("b"), b={"to": "a"}), "state.b: a dead end"),
        (
            graph(a=stay({"b": 0.5, "d": 0.5}), b=stay("c"), c=stay("b"), d=stay("d")),
            r"2 closed classes, \{b, c\}, \{d\}",
        ),
        (graph(a=stay({"a": 0.5, "b": 0.4}), b=stay("a")), "state.a.to: .* sum to 0.9"),
        (graph(a={"time": 0, "to": "a"}), "the loop through a takes no time"),
        (graph(a=stay("a") | {"role": "lab"}), "state.a.role: 'lab' is not allowed"),
        (graph(a=stay("a")) | {"start": "b"}, "start: unknown target state 'b'"),
        (
            graph(a=stay("b") | {"up": True}, b=stay("a") | {"label": "a"}),
            "state.b.label: .* differ in `up`",
        ),
    ],
)
def test_a_bad_graph_is_refused_by_name(data, words):
    with pytest.raises(fleetmc.InputError, match=words):
        fleetmc.load(data)
