"""Exact values of systems, against outside figures, enumeration and limiting cases."""

import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

import fleetmc
from tests.api.systems.diagrams import (
    COLD_PAIR,
    TESTED_PAIR,
    drawn_system,
    enumerated,
    exponential,
    part,
    system,
    written,
)

BRIDGE = 'up = "a and c or b and d or a and e and d or b and e and c"\n' + "".join(
    f'part.{name}.life = {{ law = "exponential", rate = 0.01 }}\n'
    f'part.{name}.repair = {{ law = "exponential", rate = 0.09 }}\n'
    for name in "abcde"
)
TWO_OF_THREE = """
up = "2 of fan"
part.fan.count = 3
part.fan.life = { law = "weibull", shape = 2, scale = 1000 }
part.fan.repair = { law = "exponential", rate = 0.05 }
"""
SERIES = """
up = "a and b"
part.a = { life = { law = "exponential", rate = 0.2 }, repair = { law = "exponential", rate = 1 } }
part.b.life = { law = "exponential", rate = 0.4 }
part.b.repair = { law = "exponential", rate = 0.8 }
"""
IEC = """
up = "1 of channel"
[part.channel]
count = 2
life = { law = "exponential", rate = 2.5e-7 }
repair = { law = "exponential", mean = 8 }
interval = 4380
evident_share = 0.6
common_cause = { hidden = 0.02, evident = 0.01 }
"""
CREW = {"crews": 1, "part.fan.life": exponential(0.01), "part.fan.repair.rate": 0.1}
WARM = {
    "part.pump.life.rate": 0.01,
    "part.pump.repair": exponential(0.1),
    "part.pump.standby.dormancy": 0.5,
}
OUTAGES = "readiness", "outage_rate", "mean_downtime"
VALUES = [
    (
        TWO_OF_THREE,
        {},
        dict(zip(OUTAGES, ["0.998560306422", "1.4289443e-4", "10.075225"], strict=True)),
    ),
    (
        TWO_OF_THREE,
        CREW,
        dict(zip(OUTAGES, ["0.951683748170", "4.3923865e-3", "11.000000"], strict=True)),
    ),
    (BRIDGE, {}, {"readiness": "0.978480000", "outage_rate": "3.9690000e-3"}),
    (BRIDGE, {}, {"a.birnbaum": "0.1062000", "e.birnbaum": "0.0162000"}),
    (SERIES, {}, {"readiness": "0.555556"}),
    (SERIES, {"ageing": "while_up"}, {"readiness": "0.588235"}),
    (COLD_PAIR, WARM, {"readiness": f"{1.15 / 1.165:.11f}"}),
    (COLD_PAIR, {}, {"unavailability": "9.817296e-9"}),
    (TESTED_PAIR, {}, {"unavailability": "1.00983281e-4"}),
    (TESTED_PAIR, {"part.valve.stagger": True}, {"unavailability": "6.32801246e-5"}),
    (IEC, {"part.channel.count": 1}, {"unavailability": "2.2097e-4"}),
    (IEC, {}, {"unavailability": "4.4560e-6"}),
    (IEC, {"part.channel.count": 3, "up": "2 of channel"}, {"unavailability": "4.5895e-6"}),
]


def exact(scenario, values=None):
    result = fleetmc.solve(fleetmc.load(scenario, values or {}))
    return {name: it.exact for name, it in result.all_measures.items()}


@pytest.mark.parametrize("text, values, figures", VALUES)
def test_outside_values_to_their_last_digit(text, values, figures):
    found = exact(written(text), values)
    for name, figure in figures.items():
        digits, _, power = figure.partition("e")
        last = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
        assert found[name] == approx(float(figure), abs=last / 2), name


@pytest.mark.parametrize("seed", range(25))
def test_drawn_diagrams_equal_enumeration(seed):
    scenario, is_up = drawn_system(random.Random(seed))
    found = exact(scenario)
    for name, value in enumerated(scenario, is_up).items():
        assert found[name] == approx(value, rel=1e-9, abs=1e-15), name


def test_the_work_does_not_double_with_each_part():
    parts = {f"p{n}": part(0.001 * (1 + n // 2), 10) for n in range(200)}
    found = exact(system(" and ".join(f"(p{n} or p{n + 1})" for n in range(0, 200, 2)), **parts))
    down = np.arange(1, 101) / (10_000 + np.arange(1, 101))
    assert found["readiness"] == approx(np.prod(1 - down**2), rel=1e-12)


def test_tied_parts_with_crews_to_spare_equal_independent_ones():
    """A last crew that is all but never lacking makes the joint chain do what the modules do."""
    parts = {"a": part(1e-4, 1, interval=100, evident_share=0.3), "b": part(2e-4, 0.5, count=3)}
    parts["c"] = part(3e-4, 2, interval=150)
    apart, joined = (exact(system("(a or c) and 2 of b", crews=it, **parts)) for it in (None, 4))
    assert joined == approx(apart, rel=2e-6)


def test_checks_in_step_are_not_taken_as_unrelated():
    rate = 1e-7
    checked = {"life": exponential(rate), "repair": 0}

    def pair(other):
        parts = {"a": checked | {"interval": 1000}, "b": checked | {"interval": other}}
        return exact(system("a or b", **parts))["unavailability"] / (rate**2 * 1000 * other)

    assert pair(1000) == approx(1 / 3, rel=1e-3)
    assert pair(2000) == approx(1 / 4 + 1 / 24, rel=1e-3)
    assert pair(1000 * math.sqrt(2)) == approx(1 / 4, rel=1e-3)


@pytest.mark.parametrize("shape", [0.7, 3])
def test_a_checked_part_that_ages_equals_its_renewal_cycle(shape):
    """It is renewed 30 after a check, so a cycle ends at the first check after the failure."""
    life = {"law": "weibull", "shape": shape, "scale": 700}
    found = exact(system("a", a={"life": life, "repair": 30, "interval": 200}))
    checks = 1 + np.exp(-(((200 * np.arange(1, 5000) - 30) / 700) ** shape)).sum()
    assert found["readiness"] == approx(700 * math.gamma(1 + 1 / shape) / (200 * checks), rel=2e-5)


def test_a_series_that_stops_takes_any_laws():
    worn = {"life": {"law": "weibull", "shape": 3, "scale": 100}, "repair": 5, "count": 4}
    found = exact(system("4 of a and b", ageing="while_up", a=worn, b=part(0.01, 0.1)))
    assert found["readiness"] == approx(1 / (1 + 4 * 5 / (100 * math.gamma(4 / 3)) + 0.1))
    life = integrate.quad(lambda t: math.exp(-4 * (t / 100) ** 3 - 0.01 * t), 0, 500)[0]
    assert found["mean_time_to_first_failure"] == approx(life)


def test_times_to_failure_of_pairs():
    hot, cold = (part(0.01, 0.1, count=2, **it) for it in ({}, {"standby": {"switch": 0.9}}))
    assert exact(system("1 of a", a=hot))["mean_time_to_first_failure"] == approx(0.13 / 2e-4)
    first = (100 + 0.9 / 0.11) / (1 - 0.9 * 0.1 / 0.11)
    assert exact(system("a", a=cold))["mean_time_to_first_failure"] == approx(first)
    lost = (1 - math.exp(-2e-6 * 8760)) ** 2
    lived = integrate.quad(lambda t: 1 - (1 - math.exp(-2e-6 * t)) ** 2, 0, 8760)[0]
    assert exact(written(TESTED_PAIR))["mean_time_to_first_failure"] == approx(lived / lost)


def test_a_part_may_be_any_model():
    meter = fleetmc.load("instrument").data
    alone = exact(meter)
    del meter["time_unit"]
    found = exact(system("1 of meter", meter=meter | {"count": 2}))
    assert found["unavailability"] == approx(alone["unavailability"] ** 2)
    assert found["outage_rate"] == approx(2 * alone["unavailability"] * alone["outage_rate"])


def test_outages_of_a_graph():
    found = exact(
        {
            "model": "graph",
            "state": {
                "up": {"up": True, "time": 90, "to": "choice"},
                "choice": {"time": 0, "to": {"up": 0.5, "waiting": 0.5}},
                "waiting": {"time": 4, "to": "repair"},
                "repair": {"time": 6, "to": "up"},
            },
        }
    )
    assert [found[it] for it in ("outage_rate", "mean_uptime", "mean_downtime")] == approx(
        [1 / 190, 180, 10]
    )


def test_costs_of_the_system_its_parts_and_their_checks():
    prices = {"rate": {"down": 50, "a.repair": 2}, "entry": {"repair": 7, "check": 3}}
    parts = {"a": part(0.01, 0.09, count=2), "b": part(1e-9, 1, interval=10, evident_share=1)}
    found = exact(system("1 of a and b", **parts) | {"cost": prices})
    assert found["cost_rate"] == approx(50 * 0.01 + 2 * 0.2 + 7 * 0.018 + 0.3, rel=1e-6)


def test_what_cannot_be_solved_says_why():
    result = fleetmc.solve(fleetmc.load(written(IEC), {"part.channel.repair": 8}))
    assert result.readiness.exact is None
    assert any("need exponential lives and repairs" in note for note in result.notes)


def test_decisions_take_parts_keys_and_counts():
    priced = system("1 of a", a=part(0.01, 0.09, count=1)) | {
        "cost": {"rate": {"down": 500, "working": 1}}
    }
    best = fleetmc.optimize(priced, {"part.a.count": (1, 9)}, minimize="cost_rate")
    assert best.parameters == {"part.a.count": 3}
    assert best.measures["cost_rate"] == approx(0.5 + 2.7)
    slopes = fleetmc.sensitivity(written(TESTED_PAIR), measure="unavailability").elasticities
    assert slopes["part.valve.interval"] == approx(2, abs=0.02)
