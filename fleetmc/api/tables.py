"""A scenario's tables as typed objects, which go wherever a dictionary of their keys does."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, ClassVar

from fleetmc.sim.scenario_text import copied


class Table(Mapping[str, Any]):
    """A subclass is a frozen dataclass whose fields are the keys. None leaves one out."""

    _constants: ClassVar[dict[str, str]]

    def __init_subclass__(cls, **constants: str) -> None:
        """`constants` are keys that every instance has, such as `law`."""
        cls._constants = constants
        cls.__repr__ = Table.__repr__  # type: ignore[method-assign]
        # So that `help` describes the inherited keys too.
        own, _, keys = inspect.cleandoc(cls.__doc__ or "").partition("\n\nArgs:")
        docs = (base.__doc__ or "" for base in cls.__bases__ if base is not Table)
        lines = (keys + "".join(doc.partition("Args:")[2] for doc in docs)).splitlines()
        cls.__doc__ = own + "\n\nArgs:\n" + "\n".join(dict.fromkeys(filter(None, lines)))

    def __post_init__(self) -> None:
        """Keep copies, so that a later change to the caller's list or dictionary is not seen."""
        vars(self).update({key: _own(value) for key, value in self._given().items()})

    def _given(self) -> dict[str, object]:
        values = {key.name: getattr(self, key.name) for key in fields(self)}  # type: ignore[arg-type]
        return {key: value for key, value in values.items() if value is not None}

    def __getitem__(self, key: str) -> Any:
        return (self._constants | self._given())[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._constants | self._given())

    def __len__(self) -> int:
        return len(self._constants | self._given())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self._given().items())})"


def _own(value: object) -> object:
    if isinstance(value, Table):
        return value
    value = tuple(map(_own, value)) if isinstance(value, list | tuple) else copied(value)
    return tuple(value) if isinstance(value, list) else value
