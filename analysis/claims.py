"""Users' own analytic shares, for `--against`."""

import csv
import json
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, located, shown, unknown
from fleetmc.sim.laws.parse import number
from fleetmc.sim.process import Process
from fleetmc.sim.text import read_text

_LEAST_DECIMALS = 3
"""Shares such as 0.25 are meant exactly; with more decimals than that, they are rounded."""


class Claim(NamedTuple):
    shares: Floats
    """One per label; NaN where the user gives none."""
    readiness: float
    rounding: float
    """Half a unit of the last decimal given."""


def read_claim(given: Mapping[str, Any] | str | Path, process: Process) -> Claim:
    """Shares by state, and perhaps `readiness`, from a mapping, a JSON object or a table."""
    with located(source="against" if isinstance(given, Mapping) else str(given)):
        values = _flatten(given if isinstance(given, Mapping) else _read(Path(given)))
        known = [*process.labels, *process.unreached, "readiness"]
        for name, value in values.items():
            if name not in known:
                raise InputError(unknown("state", name, known))
            if not 0 <= number(value, name) <= 1:
                raise InputError(f"{shown(value)} is not a share; give a number from 0 to 1", name)
            if value and name in process.unreached:
                raise InputError(f"no unit can reach this state, so its share is not {value}", name)
        if not values:
            raise InputError('there are no shares; give some, as in {"working": 0.9}')
        exponents = (Decimal(repr(float(value))).as_tuple().exponent for value in values.values())
        decimals = max(-int(exponent) for exponent in exponents)
        rounding = 0.5 * 10.0**-decimals if decimals >= _LEAST_DECIMALS else 0.0
        shares = np.array([values.get(label, np.nan) for label in process.labels], dtype=float)
        total, allowed = np.nansum(shares), 1e-3 + rounding * len(shares)
        if total > 1 + allowed or (not np.isnan(shares).any() and total < 1 - allowed):
            raise InputError(f"the shares sum to {total:.6g}; those of all states must sum to 1")
    up = process.by_label(process.up.astype(float)) > 0
    return Claim(shares, float(values.get("readiness", shares[up].sum())), rounding)


def _flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    """Also accept shares under `states`, as `solve --json` prints them."""
    if isinstance(values.get("states"), Mapping):
        values = {key: values[key] for key in ("readiness",) if key in values} | values["states"]
    return {k: v.get("exact") if isinstance(v, Mapping) else v for k, v in values.items()}


def _read(path: Path) -> Mapping[str, Any]:
    text = read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        try:
            values = json.loads(text, object_pairs_hook=_once_each)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
        if not isinstance(values, dict):
            raise InputError('give an object of states and shares, as in {"working": 0.9}')
        return values
    rows = [row for row in csv.reader(text.splitlines()) if row]
    return _once_each([(state, float(share)) for state, share in rows if share != "share"])


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in values:
            raise InputError(f"{shown(name)} is given twice; keep one")
        values[name] = value
    return values
