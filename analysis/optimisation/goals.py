"""What a search is after: a measure to make best, and requirements on others."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from fleetmc.analysis.digits import with_digits
from fleetmc.analysis.measures import meaning, standard_name
from fleetmc.analysis.record import Record
from fleetmc.sim.errors import InputError, shown

Values = Mapping[str, float]
"""Measures and varied keys by name."""

_NEAR_ONE = 0.99
_REQUIREMENT = re.compile(r"([^<>≤≥]+)(<=?|>=?|≤|≥)([^<>=]+)")


def _is_share(measure: str) -> bool:
    return meaning(measure).unit in ("share", "chance")


def shortfall(measure: str, values: Values) -> float:
    """1 less a share, with all its digits if they are known."""
    rest = 1 - values.get(measure, math.nan)
    own = values.get("unavailability", math.nan) if measure == "readiness" else math.nan
    return own if math.isfinite(own) else rest


class Amount(NamedTuple):
    """A number, or a percentage of something."""

    value: float
    percent: bool = False

    @classmethod
    def parse(cls, text: object, key: str) -> "Amount":
        bare = str(text).strip()
        try:
            value = float(bare.removesuffix("%"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{shown(text)} is not a number or a percentage; give 0.02 or 5%", key)
        return cls(value, bare.endswith("%"))

    def of(self, whole: float) -> float:
        return self.value * whole / 100 if self.percent else self.value


class Requirement(NamedTuple):
    measure: str
    at_most: bool
    limit: Amount

    @classmethod
    def parse(cls, text: object) -> "Requirement":
        if not (isinstance(text, str) and (parts := _REQUIREMENT.fullmatch(text.strip()))):
            fix = "write it in quotes, as in 'lab_load<=0.02' or 'readiness>=0.9'"
            raise InputError(f"{shown(text)} is not a requirement; {fix}", "require")
        return cls(
            standard_name(parts[1].strip()), parts[2][0] in "<≤", Amount.parse(parts[3], "require")
        )

    def __str__(self) -> str:
        sign, unit = "<=" if self.at_most else ">=", "%" if self.limit.percent else ""
        return f"{self.measure}{sign}{with_digits(self.limit.value, '.7g')}{unit}"

    def excess(self, values: Values) -> float:
        """By what share of the limit the requirement is missed; 0 or less if it is met.

        For a limit near 1, that is a share of its distance from 1.
        """
        value, limit = values.get(self.measure, math.nan), self.limit.value
        over = (value - limit) / (abs(limit) or 1)
        if _is_share(self.measure) and _NEAR_ONE < limit < 1:
            # The share itself must meet the limit too, whichever way it was rounded.
            missed = value > limit if self.at_most else value < limit
            over = value - limit if missed else 1 - limit - shortfall(self.measure, values)
            over /= 1 - limit
        return over if self.at_most else -over


@dataclass(frozen=True)
class Objective(Record):
    measure: str
    sense: Literal["maximize", "minimize"]


class Goal(NamedTuple):
    measure: str
    maximize: bool
    requirements: tuple[Requirement, ...] = ()

    @classmethod
    def parse(
        cls, maximize: str | None, minimize: str | None, require: Iterable[str] | str | None
    ) -> "Goal":
        if maximize and minimize:
            problem = (
                "give one measure, to maximize or to minimize; limit others with a requirement"
            )
            raise InputError(problem, "minimize")
        texts = [require] if isinstance(require, str) else require or ()
        requirements = tuple(Requirement.parse(text) for text in texts)
        return cls(standard_name(minimize or maximize or "readiness"), not minimize, requirements)

    @property
    def names(self) -> list[str]:
        """All that has to be known at each point."""
        return list(dict.fromkeys([self.measure, *(need.measure for need in self.requirements)]))

    @property
    def objective(self) -> Objective:
        return Objective(self.measure, "maximize" if self.maximize else "minimize")

    def loss(self, values: Values) -> float:
        """The objective, turned so that less is better."""
        value = values.get(self.measure, math.nan)
        if self.maximize and _is_share(self.measure):
            return shortfall(self.measure, values)
        return -value if self.maximize else value

    def size(self, values: Values) -> float:
        """What a percentage of the objective is taken of: near 1, a share's distance from 1."""
        value = values.get(self.measure, math.nan)
        near_one = _is_share(self.measure) and value > _NEAR_ONE
        return shortfall(self.measure, values) if near_one else abs(value)

    def without_percentages(self) -> "Goal":
        kept = tuple(need for need in self.requirements if not need.limit.percent)
        return self._replace(requirements=kept)

    def relative_to(self, values: Values) -> "Goal":
        """This goal with each percentage taken of these values."""
        limits = (
            need._replace(limit=Amount(need.limit.of(values[need.measure])))
            for need in self.requirements
        )
        return self._replace(requirements=tuple(limits))
