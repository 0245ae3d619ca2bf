"""A user's own graph of states and timers."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from fleetmc.sim.errors import InputError, listed, located, shown
from fleetmc.sim.graph import AgeChange, ByAge, Graph, Role, State, Target, Timer
from fleetmc.sim.laws import parse_law
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._policy import PriceKeys
from fleetmc.sim.schema import (
    Duration,
    Flag,
    Multiplier,
    NonNegative,
    Number,
    Section,
    probability,
    validate,
)


def _name(name: str) -> str:
    if not (name.strip() and name.isprintable()):
        raise InputError(f"{shown(name)} is not a name; use printable characters")
    return name


class _SignedPrice(PriceKeys):
    """Over a short range of ages, a price may fall or bend either way."""

    base: Number = 0.0
    per_age: Number = 0.0
    per_removed: Number = 0.0


class _ByAge(Section):
    ages: list[NonNegative]
    states: list[str]
    price: PriceKeys | None = None
    prices: list[_SignedPrice] = Field(default_factory=list)


def _target(value: object) -> Target:
    if isinstance(value, str):
        return value
    if not isinstance(value, Mapping):
        problem = (
            f"{shown(value)} is not a target; give a state's name, or a table of probabilities"
        )
        raise InputError(problem)
    if isinstance(value.get("ages"), list):
        by_age = validate(_ByAge, value)
        price = by_age.price.formula() if by_age.price else None
        return ByAge(by_age.ages, by_age.states, price, tuple(it.formula() for it in by_age.prices))
    shares = {}
    for name, share in value.items():
        with located(str(name)):
            if isinstance(share, Mapping):
                raise InputError('a name with a dot needs quotes, as in "g1.working" = 0.5')
            shares[name] = probability(share)
    return shares


def _timer(value: object) -> Timer:
    if not (isinstance(value, Mapping) and "keeps_age" in value):
        return Timer(parse_law(value))
    keys = dict(value)
    if not isinstance(keeps_age := keys.pop("keeps_age"), bool):
        raise InputError(f"{shown(keeps_age)} is not allowed; give true or false", "keeps_age")
    return Timer(parse_law(keys), keeps_age)


Name = Annotated[str, AfterValidator(_name)]
TargetKey = Annotated[Any, PlainValidator(_target)]


class AgeKeys(Section):
    scale: NonNegative = 1.0
    shift: Number = 0.0
    recent: Flag = False


class StateKeys(Section):
    up: Flag = False
    on: dict[str, TargetKey] = Field(default_factory=dict)
    time: Duration | None = None
    to: TargetKey = None
    restart: list[str] = Field(default_factory=list)
    age: dict[str, AgeKeys] = Field(default_factory=dict)
    hazard: dict[str, Multiplier] = Field(default_factory=dict)
    label: Name | None = None
    role: Role | None = None
    cost_rate: Number = 0.0
    entry_cost: Number = 0.0

    @model_validator(mode="after")
    def _one_change_each(self) -> Self:
        if both := [timer for timer in self.age if timer in self.restart]:
            raise InputError(f"{listed(both)} is also under `restart`; keep one", "age")
        return self

    def state(self) -> State:
        changes = {timer: AgeChange(**vars(keys)) for timer, keys in self.age.items()}
        keys: dict[str, Any] = vars(self) | {"age": changes}
        return State(**keys)


class UserGraph(Model):
    timer: dict[str, Annotated[Any, PlainValidator(_timer)]] = Field(default_factory=dict)
    state: dict[Name, StateKeys]
    start: TargetKey = None

    @model_validator(mode="after")
    def _labels_agree(self) -> Self:
        first: dict[str, str] = {}
        for name, keys in self.state.items():
            other = first.setdefault(keys.label or name, name)
            if keys.up != self.state[other].up:
                problem = f"{other!r} and {name!r} are reported as one state, but differ in `up`"
                raise InputError(f"{problem}; give them different labels", f"state.{name}.label")
        return self

    @cached_property
    def _graph(self) -> Graph:
        if isinstance(self.start, ByAge):
            raise InputError("new units have no age; give a state or probabilities", "start")
        start = {self.start: 1.0} if isinstance(self.start, str) else self.start
        return Graph({name: keys.state() for name, keys in self.state.items()}, self.timer, start)

    def graph(self) -> Graph:
        return self._graph


MODEL = UserGraph
