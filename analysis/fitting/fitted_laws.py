"""Laws that a scenario takes from data: `life = { fit = "failures.csv", law = "dn" }`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fleetmc.sim.errors import InputError, located
from fleetmc.sim.keys import Tables, get_value
from fleetmc.sim.scenario_text import changed


def with_fits(data: Tables, values: Tables, source: str, folder: Path) -> Tables:
    """The tables with `values` set, and each request for a fit replaced by its law.

    A value such as `life.law` steers the fit; one such as `life.mu` changes its result.
    """
    afterwards = {}
    for key, value in values.items():
        if _changes_result(data, key):
            afterwards[key] = value
        else:
            data = changed(data, {key: value}, source)
    with located(source=source):
        laws = {
            key: _fitted(key, keys, data.get("time_unit"), folder) for key, keys in _requests(data)
        }
    return changed(data, laws | afterwards, source)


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


def _fitted(key: str, request: Tables, time_unit: Any, folder: Path) -> Any:
    from fleetmc.analysis.fitting.options import FitOptions
    from fleetmc.analysis.fitting.ranking import law_names, rank
    from fleetmc.analysis.fitting.records import read_records
    from fleetmc.sim.schema import validate

    keys = {"time_unit": time_unit if isinstance(time_unit, str) else None, **request}
    path = folder / keys.pop("fit")
    with located(key):
        options = validate(FitOptions, keys)
        if options.by is not None and options.group is None:
            raise InputError("missing; say which group of `by` this law is for", "group")
        try:
            records = read_records(path, options)
            evidence = records.sample(records.groups[None]).evidence
        except InputError as error:
            hint = (
                " (here an option --x is the key x beside `fit`)" if " --" in error.problem else ""
            )
            raise InputError(f"{error}{hint}", "fit") from None
        fits, reasons = rank(law_names(records.kind, options.law), evidence, options.confidence)
        if not fits:
            name, reason = next(iter(reasons.items()))
            raise InputError(f"{name} on {path}: {reason}; `fleetmc fit` compares the laws", "law")
    return fits[0].law.spec()
