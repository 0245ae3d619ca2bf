import base64
import csv
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import tomli_w

import fleetmc
from fleetmc.bundled import example_path

NAMES = ["<b>x</b>", "=1+1", "$x^$", "a/b", "исправен", "[red]y[/red]", '_"q" & \\n']
SMALL = ("--units", 500, "--record", 20, "--quiet", "--out", "r.h5")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def picture_texts(self):
        """The text of each SVG picture, which must be well-formed."""
        start = "data:image/svg+xml;base64,"
        images = [base64.b64decode(it.removeprefix(start)) for it in self.sources if start in it]
        return ["".join(ElementTree.fromstring(image).itertext()) for image in images]

    def says(self, *phrases):
        text = " ".join(self.texts)
        assert [phrase for phrase in phrases if phrase not in text] == []
        assert self.sources and all(source.startswith("data:") for source in self.sources)
        assert self.tags.isdisjoint({"script", "link", "b"})


def test_a_report_opens_with_the_answer_and_is_light(cli):
    cli("fleet", "--set", "cost.rate.repair=40", *SMALL, "--units", 5000)
    assert cli("report", "r.h5", "--plots", "plots").code == 0
    page, readiness = Page("r.html"), fleetmc.open_result("r.h5").readiness.long_run
    headline = re.search("<h1>(.*)</h1>", Path("r.html").read_text(encoding="utf-8"))[1]
    assert f"ready {100 * readiness:.2f} % of the time" in headline
    page.says("agrees with the exact solution", "g3.purchase", "Costs", "seed = 1", "numba")
    assert Path("r.html").stat().st_size < 600_000
    names = {"r-model.svg", "r-check.png", "r-curve.png", "r-timelines.png", "r-costs.png"}
    assert {path.name for path in Path("plots").iterdir()} == names
    assert "r-2.html" in cli("report", "r.h5").out
    cli("report", "r.h5", "--out", "r.html").refused("already exists")
    cli("report", "r.h5", "--out", "r.h5", "--force").refused(".html")


def test_a_disagreement_is_said_at_the_top(cli):
    Path("mine.json").write_text('{"working": 0.95}')
    cli("classical", *SMALL, "--against", "mine.json", "--record", 0, "--curve", 0)
    cli("report", "r.h5")
    Page("r.html").says("disagrees with the shares that you gave")


def test_a_coupled_run_shows_its_queues(cli):
    cli("workshop", "--set", "run.replications=4", "--horizon", 1000, *SMALL)
    cli("report", "r.h5")
    Page("r.html").says("Forecast", "Queues", "Workshop crew")


@pytest.mark.parametrize(
    "arguments, phrase",
    [
        ("solve classical --at 10", "ready 90.61 %"),
        ("optimize classical --vary interval=1:200", "interval = 26.59"),
        ("optimize classical --vary interval=1:inf --minimize lab_load", "interval = infinity"),
        ("sweep classical --vary interval=10,25,80 --no-plot", "highest at interval = 25"),
        ("sweep classical --vary run.units=1e3,1e4 --no-plot", "With 10,000 units"),
        ("compare age_replacement", "best policy is age_replacement"),
        ("fit records.csv --law dn", "The dn law fits best"),
    ],
)
def test_other_results_get_the_same_treatment(cli, arguments, phrase):
    Path("records.csv").write_bytes(example_path("calibration_records.csv").read_bytes())
    cli(*arguments.split(), "--report", "it.html", "--json").json()
    Page("it.html").says(phrase, f"fleetmc {arguments}")
    cli(*arguments.split(), "--report", "it.html").refused("already exists")


def test_names_stay_text_everywhere(cli):
    stay = {"law": "exponential", "mean": 2}
    states = {name: {"time": stay, "to": NAMES[place - 1]} for place, name in enumerate(NAMES)}
    states[NAMES[0]]["up"] = True
    scenario = {"model": "graph", "time_unit": "<b>$h^$", "state": states}
    scenario["cost"] = {"rate": dict.fromkeys(NAMES, 1)}
    Path("odd.toml").write_text(tomli_w.dumps(scenario), encoding="utf-8")

    printed = cli("odd.toml", *SMALL).out, cli("replay", "r.h5", "--unit", 400).out
    assert cli("report", "r.h5", "--plots", "plots").code == cli("export", "r.h5").code == 0
    page = Page("r.html")
    page.says(*NAMES)
    model, check, _, timelines, costs = page.picture_texts()
    for text in (*printed, model, check, timelines, costs):
        assert [name for name in NAMES if name not in text] == []
    with h5py.File("r.h5") as file:
        assert file["states/name"].asstr()[:].tolist() == NAMES
    with open("r-curve.csv", encoding="utf-8-sig") as table:
        assert set(next(csv.reader(table))) >= {*NAMES, "'=1+1"} - {"=1+1"}


def test_results_give_figures_frames_and_datasets(tmp_path):
    fleetmc.run("classical", units=300, record=3, curve=7, out=tmp_path / "r.h5")
    result = fleetmc.open_result(tmp_path / "r.h5")
    assert set(fleetmc.figures(result)) == {"check", "curve", "timelines"}
    assert result.to_pandas().loc["working", "long_run"] == result.readiness.long_run
    assert np.array_equal(result.to_pandas("curve"), result.to_xarray()["share"])
    events, history = result.to_pandas("trajectories"), fleetmc.replay(result.path, 2)
    assert events[events.unit == 2].state.tolist() == history.state
    assert fleetmc.solve("classical").to_xarray()["exact"].sum() == pytest.approx(1)


def test_a_guarantee_needs_no_horizon_to_be_reported(cli):
    life = 'life={ law = "unknown", mean = 12000, sd = 6000 }'
    assert cli("solve", "recheck", "--set", life, "--report", "it.html").code == 0
    Page("it.html").says("76.79 %", "The guarantee")
