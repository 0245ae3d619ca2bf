"""Synthetic field records. `python -m tests.synthetic_records` prints the bundled example."""

import random
from datetime import date, timedelta

import numpy as np

from fleetmc.sim.laws import DN

LIFE, FALSE_FAILURE, UNDETECTED_FAILURE = DN(900.0, 0.6), 0.03, 0.1


def calibration_records(units=150, seed=1):
    """Instruments that age, are checked about every 180 days, and are repaired if rejected."""
    draw = random.Random(seed).random
    lines = [
        f"# Synthetic records: life DN with mu {LIFE.mu:g} days and nu {LIFE.nu:g}; "
        f"false failure {FALSE_FAILURE:g}; undetected failure {UNDETECTED_FAILURE:g}",
        "unit,date,result",
    ]
    for unit in range(1, units + 1):
        day = date(2018, 1, 1) + timedelta(int(730 * draw()))
        lines.append(f"DMM-{unit:03},{day},new")
        start, share_failed = day, draw()
        while (day := day + timedelta(150 + int(61 * draw()))) < date(2025, 1, 1):
            failed = LIFE.cdf((day - start).days) > share_failed
            rejected = draw() < (1 - UNDETECTED_FAILURE if failed else FALSE_FAILURE)
            lines.append(f"DMM-{unit:03},{day},{'fail' if rejected else 'pass'}")
            if rejected:
                start, share_failed = day, draw()
    return "\n".join(lines) + "\n"


def censored_lives(law, size, rng):
    """Lives watched for a random time, so that about a third are still running."""
    life = law.quantile(rng.random(size))
    watched = float(law.quantile(0.5)) * rng.uniform(0.5, 2.5, size)
    return {"time": np.minimum(life, watched), "event": life <= watched}


def paths(steps):
    """Columns from unit × step changes, read every 10 hours from 0."""
    units, size = steps.shape
    return {
        "unit": np.repeat(np.arange(units), size + 1),
        "hours": np.tile(10.0 * np.arange(size + 1), units),
        "reading": np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))).ravel(),
    }


if __name__ == "__main__":
    print(calibration_records(), end="")
