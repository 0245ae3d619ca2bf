"""What every result offers: its types, its one view, its figure and its table."""

import dataclasses
import json
import pickle
import re
from html.parser import HTMLParser
from pathlib import Path

import h5py
import pytest
from matplotlib.figure import Figure

import fleetmc
from fleetmc.analysis.measures import MEASURES, meaning
from tests.test_released import COMMAND_LINES, FILES, FIXTURE

LIVES = {"hours": [40 + 13 * n + n * n for n in range(30)], "kind": ["<b>a", "$b$"] * 15}
STORED = Path(__file__).parents[1] / "data" / "format-1.h5"
PLAN = {"run.replications": 3, "run.horizon": None, "time_unit": "day", "plan.years": 3}
RESULTS = {
    "run": lambda: fleetmc.run("classical", units=300),
    "plan": lambda: fleetmc.run(fleetmc.load("workshop", PLAN)),
    "stored": lambda: fleetmc.open_result(STORED),
    "solve": lambda: fleetmc.solve("classical", at=[30, 10]),
    "sweep": lambda: fleetmc.sweep("basic", {"interval": [9, 0], "repair": [1], "clock": ["age"]}),
    "optimum": lambda: fleetmc.optimize("classical", {"interval": (1, 200)}),
    "endless": lambda: fleetmc.optimize("basic", {"interval": (1, float("inf"))}),
    "servers": lambda: fleetmc.optimize(
        "workshop",
        {"workshop.crew.servers": (1, 9)},
        minimize="workshop.crew.servers",
        require="readiness>=0.3",
    ),
    "compare": lambda: fleetmc.compare("age_replacement"),
    "sensitivity": lambda: fleetmc.sensitivity("basic"),
    "fit": lambda: fleetmc.fit(LIVES, law="dn"),
    "groups": lambda: fleetmc.fit(LIVES, law="dn", by="kind"),
    "group": lambda: fleetmc.fit(LIVES, law="dn", by="kind").groups["<b>a"],
    "risk": lambda: fleetmc.risk(tolerance=1, error_ratio=0.5),
    "risks": lambda: fleetmc.risk(error_ratio=0.5, vary={"tolerance": [1, 2]}),
    "replay": lambda: fleetmc.replay(STORED, 0),
    "export": lambda: fleetmc.export(STORED),
}


def words_of_html(html):
    """Without the head, and without what only a page has: captions and the inputs."""
    html = re.sub(
        r"<(style|title|figure|h2)>.*?</\1>", "", html.split("<h2>To repeat")[0], flags=re.S
    )
    texts, parser = [], HTMLParser()
    parser.handle_data = texts.append
    parser.feed(re.sub(r'<p class="title">.*', "", html))
    return sorted(" ".join(texts).split())


def words_of_text(text):
    lines = (line for line in text.splitlines() if line.strip("- ") and line[:3] != "== ")
    return sorted(" ".join(line.removeprefix("Note: ") for line in lines).split())


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_plots_and_converts(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = RESULTS[name]()
    assert type(result) is getattr(fleetmc, type(result).__name__)
    assert "<table>" in (cell := result._repr_html_()) and "<b>" not in cell
    fleetmc.report(result, "it.html")
    page = Path("it.html").read_text(encoding="utf-8")
    assert words_of_html(page) == words_of_html(cell) == words_of_text(str(result))
    assert isinstance(figure := result.plot(), Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert len(result.to_pandas()) > 0
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    field = "unit" if name == "replay" else dataclasses.fields(result)[0].name
    with pytest.raises(AttributeError):
        setattr(result, field, None)


def test_showing_a_result_solves_nothing(tmp_path, monkeypatch):
    results = [RESULTS[name]() for name in ("optimum", "compare", "sweep", "sensitivity", "solve")]
    monkeypatch.setattr("fleetmc.analysis.exact.long_run.totals", None)
    monkeypatch.setattr("fleetmc.sim.scenario.Scenario.with_values", None)
    for place, result in enumerate(results):
        assert fleetmc.report(result, tmp_path / f"{place}.html")[0].stat().st_size > 5000


@pytest.mark.parametrize("interval, ends", [(3000, "no bound to 15"), (0.3, "to no bound")])
def test_the_report_warns_of_the_edge_of_a_search_as_the_terminal_does(cli, interval, ends):
    Path("lives.csv").write_text(FILES["lives.csv"])
    arguments = "--law", "weibull", "--scenario", "classical", "--set", f"interval={interval}"
    printed = cli("fit", "lives.csv", *arguments, "--report", "it.html").out
    page = Path("it.html").read_text(encoding="utf-8")
    assert words_of_html(page) == words_of_text(printed)
    headline = next(line for line in page.splitlines() if "The best interval is" in line)
    assert "edge of the search" in headline and ends in headline and "infinity" not in page


@pytest.mark.parametrize("line", [line for line in COMMAND_LINES if line.startswith("run")])
def test_released_json_is_read_whole(line):
    released = json.loads(FIXTURE.read_text(encoding="utf-8"))[line]
    assert fleetmc.Result(released, path=released["file"]).to_dict() == released


def test_a_file_whose_numbers_are_damaged_is_refused(tmp_path):
    fleetmc.run("basic", units=50, out=tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file["result"][()] = json.dumps(json.loads(file["result"][()]) | {"readiness": "high"})
    with pytest.raises(fleetmc.InputError, match="damaged"):
        fleetmc.open_result(tmp_path / "r.h5")


def test_the_table_of_measures_has_each_measure_and_no_other():
    released = json.loads(FIXTURE.read_text(encoding="utf-8"))
    names = {
        name for result in released.values() if "states" in result for name in result["measures"]
    }
    slow = {"programme", "strategy", "virtual_age", "inspection_schedule"}
    planned = {"run.units": 50, "plan.resale_at_end": True}
    names |= fleetmc.run(fleetmc.load("strategy", planned)).measures.keys()
    for example in fleetmc.examples().keys() - slow:
        names |= fleetmc.solve(example).measures.keys()
    assert [name for name in names if not meaning(name).words] == []
    unseen = set(MEASURES) - names - {re.sub(r".*\.", "*.", name) for name in names}
    assert unseen <= {"readiness", "time_to_absorption"}
    assert meaning("lab.wait", "day").unit == "day" and not meaning("g1.repair").words
