"""Whether a fit without the last year foretells that year's passes."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from fleetmc.analysis.intervals.estimates import Estimate, Fitter
from fleetmc.analysis.intervals.log import Model, as_date
from fleetmc.analysis.intervals.results import Backtest, Foretold

_LEAST_CHECKS = 30
_FALSE_ALARMS = 0.01
"""For the lab as a whole, and again for all its models together."""


def backtest(fitter: Fitter, models: Sequence[Model]) -> Backtest:
    cut = max(it.log.day.max() for it in models) - 365
    earlier = sum(int((it.log.judged & (it.log.day <= cut)).sum()) for it in models)
    since = as_date(cut + 1)
    if earlier < _LEAST_CHECKS:
        return Backtest(since, "inconclusive", "there are too few checks before the last year")
    estimates = fitter.estimates(cut)
    if estimates[0].only_bound:
        return Backtest(since, "inconclusive", "no failure came before the last year")
    found = [_foretold(*pair, cut) for pair in zip(models, estimates, strict=True)]
    each = [it for it in found if it]
    if (checks := sum(it.checks for it in each)) < _LEAST_CHECKS:
        return Backtest(since, "inconclusive", "the last year has too few checks")
    passes, expected = sum(it.passes for it in each), sum(it.expected for it in each)
    deviation = math.hypot(*(it.deviation for it in each))
    p_value = _p_value(passes, checks, expected, deviation)
    lab = Foretold("all", checks, passes, expected, deviation, p_value)
    odd = [it.model for it in each if it.p_value < _FALSE_ALARMS / len(each)]
    verdict = "disagree" if odd or lab.p_value < _FALSE_ALARMS else "agree"
    return Backtest(since, verdict, None, lab, each, odd)


def _foretold(model: Model, estimate: Estimate, cut: float) -> Foretold | None:
    spells = estimate.spells
    if not (rows := np.flatnonzero(spells.evidence() & (spells.log.day > cut))).size:
        return None
    chances = spells.pass_chances(estimate.drawn_survival(), rows)
    totals, passes = chances.sum(axis=0), int((~spells.log.rejected[rows]).sum())
    deviation = math.sqrt(totals.var() + (chances * (1 - chances)).sum(axis=0).mean())
    figures = float(totals.mean()), deviation
    return Foretold(model.name, rows.size, passes, *figures, _p_value(passes, rows.size, *figures))


def _p_value(passes: int, checks: int, mean: float, deviation: float) -> float:
    """Two-sided, by the beta-binomial law with these moments."""
    share = min(max(mean / checks, 1e-9), 1 - 1e-9)
    excess = (deviation**2 / (checks * share * (1 - share)) - 1) / max(checks - 1, 1)
    size, count = 1 / min(max(excess, 1e-7), 0.9) - 1, np.arange(checks + 1)
    log = special.betaln(count + size * share, checks - count + size * (1 - share))
    log -= special.betaln(count + 1, checks - count + 1)
    chances = special.softmax(log)
    return min(2 * float(min(chances[: passes + 1].sum(), chances[passes:].sum())), 1.0)
