"""Whether assets' first records look like checks in mid-life, or like those of new units."""

import math
from collections.abc import Sequence

import numpy as np

from fleetmc.analysis.intervals.grid import Likelihood
from fleetmc.analysis.intervals.log import Model
from fleetmc.analysis.intervals.pooling import usual_shapes
from fleetmc.analysis.intervals.spells import Spells, Start

_TOO_FEW, _TOO_MANY = -1.3, 2.8
"""In standard errors. Leaving out the first results costs little, so that is soon done."""
NOTES: dict[Start, str] = {
    "mixed": "An asset's age at its first record is taken from the long-run mix of ages.",
    "mixed_unjudged": (
        "First records fail at another rate than later ones, so their results are left out of the "
        "fit. An asset's age then is taken from the long-run mix of ages."
    ),
    "new": "Assets are taken to be new at their first record, whose result is left out of the fit.",
}


def possible_starts(models: Sequence[Model]) -> list[Start]:
    """By Mantel and Haenszel's test of first against later results, within models."""
    seen = expected = variance = 0.0
    for log in (it.log for it in models):
        first, total, failures = (
            (log.first & log.judged).sum(),
            log.judged.sum(),
            log.rejected.sum(),
        )
        if total > first:
            seen += log.rejected[log.first].sum()
            expected += (mean := failures * first / total)
            variance += mean * (1 - failures / total) * (total - first) / (total - 1)
    if not variance or _TOO_FEW < (seen - expected) / math.sqrt(variance) < _TOO_MANY:
        return ["mixed"]
    return ["mixed_unjudged", "new"] if seen < expected / 2 else ["mixed_unjudged"]


def support(found: Sequence[tuple[Spells, Likelihood]]) -> float:
    """ln of the chance of the records, over all laws, for comparing two starts."""
    total = 0.0
    for grid, relative, log_peak, *_ in (it for _, it in found):
        cell = np.diff(grid.spreads)[0] * np.diff(grid.ages)[0]
        total += log_peak + math.log(
            cell * (relative.sum(axis=(0, 2)) @ usual_shapes(grid.spreads))
        )
    return total
