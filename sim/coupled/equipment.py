"""The equipment types of a scenario, each a model of its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.sections import AgeCosts
from fleetmc.sim.errors import InputError, located, shown, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.laws import Fixed
from fleetmc.sim.process import Arc, Process
from fleetmc.sim.schema import probability, validate
from fleetmc.sim.settings import COUPLING_TABLES, read_model

_NOT_A_MODEL_KEY = ("run", "cost", "time_unit", *COUPLING_TABLES)
AGE_GRACE = 0.015
"""In years. A year of age holds to its end, and for the few days by which years differ."""


@dataclass
class Equipment:
    name: str
    """Empty if the scenario has no [type] tables."""
    tables: Tables
    share: float | None = None

    def __post_init__(self) -> None:
        own = {key: it for key, it in self.tables.items() if key in AgeCosts.model_fields}
        self.age_costs = validate(AgeCosts, own)
        self.model_tables = {key: it for key, it in self.tables.items() if key not in own}
        """The type as a scenario of its own."""
        self.model = read_model(self.model_tables)
        self.process, self.assembly = Process(self.model.graph()), self.model.assembly()

    @property
    def prefix(self) -> str:
        return f"{self.name}." if self.name else ""

    def upkeep(self, years: Floats) -> Floats:
        """For a year, of units that are so many years old."""
        return _by_year(self.age_costs.upkeep, np.floor(years))

    def resale(self, years: Floats) -> Floats:
        return _by_year(self.age_costs.resale, np.floor(years - AGE_GRACE))

    @cached_property
    def groups(self) -> dict[str, str]:
        """The groups that a unit can start in, each with its first up state."""
        process, found = self.process, {}
        for name, state in reversed(list(zip(process.names, process.states, strict=True))):
            if state.up and (group := group_of(state.label or name)):
                found[group] = name
        return dict(reversed(found.items()))

    def start(self, group: str = "") -> dict[str, float]:
        """Where its units start, by the states' names in the whole fleet."""
        if group:
            return {self.prefix + self.groups[group]: 1.0}
        process = self.process
        return {self.prefix + process.names[it]: share for it, share in process.start.items()}

    def interval(self, group: str = "") -> float:
        """The typical time to a new unit's first verification; inf if it has none."""
        process = self.process
        roles = {state.role for state in process.states} - {None}
        if roles and "verification" not in roles:
            return math.inf
        arcs = process.arcs[self._first_state(group)]
        return min((_median(arc) for arc in arcs if is_interval(process, arc)), default=math.inf)

    def typical_stay(self, group: str = "") -> float:
        """A new unit's interval or, without one, the median of its shortest timer."""
        if math.isfinite(interval := self.interval(group)):
            return interval
        if self.assembly:
            return max(self.assembly.memory.length, _median(self.process.arcs[0][0]))
        stay = min(map(_median, self.process.arcs[self._first_state(group)]), default=0.0)
        return stay if math.isfinite(stay) else 0.0

    def _first_state(self, group: str) -> int:
        process = self.process
        return process.names.index(self.groups[group]) if group else next(iter(process.start))


def _by_year(values: list[float], year: Floats) -> Floats:
    return np.take(values or [0.0], np.minimum(year, len(values)).astype(int), mode="clip")


def _median(arc: Arc) -> float:
    return float(arc.law.quantile(0.5))


def group_of(label: str) -> str:
    return label.rpartition(".")[0].partition(".")[0]


def is_interval(process: Process, arc: Arc) -> bool:
    """Whether this timer of a unit in use is its schedule, and not a way to fail."""
    roles = {process.states[target].role for target in arc.targets}
    return isinstance(arc.law, Fixed) or not roles.isdisjoint({"verification", "preventive"})


def read_types(tables: Tables, defaults: Tables) -> dict[str, Equipment]:
    """Each type's model. A type takes the keys that it lacks from `like`, or from `defaults`."""
    if not tables:
        return {"": Equipment("", defaults)}
    types: dict[str, Equipment] = {}
    for name, table in tables.items():
        with located(f"type.{name}"):
            types[name] = _read_type(name, dict(table), defaults, types)
    for key in defaults:
        if not any(key in each.tables for each in types.values()):
            raise InputError("no type uses this key; remove it, or move it to its [type]", key)
    return types


def _read_type(
    name: str, keys: dict[str, Any], base: Tables, earlier: Mapping[str, Equipment]
) -> Equipment:
    with located("share"):
        share = probability(keys.pop("share")) if "share" in keys else None
    if (like := keys.pop("like", None)) is not None:
        if not isinstance(like, str) or like not in earlier:
            raise InputError(unknown("earlier type", like, earlier), "like")
        base = earlier[like].tables
    for key in keys:
        if key in _NOT_A_MODEL_KEY:
            raise InputError(f"{shown(key)} is for the whole fleet; move it out of the type")
    if "model" in base and keys.get("model", base["model"]) != base["model"]:
        base = {}
    return Equipment(name, {**base, **keys}, share)


def find_type(types: Mapping[str, Equipment], name: str | None, key: str = "type") -> Equipment:
    """The type of this name, which may be left out if there is only one."""
    if not name and len(types) == 1:
        return next(iter(types.values()))
    if not name:
        raise InputError(f"missing; give one of {', '.join(types)}", key)
    if name not in types:
        raise InputError(unknown("type", name, filter(None, types)), key)
    return types[name]
