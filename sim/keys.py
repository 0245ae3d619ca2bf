"""Dotted keys into a scenario's tables, such as `group.2.life.mu`. Lists count from 1."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from fleetmc.sim.errors import InputError, shown, unknown

Tables = Mapping[str, Any]
"""A user's TOML, or the same from Python, before it is checked."""


def parse_value(text: str) -> Any:
    """A TOML value. `.5` is a number too, and a bare word is taken as text."""
    with suppress(RecursionError, ValueError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return int(text) if text.strip().isdecimal() else float(text)
    return text.strip()


def _step(container: Any, key: str, whole_key: str) -> tuple[str | int, str]:
    """The first step of `key` into `container`, and the rest of the key."""
    if isinstance(container, list):
        head, _, rest = key.partition(".")
        if not (head.isdecimal() and 1 <= int(head) <= len(container)):
            problem = f"there is no entry {shown(head)}; count from 1 to {len(container)}"
            raise InputError(problem, whole_key)
        return int(head) - 1, rest
    if not isinstance(container, Mapping):
        raise InputError(f"{shown(container)} is not a table, so it has no {key!r}", whole_key)
    if key[:1] in "\"'" and key[:1] and key[0] in key[1:]:
        head, _, rest = key[1:].partition(key[0])
        return head, rest.removeprefix(".")
    # Names may hold dots themselves, as the state `g2.repair` does.
    parts = key.split(".")
    for length in range(len(parts), 1, -1):
        if (head := ".".join(parts[:length])) in container:
            return head, ".".join(parts[length:])
    if whole_key.removesuffix(key) in ("cost.rate.", "cost.entry."):
        return key, ""
    return parts[0], ".".join(parts[1:])


def get_value(data: Any, key: str) -> Any:
    rest = key
    while rest:
        head, rest = _step(data, rest, key)
        if isinstance(head, str) and head not in data:
            raise InputError(unknown("key", head, data), key)
        data = data[head]
    return data


def with_value(data: Any, key: str, value: Any, whole_key: str = "") -> Any:
    """A copy of `data` with `key` set, or removed if `value` is None. Other parts are shared."""
    whole_key = whole_key or key
    head, rest = _step(data, key, whole_key)
    copy: Any = list(data) if isinstance(data, list) else dict(data)
    if rest:
        inner = copy[head] if isinstance(head, int) else copy.get(head, {})
        copy[head] = with_value(inner, rest, value, whole_key)
    elif value is not None:
        copy[head] = value
    elif isinstance(head, int) or head in copy:
        del copy[head]
    return copy


def leaves(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every plain value with its dotted key."""
    if not isinstance(data, Mapping | list):
        yield key, data
        return
    for name, value in data.items() if isinstance(data, Mapping) else enumerate(data, 1):
        yield from leaves(value, f"{key}.{name}" if key else str(name))


def expanded(data: Any, key: str) -> list[str]:
    """The keys that `key` stands for: `group.*.interval` is every group's interval."""
    head, star, rest = key.partition(".*.")
    if not star:
        return [key]
    entries = get_value(data, head)
    if not isinstance(entries, Mapping | list):
        raise InputError(f"{shown(entries)} has no entries for * to stand for; remove it", head)
    names = entries if isinstance(entries, Mapping) else range(1, len(entries) + 1)
    return [each for name in names for each in expanded(data, f"{head}.{name}.{rest}")]
