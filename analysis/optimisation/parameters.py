"""A scenario's numeric keys: their values, their kinds, and the ranges searched over them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

from fleetmc.analysis.digits import with_digits
from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.keys import expanded, get_value
from fleetmc.sim.laws.parse import number
from fleetmc.sim.scenario import Scenario

Ranges = Mapping[str, Sequence[float]]
"""For each dotted key, its lowest and highest value."""

_FAR, _FAR_WHOLE = 1e6, 64
"""How many times its present value stands in for a key's infinite bound."""


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def given_value(scenario: Scenario, key: str) -> float | None:
    """The number that the scenario's tables give for `key`, if they give one."""
    try:
        value = get_value(scenario.tables, key)
    except InputError:
        return None
    return value if is_number(value) else None


def is_whole(scenario: Scenario, key: str) -> bool:
    """Whether the key takes whole numbers only. The schema is asked, so every model is covered."""
    try:
        scenario.with_values({key: 1.5})
    except InputError as error:
        return error.problem.startswith("1.5 is not a whole number")
    return False


def settings_text(values: Mapping[str, Any]) -> str:
    """Keys and values, as messages give them."""
    texts = {key: with_digits(x, ".6g") if is_number(x) else shown(x) for key, x in values.items()}
    return ", ".join(f"{key} = {text}" for key, text in texts.items())


@dataclass(frozen=True)
class Axis:
    """A key's range, laid on [0, 1] so that each order of magnitude gets its share."""

    key: str
    low: float
    high: float
    whole: bool = False
    given: float | None = None
    unbounded: bool = False
    """Whether `high` only stands in for infinity."""

    @cached_property
    def _knee(self) -> float:
        """The scale is linear up to about this far above `low`, and logarithmic beyond."""
        width = self.high - self.low
        if self.low > 0:
            return self.low
        if self.low < 0 and not self.unbounded:
            return width
        usual = width / (_FAR if self.unbounded else 1)
        return 1.0 if self.whole else min(abs(self.given or usual), width) / 10

    @cached_property
    def _span(self) -> float:
        return math.log1p((self.high - self.low) / self._knee) if self.high > self.low else 0.0

    def at(self, position: float) -> float:
        """The value at a position from 0 to 1."""
        if position >= 1 or not self._span:
            return self.clipped(self.high)
        return self.clipped(self.low + self._knee * math.expm1(max(position, 0) * self._span))

    def position(self, value: float) -> float:
        return math.log1p((value - self.low) / self._knee) / self._span if self._span else 0.0

    def clipped(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return round(value) if self.whole else float(value)

    @property
    def start(self) -> float:
        return self.at(0.5) if self.given is None else self.clipped(self.given)

    def grid(self, count: int) -> list[float]:
        """About `count` values from end to end, or every value if there are no more."""
        if self.whole and self.high - self.low < count:
            return list(range(int(self.low), int(self.high) + 1))
        return sorted({self.at(step / (count - 1)) for step in range(count)})

    def between(self, near: float, far: float, share: float, resolution: float) -> float | None:
        """A value `share` of the way from `near` to `far`; None if they are as good as equal."""
        if self.whole:
            step = max(1, round(share * abs(far - near)))
            return near + (step if far > near else -step) if abs(far - near) > 1 else None
        begin, end = self.position(near), self.position(far)
        value = self.at(begin + share * (end - begin))
        return value if abs(end - begin) > resolution and value not in (near, far) else None


def axes_for(scenario: Scenario, ranges: Ranges) -> list[Axis]:
    """One axis for each key. A `*` in a key stands for every group; a later range wins."""
    if not ranges:
        raise InputError("nothing is varied; give a key and a range, as in interval=10:200", "vary")
    with located(source=scenario.source):
        bounds = {key: it for name, it in ranges.items() for key in expanded(scenario.tables, name)}
    return [_axis(scenario, key, each) for key, each in bounds.items()]


def _axis(scenario: Scenario, key: str, bounds: Any) -> Axis:
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError(f"{shown(bounds)} is not a range; give a low and a high value", key)
    whole, given = is_whole(scenario, key), given_value(scenario, key)
    low, unbounded = number(bounds[0], key), bounds[1] == math.inf
    far = max(abs(given or 1), abs(low)) * (_FAR_WHOLE if whole else _FAR)
    high = far if unbounded else number(bounds[1], key)
    if low > high:
        raise InputError(f"the range {low:g}:{high:g} is empty; give the low value first", key)
    if whole and math.ceil(low) > high:
        raise InputError(f"the range {low:g}:{high:g} holds no whole number; widen it", key)
    if whole:
        low, high = math.ceil(low), math.floor(high)
    return Axis(key, low, high, whole, given, unbounded)
