"""`[plan.require]`: what a fleet must achieve, and may spend, in each year."""

from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from fleetmc.sim.coupled.equipment import Equipment, find_type
from fleetmc.sim.coupled.sections import as_list
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.keys import Tables
from fleetmc.sim.schema import NonNegative, Probability, Section, validate

ROUNDING = 1e-9
_ByYear = Annotated[list[NonNegative] | None, BeforeValidator(as_list)]


class _Limits(Section):
    ready: _ByYear = None
    readiness: Annotated[list[Probability] | None, BeforeValidator(as_list)] = None
    spend: _ByYear = None


class Requirement(NamedTuple):
    measure: str
    type: str
    """Empty for the whole fleet."""
    limits: list[float]
    """For each year."""

    @property
    def name(self) -> str:
        return f"{self.type}.{self.measure}" if self.type else self.measure

    @property
    def sign(self) -> int:
        """1 for a floor, and −1 for a ceiling."""
        return -1 if self.measure == "spend" else 1

    @property
    def bounds(self) -> list[float]:
        """The limits, eased so that a rounding error cannot miss one that is just met."""
        return [it * (1 - self.sign * ROUNDING) for it in self.limits]


def read_requirements(
    table: Tables, types: Mapping[str, Equipment], years: Sequence[str]
) -> list[Requirement]:
    """A table within `table` holds the limits of one type."""
    own = {key: it for key, it in table.items() if not isinstance(it, Mapping)}
    found = _read(own, "", years)
    for name in (name for name in table if name not in own):
        kind = find_type(types, name, name)
        with located(name):
            found += _read(table[name], kind.name, years)
    return found


def _read(table: Tables, kind: str, years: Sequence[str]) -> list[Requirement]:
    table = {"readiness" if key == "availability" else key: it for key, it in table.items()}
    found = []
    for measure, limits in validate(_Limits, table).model_dump(exclude_none=True).items():
        if not isinstance(table[measure], list):
            limits *= len(years)
        if len(limits) != len(years):
            raise InputError(
                f"this list has {len(limits)} values, and the plan {len(years)} years, from "
                f"{years[0]} to {years[-1]}; give one for each year, or one number for all",
                measure,
            )
        found.append(Requirement(measure, kind, limits))
    return found
