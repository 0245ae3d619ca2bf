"""The limits of a scenario's measures, as some of its keys grow without bound."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fleetmc.analysis.measures import OF_OUTAGES
from fleetmc.analysis.studies.evaluator import Evaluation, Evaluator
from fleetmc.sim.keys import Tables

_GROWTH, _MOST_STEPS = 1e3, 8
_SETTLED = 1e-10


def at_infinity(evaluator: Evaluator, values: Tables, keys: Sequence[str]) -> Evaluation:
    """`values` holds large ones for these keys. Those stand in if no limit is found."""
    far = evaluator(values)
    if far.invalid or not far.solved:
        return far
    endless = evaluator({**values, **dict.fromkeys(keys, math.inf)})
    if endless.solved:
        limits = {name: endless.measures.get(name, math.nan) for name in far.measures}
        return replace(endless, measures=limits, stand_in=far.measures)
    steps = [far.measures]
    # Whole keys count states, and simulated points are too noisy to tell a trend.
    while not evaluator.simulate and len(steps) <= _MOST_STEPS:
        if any(isinstance(values[key], int) for key in keys):
            break
        further = evaluator({**values, **{k: values[k] * _GROWTH ** len(steps) for k in keys}})
        if not further.solved:
            break
        steps.append(further.measures)
        limits = {name: _limit([step[name] for step in steps]) for name in far.measures}
        # The time between outages may grow too slowly to tell, long after the shares have settled.
        awaited = (name for name in limits if name not in OF_OUTAGES or name in evaluator.names)
        if not any(math.isnan(limits[it]) for it in awaited if math.isfinite(steps[-1][it])):
            return replace(far, measures=limits, stand_in=far.measures)
    return far


def _limit(values: list[float]) -> float:
    """Of a measure at ever larger values of the keys; NaN while it is not clear."""
    first, before, last = abs(values[0]), abs(values[-2]), abs(values[-1])
    if abs(values[-1] - values[-2]) <= _SETTLED * last:
        return values[-1]
    if last < before / 2 and last <= _SETTLED * first:
        return 0.0
    if last > 2 * before and _SETTLED * last >= first:
        return math.copysign(math.inf, values[-1])
    return math.nan
