"""NumPy, with all units taking one verification cycle at a time. DN lives, fixed service times."""

from typing import Any

import numpy as np

from benchmarks.baselines import parameters as p
from benchmarks.baselines.parameters import KINDS, Fleet


def fleet(model: Fleet, units: int, horizon: float) -> Any:
    """The time per state over whole cycles."""
    rng = np.random.default_rng(1)
    states, times = model.interval.size * KINDS, model.laws[:, :, 1]
    to_horizon, cycles = np.zeros(states), np.zeros(states)
    now, group = np.zeros(units), np.zeros(units, np.intp)

    def spend(who: Any, kind: Any, stay: Any = None) -> None:
        stay = times[group[who], kind] if stay is None else stay
        state = group[who] * KINDS + kind
        cycles[:] += np.bincount(state, stay, states)
        to_horizon[:] += np.bincount(state, np.clip(horizon - now[who], 0, stay), states)
        now[who] += stay

    def split(who: Any, chance: Any) -> tuple[Any, Any]:
        hit = rng.random(who.size) < chance[group[who]]
        return who[hit], who[~hit]

    mu, nu = model.laws[:, p.WORKING, 1:].T
    while now.size:
        life, interval = rng.wald(mu[group], (mu / nu**2)[group]), model.interval[group]
        spend(slice(None), p.WORKING, np.minimum(life, interval))
        failed, sound = np.flatnonzero(life <= interval), np.flatnonzero(life > interval)

        moving, checked = split(sound, model.degrade)
        group[moving] += 1
        spend(checked, p.VERIFY_WORKING)
        spend(split(checked, model.false_failure)[0], p.REPAIR)

        spend(failed, p.FAILED, interval[failed] - life[failed])
        moving = missed = failed
        while moving.size:
            moving = split(moving, model.degrade_failed)[0]
            group[moving] += 1
        while missed.size:
            spend(missed, p.VERIFY_FAILED)
            missed = split(missed, model.undetected)[0]
            spend(missed, p.UNDETECTED)
        diagnosed, repaired = split(failed, model.diagnose / (1 - model.undetected))
        spend(repaired, p.REPAIR)
        spend(diagnosed, p.DIAGNOSIS)
        overhauled, renewed = split(diagnosed, model.overhaul)
        spend(overhauled, p.OVERHAUL)
        spend(renewed, p.RENEWAL + np.searchsorted(model.renewal, rng.random(renewed.size)))
        group[renewed] = 0

        going = (now < horizon) | (group > 0)
        now, group = now[going], group[going]
    return cycles
