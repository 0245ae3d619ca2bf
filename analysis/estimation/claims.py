"""Users' own analytic shares and measures, for `--against`."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fleetmc.analysis.estimation.verdict import FALSE_ALARM
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, located, shown, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.laws.parse import number
from fleetmc.sim.process import Process
from fleetmc.sim.tables import Column, Dialect, Table, read_table
from fleetmc.sim.tables.numbers import EITHER
from fleetmc.sim.tables.vocabulary import NAMES
from fleetmc.sim.text_files import decode, inert, read_bytes

_LEAST_DECIMALS = 3
"""Shares such as 0.25 are meant exactly; those with more decimals are taken as rounded."""
_STATE, _SHARE = NAMES["state"], NAMES["share"]
WHOLES = ("readiness", "availability", "unavailability")
_BEFORE_JSON = b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"
"""Spaces, and the bytes of byte-order marks."""


class Rounded(NamedTuple):
    value: float
    rounding: float
    """Half a unit of its last digit."""


class Claim(NamedTuple):
    shares: Floats
    """One per label; NaN where the user gives none."""
    readiness: float
    unavailability: float
    rounding: float
    """That of the coarsest share given."""
    roundings: Floats
    """Of each label's share, of readiness and of unavailability, which may be sums of shares."""
    measures: Mapping[str, Rounded]
    """The other measures."""
    false_alarm: float = FALSE_ALARM
    """Less where this is one of several claims under one verdict."""


Against = Claim | Tables | str | Path


def read_claim(given: Against | None, process: Process) -> Claim | None:
    """Shares by state, `readiness` or `unavailability`, from a mapping, JSON or a table."""
    if given is None or isinstance(given, Claim):
        return given
    with located(source="against" if isinstance(given, Mapping) else str(given)):
        known = [*process.labels, *process.unreached, *WHOLES]
        written = _flatten(given if isinstance(given, Mapping) else _read(Path(given), known))
        for name in written:
            if name not in known:
                raise InputError(unknown("state", name, known))
        values = {name: claimed_number(value, name) for name, value in written.items()}
        if not values:
            raise InputError('there are no shares; give some, as in {"working": 0.9}')
        decimals = max(-_last_place(as_decimal(value)) for value in written.values())
        rounding = 0.5 * 10.0**-decimals if decimals >= _LEAST_DECIMALS else 0.0
        shares = {name: Rounded(value, rounding) for name, value in values.items()}
        return claim_of(shares, {}, process, rounding)


def claim_of(
    given: Mapping[str, Rounded],
    measures: Mapping[str, Rounded],
    process: Process,
    least_rounding: float = 0.0,
) -> Claim:
    """`given` holds shares: of states, and perhaps `readiness` or `unavailability`."""
    for name, (value, _) in given.items():
        if not 0 <= value <= 1:
            raise InputError(f"{value:.15g} is not a share; give a number from 0 to 1", name)
        if value and name in process.unreached:
            raise InputError(f"no unit can reach this state, so its share is not {value}", name)
    up, absent = process.label_up, Rounded(math.nan, least_rounding)
    shares, roundings = np.array([given.get(label, absent) for label in process.labels]).T
    total, allowed = np.nansum(shares), 1e-3 + roundings.sum()
    if total > 1 + allowed or (not np.isnan(shares).any() and total < 1 - allowed):
        raise InputError(f"the shares sum to {total:.6g}; those of all states must sum to 1")
    wholes = {name: given[name] for name in WHOLES if name in given.keys() - process.labels}
    readiness, own = wholes.get("readiness", wholes.get("availability", absent))
    down, down_rounding = wholes.get("unavailability", (1 - readiness, own))
    for side in (~up, up):
        if math.isnan(down) and side.any():
            down = shares[side].sum() if side is not up else 1 - shares[side].sum()
            down_rounding = roundings[side].sum()
    if math.isnan(readiness):
        readiness = shares[up].sum()
    roundings = np.append(roundings, [max(own, roundings[up].sum()), down_rounding])
    coarsest = max((each.rounding for each in given.values()), default=0.0)
    return Claim(shares, float(readiness), max(float(down), 0.0), coarsest, roundings, measures)


def claimed_number(value: object, name: str) -> float:
    """As a finite float. `solve` can give shares that are too small for an input; those are 0."""
    value = float(value) if isinstance(value, Decimal) else value
    return 0.0 if isinstance(value, float) and 0 < value < 1e-99 else number(value, name)


def as_decimal(value: Any) -> Decimal:
    return value if isinstance(value, Decimal) else Decimal(repr(float(value)))


def _last_place(value: Decimal) -> int:
    return int(value.as_tuple().exponent)


def roundings_of(column: Sequence[Decimal]) -> list[float]:
    """How each of one quantity's values was rounded, or 0 if none has digits enough to be.

    Spreadsheets drop trailing zeros, so the longest value speaks for all. They may have been cut
    to so many decimals or to two or more digits, and each gets the coarser of the two.
    """
    place = min(map(_last_place, column))
    digits = max(2, *(len(value.as_tuple().digits) for value in column))
    # A short value may be meant exactly, but a column of several fractions is rounded.
    if max(-place, digits) < _LEAST_DECIMALS and (place >= 0 or len(set(column)) < 3):
        return [0.0] * len(column)
    places = (max(place, value.adjusted() + 1 - digits) if value else place for value in column)
    return [0.5 * 10.0**each for each in places]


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
    # No share runs into thousands, so a comma is always a decimal mark.
    cells = [cell.replace(",", ".") for cell in shares.cells]
    values = written_numbers(Column(table, shares.name, cells))
    return _once_each(list(zip(names, values, strict=True)))


def written_numbers(column: Column, percent: bool = False, gaps: bool = False) -> list[Decimal]:
    """The numbers with their digits, and percentages as shares. With `gaps`, NaN where empty."""
    cells = [cell.strip().rstrip("%").strip() for cell in column.cells]
    values = Column(column.table, column.name, cells).numbers(empty=math.nan if gaps else None)
    if column.table.separator is None:  # the zero that the reader adds to a workbook's 1.234
        cells = [it[:-1] if it.endswith("0") and EITHER.match(it[:-1]) else it for it in cells]
    return [
        _as_written(cell, value).scaleb(-2 * (percent or "%" in given))
        for cell, value, given in zip(cells, values.tolist(), column.cells, strict=True)
    ]


def _as_written(cell: str, value: float) -> Decimal:
    """With its trailing zeros, which say how it was rounded."""
    bare = "".join(cell.split()).replace("−", "-")
    for text in (
        bare.replace(",", ""),
        bare.replace(".", "").replace(",", "."),
        bare.replace(",", "."),
    ):
        with suppress(InvalidOperation):
            if float(written := Decimal(text)) == value:
                return written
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
