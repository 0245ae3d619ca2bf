"""Assets that fail far more or far less often than their model."""

import numpy as np

from fleetmc.analysis.exact.periodic import Checking
from fleetmc.analysis.intervals.log import Model
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.laws import Law

FALSE_DISCOVERIES = 0.05
"""The share of the flags of each kind that may be chance."""
_MOST_CHECKS, _RUNGS, _ALIKE = 60, 300, 0.1


def rejection_tails(model: Model, life: Law, checking: Checking) -> Floats:
    """3 × asset: the mean rejections in its latest checks, and the chances of so few and so many.

    The checks are taken as evenly spaced, at the asset's own mean interval.
    """
    log = model.log
    owner = np.cumsum(log.first) - 1
    later = np.cumsum(log.judged)[log.last][owner] - np.cumsum(log.judged)
    used = log.judged & (later < _MOST_CHECKS)
    gap = np.where(
        log.first, np.where(np.isnan(log.assigned), model.current, log.assigned), log.gap
    )
    checks, rejections, days = (np.bincount(owner, it * used) for it in (1, log.rejected, gap))
    pace = np.round(np.log(np.maximum(days, 1) / np.maximum(checks, 1) / model.current) / _ALIKE)
    out = np.empty((3, checks.size))
    for step in np.unique(pace):
        own = pace == step
        interval = model.current * np.exp(step * _ALIKE)
        chances = _rejections(life, checking, interval, int(checks[own].max()))
        chances, count = chances[checks[own].astype(int)], np.arange(chances.shape[1])
        seen = rejections[own, None]
        out[:, own] = [(chances * it).sum(axis=1) for it in (count, count <= seen, count >= seen)]
    return out


def _rejections(life: Law, checking: Checking, interval: float, checks: int) -> Floats:
    """Checks × rejections: the chance of so many in so many, from the long-run mix of ages."""
    adjust_share, false_failure, missed = checking
    log_survival = np.maximum(life.log_survival(np.arange(_RUNGS + 1) * interval), -700.0)
    lasts = np.where(log_survival[1:] > -700, np.exp(np.diff(log_survival)), 0.0)
    mix = checking.kept ** np.arange(_RUNGS) * np.exp(log_survival[:-1])
    # Rejections so far × the age at the start of an interval; the last rung stands for all later.
    sound, failed = np.zeros((checks + 1, _RUNGS)), np.zeros(checks + 1)
    sound[0], failed[0] = mix, mix @ (1 - lasts) * missed / (1 - missed)
    chances = [sound.sum(axis=1) + failed]
    for _ in range(checks):
        lasted, failed = sound * lasts, failed + sound @ (1 - lasts)
        found, sound = lasted.sum(axis=1), np.roll(lasted * checking.kept, 1, axis=1)
        sound[:, -1] += sound[:, 0]
        rejected = found * false_failure + failed * (1 - missed)
        sound[:, 0] = found * (1 - false_failure) * adjust_share + np.roll(rejected, 1)
        failed = failed * missed
        chances.append(sound.sum(axis=1) + failed)
    return np.array(chances) / chances[0][0]


def discoveries(p_values: Floats) -> Bools:
    """By Benjamini and Hochberg's rule."""
    ranked = np.sort(p_values)
    passing = ranked <= FALSE_DISCOVERIES * np.arange(1, ranked.size + 1) / ranked.size
    return p_values <= ranked[passing].max(initial=-1.0)
