"""Irrelevant columns with misleading names, and needed ones renamed: the same fit or a refusal."""

import os

import numpy as np
import pytest

from fleetmc import InputError
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.ranking import rank
from fleetmc.analysis.fitting.reading.records import read_records

TRIALS = int(os.environ.get("FLEETMC_TRIALS", 25))
START = np.datetime64("2015-01-01")


def lives(rng, size):
    life, watched = 900 * rng.weibull(1.8, size) + 5, rng.uniform(400, 1600, size)
    life[:3], life[-1] = np.minimum(life[:3], 350), 2000
    return np.minimum(life, watched).round(1), (life < watched).astype(int)


def dates(days):
    return (START + np.asarray(days).astype(int)).astype(str)


def plain_lives(rng, size):
    time, failed = lives(rng, size)
    return {"hours": time, "event": failed}, {}


def worded_lives(rng, size):
    time, failed = lives(rng, size)
    serials = [f"SN{1000 + 7 * n}" for n in range(size)]
    return {"serial": serials, "hours": time, "status": np.where(failed, "Failed", "Running")}, {}


def all_failed(rng, size):
    return {"hours": lives(rng, size)[0]}, {}


def counted_lives(rng, size):
    time, failed = lives(rng, size)
    count = np.where(failed, rng.integers(1, 4, size), rng.integers(5, 60, size))
    return {"hours": time, "event": failed, "count": count}, {}


def late_entry(rng, size):
    time, failed = lives(rng, size)
    return {"time": time, "event": failed, "entry": (time * rng.random(size) * 0.9).round(1)}, {}


def truncated(rng, size):
    time = lives(rng, size)[0]
    return {"hours": time, "cutoff": (time + rng.uniform(300, 3000, size)).round()}, {}


def intervals(rng, size):
    time, failed = lives(rng, size)
    lower = np.floor(time / 150) * 150
    return {"lower": lower, "upper": np.where(failed, lower + 150, np.nan)}, {}


def dated_lives(rng, size):
    time, failed = lives(rng, size)
    start = rng.integers(0, 900, size)
    return {"install date": dates(start), "end date": dates(start + time), "failed": failed}, {}


def strung(rng, size):
    """Several rows for each unit, at rising times."""
    unit = np.repeat(np.arange(size // 4 + 2), 4)
    time = np.cumsum(rng.uniform(150, 500, (unit.size // 4, 4)), axis=1).ravel().round()
    return np.char.add("U", unit.astype(str)), time


def check_log(rng, size):
    unit, time = strung(rng, size)
    result = np.where(rng.random(unit.size) < 0.3, "fail", "pass")
    result[1:3] = "fail", "pass"
    return {"asset": unit, "cal date": dates(time), "result": result}, {}


def timed_checks(rng, size):
    table, _ = check_log(rng, size)
    return {"asset": table["asset"], "hours": strung(rng, size)[1], "result": table["result"]}, {}


def counted_checks(rng, size):
    weeks, checks = 4.0 * np.arange(1, size + 1), rng.integers(5, 30, size)
    passed = rng.binomial(checks, np.exp(-weeks / (3 * size)))
    return {"weeks": weeks, "calibrations": checks, "in tolerance": passed}, {}


def repeated_failures(rng, size):
    unit, time = strung(rng, size)
    event = np.tile([1, 1, 1, 0], unit.size // 4)
    return {"unit": unit, "hours": time, "event": event}, {"repair": "minimal"}


def wear(rng, size):
    unit, time = strung(rng, size)
    reading = (time / 200 + rng.normal(0, 0.1, time.size)).round(3)
    return {"unit": unit, "hours": time, "wear": reading}, {"limit": 20, "law": "dn"}


GOOD = [
    *(plain_lives, worded_lives, all_failed, counted_lives, late_entry, truncated, intervals),
    *(dated_lives, check_log, timed_checks, counted_checks, repeated_failures, wear),
]
VALUES = {
    "amount": lambda rng, size: rng.uniform(0.5, 40, size).round(1),
    "whole": lambda rng, size: rng.integers(20, 95, size),
    "period": lambda rng, size: rng.choice([6, 12, 24], size),
    "few": lambda rng, size: rng.integers(1, 6, size),
    "flag": lambda rng, size: rng.permutation(np.arange(size) % 2),
    "row": lambda rng, size: np.arange(1, size + 1),
    "place": lambda rng, size: rng.choice(["North", "South", "Depot"], size),
    "stage": lambda rng, size: rng.choice(["Open", "Closed"], size),
    "verdict": lambda rng, size: rng.choice(["Pass", "Fail"], size),
    "measure": lambda rng, size: rng.choice(["kg", "mm"], size),
    "day": lambda rng, size: dates(rng.integers(0, 3000, size)),
    "year": lambda rng, size: rng.integers(1995, 2020, size),
    "clock": lambda rng, size: [f"{hour}:30" for hour in rng.integers(7, 18, size)],
}
MISLEADING = {
    "amount": "repair time (h), downtime, duration, age, t, weight, value, error, lower, upper, "
    "delta, count, n, start, end, distance, limit, interval, total, labor hours",
    "whole": "weight, weight (kg), frequency, age, number, value, to, from, temperature, id",
    "period": "frequency, frequency (months), interval, month",
    "few": "weight, frequency, number, status, state, left, right, week",
    "flag": "flag, warranty, censor, result, outcome",
    "row": "n, number, id, entry, item, event, unit",
    "place": "state, status, unit, from, to, end, event, time, count, result, reason",
    "stage": "status, state, outcome, event, result",
    "verdict": "result, test result, status",
    "measure": "unit, units",
    "day": "date, start date, end date, timestamp, time, removed, installed, due date, start",
    "year": "year, installed, date, age",
    "clock": "time, start",
}
"""For each kind of irrelevant value, names under which users keep it."""
NEUTRAL = ["x1", "Spalte", "col_7", "K", "Feld B", "q", "donnée"]


def fitted(table, options):
    options = FitOptions(**{"law": "weibull"} | options)
    records = read_records(table, options, str)
    return [fit.log_likelihood for fit in rank(records.samples[None], [], options).fits]


def disguised(table, rng):
    """Either names go, or misleading ones come: together they can make a table of another sense."""
    size = len(next(iter(table.values())))
    if rng.random() < 0.35:
        names = iter(rng.permutation(NEUTRAL).tolist())
        table = {next(names) if rng.random() < 0.5 else key: it for key, it in table.items()}
        extra = [("site", "place"), ("cost", "amount"), ("id", "row"), ("weight", "amount")]
    else:
        extra = [(name, kind) for kind, names in MISLEADING.items() for name in names.split(", ")]
    columns = list(table.items())
    for place in rng.choice(len(extra), rng.integers(1, 4), replace=False):
        name, kind = extra[place]
        # Times beside results, and nothing else, are a table of checks.
        as_checks = kind == "verdict" and len(table) == 1
        if name not in dict(columns) and not as_checks:
            columns.insert(rng.integers(len(columns) + 1), (name, VALUES[kind](rng, size)))
    return dict(columns)


@pytest.mark.parametrize("good", GOOD)
def test_the_fit_is_the_same_or_refused(good):
    rng, same, other = np.random.default_rng(GOOD.index(good)), 0, []
    for _ in range(TRIALS):
        table, options = good(rng, rng.choice([8, 20, 60]))
        expected, changed = fitted(table, options), disguised(table, rng)
        try:
            found = fitted(changed, options)
        except InputError:
            continue
        if found == pytest.approx(expected, abs=1e-5):
            same += 1
        else:
            other.append({name: str(values[0]) for name, values in changed.items()})
    assert other == []
    assert same >= TRIALS / 10, "a reader that refuses everything would pass too"
