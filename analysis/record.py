"""The base of every result, and the one place where results become JSON."""

import math
from dataclasses import MISSING, dataclass, fields
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

Json = dict[str, Any]

_NULL_IS_NAN = BeforeValidator(lambda value: math.nan if value is None else value)
Number = Annotated[float, _NULL_IS_NAN]
"""NaN where it is not known; a result file has null there."""
OptionalNumber = Annotated[float | None, _NULL_IS_NAN]


@dataclass(frozen=True)
class Record:
    def to_dict(self) -> Json:
        """What `--json` prints: plain types, with None for whatever is unknown or infinite."""
        # A field with repr=False is for Python alone. One left at its default None does not apply.
        values, null = vars(self), vars(self).get("_null", ())
        return {
            key.name: plain(values[key.name])
            for key in fields(self)
            if key.repr
            and (values[key.name] is not None or key.default is MISSING or key.name in null)
        }


class Numbers(Record):
    """A record that shows NaN and infinity as None. Its JSON keeps those fields, as null."""

    def __post_init__(self) -> None:
        values = vars(self)
        null = [key for key, value in values.items() if value is not None and known(value) is None]
        values.update(dict.fromkeys(null), _null=null)


def known(value: float | None) -> float | None:
    """None for NaN and infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plain(value: Any) -> Any:
    """`value` in JSON's types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return known(value) if isinstance(value, float | int | None) else str(value)
