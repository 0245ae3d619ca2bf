"""A fleet's worst periods, and its requirements year by year."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from fleetmc.analysis.estimation.coupled.forecast import has_order_statistics
from fleetmc.analysis.estimation.coupled.unchecked import unchecked
from fleetmc.analysis.estimation.estimates import Ratio, ratio
from fleetmc.analysis.fleet_measures import FleetMeasures, Fraction, Totals, quotient
from fleetmc.analysis.results import Estimate
from fleetmc.analysis.sections import YearCheck
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.requirements import ROUNDING, Requirement

_WORST = {"ready": "least_ready", "readiness": "least_readiness", "spend": "peak_spend"}


def _by_period(fraction: Fraction) -> Ratio:
    """From replication × period."""
    each = [ratio(above, below) for above, below in zip(*(it.T for it in fraction), strict=True)]
    return Ratio(*np.array(each).T)


def extremes(fleet: FleetMeasures, periods: Totals, settled: Totals | None) -> dict[str, Estimate]:
    """Of the fleet and each type. A state keeps its name where a measure would have the same."""
    types, found = fleet.coupling.types, {}
    for kind in ["", *(types if len(types) > 1 else ())]:
        lasting = fleet.of_type(settled, kind) if settled else {}
        for name, horizon in _extremes(fleet, periods, kind):
            long_run = ratio(*lasting[name]) if name in lasting and name != "spend" else None
            found[f"{kind}.{name}" if kind else name] = unchecked(horizon, long_run)
    taken = {name for place in fleet.places if place.reported for name in place.names}
    return {name: it for name, it in found.items() if name not in taken}


def _extremes(fleet: FleetMeasures, periods: Totals, kind: str) -> Iterator[tuple[str, Ratio]]:
    """A type's measures, or the fleet's, over all the periods and in the worst of them."""
    for name, (above, below) in fleet.of_type(periods, kind).items():
        if name == "spend" and not fleet.costed:
            continue
        if name == "ready" or kind:
            whole = below[:, 0] if name == "spend" else below.sum(axis=1)
            yield name, ratio(above.sum(axis=1), whole)
        means = quotient(above.sum(axis=0), below.sum(axis=0)) * (-1 if name == "spend" else 1)
        worst = int(np.argmin(np.where(np.isnan(means), np.inf, means)))
        yield _WORST[name], ratio(above[:, worst], below[:, worst])


def checked(
    fleet: FleetMeasures, years: Totals, names: Sequence[str], need: Requirement
) -> Iterator[YearCheck]:
    """A year with no units has no readiness, and so misses none."""
    fraction = fleet.of_type(years, need.type)[need.measure]
    columns = names, need.limits, need.bounds, *_by_period(fraction), quotient(*fraction).T
    for year, limit, bound, value, stderr, values in zip(*columns, strict=True):
        error = 0.0 if stderr < ROUNDING * abs(value) else float(stderr)
        holds = not need.sign * (value - bound) < 0
        chance = _chance_of_none_below(need.sign * (values - bound))
        yield YearCheck(need.name, year, limit, float(value), error, chance, holds)


def _chance_of_none_below(margins: Floats) -> float:
    """That one more replication has a margin of 0 or more; worked out as the bands are."""
    known = margins[~np.isnan(margins)]
    if has_order_statistics(margins.size) or known.size < margins.size or not np.ptp(known):
        return float(1 - (known < 0).sum() / margins.size)
    scatter = known.std(ddof=1) * math.sqrt(1 + 1 / known.size)
    return float(special.stdtr(known.size - 1, known.mean() / scatter))
