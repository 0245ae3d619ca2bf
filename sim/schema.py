"""The base of every scenario table, its field types, and validation with one-line errors."""

from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Real
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)

from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.laws import Fixed, Law, parse_law
from fleetmc.sim.laws.parse import number


def _whole(value: object) -> int:
    if not number(value).is_integer():
        raise InputError(f"{shown(value)} is not a whole number")
    return int(value)  # type: ignore[call-overload]


def _lasting(value: object) -> Law:
    law = parse_law(value)
    if law == Fixed(0.0):
        raise InputError("0 would make a loop that takes no time; give a time above 0")
    return law


def probability(value: object) -> float:
    if not 0 <= (given := number(value)) <= 1:
        raise InputError(f"{shown(value)} is not a probability; give a number from 0 to 1")
    return given


Number = Annotated[float, BeforeValidator(lambda value: number(value))]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Multiplier = Annotated[Number, Field(ge=1e-6, le=1e6)]
"""Of a hazard; beyond this range the kernels' tables would not reach."""
Probability = Annotated[float, PlainValidator(probability)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Flag = Annotated[bool, Field(strict=True)]
Text = Annotated[str, BeforeValidator(lambda x: str(x) if isinstance(x, Real | date) else x)]
"""A column's name or a cell's word, which may look like a number or a date."""
Texts = Annotated[list[Text], BeforeValidator(lambda x: [x] if isinstance(x, str | Real) else x)]
Duration = Annotated[Law, PlainValidator(parse_law)]
Interval = Annotated[Law, PlainValidator(_lasting)]
"""A duration that is not always zero."""


class Section(BaseModel):
    """A table of a scenario. Validators raise InputError, with a key relative to the table."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            check_keys(data, cls.model_fields)
        return data


def check_keys(given: Iterable[str], allowed: Iterable[str]) -> None:
    """Refuse the first key that is not allowed."""
    for key in given:
        if key not in allowed:
            raise InputError(unknown("key", key, allowed))


def check_sum(probabilities: Mapping[str, float], key: str = "") -> None:
    """Refuse probabilities whose sum is further from 1 than rounding explains."""
    total = sum(probabilities.values())
    if not abs(total - 1) <= 1e-9:
        terms = shown(" + ".join(f"{value:g}" for value in probabilities.values()))[1:].rstrip("'")
        raise InputError(f"the probabilities ({terms}) sum to {total:.10g}; make it 1", key)


S = TypeVar("S", bound=Section)

_FIXES = {
    "greater_than": "give a number above {gt:g}",
    "greater_than_equal": "give {ge:g} or more",
    "less_than": "give a number below {lt:g}",
    "less_than_equal": "give {le:g} or less",
    "literal_error": "give {expected}",
    "bool_type": "give true or false",
    "string_type": "give text in quotes",
    "list_type": "give a list, or tables headed with double brackets",
    "tuple_type": "give a list",
    "dict_type": "give a table",
    "model_type": "give a table",
    "too_short": "give at least {min_length}",
}


def validate(section: type[S], data: object) -> S:
    """`data` as a `section`; the first fault becomes an InputError that names its key."""
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        error = failure.errors(include_url=False)[0]
    path = [str(part + 1) if isinstance(part, int) else part for part in error["loc"]]
    if path[-1:] == ["[key]"]:
        del path[-2:]
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), InputError):
        if cause.source:
            raise cause
        raise InputError(cause.problem, ".".join([*path, cause.key]).strip("."))
    if error["type"] == "missing":
        raise InputError("missing; this key is required", ".".join(path))
    fix = _FIXES[error["type"]].format(**context) if error["type"] in _FIXES else error["msg"]
    raise InputError(f"{shown(error['input'])} is not allowed; {fix}", ".".join(path))
