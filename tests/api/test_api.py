"""The public functions' signatures and docstrings, and what they take."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats

import fleetmc
from fleetmc import laws, models
from fleetmc.cli import COMMANDS
from fleetmc.sim.laws.parse import LAW_NAMES
from fleetmc.sim.models import model_class, model_names

FUNCTIONS = [name for name in fleetmc.__all__ if inspect.isfunction(getattr(fleetmc, name))]
TYPED = [
    kind
    for module in (laws, models)
    for kind in vars(module).values()
    if dataclasses.is_dataclass(kind)
]
TIMES = {"interval": 50, "verification": 1, "repair": 2}


def tables(life):
    return {"model": "age_replacement", "life": life, "repair": 10}


@pytest.mark.parametrize(
    "function",
    [*(getattr(fleetmc, name) for name in FUNCTIONS), *TYPED, fleetmc.Scenario, fleetmc.Result],
    ids=lambda function: function.__name__,
)
def test_each_parameter_is_documented(function):
    parameters = inspect.signature(function).parameters.values()
    assert not any(it.kind in (it.VAR_KEYWORD, it.VAR_POSITIONAL) for it in parameters)
    described = re.findall(r"^    (\w+): \S", inspect.getdoc(function).partition("Args:")[2], re.M)
    assert set(described) == {it.name for it in parameters}


@pytest.mark.parametrize("name", sorted({*COMMANDS} - {"graph", "bench", "examples"}))
def test_each_option_of_a_command_is_an_argument_of_its_function(name):
    options = inspect.signature(importlib.import_module(f"fleetmc.cli.{name}").command).parameters
    arguments = inspect.signature(getattr(fleetmc, name)).parameters
    spelt = {"file": "data", "table": "tables", "measure": "measures"}
    missing = {key for key in options if key not in arguments and spelt.get(key) not in arguments}
    assert missing <= {"settings", "as_json", "quiet", "no_plot"}


def test_file_options_write_their_files_or_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"csv": "r.csv", "plot": "r.svg", "report": "r.html"}
    with pytest.raises(fleetmc.InputError, match="negative"):
        fleetmc.risk(error=-1, vary={"tolerance": [1, 2]}, **files)
    with pytest.raises(fleetmc.InputError, match="one file"):
        fleetmc.sweep("basic", {"interval": [9]}, plot="r.svg", report="r.svg")
    assert not list(tmp_path.iterdir())
    fleetmc.risk(error=0.5, vary={"tolerance": [1, 2]}, **files)
    assert {path.name for path in tmp_path.iterdir()} == set(files.values())
    with pytest.raises(fleetmc.InputError, match="already exists"):
        fleetmc.solve("basic", report="r.html")
    fleetmc.run("basic", units=100, report="r.html", force=True)
    assert "100 units" in Path("r.html").read_text(encoding="utf-8")


def test_risk_still_takes_dotted_keys():
    check = {"tolerance": 1, "error": {"sd": 9}}
    expected = fleetmc.risk(tolerance=1, error=0.5).false_failure
    assert fleetmc.risk(check, values={"error.sd": 0.5}).false_failure == expected
    assert fleetmc.risk(check, **{"error.sd": 0.5}).false_failure == expected


def test_a_scenario_shares_nothing_with_its_caller(tmp_path):
    times, repair = np.array([30.0, 90.0]), {"law": "exponential", "mean": 10}
    given = tables({"law": "empirical", "times": times})
    scenario = fleetmc.load(given).with_values({"repair": repair})
    times[:], repair["mean"], given["life"]["law"] = 1, 500, "nonsense"
    scenario.data["repair"]["mean"] = 700
    fleetmc.run(scenario, units=100, out=tmp_path / "r.h5")
    stored = fleetmc.open_result(tmp_path / "r.h5").scenario
    assert fleetmc.solve(stored).readiness.exact == approx(60 / 70)


def test_tables_that_hold_themselves_are_refused():
    given = tables(5)
    given["cost"] = given
    with pytest.raises(fleetmc.InputError, match="nesting"):
        fleetmc.load(given)


def test_numpy_numbers_do_as_python_s(tmp_path):
    keys = {"units": 300, "seed": 4, "threads": 2, "record": 3, "curve": 5, "horizon": 900}
    plain = fleetmc.run("classical", **keys, out=tmp_path / "r.h5")
    keys = {key: np.int32(value) for key, value in keys.items()}
    assert fleetmc.run("classical", **keys).readiness == plain.readiness
    assert fleetmc.run("classical", **keys, out=plain.path, resume=True).seconds == plain.seconds
    assert fleetmc.replay(plain.path, np.uint8(7)).to_dict()["unit"] == 7
    swept = fleetmc.sweep("redundant", {"channels": np.arange(1, 3)}, processes=np.int64(2))
    assert [point["parameters"] for point in swept.points] == [{"channels": 1}, {"channels": 2}]
    fits = fleetmc.fit({"a": [1, 2], "b": [4, 8]}, time=np.int64(2), law="exponential")
    assert fits.life["rate"] == approx(1 / 6)
    assert fleetmc.risk(tolerance=np.int64(1), error=0.5, count=np.int64(3)).count == 3


@pytest.mark.parametrize(
    "variable, mean",
    [
        (stats.Normal(mu=90, sigma=5), 90),
        (stats.Uniform(a=10, b=50), 30),
        (45 * stats.make_distribution(stats.gamma)(a=2), 90),
        (
            stats.Mixture(
                [stats.Uniform(a=1, b=3), stats.Normal(mu=70, sigma=4)], weights=[0.25, 0.75]
            ),
            53,
        ),
        (stats.truncate(stats.Normal(mu=0, sigma=50), lb=0), 50 * np.sqrt(2 / np.pi)),
    ],
    ids=["normal", "uniform", "made", "mixture", "truncated"],
)
def test_scipy_s_random_variables_are_laws(variable, mean):
    """Each run has a false-alarm rate of 0.1 %."""
    result = fleetmc.run(tables(variable), units=2000, horizon=500)
    assert (result.verdict, result.readiness.exact) == ("agree", approx(mean / (mean + 10)))
    renewed = fleetmc.solve(tables(variable) | {"interval": 40, "preventive": 10}).readiness.exact
    failing = integrate.quad(lambda t: (40 - t) * variable.pdf(t), 0, 40, points=[1, 3, 10])
    up = 40 - failing[0]
    assert renewed == approx(up / (up + 10), rel=1e-8)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_a_discrete_random_variable_is_a_law():
    assert fleetmc.solve(tables(stats.Binomial(n=100, p=0.3))).readiness.exact == approx(0.75)


def test_a_random_variable_describes_a_measured_value():
    value = stats.Mixture([stats.Normal(), stats.Uniform(a=0, b=4)], weights=[0.5, 0.5])
    risk = fleetmc.risk(tolerance=1, value=value, error=stats.Normal(mu=0, sigma=0.1))
    assert risk.in_tolerance == approx((special.erf(0.5**0.5) + 0.25) / 2)


@pytest.mark.parametrize(
    "life, words",
    [
        (stats.Normal, "family"),
        (stats.Normal(), "negative"),
        (stats.Normal(mu=[8, 9]), "one valid"),
    ],
)
def test_a_random_variable_that_is_no_time_is_refused(life, words):
    with pytest.raises(fleetmc.InputError, match=f"life: .*{words}"):
        fleetmc.load(tables(life))


def test_resume_tells_one_law_of_a_user_s_from_another(tmp_path):
    gamma, out = stats.make_distribution(stats.gamma), tmp_path / "r.h5"
    first = fleetmc.run(tables(9 * gamma(a=2)), units=50, out=out)
    assert (
        fleetmc.run(tables(9 * gamma(a=2)), units=50, out=out, resume=True).seconds == first.seconds
    )
    with pytest.raises(fleetmc.InputError, match="different scenario"):
        fleetmc.run(
            tables(9 * gamma(a=2.001)), units=50, horizon=first.horizon, out=out, resume=True
        )


def test_the_typed_objects_have_the_keys_of_a_scenario():
    def check(typed, schema, shared=frozenset()):
        own = {key.name: key for key in dataclasses.fields(typed) if key.name not in shared}
        assert own.keys() == schema.model_fields.keys(), typed
        for name, key in schema.model_fields.items():
            assert (own[name].default is not None) == key.is_required(), (typed, name)
            if inner := table_in(key.annotation, lambda kind: hasattr(kind, "model_fields")):
                check(table_in(own[name].type, dataclasses.is_dataclass), inner)

    def table_in(kind, is_table):
        return next(filter(is_table, (kind, *getattr(kind, "__args__", ()))), None)

    by_name = {kind._constants.get("model"): kind for kind in TYPED}
    for name in set(model_names()) - {"graph"}:
        check(by_name[name], model_class(name), {"time_unit", "cost", "run"})
    assert {kind._constants.get("law") for kind in TYPED} == {None, *LAW_NAMES} - {"scipy"}


def test_a_typed_model_is_its_tables():
    life = laws.FirstOf([laws.Exponential(mean=900), laws.DN(260, 0.8), stats.gamma(3, scale=90)])
    model = models.Classical(
        life=life, **TIMES, clock="renew", cost=models.Cost(rate={"repair": 5})
    )
    parts = [{"law": "exponential", "mean": 900}, {"law": "dn", "mu": 260, "nu": 0.8}, life.laws[2]]
    same = {"model": "classical", "life": {"law": "first_of", "laws": parts}, "clock": "renew"}
    same |= TIMES | {"cost": {"rate": {"repair": 5}}}
    assert fleetmc.solve(model).to_dict() == fleetmc.solve(same).to_dict()
    assert fleetmc.sensitivity(model).elasticities["life.laws.1.mean"] > 0
    assert fleetmc.load(dataclasses.replace(model, interval=9)).data["interval"] == 9
    assert laws.Weibull(2, 100).distribution.survival(100) == approx(np.exp(-1))
    assert repr(laws.Exponential(mean=4)) == "Exponential(mean=4)"


def test_a_typed_object_is_checked_when_it_is_built():
    with pytest.raises(fleetmc.InputError, match="scale: -1"):
        laws.Weibull(2, -1)
    with pytest.raises(fleetmc.InputError, match=r"false_failure: 1\.5"):
        models.Classical(life=9, **TIMES, false_failure=1.5)


def test_typed_objects_keep_their_own_copies():
    prices, times = {"repair": 10}, np.array([4.0, 6.0])
    cost, law = fleetmc.models.Cost(entry=prices), fleetmc.laws.Empirical(times=times)
    prices["repair"], times[:] = 100, 24
    assert cost.entry == {"repair": 10}
    assert law == fleetmc.laws.Empirical(times=[4, 6])


def test_an_array_of_time_spans_is_not_read_as_nanoseconds():
    with pytest.raises(fleetmc.InputError, match="not a number"):
        fleetmc.laws.Empirical(times=np.array([1, 2], "m8[D]").astype("m8[ns]"))


def test_sensitivity_varies_a_scipy_law_or_says_that_it_cannot():
    named = fleetmc.load("basic", {"life": stats.weibull_min(2, scale=400), "clock": "renew"})
    table = named.with_values({"life": {"law": "weibull", "shape": 2, "scale": 400}})
    found, expected = (fleetmc.sensitivity(each).elasticities for each in (named, table))
    assert found["life.scale"] == pytest.approx(expected["life.scale"], rel=1e-4)
    own = named.with_values({"life": stats.exp(stats.Normal(mu=6, sigma=0.5))})
    assert "life has no parameters" in fleetmc.sensitivity(own).notes[-1]
    assert own.to_toml().startswith("# This text cannot be loaded")


def test_results_and_pandas_tables_serve_as_arguments(tmp_path):
    shares = fleetmc.solve("classical").to_pandas()["exact"]
    result = fleetmc.run("classical", units=3000, against=shares, out=tmp_path / "a.h5")
    assert result.verdict == "agree"
    assert fleetmc.replay(result, 3).recorded
    points = pd.DataFrame({"interval": [20, 40], "repair": [1, 2]})
    assert len(fleetmc.sweep("classical", points, together=True).results) == 2
    assert fleetmc.load("classical", points.iloc[1]).data["interval"] == 40
