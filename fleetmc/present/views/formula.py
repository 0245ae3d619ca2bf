"""The words and the table of a sweep against the user's formula."""

from collections import Counter
from collections.abc import Iterator

from fleetmc.analysis.studies.sweep import Sweep
from fleetmc.analysis.studies.sweep_points import SweepPoint
from fleetmc.present.document import Block, Table
from fleetmc.present.wording import counted, number, setting, settings

_OUTCOMES = {
    "disagree": "disagrees with the simulation",
    "inconclusive": "could not be judged",
    "unchecked": "makes no claim that can be tested",
    None: "meets an invalid scenario",
    "agree": "agrees with the simulation",
}
"""By a point's verdict, the most pressing first."""
_HEADER = ("claim", "yours", "simulated", "±", "z")


def answer(sweep: Sweep) -> Iterator[str]:
    counts, total = Counter(p.verdict for p in sweep.results), counted(len(sweep.results), "point")
    for decision, outcome in _OUTCOMES.items():
        if count := next((n for each, n in counts.items() if each == decision), 0):
            yield f"Your formula {outcome} at {count:,} of {total}."
    if wrong := [point for point in sweep.results if point.verdict == "disagree"]:
        point = max(wrong, key=lambda point: _distance(point, _furthest(point)))
        name, claimed, simulated, stderr, _ = _cells(point)
        yield (
            f"At {settings(point.parameters)} it gives {name} = {claimed}, "
            f"and the simulation {simulated} ± {stderr}."
        )


def blocks(sweep: Sweep, most_rows: int) -> Iterator[Block]:
    points = sweep.results
    if len(points) > most_rows:
        points = sorted(points, key=lambda p: list(_OUTCOMES).index(p.verdict))[:most_rows]
    claimed = {name for point in sweep.results for name in point.claims or ()}
    others = [name for name in sweep.shown if name not in claimed]
    rows = [
        [
            *map(setting, point.parameters.values()),
            *_cells(point),
            point.verdict or "invalid",
            *(number(point.measures.get(name), "#.6g") for name in others),
        ]
        for point in points
    ]
    yield Table([*sweep.keys, *_HEADER, "verdict", *others], rows, left=0)
    if len(points) < len(sweep.results):
        yield f"These are the worst of {len(sweep.results):,} points; --csv and --json give all."
    if len(claimed) > 1:
        yield "Each row has the point's claim that fits worst; --csv and --json give the others."
    yield '"±" is one standard error. The verdict allows for rounding that shows, and z does not.'


def _distance(point: SweepPoint, name: str | None) -> tuple[bool, float]:
    claim = (point.claims or {}).get(name or "")
    return (claim.status == "disagree", round(abs(claim.z or 0), 6)) if claim else (False, 0.0)


def _furthest(point: SweepPoint) -> str | None:
    return max(point.claims or (), key=lambda name: _distance(point, name), default=None)


def _cells(point: SweepPoint) -> list[str]:
    if not (point.claims and point.stderr and (name := _furthest(point))):
        return ["-"] * len(_HEADER)
    claim, simulated = point.claims[name], number(point.measures[name], "#.6g")
    errors = number(point.stderr[name], ".1e"), number(claim.z, "+.1f")
    return [name, number(claim.claimed), simulated, *errors]
