"""Laws that hold exactly in every replication, checked on the histories of random fleets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleetmc
from fleetmc.analysis.fleet_measures import FleetMeasures
from fleetmc.kernels.workshop import layout
from fleetmc.sim.coupled import replication
from fleetmc.sim.coupled.job import make_job
from fleetmc.sim.coupled.replication import histories, replicate
from fleetmc.sim.progress import Progress
from tests.api.coupled.fleets import checked, exponential, renewed

HORIZON = 1000
PRICES = {"repair": 7, "old.purchase": 10, "new.purchase": 25, "modernization": 3}
times = st.sampled_from([2, 9, exponential(6)])
counts = st.integers(0, 15)


@st.composite
def fleets(draw):
    own = checked(interval=30, life=exponential(60), verification=draw(times))
    del own["time_unit"]
    return fleetmc.load(
        {
            "time_unit": "day",
            "type": {"meter": own, "old": renewed(exponential(90)), "new": renewed(200)},
            "inventory": {"stagger": draw(st.booleans())},
            "workshop": {
                "lab": {
                    "servers": draw(st.integers(1, 4)),
                    "states": ["verify_working", "verify_failed", "repair", "modernization"],
                    "priority": draw(st.sampled_from([[], ["repair"], ["new", "verify_failed"]])),
                    "server_cost": 2,
                }
            },
            "spares": {
                "parts": {
                    "states": ["repair"],
                    "stock": draw(st.integers(0, 4)),
                    "order_quantity": draw(st.integers(1, 3)),
                    "lead_time": draw(times),
                }
            },
            "cost": {"entry": PRICES, "rate": {"waiting_for_lab": 0.5}},
            "plan": {
                "budget": {
                    "per_year": draw(st.integers(25, 600)),
                    "carry_over": draw(st.booleans()),
                    "states": ["purchase"],
                },
                "development": [{"type": "new", "year": 2, "replaces": "old", "cost": 1000}],
                "purchase": [{"type": "meter", "year": 2, "count": draw(counts), "price": 40}],
                "retirement": [{"type": "meter", "year": 1, "until": 2, "count": draw(counts)}],
                "modernization": [
                    {
                        "type": "old",
                        "into": "new",
                        "time": 500,
                        "count": draw(counts),
                        "duration": 4,
                    }
                ],
                "period": [{"time": 100, "until": 450, "hazard": 2, "interval": 0.5}],
            },
            "run": {"units": draw(st.integers(1, 40)), "horizon": HORIZON, "seed": draw(counts)},
        }
    )


def simulate(scenario):
    job = make_job(scenario.coupling, scenario.horizon, scenario.seed)._replace(curve_points=50)
    (events,) = histories(job, range(job.units))
    labels = np.array(scenario.process.labels)[scenario.process.label_of[events.state]]
    return job, replicate((job, Progress()), 0), events, labels


@given(fleets())
def test_units_are_conserved(scenario):
    job, outcome, events, _ = simulate(scenario)
    fleet, stays = FleetMeasures(scenario), events.ends(HORIZON) - events.time
    assert (fleet.by_label(outcome.curve).sum(axis=1) == job.units).all()
    assert (events.time[events.offset[:-1]] == 0).all()
    assert (stays >= 0).all()
    traced = np.bincount(events.state, stays, len(fleet.reported))
    assert outcome.time.sum(axis=0)[fleet.reported] == pytest.approx(traced, abs=1e-7)
    held = outcome.curve[:, job.shop.places["holds"] == 2].sum(axis=1)
    waiting = outcome.curve[:, job.shop.places["waits_for"] == 2].sum(axis=1)
    servers = scenario.data["workshop"]["lab"]["servers"]
    assert (held <= servers).all()
    assert (held[waiting > 0] == servers).all()


@given(fleets())
def test_littles_law(scenario):
    """The area under a queue's length is the sum of the waits, those cut by the horizon too."""
    job, outcome, events, labels = simulate(scenario)
    last = events.offset[1:] - 1
    for number, name in enumerate(["budget", "parts", "lab"]):
        area = outcome.time[:, job.shop.places["waits_for"] == number].sum()
        usage = outcome.usage[:, number].sum(axis=0)
        still = last[np.char.endswith(labels[last], f"waiting_for_{name}")]
        unfinished = (HORIZON - events.time[still]).sum()
        assert area == pytest.approx(usage[layout.WAITED] + unfinished, abs=1e-7)
        assert usage[layout.ASKED] == usage[layout.SERVED] + still.size
        assert outcome.waits[:, number].sum() == usage[layout.SERVED]


@given(fleets())
def test_money_is_conserved(scenario):
    job, outcome, events, labels = simulate(scenario)
    paid = sum(np.char.endswith(labels, name) * price for name, price in PRICES.items())
    plan = scenario.data["plan"]
    from_budget = paid * np.char.endswith(labels, "purchase")
    yearly = np.bincount((events.time // 365).astype(int), from_budget, 3)
    spent = np.cumsum(yearly) / [1, 2, 3] if plan["budget"]["carry_over"] else yearly
    assert (spent <= plan["budget"]["per_year"]).all()
    assert outcome.usage[:, 0, layout.TAKEN].sum() == yearly.sum()

    waited = (events.ends(HORIZON) - events.time)[np.char.endswith(labels, "for_lab")].sum()
    servers = 2 * scenario.data["workshop"]["lab"]["servers"] * HORIZON
    planned = 1000 + 40 * plan["purchase"][0]["count"]
    totals = FleetMeasures(scenario).totals(job.ends, *outcome[:4])
    expected = paid.sum() + 0.5 * waited + servers + planned
    assert FleetMeasures(scenario).spend(totals).sum() == pytest.approx(expected)


@given(fleets(), st.sampled_from([0.05, 1e6]))
def test_the_calendars_buckets_do_not_change_a_history(scenario, width):
    _, _, usual, _ = simulate(scenario)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replication, "_EVENTS_PER_BUCKET", width)
        _, _, other, _ = simulate(scenario)
    assert all(map(np.array_equal, usual, other))
