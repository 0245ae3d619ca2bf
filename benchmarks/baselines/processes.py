"""SimPy, with one process per unit. DN lives, fixed service times."""

import math
import random
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np
import simpy

from benchmarks.baselines import parameters as p
from benchmarks.baselines.parameters import KINDS, Fleet


def fleet(model: Fleet, units: int, horizon: float) -> Any:
    """The time per state over whole cycles."""
    model = Fleet._make(array.tolist() for array in model)
    rng, env = random.Random(1), simpy.Environment()
    to_horizon, cycles = ([0.0] * len(model.interval) * KINDS for _ in range(2))

    def spend(group: int, kind: int, stay: float | None = None) -> simpy.Timeout:
        stay = model.laws[group][kind][1] if stay is None else stay
        cycles[group * KINDS + kind] += stay
        if env.now < horizon:
            to_horizon[group * KINDS + kind] += min(stay, horizon - env.now)
        return env.timeout(stay)

    def dn(mu: float, nu: float) -> float:
        half = rng.gauss(0, nu) ** 2 / 2
        root = 1 + half - math.sqrt(half * (half + 2))
        return mu * root if rng.random() * (1 + root) <= 1 else mu / root

    def unit() -> Iterator[simpy.Timeout]:
        g = 0
        while env.now < horizon or g:
            life, interval = dn(*model.laws[g][p.WORKING][1:]), model.interval[g]
            yield spend(g, p.WORKING, min(life, interval))
            if life > interval:
                if rng.random() < model.degrade[g]:
                    g += 1
                    continue
                yield spend(g, p.VERIFY_WORKING)
                if rng.random() < model.false_failure[g]:
                    yield spend(g, p.REPAIR)
                continue
            yield spend(g, p.FAILED, interval - life)
            while rng.random() < model.degrade_failed[g]:
                g += 1
            yield spend(g, p.VERIFY_FAILED)
            while (chance := rng.random() - model.undetected[g]) < 0:
                yield spend(g, p.UNDETECTED)
                yield spend(g, p.VERIFY_FAILED)
            if chance >= model.diagnose[g]:
                yield spend(g, p.REPAIR)
                continue
            yield spend(g, p.DIAGNOSIS)
            if rng.random() < model.overhaul[g]:
                yield spend(g, p.OVERHAUL)
            else:
                yield spend(g, p.RENEWAL + bisect_right(model.renewal, rng.random()))
                g = 0

    for _ in range(units):
        env.process(unit())
    env.run()
    return np.array(cycles)
