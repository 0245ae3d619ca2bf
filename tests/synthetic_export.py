"""Calibration exports with a known truth, made without fleetmc.

`python -m tests.synthetic_export` prints the bundled example.
"""

import csv
import sys
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

LAST_DAY = np.datetime64("2026-06-30")


class Kind(NamedTuple):
    model: str
    life: object
    units: int
    interval: int = 365
    group: str = "meters"
    hours: float = 2.0


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def dn(mean, nu):
    return stats.invgauss(nu**2, scale=mean / nu**2)


def true_reliability(life, interval, adjusted=0.2, alpha=0.0, beta=0.0, basis="end"):
    kept = ((1 - alpha) * (1 - adjusted)) ** np.arange(400)
    survival = life.sf(np.arange(401) * interval)
    sound = kept @ survival[1:]
    checks = sound + (kept @ survival[:-1] - sound) / (1 - beta)
    if basis == "end":
        return sound / checks
    within = life.sf((np.arange(400)[:, None] + (np.arange(40) + 0.5) / 40) * interval)
    return kept @ within.mean(axis=1) / checks


def true_interval(life, target, **checking):
    return optimize.brentq(lambda it: true_reliability(life, it, **checking) - target, 3, 3e4)


def export(kinds, seed, years=7, adjusted=0.2, alpha=0.0, beta=0.0, new=False, late=0.05):
    """Columns by name. Units have been in service long before the first record, unless `new`."""
    random, rows = np.random.default_rng(seed), []
    for kind in kinds:
        span = years * 365
        day = random.uniform(0, kind.interval, kind.units) - span
        day = np.floor(day if new else day - 30 * kind.interval)
        fails = day + kind.life.rvs(kind.units, random_state=random)
        while (day <= 0).any():
            rejected = random.random(kind.units) < np.where(fails <= day, 1 - beta, alpha)
            touched = ~rejected & (fails > day) & (random.random(kind.units) < adjusted)
            for unit in np.flatnonzero((day > -span) & (day <= 0)).tolist():
                rows.append((kind, unit, int(day[unit]), rejected[unit], touched[unit]))
            lives = kind.life.rvs(kind.units, random_state=random)
            fails = np.where(rejected | touched, day + lives, fails)
            day = day + np.round(kind.interval * np.exp(random.normal(0, late, kind.units)))
    rows.sort(key=lambda row: row[2])
    numbers = {kind.model: 1 + place for place, kind in enumerate(kinds)}
    return {
        "AssetId": [f"A{numbers[kind.model]:02}-{unit:03}" for kind, unit, *_ in rows],
        "Model": [row[0].model for row in rows],
        "Class": [row[0].group for row in rows],
        "ServiceDate": [str(LAST_DAY + row[2]) for row in rows],
        "AsFoundResult": ["FAIL" if row[3] else "PASS" for row in rows],
        "Adjusted": ["yes" if row[3] or row[4] else "no" for row in rows],
        "DueDate": [str(LAST_DAY + row[2] + row[0].interval) for row in rows],
        "LaborHours": [row[0].hours for row in rows],
    }


def lab(seed, models=40, assets=5000, classes=5):
    """Models of all sizes and several laws, which are alike within a class."""
    random = np.random.default_rng(seed)
    sizes = 1 / np.arange(1, 41)[np.arange(models) % 40]
    sizes = np.maximum(np.round(sizes / sizes.sum() * assets), 3).astype(int)
    laws = (
        lambda scale: weibull(1.5, scale),
        lambda scale: dn(scale, 0.7),
        lambda scale: stats.lognorm(0.8, scale=0.8 * scale),
        lambda scale: stats.expon(scale=1.4 * scale),
        lambda scale: stats.gamma(3, scale=scale / 3),
    )
    centres = 1500 * np.exp(random.normal(0, 0.4, classes))
    return [
        Kind(
            f"M{place}",
            laws[place % classes % 5](centres[place % classes] * np.exp(random.normal(0, 0.2))),
            int(size),
            group=f"class {place % classes}",
        )
        for place, size in enumerate(sizes)
    ]


EXAMPLE = [
    Kind("DM-87", weibull(1.5, 1300), 120, 365, "multimeters", 1.5),
    Kind("DM-34", weibull(1.6, 1900), 45, 365, "multimeters", 2.5),
    Kind("DM-12", weibull(1.5, 1500), 5, 365, "multimeters", 1.0),
    Kind("436.1", dn(4200, 0.7), 90, 365, "micrometers", 0.75),
    Kind("293-340", dn(5000, 0.7), 30, 365, "micrometers", 0.75),
    Kind("103-177", dn(9000, 0.6), 4, 365, "micrometers", 0.5),
    Kind("TW-250", weibull(2.2, 750), 50, 183, "torque wrenches", 1.0),
    Kind("TW-40", weibull(2.2, 800), 6, 183, "torque wrenches", 1.0),
    Kind("PG-700", dn(2200, 0.9), 60, 365, "pressure gauges", 3.0),
]


def write(columns, file):
    csv.writer(file, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])


if __name__ == "__main__":
    write(export(EXAMPLE, seed=1, years=5), sys.stdout)
