"""Whether assets' first records look like checks in mid-life, or like those of new units.

Assets that are there from the start of the export are judged apart from those that enter later,
which were often bought then.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from fleetmc.analysis.intervals.grid import Likelihood
from fleetmc.analysis.intervals.log import Log, Model
from fleetmc.analysis.intervals.pooling import usual_shapes
from fleetmc.analysis.intervals.spells import FirstRecords, Spells
from fleetmc.kernels.arrays import Bools

_TOO_FEW, _TOO_MANY = (-1.3, 0.0), 2.8
"""Failures at first records, in standard errors, for the early assets and the late ones. Leaving
out those results costs little, so that is soon done."""
_FEW_NEW, _NEARLY_ALL = 0.03, 0.98
_OPEN, _ODDS = 0.02, 1.0
"""The least chance of a start that counts; and ln of the odds, before the evidence, that assets
which enter late or seldom fail are young."""
Fit = tuple[Spells, Likelihood]
Fits = list[Fit]
_LATE = 1.2
"""An asset enters late if it is first seen so many of its intervals after the export begins."""


class Start(NamedTuple):
    """How first records are taken. Each pair is for the early assets, and the late ones."""

    began: float
    counted: tuple[bool, bool]
    new_share: tuple[float, float] = (0.0, 0.0)
    bought_share: tuple[float, float] = (0.0, 0.0)

    def of(self, model: Model) -> FirstRecords:
        late = _is_late(model, self.began).astype(int)
        return FirstRecords._make(np.array(pair)[late] for pair in self[1:])

    def in_words(self, models: Sequence[Model]) -> str:
        firsts = [FirstRecords._make(x[it.log.first] for x in self.of(it)) for it in models]
        counted, new, bought = (np.concatenate(each) for each in zip(*firsts, strict=True))
        said = "An asset's age at its first record is taken from the long-run mix of ages"
        for shares, when in ((new, "then"), (bought, "one interval before")):
            if shares.any():
                said += f", but about {shares.sum():,.0f} are taken to be new {when}"
        if not counted.all():
            said += f". The first results of {(~counted).sum():,} assets are left out of the fit"
        return f"{said}. See --first."


def _is_late(model: Model, began: float) -> Bools:
    """For each row, whether its asset enters late."""
    log = model.log
    interval = np.fmax(log.assigned[log.first], model.current)
    return (log.day[log.first] > began + _LATE * interval)[np.cumsum(log.first) - 1]


def possible_starts(models: Sequence[Model], told: str | None) -> list[Start]:
    """One with all assets in mid-life, and those with young ones that the records suggest."""
    began = float(np.quantile(np.concatenate([it.log.day for it in models]), 0.01))
    if told == "new":
        return [Start(began, (False, False), (1.0, 1.0))]
    if told == "bought":
        return [Start(began, (True, True), bought_share=(1.0, 1.0))]
    late = [_is_late(it, began) for it in models]
    logs = [it.log for it in models]
    (early_alike, early_new), (late_alike, late_new) = (
        _compared(logs, [it == is_late for it in late], too_few)
        for is_late, too_few in zip((False, True), _TOO_FEW, strict=True)
    )
    # Assets were bought in the first interval too, at about the later pace.
    entering = _entering_early(models, began)
    entering *= entering > _FEW_NEW
    aged = Start(began, (False, False) if entering * late_new else (early_alike, late_alike))
    # Buying may have been slower before, or all assets may be young.
    paces = sorted({entering, entering / 4})
    new = {max(early_new, it * late_new) for it in paces if early_new or late_new}
    bought = {*(paces if entering else ()), *([1.0] if early_new else ())}
    counted = (early_alike or early_new > 0, late_alike or late_new > 0)
    young = [aged._replace(new_share=(it, late_new)) for it in sorted(new)]
    if early_new and late_new:  # a fleet with no old assets at all
        shares = (max(new), late_new)
        young.append(young[-1]._replace(bought_share=(1 - shares[0], 1 - shares[1])))
    young += [Start(began, counted, bought_share=(it, 1.0)) for it in sorted(bought)]
    return [aged] if told else [aged, *young]


def weighed(starts: Sequence[Start], fit: Callable[[Start], Fits]) -> dict[Start, float]:
    """The chance of each start that the results leave open, the likeliest first."""
    if len(starts) == 1:
        return {starts[0]: 1.0}
    fits = (fit(it._replace(counted=(True, True))) for it in starts)
    support = np.array([sum(log_evidence(it) for _, it in found) for found in fits])
    support[0] -= _ODDS
    chances = softmax(support)
    return {starts[it]: float(chances[it]) for it in np.argsort(-chances) if chances[it] > _OPEN}


def _entering_early(models: Sequence[Model], began: float) -> float:
    """The share of the early assets that would have entered then, at the pace of the late ones."""
    span, entered, early = max(it.log.day.max() for it in models) - began, 0.0, 0
    for model in models:
        late, window = _is_late(model, began)[model.log.first], _LATE * model.current
        entered += late.sum() * window / max(span - window, window)
        early += (~late).sum()
    return float(min(entered / max(early, 1), 1.0))


def _compared(logs: Sequence[Log], chosen: Sequence[Bools], too_few: float) -> tuple[bool, float]:
    """Whether the chosen assets' first results are like their models' later ones, by Mantel and
    Haenszel's test; and if they are better, the share of new units that explains it."""
    seen = expected = variance = 0.0
    for log, own in zip(logs, chosen, strict=True):
        first, later = log.judged & log.first & own, log.judged & ~log.first
        if first.any() and later.any():
            total, failures = (first | later).sum(), log.rejected[first | later].sum()
            size, share = first.sum(), failures / total
            seen += log.rejected[first].sum()
            expected += size * log.rejected[later].mean()
            variance += size * share * (1 - share) * total**2 / (total - size) / (total - 1)
    if not variance or too_few < (seen - expected) / math.sqrt(variance) < _TOO_MANY:
        return True, 0.0
    return False, min(1 - seen / expected, _NEARLY_ALL) if seen < expected else 0.0


def log_evidence(found: Likelihood) -> float:
    """ln of the chance of a model's records, over all laws."""
    spreads, ages = found.grid
    mass = found.relative.sum(axis=(0, 2)) @ usual_shapes(spreads)
    return found.log_peak + math.log(np.diff(spreads)[0] * np.diff(ages)[0] * mass)
