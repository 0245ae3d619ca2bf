"""The risks of a tolerance check, the guard band for a required risk, and curves of them."""

import copy
import math
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from fleetmc.analysis.estimation.summary import strict
from fleetmc.analysis.guard_band import guard_band_for, required_risk
from fleetmc.analysis.optimisation.goals import Requirement
from fleetmc.analysis.optimisation.parameters import settings_text
from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.keys import with_value
from fleetmc.sim.laws.parse import items, number
from fleetmc.sim.limits import enforce
from fleetmc.sim.metrology.quantities import Samples, parse_quantity
from fleetmc.sim.metrology.tolerance import Control, Parameter
from fleetmc.sim.scenario_text import changed, parse_toml
from fleetmc.sim.schema import check_keys
from fleetmc.sim.text_files import read_text

_DIALECT = ("decimal", "encoding", "sheet", "separator")


class Risk:
    """The keys of the JSON as attributes: `false_failure`, `guard_band`, `curve` and so on."""

    def __init__(self, summary: Mapping[str, Any]) -> None:
        vars(self).update(strict(dict(summary)))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this result has no {name!r}; it has {', '.join(vars(self))}")

    def __repr__(self) -> str:
        brief = {key: it for key, it in vars(self).items() if isinstance(it, float)}
        return f"<Risk {settings_text(brief) or 'curve'}>"

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        return copy.deepcopy(vars(self))


def risk(
    check: Mapping[str, Any] | str | Path | None = None,
    *,
    require: str | None = None,
    vary: Mapping[str, Iterable[float]] | None = None,
    **keys: Any,
) -> Risk:
    """The chances that a tolerance check rejects a sound unit and passes a failed one.

    `check` is a table or a TOML file with the keys of docs/risk.md, and `keys` add to it, as in
    `risk(tolerance=1, error_ratio=0.5)`. `require`, such as "joint_false_accept<=0.001", finds
    the guard band. `vary` gives a curve over every combination of its keys' values.
    """
    source = str(check) if isinstance(check, str | Path) else ""
    data = parse_toml(read_text(Path(check)), source) if isinstance(check, str | Path) else check
    data = changed(data or {}, {key: it for key, it in keys.items() if it is not None}, source)
    required = None if require is None else required_risk(require)
    notes: list[str] = []
    with located(source=source):
        data = _with_laws(data, Path(source).parent, notes, list(vary or ()))
        summary = _curve(data, vary, required) if vary else _point(data, required, notes)
    return Risk(summary | ({"require": str(required)} if required else {}) | {"notes": notes})


def _with_laws(
    data: Mapping[str, Any], folder: Path, notes: list[str], varied: list[str]
) -> dict[str, Any]:
    """The keys with files read, and with the laws that stay the same parsed once for all."""
    data = dict(data)
    for key in ("value", "error"):
        given = {"file": data[key]} if isinstance(data.get(key), str | Path) else data.get(key)
        with located(key):
            if isinstance(given, Mapping) and "file" in given:
                data[key] = _read_samples(given, key, folder, notes)
            elif given is not None and not any(key in name.split(".")[:-1] for name in varied):
                data[key] = parse_quantity(given)
    if isinstance(data.get("parameter"), list | tuple):
        data["parameter"] = parts = list(data["parameter"])
        for place, part in enumerate(parts):
            with located(f"parameter.{place + 1}"):
                if isinstance(part, Mapping):
                    parts[place] = _with_laws(part, folder, notes, varied)
    return data


def _read_samples(keys: Mapping[str, Any], what: str, folder: Path, notes: list[str]) -> Samples:
    from fleetmc.sim.tables import Dialect, read_table

    check_keys(keys, ("file", "column", *_DIALECT))
    dialect = Dialect(**{key: keys[key] for key in _DIALECT if key in keys})
    table = read_table(folder / str(keys["file"]), [what, str(keys.get("column", what))], dialect)
    if "column" in keys:
        column = table.named(keys["column"])
    elif len(table.columns) == 1:
        column = table.columns[0]
    else:
        column = table.require([what], f"--{what}-column, or the key `column`")
    values = column.numbers()
    if not values.size:
        table.refuse("there are no samples; add some rows")
    notes += [*table.notes, f"The {what} is one of the {values.size:,} samples in {table.source}."]
    return Samples(values)


def _point(
    data: Mapping[str, Any], required: Requirement | None, notes: list[str]
) -> dict[str, Any]:
    found = guard_band_for(data, required) if required else None
    if required and found is None:
        notes.append(f"{required} holds with any guard band, so none is used.")
    elif found is not None and found < 0:
        notes.append("The guard band is negative: the acceptance limits lie outside the tolerance.")
    control = Control(data if found is None else {**data, "guard_band": found})
    summary: dict[str, Any] = control.outcomes.risks()
    if control.count == 1:
        return summary | _limits(control.parameters[0])
    parts = [
        {"name": it.name or str(place), "count": it.count, **it.outcomes.risks(), **_limits(it)}
        for place, it in enumerate(control.parameters, 1)
    ]
    shared = {"guard_band": found or 0.0} if required else {}
    return (
        summary | shared | {"count": control.count, "needed": control.needed, "parameters": parts}
    )


def _limits(parameter: Parameter) -> dict[str, float]:
    if parameter.in_tolerance is not None:
        return {}
    names = "lower", "upper", "accept_lower", "accept_upper"
    limits = dict(zip(names, (*parameter.limits, *parameter.acceptance), strict=True))
    direct = (parameter.accept_lower, parameter.accept_upper) != (None, None)
    return limits | {"guard_band": math.nan if direct else parameter.guard_band}


def _curve(
    data: Mapping[str, Any], vary: Mapping[str, Iterable[float]], required: Requirement | None
) -> dict[str, Any]:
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
            point = _point(here, required, [])
        except InputError as error:
            raise InputError(f"{error.problem} (at {settings_text(setting)})", error.key) from None
        point.pop("parameters", None)
        rows.append(setting | point | setting)
    return {"vary": list(axes), "curve": rows}
