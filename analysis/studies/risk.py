"""The risks of a tolerance check, the guard band for a required risk, and curves of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from fleetmc.analysis.optimisation.goals import Requirement
from fleetmc.analysis.optimisation.parameters import settings_text
from fleetmc.analysis.record import Numbers, plain
from fleetmc.analysis.studies.guard_band import guard_band_for, required_risk
from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.keys import Tables, with_value
from fleetmc.sim.laws.parse import items, number
from fleetmc.sim.limits import enforce
from fleetmc.sim.metrology.quantities import Samples, has_no_centre, parse_quantity
from fleetmc.sim.metrology.tolerance import UNKNOWN_VALUE, Control, Parameter, describes_values

Row = dict[str, Any]
"""Varied keys, or a part's name and count, and then fields of a Risk."""
_NO_PRIOR = (
    "Nothing is said of how the true values spread, so a reading's risk rests on its error alone, "
    "and the risks over all units are left out; --in-tolerance or --cpk would give both."
)


@dataclass(frozen=True, kw_only=True)
class Risk(Numbers):
    """A chance whose condition never holds is None, as is a limit that there is not."""

    false_failure: float | None = None
    """α = P(rejected | inside)."""
    undetected_failure: float | None = None
    """β = P(accepted | outside)."""
    joint_false_reject: float | None = None
    joint_false_accept: float | None = None
    outside_if_accepted: float | None = None
    in_tolerance: float | None = None
    accepted: float | None = None
    specific_risk: float | None = None
    """P(outside | a reading at the worse acceptance limit)."""
    reading: float | None = None
    reading_in_tolerance: float | None = None
    reading_outside: float | None = None
    lower: float | None = None
    upper: float | None = None
    accept_lower: float | None = None
    accept_upper: float | None = None
    guard_band: float | None = None
    count: int | None = None
    needed: int | None = None
    parameters: list[Row] | None = None
    """For a system, each kind of part."""
    vary: list[str] | None = None
    curve: list[Row] | None = None
    """With `vary`, a row for each point, in place of the single values above."""
    require: str | None = None
    alpha_plus_beta: float | None = None
    notes: list[str]


def risk(
    data: Tables, source: str, require: str | None, vary: Mapping[str, Iterable[float]] | None
) -> Risk:
    """The risks of the check that these keys, from the file `source` if any, describe."""
    required = None if require is None else required_risk(require)
    require, notes = str(required) if required else None, list[str]()
    with located(source=source):
        data = _with_laws(data, Path(source).parent, notes, list(vary or ()))
        if vary:
            curve = plain(_curve(data, vary, required))
            return Risk(vary=list(vary), curve=curve, require=require, notes=notes)
        whole, parts = _point(data, required, notes)
    return Risk(**whole, parameters=plain(parts), require=require, notes=notes)


def _with_laws(data: Tables, folder: Path, notes: list[str], varied: list[str]) -> Tables:
    """The keys with files read, and with the laws that stay the same parsed once for all."""
    data = dict(data)
    for key in ("value", "error"):
        given = {"file": data[key]} if isinstance(data.get(key), str | Path) else data.get(key)
        with located(key):
            if isinstance(given, Mapping) and "file" in given:
                data[key] = _read_samples(given, key, folder, notes)
            elif key == "value" and (has_no_centre(given)):
                continue
            elif given is not None and not any(key in name.split(".")[:-1] for name in varied):
                data[key] = parse_quantity(given)
    if isinstance(data.get("parameter"), list | tuple):
        data["parameter"] = parts = list(data["parameter"])
        for place, part in enumerate(parts):
            with located(f"parameter.{place + 1}"):
                if isinstance(part, Mapping):
                    parts[place] = _with_laws(part, folder, notes, varied)
    return data


def _read_samples(keys: Tables, what: str, folder: Path, notes: list[str]) -> Samples:
    from fleetmc.sim.tables.samples import read_samples

    values, read = read_samples(keys, what, folder)
    notes += read
    return Samples(values)


def _point(
    data: Tables, required: Requirement | None, notes: list[str]
) -> tuple[Row, list[Row] | None]:
    """The check as a whole and, if it is of a system, its parts."""
    data = dict(data)
    reading = None if (given := data.pop("reading", None)) is None else number(given, "reading")
    specific = reading is not None or bool(required and required.measure == "specific_risk")
    if specific and not (describes_values(data) or "parameter" in data):
        data["value"] = UNKNOWN_VALUE
    found = guard_band_for(data, required) if required else None
    if required and found is None:
        notes.append(f"{required} holds with any guard band, so none is used.")
    elif found is not None and found < 0:
        notes.append("The guard band is negative: the acceptance limits lie outside the tolerance.")
    control = Control(data if found is None else {**data, "guard_band": found})
    for part in control.parameters:
        if part.is_measured and part.value_law is None:
            notes.append(_NO_PRIOR)
        elif part.is_measured and (inside := part.outcomes.risks()["in_tolerance"]) < 0.01:
            notes.append(f"Only {inside:.1e} of values lie in tolerance; check where they centre.")
    read = {} if reading is None else _of_reading(control.only("reading"), reading)
    if control.count == 1:
        return control.outcomes.risks() | _limits(control.parameters[0]) | read, None
    parts = []
    for place, part in enumerate(control.parameters, 1):
        about = {"name": part.name or str(place), "count": part.count}
        parts.append(about | part.outcomes.risks() | _limits(part))
    shared = {"guard_band": found or 0.0} if required else {}
    system = {"count": control.count, "needed": control.needed}
    return control.outcomes.risks() | shared | system, parts


def _of_reading(parameter: Parameter, reading: float) -> dict[str, float]:
    if math.isnan(outside := parameter.outside_given(reading)):
        problem = f"these laws of the value and the error never give {reading:g}"
        raise InputError(f"{problem}; check them, and the reading's unit", "reading")
    return {"reading": reading, "reading_in_tolerance": 1 - outside, "reading_outside": outside}


def _limits(parameter: Parameter) -> dict[str, float]:
    if not parameter.is_measured:
        return {}
    names = "lower", "upper", "accept_lower", "accept_upper"
    limits = dict(zip(names, (*parameter.limits, *parameter.acceptance), strict=True))
    direct = (parameter.accept_lower, parameter.accept_upper) != (None, None)
    guard_band = math.nan if direct else parameter.guard_band
    return limits | {"guard_band": guard_band, "specific_risk": parameter.specific_risk}


def _curve(
    data: Tables, vary: Mapping[str, Iterable[float]], required: Requirement | None
) -> list[Row]:
    axes = {}
    for key, values in vary.items():
        listed = (
            list(values) if isinstance(values, Iterable) and not isinstance(values, str) else ()
        )
        if not listed:
            raise InputError(f"{shown(values)} is not allowed; give a list of numbers", key)
        axes[key] = items({key: listed}, key, number)
    enforce("sweep_points", math.prod(map(len, axes.values())), "points")
    rows = []
    for values in product(*axes.values()):
        setting, here = dict(zip(axes, values, strict=True)), data
        try:
            for key, value in setting.items():
                here = with_value(here, key, value)
            point, _ = _point(here, required, [])
        except InputError as error:
            raise InputError(f"{error.problem} (at {settings_text(setting)})", error.key) from None
        rows.append(setting | point | setting)
    return rows
