"""The user's formula over a sweep, from a table or a function, as a claim for each point."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from fleetmc.analysis.estimation import claims
from fleetmc.analysis.estimation.verdict import FALSE_ALARM
from fleetmc.analysis.measures import meaning
from fleetmc.analysis.optimisation.parameters import settings_text
from fleetmc.analysis.studies.formula_table import Row, claim_name, known_claims, read_rows
from fleetmc.analysis.studies.sweep_points import Formula, Settings, SweepGrid, point_key
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import copied
from fleetmc.sim.tables import Data, Dialect
from fleetmc.sim.tables.questions import answered, as_given

Function = Callable[..., Mapping[str, float]]
"""From a point's keys to the values claimed there."""
_EXAMPLE = '{"readiness": 0.9}'


def read_formula(
    against: Data | Function, scenario: Scenario, grid: SweepGrid, dialect: Dialect
) -> tuple[SweepGrid, Formula]:
    """The points, which a table gives if `grid` has none, and the claims at them.

    All is checked here, so that a fault in the last claim does not come after a long simulation.
    """
    source, notes = str(against) if isinstance(against, str | Path) else "against", list[str]()
    if callable(against):
        if not grid.values:
            raise InputError("a function needs points; give a key and its values", "vary")
        rows = {point_key(at): _called(against, at, it) for at, it in _valid(scenario, grid)}
    else:
        keys = list(grid.values)
        rows, notes = answered(
            lambda more: read_rows(against, scenario, keys, replace(dialect, **more)), as_given
        )
        grid = grid if keys else _grid_of(rows, scenario)
        swept = set(map(point_key, grid))
        if stray := next((row for key, row in rows.items() if key not in swept), None):
            fix = "remove the row, or leave out --vary to take the points from the table"
            problem = f"{settings_text(stray.settings)} is not swept; {fix}"
            raise InputError(problem, stray.place, source)
    found, rounded = {}, _rounded(rows)
    for settings, here in _valid(scenario, grid):
        if values := rounded.get(key := point_key(settings)):
            with _at(rows[key].place, source):
                found[key] = _claim(values, here.process)
    if not found and any(_valid(scenario, grid)):
        problem = "nothing is claimed at any valid point; give a state's share or a measure"
        raise InputError(problem, source=source)
    # Bonferroni's bound again, which holds although the points share their random numbers.
    found = {key: it._replace(false_alarm=FALSE_ALARM / len(found)) for key, it in found.items()}
    names = list(dict.fromkeys(name for row in rows.values() for name in row.values))
    kind = source if source != "against" else "function" if callable(against) else "table"
    return grid, Formula(kind, names, found, notes)


def _valid(scenario: Scenario, grid: SweepGrid) -> Iterator[tuple[Settings, Scenario]]:
    """The sweep itself reports the other points."""
    for settings in grid:
        try:
            here = scenario.with_values(grid.changes(settings))
        except InputError:
            continue
        yield settings, here


@contextmanager
def _at(place: str, source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        key = ", ".join(filter(None, (place, error.key)))
        raise InputError(error.problem, key, source) from error.__cause__


def _grid_of(rows: Mapping[str, Row], scenario: Scenario) -> SweepGrid:
    """Every combination of the keys' values if the rows are just those, or else row by row."""
    points = [row.settings for row in rows.values()]
    columns = {key: [point[key] for point in points] for key in points[0]}
    different = {
        key: list({point_key({key: value}): value for value in values}.values())
        for key, values in columns.items()
    }
    if math.prod(map(len, different.values())) == len(points):
        return SweepGrid(scenario, different, together=False)
    return SweepGrid(scenario, columns, together=True)


def _called(function: Function, settings: Settings, scenario: Scenario) -> Row:
    place, values, given = f"at {settings_text(settings)}", {}, copied(settings)
    by_name = _takes(function, given)
    with _at(place, "against"):
        try:
            found: Any = function(**given) if by_name else function(given)
        except Exception as error:
            how = "the keys by name" if by_name else "one dictionary of the keys"
            problem = f"the function, given {how}, raised {shown(error)}"
            raise InputError(f"{problem}; mend it, or return {{}} for no claim") from error
        if not hasattr(found, "items"):
            raise InputError(f"the function gave {shown(found)}; return values as in {_EXAMPLE}")
        for written, value in found.items():
            if not (name := claim_name(str(written), scenario, settings)):
                raise InputError(unknown("state or measure", written, known_claims(scenario)))
            if name in values:
                raise InputError(f"{name} is given twice; keep one")
            claims.claimed_number(value := copied(value), name)
            values[name] = claims.as_decimal(value)
    return Row(place, settings, values)


def _takes(function: Function, settings: Settings) -> bool:
    try:
        inspect.signature(function).bind(**settings)
    except (TypeError, ValueError):
        return False
    return True


def _rounded(rows: Mapping[str, Row]) -> dict[str, dict[str, claims.Rounded]]:
    """Each point's values, with the rounding that shows in each name's values over all points."""
    columns: dict[str, dict[str, Decimal]] = {}
    for key, row in rows.items():
        for name, value in row.values.items():
            columns.setdefault(name, {})[key] = value
    found: dict[str, dict[str, claims.Rounded]] = {key: {} for key in rows}
    for name, column in columns.items():
        for key, rounding in zip(column, claims.roundings_of([*column.values()]), strict=True):
            found[key][name] = claims.Rounded(float(column[key]), rounding)
    return found


def _claim(values: Mapping[str, claims.Rounded], process: Process) -> claims.Claim:
    shares, measures, states = {}, {}, [*process.labels, *process.unreached]
    for name, value in values.items():
        bare = name.removeprefix("state.")
        if bare == name and meaning(name).words and name not in claims.WHOLES:
            measures[name] = value
        elif bare in states or name in claims.WHOLES:
            shares[bare] = value
        else:
            raise InputError(unknown("state", bare, states))
    return claims.claim_of(shares, measures, process)
