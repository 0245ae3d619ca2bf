"""Simulated systems. A correct run gets `disagree` about once in 1,000 times."""

import random

import numpy as np
import pytest
from pytest import approx

import fleetmc
from fleetmc import laws, models
from tests.api.systems.diagrams import drawn_system, exponential, near, part, system

WORN = {"life": {"law": "weibull", "shape": 2.5, "scale": 100}, "repair": 12}
STANDBY = {"running": 2, "dormancy": 0.3, "switch": 0.8}
METER = {
    "model": "classical",
    "clock": "age",
    "interval": 30,
    "life": {"law": "dn", "mu": 100, "nu": 0.5},
    "verification": 2,
    "repair": 32,
    "false_failure": 0.05,
    "undetected_failure": 0.1,
}
SOLVED = {
    "checks": system(
        "1 of a and (b or c)",
        a=WORN | {"count": 2, "interval": 40, "stagger": True, "evident_share": 0.3},
        b=WORN | {"interval": 60},
        c=part(0.01, 0.2, interval=40),
    ),
    "standby": system("a and b", a=part(0.02, 0.1, count=4, standby=STANDBY, interval=25), b=WORN),
    "common cause": system(
        "2 of a", a=part(0.01, 0.2, count=3, interval=20, evident_share=0.5, common_cause=0.3)
    ),
    "crews and pauses": system(
        "(a or b) and 2 of c",
        crews=1,
        ageing="while_up",
        a=part(0.03, 0.2),
        b=part(0.02, 0.1),
        c=part(0.02, 0.3, count=3, standby=STANDBY, common_cause=0.1),
    ),
    "one crew of fixed pace": system("3 of a", crews=1, a=part(0.01, 1, count=5) | {"repair": 9}),
    "models in step": system("1 of meter", meter=METER | {"count": 2}),
}


@pytest.mark.parametrize("name", SOLVED)
def test_tied_and_checked_parts_agree(name):
    priced = SOLVED[name] | {"cost": {"rate": {"down": 3}, "entry": {"repair": 10}}}
    result = fleetmc.run(priced, units=6000)
    assert result.verdict == "agree"
    assert {result.measures[it].status for it in ("cost_rate", "outage_rate")} == {"agree"}


@pytest.mark.parametrize("seed", range(8))
def test_drawn_diagrams_agree(seed):
    assert fleetmc.run(drawn_system(random.Random(seed))[0], units=5000).verdict == "agree"


def test_a_wrong_claim_is_caught():
    series = system("a and b", a=part(0.2, 1), b=part(0.4, 0.8))
    assert fleetmc.run(series, units=2000, against={"readiness": 0.588235}).verdict == "disagree"


def test_planned_work_is_no_first_failure():
    alone = fleetmc.solve(METER).measures["mean_time_to_first_failure"].exact
    result = fleetmc.run(system("meter", meter=METER), units=20_000)
    assert near(result.measures["mean_time_to_first_failure"], alone)


@pytest.mark.parametrize("tie", [{}, {"crews": 2}])
def test_curve_and_histories_of_a_new_system(tie, tmp_path):
    """Three crews and two run on different kernels. Each gives its tallies' own histories."""
    scenario = system("2 of a", a=part(0.01, 0.04, count=3), **tie)
    options = {"units": 4000, "horizon": 100, "curve": 5}
    result = fleetmc.run(scenario, out=tmp_path / "all.h5", **options)
    (found,) = result.trajectories()
    stays = np.bincount(found.state, found.ends(100) - found.time) / 4e5
    assert stays == approx([state.horizon for state in result.states.values()])
    time, share = result.curve
    at_last = found.state[(found.time <= time[-1]) & (found.ends(100) > time[-1])]
    assert share[-1] == approx(np.bincount(at_last) / 4000)
    assert share[:, 0] == approx((0.8 + 0.2 * np.exp(-0.05 * time)) ** 3, abs=0.04)

    fewer = fleetmc.run(scenario, out=tmp_path / "few.h5", record=1, threads=1, **options)
    assert fewer.readiness == result.readiness
    again, recorded = (fleetmc.replay(it, 77) for it in (fewer, result))
    assert not again.recorded and again.state == recorded.state
    assert again.time == approx(recorded.time)


def test_the_report_draws_the_blocks_and_ranks_the_parts(tmp_path):
    pump = models.Part(life=laws.Exponential(mean=100), repair=5, count=2)
    station = models.System(up="1 of pump and valve", part={"pump": pump, "valve": WORN})
    result = fleetmc.solve(station, report=tmp_path / "station.html")
    assert "greatest share of the downtime are valve" in str(result)
    (picture, *_) = result.view().pictures()
    assert "1 of 2" in picture.content and "valve" in picture.content
    with pytest.raises(fleetmc.InputError, match="--svg"):
        fleetmc.graph_toml(station)


def test_against_repyability():
    theirs, surpyval = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    keys = {
        "reliability": surpyval.Weibull.from_params([100.0, 2.5]),
        "repairability": surpyval.Exponential.from_params([0.1]),
    }
    edges = [tuple(it) for it in ["sa", "sb", "ac", "bd", "ae", "be", "ec", "ed", "ct", "dt"]]
    bridge = theirs.RepairableRBD(edges, dict.fromkeys("abcde", keys))
    parts = dict.fromkeys("abcde", WORN | {"repair": exponential(0.1)})
    result = fleetmc.run(
        system("a and (c or e and d) or b and (d or e and c)", **parts), units=5000
    )
    assert result.readiness.exact == approx(bridge.mean_availability(), rel=1e-9)
    assert near(result.readiness, bridge.mean_availability())
