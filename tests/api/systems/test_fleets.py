"""Systems that share workshops and spares."""

import numpy as np
import pytest
from pytest import approx

import fleetmc
from tests.api.systems.diagrams import exponential, near, part, system

PAIR = system("1 of pump", pump=part(0.01, 0.1, count=2))
RUN = {"units": 10, "horizon": 20_000, "replications": 32}


def test_each_failed_part_queues_by_itself():
    """Twenty pumps and two fitters are the M/M/2//20 queue."""
    shared = {"workshop": {"fitters": {"servers": 2, "states": ["repair"]}}, "run": RUN}
    result = fleetmc.run(PAIR | shared | {"cost": {"entry": {"pump.repair": 10}}})
    away = np.arange(21)
    chances = np.cumprod([1, *((20 - away[:-1]) * 0.1 / np.minimum(away[1:], 2))])
    chances /= chances.sum()
    assert near(result.measures["fitters.queue"], chances @ (away - 2).clip(0))
    assert near(result.measures["unavailability"], chances @ (away * (away - 1)) / 380)
    assert near(result.measures["spend_rate"], 0.1 * (20 - chances @ away))


def test_with_ample_servers_a_tied_system_is_as_alone():
    keys = {
        "count": 3,
        "standby": {"dormancy": 0.5, "switch": 0.8},
        "common_cause": 0.1,
        "interval": 40,
    }
    alone = system(
        "pump and valve",
        crews=1,
        ageing="while_up",
        pump=part(0.02, 0.1, **keys),
        valve=part(0.01, 1),
    )
    shared = {"workshop": {"lab": {"servers": 99, "states": ["pump.repair"]}}, "run": RUN}
    exact = fleetmc.solve(alone).readiness.exact
    assert near(fleetmc.run(alone | shared).measures["ready"], 10 * exact)


def test_a_spare_is_drawn_for_each_failed_part_of_any_type():
    states = {"up": {"up": True, "time": exponential(0.02), "to": "repair"}}
    single = {"model": "graph", "state": states | {"repair": {"time": 0, "to": "up"}}}
    scenario = {
        "type": {"station": PAIR | {"share": 0.5}, "single": single | {"share": 0.5}},
        "spares": {"seals": {"stock": 200, "lead_time": 5, "states": ["repair"]}},
        "run": RUN,
    }
    assert near(fleetmc.run(scenario).measures["seals.order_rate"], 10 / 110 + 5 * 0.02)


def test_a_plan_buys_and_retires_systems_that_have_their_ages():
    worn = {"life": {"law": "weibull", "shape": 8, "scale": 1000}, "repair": 30, "count": 2}
    scenario = system("1 of pump", pump=worn) | {
        "time_unit": "day",
        "workshop": {"lab": {"servers": 4, "states": ["repair"]}},
        "inventory": {"rows": [{"count": 40, "age": 800}]},
        "plan": {
            "start": 2030,
            "years": 3,
            "step": "year",
            "purchase": [{"date": "2030-01-01", "count": 5}],
            "retirement": [{"date": "2031-01-01", "count": 40}],
        },
    }
    series = fleetmc.run(scenario).forecast.series
    assert series["units"].mean[0] == approx(45) and series["units"].mean[2] == approx(5)
    # The old pumps keep the lab full from the start; new ones would not fail in their first year.
    assert series["repairs"].mean[0] > 40


def test_the_oldest_systems_are_retired_although_they_are_down_unseen():
    worn = {"life": {"law": "weibull", "shape": 10, "scale": 2000}, "repair": 1, "interval": 9000}
    scenario = system("pump", pump=worn) | {
        "time_unit": "day",
        "inventory": {"rows": [{"count": 5, "age": 100}, {"count": 5, "age": 4000}]},
        "plan": {"start": 2030, "years": 1, "retirement": [{"date": "2030-02-01", "count": 5}]},
    }
    assert fleetmc.run(scenario).forecast.series["ready"].mean[-1] == approx(5, abs=0.01)


@pytest.mark.parametrize(
    "tables, message",
    [
        ({"workshop": {"lab": {"servers": 1, "states": ["down"]}}}, "'down' is no job"),
        ({"plan": {"period": [{"time": 1, "until": 2, "hazard": 2}]}}, "a period cannot act on"),
    ],
)
def test_what_a_system_cannot_share_is_refused(tables, message):
    with pytest.raises(fleetmc.InputError, match=message):
        fleetmc.load(PAIR | tables)
