"""Plain Numba loops on `np.random`. Like fleetmc, they run each unit on to a regeneration."""

import math
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numba import njit

from benchmarks.baselines import parameters as p
from benchmarks.baselines.parameters import KINDS, Fleet


@njit(inline="always")
def _sample(code: float, first: float, second: float) -> float:
    if code == p.FIXED:
        return first
    if code == p.DN:
        return np.random.wald(first, first / (second * second))
    if code == p.DM:
        half = second * np.random.standard_normal() / 2
        return first * (half + math.sqrt(half * half + 1)) ** 2
    if code == p.WEIBULL:
        return second * np.random.weibull(first)
    if code == p.GAMMA:
        return np.random.gamma(first, second)
    if code == p.LOGNORMAL:
        return np.random.lognormal(first, second)
    return np.random.exponential(first)


@njit
def fleet(model: Fleet, units: int, horizon: float, points: int, recorded: int) -> tuple[Any, ...]:
    """Time per state to the horizon and over whole cycles, the curve, and recorded events."""
    np.random.seed(1)
    laws, states = model.laws, model.interval.size * KINDS
    to_horizon, cycles = np.zeros(states), np.zeros(states)
    curve, spacing = np.zeros((points, states), np.int64), horizon / max(points, 1)
    room = int(recorded * (4 * horizon / model.interval.min() + 10))
    time, entered = np.empty(room), np.empty(room, np.uint8)
    offset, events = np.zeros(recorded + 1, np.int64), 0
    for unit in range(units):
        now, group, kind, point, rest = 0.0, 0, p.WORKING, 0, 0.0
        while now < horizon or group or kind != p.WORKING:
            state = group * KINDS + kind
            stay = _sample(laws[group, kind, 0], laws[group, kind, 1], laws[group, kind, 2])
            if kind == p.WORKING:
                rest = model.interval[group] - stay
                if rest >= 0:
                    kind = p.FAILED
                elif np.random.random() < model.degrade[group]:
                    stay, group = model.interval[group], group + 1
                else:
                    stay, kind = model.interval[group], p.VERIFY_WORKING
            elif kind == p.VERIFY_WORKING:
                kind = p.REPAIR if np.random.random() < model.false_failure[group] else p.WORKING
            elif kind == p.FAILED:
                stay, kind = rest, p.VERIFY_FAILED
                while np.random.random() < model.degrade_failed[group]:
                    group += 1
            elif kind == p.VERIFY_FAILED:
                chance = np.random.random() - model.undetected[group]
                if chance < 0:
                    kind = p.UNDETECTED
                else:
                    kind = p.DIAGNOSIS if chance < model.diagnose[group] else p.REPAIR
            elif kind == p.UNDETECTED:
                kind = p.VERIFY_FAILED
            elif kind == p.DIAGNOSIS:
                kind = p.OVERHAUL
                if np.random.random() >= model.overhaul[group]:
                    kind = p.RENEWAL + np.searchsorted(model.renewal, np.random.random())
            else:
                group, kind = (0 if kind >= p.RENEWAL else group), p.WORKING
            cycles[state] += stay
            if now < horizon:
                to_horizon[state] += min(stay, horizon - now)
                while point < points and point * spacing < now + stay:
                    curve[point, state] += 1
                    point += 1
                if unit < recorded:
                    time[events], entered[events] = now, state
                    events += 1
            now += stay
        if unit < recorded:
            offset[unit + 1] = events
    return to_horizon, cycles, curve, offset, time[:events], entered[:events]


def save(path: Path, arrays: tuple[Any, ...]) -> None:
    """Write arrays with h5py and make sure that they are on the disk, as fleetmc does."""
    with h5py.File(path, "w") as file:
        for place, array in enumerate(arrays):
            file[str(place)] = array
    with open(path, "r+b") as written:
        os.fsync(written.fileno())


@njit
def ageing(
    units: int,
    horizon: float,
    interval: float,
    mu: float,
    nu: float,
    verification: float,
    repair: float,
    false_failure: float,
    undetected: float,
) -> tuple[Any, Any]:
    """The classical model with a DN life on the `age` clock: one life is drawn per repair."""
    np.random.seed(1)
    to_horizon, cycles = np.zeros(KINDS), np.zeros(KINDS)

    def spend(state: int, stay: float, now: float) -> float:
        cycles[state] += stay
        if now < horizon:
            to_horizon[state] += min(stay, horizon - now)
        return now + stay

    for _ in range(units):
        now = 0.0
        while now < horizon:
            life = np.random.wald(mu, mu / (nu * nu))
            while life > interval:
                life -= interval
                now = spend(p.VERIFY_WORKING, verification, spend(p.WORKING, interval, now))
                if np.random.random() < false_failure:
                    break
            else:
                now = spend(p.FAILED, interval - life, spend(p.WORKING, life, now))
                now = spend(p.VERIFY_FAILED, verification, now)
                while np.random.random() < undetected:
                    now = spend(p.VERIFY_FAILED, verification, spend(p.UNDETECTED, interval, now))
            now = spend(p.REPAIR, repair, now)
    return to_horizon, cycles


@njit
def instrument(
    units: int,
    horizon: float,
    interval: float,
    mu: float,
    nu: float,
    evident_mean: float,
    verification: float,
    repair: float,
    false_failure: float,
    undetected: float,
    bad_repair: float,
) -> tuple[Any, Any]:
    """A DN drift beside exponential evident failures: one of each is drawn per repair."""
    np.random.seed(1)
    to_horizon, cycles = np.zeros(KINDS), np.zeros(KINDS)

    def spend(state: int, stay: float, now: float) -> float:
        cycles[state] += stay
        if now < horizon:
            to_horizon[state] += min(stay, horizon - now)
        return now + stay

    for _ in range(units):
        now, sound = 0.0, True
        while now < horizon or not sound:
            life = np.random.wald(mu, mu / (nu * nu)) if sound else 0.0
            evident = np.random.exponential(evident_mean)
            while True:
                stay = min(interval, evident)
                working = min(stay, life)
                now = spend(p.FAILED, stay - working, spend(p.WORKING, working, now))
                if evident <= interval:
                    break
                life, evident = life - working, evident - stay
                now = spend(p.VERIFY_WORKING if life else p.VERIFY_FAILED, verification, now)
                if np.random.random() < (false_failure if life else 1 - undetected):
                    break
            now, sound = spend(p.REPAIR, repair, now), np.random.random() >= bad_repair
    return to_horizon, cycles
