"""Whether assets' first records look like checks in mid-life, or like those of new units.

Assets that are there from the start of the export are judged apart from those that enter later,
which were often bought then.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.intervals.grid import Likelihood
from fleetmc.analysis.intervals.log import Log, Model
from fleetmc.analysis.intervals.pooling import usual_shapes
from fleetmc.analysis.intervals.spells import FirstRecords, Spells
from fleetmc.kernels.arrays import Bools

_TOO_FEW, _TOO_MANY = (-1.3, 0.0), 2.8
"""Failures at first records, in standard errors, for the early assets and the late ones. Leaving
out those results costs little, so that is soon done."""
_FEW_NEW = 0.03
_LATE = 1.2
"""An asset enters late if it is first seen so many of its intervals after the export begins."""


class Start(NamedTuple):
    """How first records are taken. Each pair is for the early assets, and the late ones."""

    began: float
    counted: tuple[bool, bool]
    new_share: tuple[float, float]

    def of(self, model: Model) -> FirstRecords:
        late = _is_late(model, self.began).astype(int)
        return FirstRecords(np.array(self.counted)[late], np.array(self.new_share)[late])

    def in_words(self, models: Sequence[Model]) -> str:
        firsts = [FirstRecords._make(x[it.log.first] for x in self.of(it)) for it in models]
        counted, new = (np.concatenate(each) for each in zip(*firsts, strict=True))
        if counted.all():
            return "An asset's age at its first record is taken from the long-run mix of ages."
        ages = "Their ages are from the long-run mix."
        if new.any():
            ages = f"About {new.sum():,.0f} are taken to be new then, and the rest in mid-life."
        return f"The first results of {(~counted).sum():,} assets are left out of the fit. {ages}"


def _is_late(model: Model, began: float) -> Bools:
    """For each row, whether its asset enters late."""
    log = model.log
    interval = np.fmax(log.assigned[log.first], model.current)
    return (log.day[log.first] > began + _LATE * interval)[np.cumsum(log.first) - 1]


def possible_starts(models: Sequence[Model], told: str | None) -> list[Start]:
    """One with as many new assets as the first results suggest, if any, and one with none."""
    began = float(np.quantile(np.concatenate([it.log.day for it in models]), 0.01))
    if told == "new":
        return [Start(began, (False, False), (1.0, 1.0))]
    late = [_is_late(it, began) for it in models]
    logs = [it.log for it in models]
    early_ones, late_ones = (
        _compared(logs, [it == is_late for it in late], too_few)
        for is_late, too_few in zip((False, True), _TOO_FEW, strict=True)
    )
    aged = Start(began, (early_ones[0], late_ones[0]), (0.0, 0.0))
    # Assets were bought in the first interval too, at about the later pace.
    bought = late_ones[1] * _entering_early(models, began)
    if bought > _FEW_NEW:
        aged = aged._replace(counted=(False, False))
    some_new = aged._replace(
        new_share=(max(early_ones[1], bought * (bought > _FEW_NEW)), late_ones[1])
    )
    return [aged] if told or some_new == aged else [aged, some_new]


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
    Haenszel's test; and if they are better, the share of their passes that new units explain."""
    seen = expected = variance = passes = 0.0
    for log, own in zip(logs, chosen, strict=True):
        first, later = log.judged & log.first & own, log.judged & ~log.first
        if first.any() and later.any():
            total, failures = (first | later).sum(), log.rejected[first | later].sum()
            size, share = first.sum(), failures / total
            seen, passes = seen + log.rejected[first].sum(), passes + (~log.rejected[first]).sum()
            expected += size * log.rejected[later].mean()
            variance += size * share * (1 - share) * total**2 / (total - size) / (total - 1)
    if not variance or too_few < (seen - expected) / math.sqrt(variance) < _TOO_MANY:
        return True, 0.0
    new = (passes + seen) * (1 - seen / expected) if seen < expected else 0.0
    return False, min(new / max(passes, 1), 1.0)


def support(found: Sequence[tuple[Spells, Likelihood]]) -> float:
    """ln of the chance of the records, over all laws, for comparing two starts."""
    total = 0.0
    for grid, relative, log_peak, *_ in (it for _, it in found):
        cell = np.diff(grid.spreads)[0] * np.diff(grid.ages)[0]
        total += log_peak + math.log(
            cell * (relative.sum(axis=(0, 2)) @ usual_shapes(grid.spreads))
        )
    return total
