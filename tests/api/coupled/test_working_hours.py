"""Opening hours, holidays, and servers that come and go."""

import datetime
import math

import pytest
import simpy
from pytest import approx

import fleetmc
from fleetmc import InputError
from tests.api.coupled.fleets import crews, exponential, machine, near, run
from tests.api.coupled.test_against_simpy import HORIZON, LIFE, agrees, observe, sample

ONE_JOB = {
    "model": "graph",
    "state": {"job": {"time": 5, "to": "done"}, "done": {"up": True, "time": 1e9, "to": "job"}},
}


def ends(tmp_path, units, horizon, shop, work=5, **tables):
    """When each of so many jobs that came at time 0 is done."""
    scenario = ONE_JOB | {"workshop": {"lab": {"servers": 1, "states": ["job"], **shop}}} | tables
    loaded = fleetmc.load(scenario, {"state.job.time": work, "run.replications": 2})
    result = fleetmc.run(loaded, units=units, horizon=horizon, out=tmp_path / "it.h5", force=True)
    events = result.to_pandas("trajectories")
    return events[events.state == "done"].time.tolist()


def test_a_job_pauses_at_closing_time(tmp_path):
    shop = {"open": [[5, 10], [15, math.inf]]}
    assert ends(tmp_path, 3, 40, shop) == [10, 20, 25]
    assert ends(tmp_path, 3, 40, shop, work=4) == [9, 18, 22]


def test_weekly_hours_and_holidays_follow_the_calendar(tmp_path):
    """2027 begins on a Friday, so the first shift is on Monday the 4th, at hour 72 + 8."""
    shop = {"open": "Mon-Fri 08:00-12:00, 13:00-17:00", "holidays": ["01-01", "2027-01-05"]}
    dated = {"time_unit": "hour", "plan": {"start": datetime.date(2027, 1, 1)}}
    assert ends(tmp_path, 3, 200, shop, **dated) == approx([72 + 14, 120 + 10, 120 + 16])
    nights = {"open": "Sun 22:00-06:00"}  # time 0 begins a Monday, within a shift
    assert ends(tmp_path, 2, 400, nights, time_unit="hour") == approx([5, 168 + 2])


def test_jobs_that_fill_a_shift_end_within_it(tmp_path):
    done = ends(tmp_path, 800, 150, {"open": "08:00-16:00"}, 1 / 24, time_unit="day")
    assert done == approx([job // 8 + (9 + job % 8) / 24 for job in range(800)])


def test_servers_come_and_go(tmp_path):
    hires = [
        {"time": 2, "until": 8, "count": 2},
        {"time": 16, "count": -1},
        {"time": 30, "count": 1},
    ]
    done = ends(tmp_path, 9, 50, {}, plan={"servers": hires})
    assert done == [5, 7, 7, 10, 12, 12, 17, 35, 40]


def test_shifts_agree_with_simpy():
    """Open for the first 4 of each 10, with an urgent type, against a model that shares no code."""

    def build(clock, draw, note):
        crew, working = simpy.PriorityResource(clock, 3), {"plain": 0, "vital": 0}

        def until_open():
            if clock.now % 10 >= 4:
                yield clock.timeout(10 - clock.now % 10)

        def unit(name, rank, repair):
            while True:
                working[name] += 1 / 14
                yield clock.timeout(draw.weibullvariate(20, 2))
                working[name] -= 1 / 14
                came = clock.now
                if came % 10 >= 4:  # at opening, the urgent are at the door first
                    yield clock.timeout(10 - came % 10 + 1e-7 * (rank + came % 10 / 10))
                with crew.request((rank, came)) as turn:
                    yield turn
                    note("wait", clock.now - came)
                    left = repair()
                    while left > 0:
                        yield from until_open()
                        step = min(left, 4 - clock.now % 10 + 1e-9)
                        yield clock.timeout(step)
                        left -= step

        for _ in range(7):
            clock.process(unit("plain", 1, lambda: draw.uniform(1, 2)))
            clock.process(unit("vital", 0, lambda: draw.expovariate(1 / 2)))
        clock.process(sample(clock, note, working))

    even = {"law": "uniform", "low": 1, "high": 2}
    hours = [[start, start + 4] for start in range(0, HORIZON, 10)]
    scenario = {
        "type": {"plain": machine(LIFE, even), "vital": machine(LIFE, exponential(2))},
        "workshop": {
            "crew": {"servers": 3, "states": ["repair"], "priority": ["vital"], "open": hours}
        },
    }
    ours, theirs = run(scenario, units=14, horizon=64 * 20), observe(build)
    assert agrees(ours["states"]["plain.working"], theirs["plain"])
    assert agrees(ours["states"]["vital.working"], theirs["vital"])
    assert agrees(ours["measures"]["crew.wait"], theirs["wait"])
    repairs = ours["measures"]["repair_rate"]["horizon"] * 14
    assert ours["measures"]["crew.utilisation"]["horizon"] == approx(repairs * 1.75 / 1.2, 0.02)


def test_a_workshop_that_is_always_open_is_as_one_with_no_hours():
    scenario = crews(20, 6, horizon=2000) | {"time_unit": "day"}
    plain, always = run(scenario), run(scenario, {"workshop.crew.open": "Mon-Sun 00:00-24:00"})
    for name in ("crew.utilisation", "crew.wait"):
        assert always["measures"][name]["horizon"] == approx(plain["measures"][name]["horizon"])
    assert always["verdict"] == "unchecked" and near(
        always["readiness"], plain["readiness"]["exact"]
    )


@pytest.mark.parametrize(
    "values, message",
    [
        ({"workshop.crew.open": []}, "workshop.crew.open: it is never open"),
        ({"workshop.crew.open": ""}, "workshop.crew.open: it is never open"),
        ({"workshop.crew.open": "Mon 08:00-08:00"}, "'08:00-08:00' is never open"),
        ({"workshop.crew.open": [[900, 950]]}, "never open before the horizon"),
        ({"workshop.crew.open": "Sat", "run.horizon": 4}, "never open before the horizon"),
        ({"workshop.crew.open": "Mon-Fry 8-16"}, "'Fry' is not a day of the week"),
        ({"workshop.crew.open": "Mon-Fri 9-5"}, "would run through the night"),
        ({"workshop.crew.open": "Mon-Fri 8-25"}, "is not within a day"),
        ({"workshop.crew.open": "8-16", "time_unit": "cycle"}, "length of a year is not known"),
        ({"workshop.crew.holidays": ["2027-01-01"]}, "holidays: .* no first day"),
        ({"plan.servers": [{"time": 3, "count": -3}]}, "left with -1 servers"),
        ({"plan.servers": [{"time": 3, "count": 1, "workshop": "crow"}]}, "did you mean 'crew'"),
    ],
)
def test_bad_hours_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        run(crews(5, 2, horizon=100) | {"time_unit": "day"}, values)
