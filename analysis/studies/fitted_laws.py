"""Laws that a scenario takes from data: `life = { fit = "failures.csv", law = "dn" }`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fleetmc.sim.errors import InputError, located
from fleetmc.sim.keys import Tables, get_value
from fleetmc.sim.scenario import Remarks
from fleetmc.sim.scenario_text import changed


def with_fits(data: Tables, values: Tables, source: str, folder: Path) -> tuple[Tables, Remarks]:
    """The tables with `values` set and each fit made, and notes on how its file was read.

    A value such as `life.law` steers the fit; one such as `life.mu` changes its result.
    """
    afterwards = {}
    for key, value in values.items():
        if _changes_result(data, key):
            afterwards[key] = value
        else:
            data = changed(data, {key: value}, source)
    with located(source=source):
        fitted = {key: _fitted(key, keys, data, folder) for key, keys in _requests(data)}
    laws, remarks = ({key: it[part] for key, it in fitted.items()} for part in (0, 1))
    return changed(data, laws | afterwards, source), remarks


def _is_request(value: object) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("fit"), str | Path)


def _requests(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in data.items() if isinstance(data, Mapping) else enumerate(data, 1):
        # In a graph's `on`, `fit` would be the name of a timer.
        if isinstance(value, dict | list) and name != "on":
            inner = f"{key}.{name}" if key else str(name)
            yield from [(inner, value)] if _is_request(value) else _requests(value, inner)


def _changes_result(data: Tables, key: str) -> bool:
    parent, _, name = key.rpartition(".")
    with suppress(InputError):
        if parent and _is_request(get_value(data, parent)):
            from fleetmc.analysis.fitting.options import FitOptions

            return name not in ("fit", *FitOptions.model_fields)
    return False


def _fitted(key: str, request: Tables, data: Tables, folder: Path) -> tuple[Any, list[str]]:
    from fleetmc.analysis.fitting.options import FitOptions
    from fleetmc.analysis.fitting.reading.records import read_records
    from fleetmc.analysis.studies.fit import fit
    from fleetmc.sim.schema import validate
    from fleetmc.sim.tables.questions import as_settings

    time_unit = data.get("time_unit")
    keys = {"time_unit": time_unit if isinstance(time_unit, str) else None, **request}
    path = folder / (name := keys.pop("fit"))
    speed = {"speed": keys.pop("speed")} if "speed" in keys else {}
    with located(key):
        options = validate(FitOptions, keys)
        if options.by not in (None, "none") and options.group is None:
            raise InputError("missing; say which group of `by` this law is for", "group")
        try:
            records = read_records(path, options, lambda more: as_settings(request, more, key))
        except InputError as error:
            raise InputError(_in_keys(str(error)), "fit") from None
        fits = fit(records, brief=True)
        if not (fits.laws or fits.all_causes):
            reason = fits.reason or "{}: {}".format(*next(iter(fits.unfitted.items())))
            raise InputError(f"on {path}, {reason}; `fleetmc fit` compares the laws", "law")
    notes = [*fits.read.notes, *(fits.notes or ())]
    notes += [f"{cause}: {it}" for cause, group in fits.groups.items() for it in group.notes or ()]
    if records.kind == "checks" and data.get("clock", options.clock) != options.clock:
        notes.append(
            f'It is fitted with clock = "{options.clock}", unlike the scenario; '
            "set that key beside `fit`."
        )
    law = str(fits.life_line).removeprefix("life = ")
    unit = f"; times are in {fits.time_unit}s" if fits.time_unit else ""
    opening = (
        f"{key} = {law} is fitted to {fits.read.rows:,} rows of {name}. "
        f"Columns: {fits.read.roles}{unit}. Found: {fits.found}."
    )
    assert fits.life
    return {**fits.life, **speed}, [opening, *(f"{name}: {_in_keys(note)}" for note in notes)]


def _in_keys(text: str) -> str:
    return f"{text} (Here an option --x is the key x beside `fit`.)" if " --" in text else text
