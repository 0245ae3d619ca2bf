"""Whether chance may have decided a simulated optimum."""

import math
from collections.abc import Iterator

from fleetmc.analysis.digits import with_digits
from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.landscape import Point
from fleetmc.analysis.studies.trials import Trials

_ERRORS = 2.0
_NEAR = 0.05
"""A real key that differs by less than this share is the same choice."""


def close_calls(trials: Trials, goal: Goal, best: Point) -> Iterator[str]:
    """Errors are added as if the runs were independent, though they share their random numbers."""
    runs = {point: it.run for point, it in trials.evaluations.items() if it.run}
    if best not in runs:
        return

    def error(point: Point, measure: str) -> float:
        stderr = runs[point].stderr.get(measure, 0.0)
        return _ERRORS * stderr if stderr > 1e-12 * abs(values[point][measure]) else 0.0

    def could_meet(point: Point) -> bool:
        return all(
            need.excess(values[point]) <= 0
            or abs(values[point][need.measure] - need.limit.value) < error(point, need.measure)
            for need in goal.requirements
        )

    values = {point: trials.values_at(point) or {} for point in runs}
    rivals = [
        point
        for point in runs
        if _differs(trials, point, best) and values[point].keys() >= set(goal.names)
        if could_meet(point)
        and goal.loss(values[point]) - goal.loss(values[best])
        < math.hypot(error(point, goal.measure), error(best, goal.measure))
    ]
    if rivals:
        spans = (
            f"{axis.key} from {with_digits(min(line), '.6g')} to {with_digits(max(line), '.6g')}"
            for axis, line in zip(trials.axes, zip(best, *rivals, strict=True), strict=True)
            if min(line) < max(line)
        )
        yield (
            f"This is a close call: within two standard errors, the optimum may have "
            f"{', and '.join(spans)}. Simulate more to tell."
        )
    for need in goal.requirements if all(it.whole for it in trials.axes) else ():
        if abs(values[best][need.measure] - need.limit.value) < error(best, need.measure):
            yield f"This is a close call: {need} is met by less than two standard errors."


def _differs(trials: Trials, point: Point, other: Point) -> bool:
    return any(
        one != two if axis.whole else not math.isclose(one, two, rel_tol=_NEAR)
        for axis, one, two in zip(trials.axes, point, other, strict=True)
    )
