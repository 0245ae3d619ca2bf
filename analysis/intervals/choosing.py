"""From the interval that meets a target to one that a lab can adopt, and afford."""

import heapq
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, bdtrc

from fleetmc.analysis.intervals.estimates import Belief
from fleetmc.analysis.intervals.log import Model
from fleetmc.analysis.intervals.periods import WEEK, whole_intervals
from fleetmc.kernels.arrays import Floats

SURE_ENOUGH = 0.9
"""An interval grows only as far as the target still holds with this chance."""
_NEAR = 0.25
"""A check within this share of the present interval counts for the A3 test."""


def recommended(belief: Belief, current: float, only_bound: bool) -> float:
    """Shorten to the best interval, lengthen with caution, and round down."""
    if belief.central < current and not only_bound:
        return float(whole_intervals(max(belief.central, min(WEEK, current)))[-1])
    aim = min(max(belief.quantile(1 - SURE_ENOUGH), current), 2 * current)
    return max(float(whole_intervals(aim)[-1]), round(current))


def a3_test(model: Model, target: float) -> tuple[int, int, float, float]:
    """The passes and checks at about the present interval, Q, and the interval that A3 gives."""
    log = model.log
    gap = np.where(log.first, log.assigned, log.gap)
    near = log.judged & ~(np.abs(gap / model.current - 1) > _NEAR)
    checks, passes = int(near.sum()), int((near & ~log.rejected).sum())
    return passes, checks, *a3_interval(passes, checks, model.current, target)


def a3_interval(passes: int, checks: int, interval: float, target: float) -> tuple[float, float]:
    """Q, the confidence that the interval misses the target, and the new interval."""
    if not checks:
        return np.nan, np.nan
    excess = passes / checks - target
    tail = bdtr(passes, checks, target) if excess < 0 else bdtrc(passes - 1, checks, target)
    confidence = max(1 - 2 * float(tail), 0.0)
    return confidence, interval * min(max(10 ** (excess * confidence), 0.5), 2.0)


def afforded(hours: Sequence[Floats], sound: Sequence[Floats], budget: float) -> list[int]:
    """For each model, the choice that together keeps most units sound within the budget.

    A model's choices come cheapest first, each with its yearly `hours` and its mean number of
    `sound` units. The step that gains most per hour is taken as long as one can be afforded.
    """
    chosen, left = [0] * len(hours), budget - sum(it[0] for it in hours)

    def best_step(model: int) -> list[tuple[float, int, int]]:
        here = chosen[model]
        cost, gain = (it[model][here + 1 :] - it[model][here] for it in (hours, sound))
        rate = np.divide(gain, cost, out=np.zeros(cost.size), where=(cost > 0) & (cost <= left))
        if rate.max(initial=0.0) <= 0:
            return []
        return [(-float(rate.max()), model, here + 1 + int(rate.argmax()))]

    steps = [step for model in range(len(hours)) for step in best_step(model)]
    heapq.heapify(steps)
    while steps:
        _, model, place = heapq.heappop(steps)
        if (cost := hours[model][place] - hours[model][chosen[model]]) <= left:
            chosen[model], left = place, left - cost
        for step in best_step(model):
            heapq.heappush(steps, step)
    return chosen
