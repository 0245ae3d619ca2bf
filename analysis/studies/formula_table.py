"""Reading a table of claims: which columns are keys, and which are states or measures."""

import ast
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from fleetmc.analysis.estimation.claims import written_numbers
from fleetmc.analysis.measures import MEASURES, meaning, standard_name
from fleetmc.analysis.optimisation.parameters import settings_text
from fleetmc.analysis.studies.sweep_points import Settings, point_key
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.keys import expanded, leaves, parse_value
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tables import Column, Data, Dialect, read_table
from fleetmc.sim.tables.words import bare, plain, time_factor, time_unit_of
from fleetmc.sim.text_files import inert

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "примечание", "примітка")
"""Any other unknown column is refused, since it may be a misspelt key."""


class Row(NamedTuple):
    place: str
    """For messages."""
    settings: Settings
    values: dict[str, Decimal]
    """As written, under each one's `claim_name`."""


def claim_name(name: str, scenario: Scenario, keys: Collection[str]) -> str | None:
    """What a sweep calls this state or measure: `state.NAME` if a key or a measure has the name."""
    state, process = name.removeprefix("state."), scenario.process
    if state in process.labels or state in process.unreached:
        taken = state in keys or meaning(standard_name(state)).words
        return f"state.{state}" if taken else state
    return standard_name(name) if state == name and meaning(standard_name(name)).words else None


def known_claims(scenario: Scenario) -> list[str]:
    measures = (name for name in MEASURES if "*" not in name)
    return [*scenario.process.labels, *scenario.process.unreached, *measures, "availability"]


def read_rows(
    data: Data, scenario: Scenario, varied: list[str], dialect: Dialect
) -> tuple[dict[str, Row], list[str]]:
    """The rows by `point_key`, and notes on the reading. With no `varied` keys, it finds them."""
    states = [f"state.{label}" for label in scenario.process.labels]
    known = list(dict.fromkeys([*varied, *known_claims(scenario), *states, *_given_keys(scenario)]))
    table = read_table(data, known, dialect)
    if not table.has_header:
        table.refuse("there is no header; name the keys and the claims, as in interval,readiness")
    columns: dict[str, Column] = {}
    for column in table.columns:
        if columns.setdefault(name := _spelt(column, known), column) is not column:
            table.refuse(f"two columns are named {name}; keep one, or name a state state.NAME")
        if plain(column.title) != plain(name):
            _check_unit(column, scenario)
    if missing := [key for key in varied if key not in columns]:
        table.refuse(f"{missing[0]} is varied, but the columns are {table.listing()}; add its own")
    keys = varied or _keys_among(columns, scenario)
    claimed: dict[str, list[Decimal]] = {}
    for name, column in columns.items():
        if name in keys:
            continue
        if not (claim := claim_name(name, scenario, keys)):
            if column.is_named(_REMARKS):
                table.note(f"Passed over the column {column}.")
                continue
            if _is_key(name, column, scenario):
                table.refuse(f"the key {column} is not varied; vary it, or remove its column")
            table.refuse(f"{unknown('column', name, known)} (a key, a state or a measure)")
        if claim in claimed:
            table.refuse(f"two columns claim {claim}; keep one")
        claimed[claim] = written_numbers(column, "%" in column.title, gaps=True)
    if not (keys and claimed):
        fix = "give one for each key, and for each state or measure, as in interval,readiness"
        table.refuse(f"no column is a {'claim' if keys else 'key'} among {table.listing()}; {fix}")
    rows: dict[str, Row] = {}
    points = zip(*(_settings(key, columns[key], scenario) for key in keys), strict=True)
    for place, point in enumerate(points):
        values = {name: cells[place] for name, cells in claimed.items() if cells[place].is_finite()}
        row = Row(f"row {table.rows[place]}", dict(zip(keys, point, strict=True)), values)
        if (first := rows.setdefault(point_key(row.settings), row)) is not row:
            problem = f"{settings_text(row.settings)} is in {first.place} too; keep one row"
            table.refuse(problem, row.place)
    return rows, table.notes


def _given_keys(scenario: Scenario) -> list[str]:
    """Those of the scenario's values, and of the tables that hold them."""
    paths = (key.split(".") for key, _ in leaves(scenario.tables))
    return [".".join(path[: end + 1]) for path in paths for end in range(len(path))]


def _spelt(column: Column, known: list[str]) -> str:
    """The known name that the column has, in any letter case and with any unit, or else its own."""
    # Our own CSV files put an apostrophe before a name that looks like a formula.
    for spell, written in (
        (str, column.name),
        (inert, column.name),
        (plain, plain(column.name)),
        (plain, bare(column.name)),
    ):
        if len(found := [name for name in known if spell(name) == written]) == 1:
            return found[0]
    return column.name


def _check_unit(column: Column, scenario: Scenario) -> None:
    """Nothing is converted, so a time in another unit would look like a wrong formula."""
    if not (unit := time_unit_of(column.title)):
        return
    own = time_unit_of(scenario.time_unit or unit) or unit
    if unit != own or time_factor(column.title) != 1:
        column.table.refuse(f"{column} is not in the scenario's unit; give it in {own}s")


def _keys_among(columns: dict[str, Column], scenario: Scenario) -> list[str]:
    """A name such as `repair` may be a key or a state, and is refused if that stays open."""
    claims = [name for name in columns if claim_name(name, scenario, ())]
    keys = [
        name for name in columns if name not in claims and _is_key(name, columns[name], scenario)
    ]
    doubtful = [name for name in claims if name in _given_keys(scenario)]
    order = list(columns)
    first_claim = min((order.index(it) for it in claims if it not in doubtful), default=len(order))
    only_choice = len(doubtful) == 1 and not keys
    for name in doubtful:
        column = columns[name]
        is_state = name in scenario.process.labels + scenario.process.unreached
        percent = "%" in column.title + column.lines
        no_share = not percent and (not column.holds_numbers() or (column.values >= 1).any())
        if only_choice or f"state.{name}" in columns or (is_state and no_share):
            keys.append(name)
        elif not (keys and order.index(keys[0]) < first_claim < order.index(name)):
            fix = f"name it state.{name} for the share, or " if is_state else ""
            column.table.refuse(f"{column} may be a key or a claim; {fix}list the keys with --vary")
    return sorted(keys, key=order.index)


def _refusal(scenario: Scenario, key: str, value: Any) -> str:
    """Why the scenario does not take this value; empty if it does."""
    try:
        scenario.with_values(dict.fromkeys(expanded(scenario.tables, key), value))
    except InputError as error:
        return error.problem
    return ""


def _is_key(name: str, column: Column, scenario: Scenario) -> bool:
    """The schema is asked, since a scenario need not give every key that it may have."""
    problem = _refusal(scenario, name, parse_value(column.cells[0]))
    return not any(it in problem for it in ("unknown key", "no entr", "is not a table"))


def _settings(key: str, column: Column, scenario: Scenario) -> list[Any]:
    column.check(~column.empty, "is not allowed here; give the key's value")
    if "%" in column.title or column.cells[0].rstrip().endswith("%"):
        return list(map(float, written_numbers(column, "%" in column.title)))
    if column.holds_numbers() and "{" not in column.lines:
        values = column.numbers(infinite=True).tolist()
        return [int(value) if value % 1 == 0 and abs(value) < 1e15 else value for value in values]
    read = {cell: _word_or_law(key, cell, scenario) for cell in set(column.text())}
    return [read[cell] for cell in column.text()]


def _word_or_law(key: str, cell: str, scenario: Scenario) -> Any:
    """As `--vary` takes it, as Python and our CSV files write a law, or as a spreadsheet's TRUE."""
    if not isinstance(value := parse_value(cell), str):
        return value
    if cell.startswith("{"):
        with suppress(ValueError, TypeError, SyntaxError, RecursionError):
            return ast.literal_eval(cell)
    folded = parse_value(unicodedata.normalize("NFKC", cell).casefold().removesuffix("."))
    return (
        folded if _refusal(scenario, key, value) and not _refusal(scenario, key, folded) else value
    )
