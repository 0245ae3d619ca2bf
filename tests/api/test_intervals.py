"""`intervals` on synthetic exports with a known truth."""

import datetime
import json

import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy import stats

import fleetmc
from fleetmc import InputError
from fleetmc.analysis.intervals.choosing import afforded
from fleetmc.cli import invoke
from tests.api.small_lab import SMALL, by_name, rows_of, small
from tests.synthetic_export import (
    LAST_DAY,
    Kind,
    dn,
    export,
    true_interval,
    true_reliability,
    weibull,
    write,
)

LAWS = weibull(1.5, 1500), dn(1500, 0.7), stats.expon(scale=2000), stats.gamma(3, scale=500)


@pytest.mark.parametrize(
    "target, basis, errors",
    [(0.85, "end", (0, 0)), (0.9, "end", (0.03, 0.1)), (0.93, "average", (0, 0))],
)
def test_the_true_reliability_at_the_best_interval_is_the_target(target, basis, errors):
    """With 5,600 checks each, 0.02 is four standard errors: false alarms below 0.1 %."""
    kinds = [Kind(f"m{place}", law, 800, group=f"c{place}") for place, law in enumerate(LAWS)]
    truth = dict(zip(("alpha", "beta"), errors, strict=True))
    told = dict(zip(("false_failure", "undetected_failure"), errors, strict=True))
    found = fleetmc.intervals(export(kinds, 2, **truth), target=target, basis=basis, **told)
    for kind, model in zip(kinds, found.models, strict=True):
        reached = true_reliability(kind.life, model.best_days, basis=basis, **truth)
        assert reached == approx(target, abs=0.02)
        assert model.adjust_share == approx(0.2, abs=0.03)


def test_the_limits_cover_at_their_rate():
    """Of 48 limits at 80 %, 30 to 46 cover but with chance 0.4 %."""
    random = np.random.default_rng(3)
    families = [lambda scale: weibull(1.5, scale), lambda scale: dn(scale, 0.7)]
    kinds = [
        Kind(f"m{place:02}", families[place % 2](random.uniform(900, 3000)), 40, group=place % 2)
        for place in range(48)
    ]
    found = fleetmc.intervals(export(kinds, 3), confidence=0.8)
    pairs = zip(found.models, (true_interval(kind.life, 0.85) for kind in kinds), strict=True)
    assert 30 <= sum(it.low_days < truth < it.high_days for it, truth in pairs) <= 46
    assert found.backtest.verdict == "agree"
    assert not any(asset.flag for asset in found.assets)


def test_pooling_halves_the_error_of_rare_models_and_a_large_one_stands_apart():
    random = np.random.default_rng(4)
    scales = np.repeat([1000, 3000], 12) * np.exp(random.normal(0, 0.1, 24))
    kinds = [
        Kind(f"m{place:02}", weibull(1.5, scale), 3 + place % 8, group=f"c{place // 12}")
        for place, scale in enumerate(scales)
    ]
    odd = Kind("odd", weibull(1.5, 700), 100, group="c1")
    columns = export([*kinds, odd], 4, years=5)
    *rare, large = fleetmc.intervals(columns).models
    alone = [
        fleetmc.intervals(rows_of(columns, [it == kind.model for it in columns["Model"]])).models[0]
        for kind in kinds
    ]
    truth = np.array([true_interval(kind.life, 0.85) for kind in kinds])
    errors = [
        np.log([it.best_days or it.low_days for it in each] / truth) for each in (rare, alone)
    ]
    assert np.linalg.norm(errors[0]) < np.linalg.norm(errors[1]) / 2
    assert all("class" in it.rests_on for it in rare)
    assert large.best_days == approx(true_interval(odd.life, 0.85), rel=0.2)


def test_units_that_are_new_at_their_first_record_are_noticed():
    kind = Kind("m", weibull(3, 1200), 500)
    found = fleetmc.intervals(export([kind], 5, years=4, new=True))
    assert any("seem to be new" in note for note in found.read.notes)
    assert true_reliability(kind.life, found.models[0].best_days) == approx(0.85, abs=0.02)


def test_purchases_among_old_assets_do_not_lengthen_the_interval():
    """0.012 is about three standard errors; taking all as in mid-life is off by 0.07."""
    kind = Kind("m", weibull(2.5, 2500), 2000)
    columns = export([kind], 14, years=4, adjusted=0)
    for years in (1, 2, 3, 4):
        bought = export([kind._replace(units=500)], 14 + years, years, adjusted=0, new=True)
        bought["AssetId"] = [f"{years}{it}" for it in bought["AssetId"]]
        columns = {name: cells + bought[name] for name, cells in columns.items()}
    (model,) = fleetmc.intervals(columns).models
    assert true_reliability(kind.life, model.best_days, 0) == approx(0.85, abs=0.012)


@pytest.mark.parametrize("old", [0, 600])
def test_purchases_with_no_check_on_arrival_are_noticed(old):
    """False alarms have chance 0.003. Taken as in mid-life, the young make the limits miss."""
    kind = Kind("m", weibull(2.5, 1700), 300)
    columns = export([kind._replace(units=old or 1)], 20, years=4, adjusted=0)
    for years in (2, 3, 4):
        bought = export([kind], 20 + years, years, adjusted=0, new=True)
        later = np.ones(len(bought["AssetId"]), bool)
        later[np.unique(bought["AssetId"], return_index=True)[1]] = False
        bought["AssetId"] = [f"{years}{it}" for it in bought["AssetId"]]
        columns = {
            key: [*it, *np.array(bought[key])[later].tolist()] for key, it in columns.items()
        }
    truth = true_interval(kind.life, 0.85, adjusted=0)
    for first in (None, "unknown") if old else (None, "unknown", "bought"):
        (model,) = fleetmc.intervals(columns, confidence=0.999, first=first).models
        assert (model.low_days < truth < model.high_days) == (first != "unknown")


@pytest.mark.parametrize("bought", [(3, 4), (3, 4, 5, 6, 7)])
def test_assets_that_are_younger_than_the_long_run_mix_are_noticed(bought):
    """False alarms have chance 0.002. The export has the last four of their years."""
    kind, columns = Kind("m", weibull(2.5, 1800), 2400 // len(bought)), {}
    for years in bought:
        batch = export([kind], 30 + years, years + 1, adjusted=0, new=True)
        batch["AssetId"] = [f"{years}{it}" for it in batch["AssetId"]]
        columns = {key: columns.get(key, []) + cells for key, cells in batch.items()}
    columns = rows_of(columns, np.array(columns["ServiceDate"], "M8[D]") > LAST_DAY - 4 * 365)
    truth = true_interval(kind.life, 0.85, adjusted=0)
    for first in (None, "unknown"):
        (model,) = fleetmc.intervals(columns, confidence=0.999, first=first).models
        assert (model.low_days < truth < model.high_days) == (first is None)


def test_a_fleet_too_young_to_show_its_wear_is_not_lengthened():
    kinds = [Kind("slow", weibull(3, 6000), 300), Kind("quick", weibull(1.5, 700), 300)]
    columns = export(kinds, 3, years=3, new=True)
    tight = by_name(fleetmc.intervals(columns, hours_per_year=1000))
    assert tight["slow"].recommended_days == 365 < tight["quick"].recommended_days
    found = by_name(fleetmc.intervals(columns))
    assert found["slow"].recommended_days == 365 < found["slow"].best_days
    assert found["slow"].rests_on == "too young to tell" != found["quick"].rests_on


def test_an_interval_beyond_all_ages_on_record_is_marked():
    for adjusted in (0.2, 1):
        found = fleetmc.intervals(export([Kind("m", weibull(2, 4000), 300)], 3, adjusted=adjusted))
        assert found.models[0].recommended_days == 730
        assert found.models[0].rests_on.endswith("extrapolated") == (adjusted == 1)
        assert any("have gone so long" in note for note in found.notes) == (adjusted == 1)


def test_recommendations_are_whole_cautious_and_at_most_doubled():
    short, long, _ = (by_name(small())[kind.model] for kind in SMALL)
    assert short.best_days - 31 < short.recommended_days <= short.best_days < 365
    assert short.recommended == f"{round(short.recommended_days / 30.4375)} months"
    assert short.reliability >= 0.85 > short.current_reliability
    assert short.a3_days < 365 < long.a3_days
    assert long.recommended_days == 730 and short.rests_on == "own records" and long.best_days > 800
    assert [it.current_days for it in small().models] == [365, 365, 183]


def test_no_failures_give_a_bound():
    sound = Kind("sound", weibull(3, 1e6), 20)
    (alone,) = fleetmc.intervals(export([sound], 6, years=3)).models
    assert (alone.best_days, alone.high_days, alone.rests_on) == (None, None, "a bound")
    # 60 checks with no failure bound an exponential's interval at 2.6 times the present one.
    assert 1.5 * 365 < alone.low_days < 3.5 * 365 and alone.recommended_days == 730
    beside = by_name(fleetmc.intervals(export([*SMALL, sound], 6, years=3)))["sound"]
    assert beside.high_days is None and beside.low_days > 365


def test_bad_actors_are_flagged():
    kinds = [Kind("m", weibull(1.5, 900), 150, 91), Kind("lemon", weibull(1.5, 90), 3, 91)]
    columns = export(kinds, 7)
    columns["Model"] = ["m"] * len(columns["Model"])
    flagged = {it.asset: it.flag for it in fleetmc.intervals(columns).assets if it.flag}
    assert flagged == dict.fromkeys(("A02-000", "A02-001", "A02-002"), "fails more")


def test_the_backtest_notices_a_change():
    columns = export(SMALL, 8)
    last_year = np.array(columns["ServiceDate"], "M8[D]") > LAST_DAY - 365
    worse = last_year & (np.random.default_rng(8).random(last_year.size) < 0.3)
    columns["AsFoundResult"] = np.where(worse, "FAIL", columns["AsFoundResult"]).tolist()
    found = fleetmc.intervals(columns)
    assert found.backtest.verdict == "disagree" and "Something has changed" in found.notes[0]


def test_the_chance_of_being_out_of_tolerance_is_that_of_the_true_law():
    kind = Kind("m", weibull(2.5, 1200), 1500)
    columns = export([kind], 9)
    found, history = fleetmc.intervals(columns), {}
    for asset, date, touched in zip(
        *map(columns.get, ("AssetId", "ServiceDate", "Adjusted")), strict=True
    ):
        if touched == "yes":
            history[asset] = datetime.date.fromisoformat(date)
    known = [it for it in found.assets if it.asset in history]
    ages = [
        [(day - history[it.asset]).days for day in (it.last_check, found.as_of)] for it in known
    ]
    then, now = kind.life.sf(ages).T
    assert [it.out_of_tolerance for it in known] == approx(1 - now / then, abs=0.004, rel=0.15)


def test_due_dates_add_up_to_the_workload():
    found, checks = small(), dict.fromkeys((it.period for it in small().workload), 0)
    for asset in found.assets:
        step = datetime.timedelta(asset.interval_days)
        assert asset.next_due == asset.last_check + step
        due = max(asset.next_due, found.as_of + datetime.timedelta(1))
        while f"{due:%Y-%m}" in checks:
            checks[f"{due:%Y-%m}"] += 1
            due += step
    assert checks == {it.period: it.checks for it in found.workload}
    assert found.workload[0].period == "2026-07"


def test_technicians_follow_the_calendar():
    calendar = {
        "hours_per_day": 1,
        "days_per_week": 1,
        "bench_share": 0.5,
        "holiday": ["2026-07-06"],
    }
    found = fleetmc.intervals(export(SMALL, 1), as_of=str(LAST_DAY), **calendar)
    assert found.technician_hours == 51 * 0.5
    assert found.technicians == -(-found.recommended.hours_per_year // 25.5)
    assert found.workload[0].technicians == approx(found.workload[0].hours / 1.5)


def test_the_saved_scenario_gives_the_promised_reliability_and_workload(tmp_path):
    errors = {"false_failure": 0.03, "undetected_failure": 0.1}
    columns = export(SMALL, 1, alpha=0.03, beta=0.1)
    promised = fleetmc.intervals(columns, save=tmp_path / "lab.toml", **errors).recommended
    ran = fleetmc.run(tmp_path / "lab.toml", curve=0)
    assert ran.scenario.units == 130 and "436.1.working" in ran.states
    for name in ("end_of_period_reliability", "average_reliability"):
        assert ran.measures[name].exact == approx(getattr(promised, name), abs=1e-4)
        assert ran.measures[name].horizon == approx(getattr(promised, name), abs=0.006)
    yearly = {
        name: ran.measures[name].horizon * 130 * 365.25
        for name in ("verification_rate", "lab_load")
    }
    assert yearly["verification_rate"] == approx(promised.checks_per_year, rel=0.015)
    assert yearly["lab_load"] * 24 == approx(promised.hours_per_year, rel=0.015)


def test_a_budget_is_kept_and_well_spent():
    columns, hours = export(SMALL, 1), small().recommended.hours_per_year
    tight, ample = (fleetmc.intervals(columns, hours_per_year=hours * it) for it in (0.7, 1.5))
    assert 0.65 * hours < tight.recommended.hours_per_year <= 0.7 * hours
    assert 1.4 * hours < ample.recommended.hours_per_year <= 1.5 * hours
    assert all(it.reliability >= 0.85 for it in ample.models)
    assert "is missed by" in str(tight)
    with pytest.raises(InputError, match=r"even if every interval doubles; give at least 1\d\d"):
        fleetmc.intervals(columns, hours_per_year=50)


def test_the_budget_s_choices_are_nearly_those_of_trying_all():
    random, days = np.random.default_rng(10), np.arange(24, 0, -1.0)
    hours = [random.uniform(50, 300) / days for _ in range(3)]
    sound = [50 * np.exp(-days / random.uniform(20, 90)) for _ in range(3)]
    cost, gain = (sum(np.ix_(*each)) for each in (hours, sound))
    chosen = tuple(afforded(hours, sound, 70))
    assert cost[chosen] <= 70 and gain[chosen] > 0.997 * gain[cost <= 70].max()


def test_the_command_s_files_keep_text_as_text(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = ["=1+1", "<r><b>x</b></r>", "<script>$x^$", "007", "a@b.c"]
    with open("lab.csv", "w") as file:
        write(export([Kind(name, LAWS[0], 8) for name in names], 12), file)
    files = ["--out", "lab.xlsx", "--report", "lab.html", "--save", "lab.toml"]
    assert invoke(["intervals", "lab.csv", "--class", "none", *files, "--json", "--quiet"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert {"model", "units", "checks", "current_days", "best_days"} <= printed["models"][0].keys()
    book = openpyxl.load_workbook("lab.xlsx")
    assert book.sheetnames == ["models", "assets", "workload", "method"]
    cells = book["models"]["A"][1:]
    assert {(it.value, it.data_type) for it in cells} == {(name, "s") for name in names}
    page = (tmp_path / "lab.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert page.index("<h2>Decisions</h2>") == page.index("<h2>")
    assert f"Made on {datetime.date.today()}" in page
    assert set(fleetmc.load("lab.toml").coupling.types) == set(names)
    assert invoke(["intervals", "lab.xlsx", "--out", "lab.xlsx", "--force"]) == 2
    assert "the export itself" in capsys.readouterr().err


def test_the_terminal_gets_one_screen():
    kinds = [Kind(f"m{place}", LAWS[0], 3) for place in range(14)]
    assert len(str(fleetmc.intervals(export(kinds, 13, years=1))).splitlines()) <= 25
