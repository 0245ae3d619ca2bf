"""How old assets may be at their first record.

Assets that are there from the start of the export are judged apart from those that enter later,
which were often bought then.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.periodic import rungs
from fleetmc.analysis.intervals.log import YEAR, Log, Model
from fleetmc.kernels.arrays import Bools, Floats

_TOO_FEW, _TOO_MANY = -1.3, 2.8
"""Failures at first records, in standard errors."""
_LATE, _FEW_LATE = 1.2, 0.03
"""An asset enters late if it is first seen so many of its intervals after the export begins."""
_WHOLE, _YOUNG_YEARS = 24, 3


class Mix(NamedTuple):
    """The ages of assets that were bought so many years before the check ahead of their first
    record: on average, in a fleet that grows or turns over, or else all `together`."""

    years: float
    together: bool = False

    def rungs(self, kept: float, interval: float, renewed: float) -> tuple[Floats, Floats]:
        """Ages in intervals, and their weights if none failed. A share is `renewed` each check."""
        checks = self.years * YEAR / interval
        if not self.together:
            return rungs(kept * math.exp(-1 / checks), _WHOLE)
        rung = np.arange(round(checks) + 1.0)
        return rung, np.where(rung < rung[-1], renewed, 1.0) * kept**rung


_LONG_RUN, _JUST_BOUGHT = Mix(math.inf), Mix(0, True)
_MIXES = (_LONG_RUN, *map(Mix, (16, 8, 4, 2)), *(Mix(it, True) for it in (7, 4, 2, 1, 0)))
_NEW_SHARES = (0.0, 0.12, 0.25, 0.5, 0.98), (0.0, 0.35, 0.6, 0.8, 0.98)
"""Of the early assets, and of the late ones."""


class Start(NamedTuple):
    new_share: float
    """Of the assets, those that were new at their first record. The others have the `mix`."""
    mix: Mix

    @property
    def young_share(self) -> float:
        return 1.0 if self.mix.years <= _YOUNG_YEARS else self.new_share


class Entry(NamedTuple):
    """How the first records of the early assets, or of the late ones, are taken."""

    counted: bool
    """Whether their results are evidence."""
    starts: dict[Start, float]
    """The chance of each."""

    @property
    def chances(self) -> Floats:
        return np.array(list(self.starts.values()))

    @property
    def likeliest(self) -> Start:
        return max(self.starts, key=self.starts.__getitem__)


class FirstRecords(NamedTuple):
    """Of one model."""

    late: Bools
    """For each row, whether its asset enters late."""
    entries: tuple[Entry, ...]
    """For the early assets, and the late ones."""

    def counted(self) -> Bools:
        return np.array([it.counted for it in self.entries])[self.late.astype(int)]

    def young_shares(self) -> Floats:
        """For each row, the chance that its asset was bought shortly before its first record."""
        shares = [it.chances @ [start.young_share for start in it.starts] for it in self.entries]
        return np.array(shares)[self.late.astype(int)]


def possible(models: Sequence[Model], told: str | None) -> list[FirstRecords]:
    """Each model's starts, with their chances before any result is weighed."""
    began = float(np.quantile(np.concatenate([it.log.day for it in models]), 0.01))
    logs, late = [it.log for it in models], [_is_late(it, began) for it in models]
    entering = np.concatenate([it[log.first] for it, log in zip(late, logs, strict=True)]).mean()
    # An interval that follows from the result says little of the one before.
    reacting = _intervals_follow_results(logs)
    entries = []
    for is_late in (False, True):
        excess = _excess_failures(logs, [it == is_late for it in late])
        counted = excess < _TOO_MANY and not reacting
        if told == "new":
            entry = Entry(False, {Start(1.0, _LONG_RUN): 1.0})
        elif told == "bought":
            entry = Entry(True, {Start(0.0, _JUST_BOUGHT): 1.0})
        elif told or (is_late and not entering):
            entry = Entry(counted and excess > _TOO_FEW, {Start(0.0, _LONG_RUN): 1.0})
        else:
            entry = Entry(counted, _open_starts(is_late, entering > _FEW_LATE, excess < _TOO_FEW))
        entries.append(entry)
    return [FirstRecords(it, tuple(entries)) for it in late]


def _open_starts(late: bool, buying: bool, seldom_fail: bool) -> dict[Start, float]:
    """The usual mix is as likely as all others together. Where a lab buys, the early assets have
    no usual one."""
    shares = _NEW_SHARES[late] if buying or seldom_fail else (0.0,)
    usual = _LONG_RUN if not buying else _JUST_BOUGHT if late else None
    odds = {
        Start(share, mix): (len(_MIXES) if mix == usual else 1) / (len(shares) if share else 1)
        for mix in _MIXES
        for share in shares
    }
    return {start: it / sum(odds.values()) for start, it in odds.items()}


def in_words(models: Sequence[Model], firsts: Sequence[FirstRecords]) -> str:
    new = younger = left_out = 0.0
    for model, (late, entries) in zip(models, firsts, strict=True):
        for size, entry in zip(np.bincount(late[model.log.first], None, 2), entries, strict=True):
            share, mix = entry.likeliest
            new += size * share
            younger += size * (1 - share) * (mix != _LONG_RUN)
            left_out += size * (not entry.counted)
    said = "An asset's age at its first record is taken from the long-run mix of ages"
    for size, what in ((new, "new then"), (younger, "younger")):
        said += f"; about {size:,.0f} seem to be {what}" if size >= 1 else ""
    if left_out:
        said += f". The first results of {left_out:,.0f} assets are left out of the fit"
    return f"{said}. See --first."


def _is_late(model: Model, began: float) -> Bools:
    log = model.log
    interval = np.fmax(log.assigned[log.first], model.current)
    return (log.day[log.first] > began + _LATE * interval)[np.cumsum(log.first) - 1]


def _intervals_follow_results(logs: Sequence[Log]) -> bool:
    """Whether most rejections shorten the asset's stated interval."""
    cut = np.concatenate(
        [(it.assigned / np.roll(it.assigned, 1))[it.rejected & ~it.first] for it in logs]
    )
    return bool((cut < 0.9).sum() > cut.size / 2)


def _excess_failures(logs: Sequence[Log], chosen: Sequence[Bools]) -> float:
    """The chosen assets' first results against their models' later ones, in standard errors, by
    Mantel and Haenszel's test."""
    excess = variance = 0.0
    for log, own in zip(logs, chosen, strict=True):
        first, later = log.judged & log.first & own, log.judged & ~log.first
        if first.any() and later.any():
            total, failures = (first | later).sum(), log.rejected[first | later].sum()
            size, share = first.sum(), failures / total
            excess += log.rejected[first].sum() - size * log.rejected[later].mean()
            variance += size * share * (1 - share) * total**2 / (total - size) / (total - 1)
    return excess / math.sqrt(variance) if variance else 0.0
