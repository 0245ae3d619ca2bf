"""A scenario's tables, unchecked: from TOML, changed by dotted keys, and back to TOML."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.keys import Tables, with_value
from fleetmc.sim.laws import parse_law
from fleetmc.sim.limits import enforce

_USUAL_DEPTH = 8
_ONLY_IN_PYTHON = '# This text cannot be loaded: a law named "custom ..." exists only in Python.\n'


def copied(value: Any, depth: int = 0) -> Any:
    """The value in new dictionaries and lists, with NumPy's numbers and arrays as Python's."""
    if type(value) in (float, int, str, bool):
        return value
    if depth > _USUAL_DEPTH:
        enforce("nesting", depth, "levels of nesting")
    if isinstance(value, Mapping):
        return {key: copied(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [copied(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "mM":
        # At finer steps `tolist` gives bare numbers, which would pass for times.
        value = value.astype(f"{value.dtype.kind}8[us]")
    return copied(value.tolist(), depth + 1) if hasattr(value, "tolist") else value


def changed(data: Tables, values: Tables, source: str) -> Tables:
    """A scenario's tables with dotted keys changed."""
    with located(source=source):
        for key, value in values.items():
            enforce("nesting", key.count(".") + _depth(value), "levels of nesting")
            data = with_value(data, key, value)
    return data


def parse_toml(text: str, source: str | Path) -> dict[str, Any]:
    with located(source=str(source)):
        try:
            data = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        except RecursionError:
            raise InputError("brackets are nested too deeply; flatten them") from None
        except ValueError as error:
            raise InputError(f"not valid TOML: {error}{_offending_line(text, error)}") from None
        enforce("nesting", _depth(data), "levels of nesting")
    return data


def _offending_line(text: str, error: ValueError) -> str:
    number = str(error).rpartition("at line ")[2].partition(",")[0]
    lines = text.splitlines()
    if not number.isdecimal() or int(number) > len(lines):
        return ""
    return f" in {shown(lines[int(number) - 1].strip())}; text needs quotes, and decimals a point"


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [each for each in level if isinstance(each, dict | list)]:
        level = [item for it in level for item in (it.values() if isinstance(it, dict) else it)]
        depth += 1
    return depth


def to_toml(data: Tables) -> str:
    """Tables as TOML text, with laws written as a user would."""
    import tomli_w

    text = tomli_w.dumps(_keeping_ties(as_written(copied(data))))
    return _ONLY_IN_PYTHON + text if has_custom_law(data) else text


def _keeping_ties(value: Any, key: str = "") -> Any:
    """The order under `on` decides ties, but the writer puts plain values before tables."""
    if isinstance(value, list):
        return [_keeping_ties(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept, after_table = {}, False
    for name, item in value.items():
        sure = key == "on" and after_table and isinstance(item, str)
        kept[name] = {item: 1.0} if sure else _keeping_ties(item, name if key != "state" else "")
        after_table |= isinstance(item, dict)
    return kept


def has_custom_law(value: Any) -> bool:
    """Whether there is a law here that only Python can give, and no file can hold."""
    if isinstance(value, Mapping | list | tuple):
        return any(map(has_custom_law, value.values() if isinstance(value, Mapping) else value))
    return hasattr(value, "cdf") and "'name': 'custom " in repr(as_written(value))


def as_written(value: Any) -> Any:
    """Tables or one of their values, with each law as the table that a file would hold."""
    if isinstance(value, Mapping):
        return {key: as_written(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [as_written(item) for item in value]
    return as_written(parse_law(value).spec()) if hasattr(value, "cdf") else value
