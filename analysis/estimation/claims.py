"""Users' own analytic shares, for `--against`."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, located, shown, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.laws.parse import number
from fleetmc.sim.process import Process
from fleetmc.sim.tables import Column, Dialect, Table, read_table
from fleetmc.sim.tables.vocabulary import NAMES
from fleetmc.sim.text_files import decode, inert, read_bytes

_LEAST_DECIMALS = 3
"""Shares such as 0.25 are meant exactly; those with more decimals are taken as rounded."""
_STATE, _SHARE = NAMES["state"], NAMES["share"]
_WHOLES = ("readiness", "availability", "unavailability")
_BEFORE_JSON = b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"
"""Spaces, and the bytes of byte-order marks."""


class Claim(NamedTuple):
    shares: Floats
    """One per label; NaN where the user gives none."""
    readiness: float
    unavailability: float
    rounding: float
    """Half a unit of the last decimal given."""
    downtime_rounding: float
    """Of `unavailability`, which may be a sum of rounded shares."""


def read_claim(given: Tables | str | Path | None, process: Process) -> Claim | None:
    """Shares by state, `readiness` or `unavailability`, from a mapping, JSON or a table."""
    if given is None:
        return None
    with located(source="against" if isinstance(given, Mapping) else str(given)):
        known = [*process.labels, *process.unreached, *_WHOLES]
        written = _flatten(given if isinstance(given, Mapping) else _read(Path(given), known))
        values = {name: float(x) if isinstance(x, Decimal) else x for name, x in written.items()}
        # `solve` can give shares that are too small for an input.
        values |= {k: 0.0 for k, x in values.items() if isinstance(x, float) and 0 < x < 1e-99}
        for name, value in values.items():
            if name not in known:
                raise InputError(unknown("state", name, known))
            if not 0 <= number(value, name) <= 1:
                raise InputError(f"{shown(value)} is not a share; give a number from 0 to 1", name)
            if value and name in process.unreached:
                raise InputError(f"no unit can reach this state, so its share is not {value}", name)
        if not values:
            raise InputError('there are no shares; give some, as in {"working": 0.9}')
        decimals = max(map(_decimals, written.values()))
        rounding = 0.5 * 10.0**-decimals if decimals >= _LEAST_DECIMALS else 0.0
        shares = np.array([values.get(label, np.nan) for label in process.labels], dtype=float)
        total, allowed = np.nansum(shares), 1e-3 + rounding * len(shares)
        if total > 1 + allowed or (not np.isnan(shares).any() and total < 1 - allowed):
            raise InputError(f"the shares sum to {total:.6g}; those of all states must sum to 1")
    up = process.label_up
    wholes = {name: values[name] for name in _WHOLES if name in values.keys() - process.labels}
    readiness = wholes.get("readiness", wholes.get("availability", math.nan))
    down, terms = wholes.get("unavailability", 1 - readiness), 1
    for side in (~up, up):
        if math.isnan(down) and side.any():
            down = shares[side].sum() if side is not up else 1 - shares[side].sum()
            terms = int(side.sum())
    if math.isnan(readiness):
        readiness = shares[up].sum()
    return Claim(shares, float(readiness), max(float(down), 0.0), rounding, terms * rounding)


def _decimals(share: Any) -> int:
    exact = share if isinstance(share, Decimal) else Decimal(repr(float(share)))
    return -int(exact.as_tuple().exponent)


def _flatten(values: Tables) -> dict[str, Any]:
    """Also accept shares under `states`, as `solve --json` prints them."""
    if isinstance(values.get("states"), Mapping):
        values = {key: values[key] for key in ("readiness",) if key in values} | values["states"]
    return {k: v.get("exact") if isinstance(v, Mapping) else v for k, v in values.items()}


def _read(path: Path, known: list[str]) -> Tables:
    content = read_bytes(path)
    if path.suffix.lower() != ".json" and content.lstrip(_BEFORE_JSON)[:1] != b"{":
        return _from_table(read_table(path, (*_STATE, *_SHARE), Dialect("point")), known)
    try:
        values = json.loads(decode(content)[0], object_pairs_hook=_once_each, parse_float=Decimal)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(values, dict):
        raise InputError('give an object of states and shares, as in {"working": 0.9}')
    return values


def _from_table(table: Table, known: list[str]) -> dict[str, Any]:
    states, shares = _columns(table)
    if states.name in known and states.name not in _STATE:
        table.refuse(f"the share of {shown(states.name)}, {shown(shares.name)}, is not a number")
    spelt = {name.casefold(): name for name in known} | {name: name for name in known}
    # `export` puts an apostrophe before a name that looks like a formula.
    spelt = {inert(name): name for name in known} | spelt
    names = [spelt.get(name) or spelt.get(name.casefold(), name) for name in states.text()]
    if "" in names:
        table.refuse("a share has no state beside it; name the state, or remove the row")
    percent = [cell.rstrip().endswith("%") for cell in shares.cells]
    # No share runs into thousands, so a comma is always a decimal mark.
    cells = [cell.rstrip("% ").replace(",", ".") for cell in shares.cells]
    values = Column(table, shares.name, cells).numbers().tolist()
    scaled = (
        _as_written(cell, value).scaleb(-2 * sign)
        for cell, value, sign in zip(cells, values, percent, strict=True)
    )
    return _once_each(list(zip(names, scaled, strict=True)))


def _as_written(cell: str, value: float) -> Decimal:
    """With its trailing zeros, which say how it was rounded."""
    with suppress(InvalidOperation):
        return Decimal(cell)
    return Decimal(repr(value))


def _holds_shares(column: Column) -> bool:
    return column.holds_numbers() or "%" in column.lines


def _columns(table: Table) -> tuple[Column, Column]:
    if len(table.columns) != 2:
        if not table.has_header:
            table.refuse("give two columns, the state and its share, as in working,0.9")
        states, shares = table.matching(_STATE), list(filter(_holds_shares, table.columns))
        named = [it for it in shares if it.is_named(_SHARE)]
        # A vague name does not tell the user's shares from others beside them.
        rivals = shares if named and named[0].is_named(["value", "p"]) else named
        if len(states) != 1 or len(rivals) != 1:
            fix = "name one 'state' and one 'share', or keep those two alone"
            table.refuse(f"it is not clear which of {table.listing()} to check; {fix}")
        return states[0], named[0]
    first, second = table.columns
    swapped = first.holds_numbers() and not second.holds_numbers()
    return (second, first) if swapped or table.matching(_STATE) == [second] else (first, second)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in values:
            raise InputError(f"{shown(name)} is given twice; keep one")
        values[name] = value
    return values
