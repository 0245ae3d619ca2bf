"""A scenario: a model, its costs and how to run it."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from fleetmc.sim.cost import Cost
from fleetmc.sim.errors import InputError, listed, located
from fleetmc.sim.laws import Law, Unknown
from fleetmc.sim.models import Model, model_class, model_names
from fleetmc.sim.process import Process
from fleetmc.sim.scenario_text import changed, to_toml
from fleetmc.sim.schema import Count, Positive, Section, Whole, check_keys, validate

if TYPE_CHECKING:
    from fleetmc.sim.coupled.coupling import Coupling

_COUPLING_TABLES = ("workshop", "spares", "type", "inventory", "plan")


class RunSettings(Section):
    units: Count = 200_000
    horizon: Positive | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    replications: Annotated[Whole, Field(ge=2, le=100_000)] | None = None


class _Common(Section):
    model: str = "types"
    time_unit: str | None = None
    run: RunSettings = Field(default_factory=RunSettings)
    cost: Cost | None = None


class Scenario:
    """A checked scenario. It does not change: `with_values` gives a new one."""

    def __init__(
        self, data: Mapping[str, Any], source: str = "scenario", folder: Path = Path()
    ) -> None:
        self.data = data
        """The tables as they were given."""
        self.source = source
        """The file or example, as messages name it."""
        self.folder = folder
        """Where the files that it names are looked for."""
        self.coupled = self.couples(data)
        """Whether the units share workshops, spares or a plan, and so must be run together."""
        self.coupling: Coupling | None = None
        with located(source=source):
            common = self._couple() if self.coupled else self._build()
        self.model_name, self.time_unit = common.model, common.time_unit
        self.cost, self.seed = common.cost, common.run.seed
        self.replications = common.run.replications

    @staticmethod
    def couples(data: Mapping[str, Any]) -> bool:
        return not data.keys().isdisjoint(_COUPLING_TABLES)

    def _split(self) -> tuple[_Common, dict[str, Any]]:
        """The tables that every scenario may have, checked, and the other keys."""
        data, shared = self.data, _Common.model_fields
        common = validate(_Common, {key: data[key] for key in data if key in shared})
        return common, {key: data[key] for key in data if key not in shared}

    def _build(self) -> _Common:
        if "model" not in self.data:
            check_keys([key for key in self.data if key.lower().startswith("mod")], ["model"])
            raise InputError(f"missing; give one of {listed(model_names())}", "model")
        kind = model_class(self.data["model"])
        check_keys(self.data, [*kind.model_fields, *_Common.model_fields, *_COUPLING_TABLES])
        common, keys = self._split()
        if common.run.replications:
            problem = "independent units need none, as each is one; remove it, and set run.units"
            raise InputError(problem, "run.replications")
        self.model: Model = validate(kind, keys)
        self.process = Process(self.model.graph())
        self.cost_rate, self.entry_cost = (common.cost or Cost()).per_state(self.process)
        self.units, self._horizon = common.run.units, common.run.horizon
        return common

    def _couple(self) -> _Common:
        from fleetmc.sim.coupled.coupling import Coupling

        common, keys = self._split()
        keys |= {"model": common.model} if "model" in self.data else {}
        self.coupling = whole = Coupling(
            keys, common.run, common.cost, common.time_unit, self.folder
        )
        self.model, self.process = whole.model, whole.process
        self.cost_rate, self.entry_cost = whole.cost_rate, whole.entry_cost
        self.units, self._horizon = whole.units, common.run.horizon or whole.horizon
        return common

    def __repr__(self) -> str:
        return f"<Scenario {self.source!r}: {self.model_name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self.data, self.source, self.folder)

    @cached_property
    def horizon(self) -> float:
        """As given, or about 100 typical stays in the first state that takes time."""
        if self._horizon is not None:
            return self._horizon
        with located(source=self.source):
            for arcs in self.process.arcs:
                stay = min((_typical(arc.law) for arc in arcs), default=0.0)
                if 0 < stay < math.inf:
                    return float(f"{100 * stay:.2g}")
            raise InputError("missing, and no state suggests one; give a time", "run.horizon")

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """This scenario with dotted keys changed, as in `{"group.2.interval": 40}`."""
        if not values:
            return self
        return Scenario(changed(self.data, values, self.source), self.source, self.folder)

    def to_toml(self) -> str:
        """The scenario with its `[run]` spelt out, so that it repeats a run."""
        run = {"units": self.units, "horizon": self.horizon, "seed": self.seed}
        data = self.coupling.resolved(self.data) if self.coupling else self.data
        return to_toml({**data, "run": run | {"replications": self.replications}})


def _typical(law: Law) -> float:
    return law.mean() if isinstance(law, Unknown) else float(law.quantile(0.5))
