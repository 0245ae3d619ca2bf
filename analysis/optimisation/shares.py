"""Keys that must sum to 1, so that one can move only if others give way."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fleetmc.analysis.optimisation.parameters import Axis, is_number
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import leaves
from fleetmc.sim.scenario import Scenario


def partners(numbers: Mapping[str, float], key: str) -> list[str]:
    """The other numbers, named alike, that sum to 1 with this one."""
    parts = key.split(".")
    for place in reversed(range(len(parts))):
        head, tail = "".join(f"{part}." for part in parts[:place]), parts[place + 1 :]
        ending = "".join(f".{part}" for part in tail)
        others = [k for k in numbers if k != key and k.startswith(head) and k.endswith(ending)]
        if others and abs(numbers[key] + sum(numbers[other] for other in others) - 1) < 1e-9:
            return others
    return []


class Shares(NamedTuple):
    """The `free` keys are set, and the others divide what is left as they did before."""

    free: list[str]
    following: dict[str, float]
    low: float = 0.0
    high: float = 1.0
    """Of what is left."""

    def rest(self, settings: Mapping[str, float]) -> dict[str, float]:
        left = round(1 - sum(settings[key] for key in self.free), 14)
        whole, count = sum(self.following.values()), len(self.following)
        return {k: left * (x / whole if whole else 1 / count) for k, x in self.following.items()}

    def check(self, settings: Mapping[str, float]) -> None:
        if not self.low <= (left := sum(self.rest(settings).values())) <= self.high + 1e-14:
            problem = f"the other shares leave {left:.6g}, outside {self.low:g} to {self.high:g}"
            raise InputError(problem, next(iter(self.following)))


def tie_shares(scenario: Scenario, axes: Sequence[Axis]) -> tuple[list[Axis], list[Shares]]:
    """The axes that stay free, and the shares that follow them. Of a whole set, the last does."""
    numbers = {key: value for key, value in leaves(scenario.tables) if is_number(value)}
    by_key, tied, seen = {axis.key: axis for axis in axes}, [], set[str]()
    for key in [key for key in by_key if key in numbers]:
        if (
            key in seen
            or not (others := partners(numbers, key))
            or _moves_alone(scenario, key, numbers[key])
        ):
            continue
        seen |= {key, *others}
        free = [each for each in by_key if each in (key, *others)]
        if following := {each: numbers[each] for each in others if each not in free}:
            tied.append(Shares(free, following))
        else:
            last = by_key.pop(free.pop())
            tied.append(Shares(free, {last.key: 1.0}, max(last.low, 0.0), last.high))
    return list(by_key.values()), tied


def _moves_alone(scenario: Scenario, key: str, value: float) -> bool:
    try:
        scenario.with_values({key: value + (0.01 if value < 0.5 else -0.01)})
    except InputError:
        return False
    return True
