"""A scenario: a model, its costs and how to run it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleetmc.sim.cost import Cost
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.keys import Tables
from fleetmc.sim.memory import slowest_life, slowest_return, typical
from fleetmc.sim.process import Process
from fleetmc.sim.scenario_text import changed, copied, to_toml
from fleetmc.sim.schema import validate
from fleetmc.sim.settings import COUPLING_TABLES, Settings, read_model
from fleetmc.sim.systems.assembly import Assembly

if TYPE_CHECKING:
    from fleetmc.sim.coupled.coupling import Coupling

Remarks = Mapping[str, Sequence[str]]
"""Notes on where the values of some keys came from."""


class Scenario:
    """A checked scenario, usually from `load`. It never changes: `with_values` gives a new one.

    Args:
        data: The tables of a scenario file. They are copied.
        source: The file or example, as messages should name it.
        folder: Where the files that the tables name are looked for.
        remarks: By key, how the files that gave its value were read.
    """

    def __init__(
        self,
        data: Tables,
        source: str = "scenario",
        folder: Path = Path(),
        remarks: Remarks | None = None,
    ) -> None:
        self.source, self.folder, self._remarks = source, folder, remarks or {}
        self.coupled = not data.keys().isdisjoint(COUPLING_TABLES)
        """Whether the units share workshops, spares or a plan, and so must be run together."""
        self.coupling: Coupling | None = None
        self.assembly: Assembly | None = None
        """The parts of independent systems, of which `process` is then only an outline."""
        with located(source=source):
            self.tables: Tables = copied(data)
            """For reading only; `data` gives a copy to change."""
            shared = {key: self.tables[key] for key in data if key in Settings.model_fields}
            settings = validate(Settings, shared)
            (self._couple if self.coupled else self._build)(settings)
        self.model_name, self.time_unit = settings.model, settings.time_unit
        self.cost, self.seed = settings.cost, settings.run.seed
        self.replications = settings.run.replications

    def _build(self, settings: Settings) -> None:
        self.model = read_model(self.tables)
        if settings.run.replications:
            problem = "independent units need none, as each is one; remove it, and set run.units"
            raise InputError(problem, "run.replications")
        self.process, self.assembly = Process(self.model.graph()), self.model.assembly()
        cost = settings.cost or Cost()
        prices = self.assembly.prices(cost) if self.assembly else cost.per_state(self.process)
        self.cost_rate, self.entry_cost = prices
        self.units, self._horizon = settings.run.units, settings.run.horizon

    def _couple(self, settings: Settings) -> None:
        from fleetmc.sim.coupled.coupling import Coupling

        self.coupling = whole = Coupling(self.tables, settings, self.folder)
        self.model, self.process = whole.model, whole.process
        self.cost_rate, self.entry_cost = whole.cost_rate, whole.entry_cost
        self.units, self._horizon = whole.units, settings.run.horizon or whole.horizon

    @property
    def tallied(self) -> Process:
        """The states that are tallied and priced: those of `process`, and then any parts'."""
        return self.assembly.tallied if self.assembly else self.process

    @property
    def has_systems(self) -> bool:
        return bool(self.assembly or (self.coupling and self.coupling.systems))

    @property
    def data(self) -> dict[str, Any]:
        """A copy of the tables as they were given."""
        return copied(self.tables)

    @property
    def notes(self) -> list[str]:
        """How any fitted laws were read from their files, and what the model has to say."""
        return [*(note for notes in self._remarks.values() for note in notes), *self.model.notes()]

    def __repr__(self) -> str:
        return f"<Scenario {self.source!r}: {self.model_name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self.tables, self.source, self.folder, self._remarks)

    @cached_property
    def horizon(self) -> float:
        """As given, or 100 typical stays in the first state, and up to 3,000 for a slow timer.

        A system has a tenth as many, each from one part's failure or check to the next.
        """
        if self._horizon is not None:
            return self._horizon
        if self.assembly:
            stay = self.process.arcs[0][0].law.mean()
            return float(f"{min(max(10 * stay, 3 * self.assembly.memory.length), 300 * stay):.2g}")
        with located(source=self.source):
            for arcs in self.process.arcs:
                stay = min((typical(arc.law) for arc in arcs), default=0.0)
                if 0 < stay < math.inf:
                    return float(f"{min(max(100 * stay, self._settling_time()), 3000 * stay):.2g}")
            raise InputError("missing, and no state suggests one; give a time", "run.horizon")

    def _settling_time(self) -> float:
        if self.coupling is None:
            return 3 * slowest_life(self.process)
        # Coupled units have only the horizon in which to forget their start.
        processes = [kind.process for kind in self.coupling.types.values()]
        returns = (slowest_return(each, in_time=True).length for each in processes)
        systems = (it.assembly.memory.length for it in self.coupling.types.values() if it.assembly)
        return 12 * max(*map(slowest_life, processes), *returns, *systems)

    def with_values(self, values: Tables) -> "Scenario":
        """This scenario with dotted keys changed, as in `{"group.2.interval": 40}`.

        Args:
            values: The new value of each key. None removes the key.
        """
        if not values:
            return self
        tables = changed(self.tables, values, self.source)
        return Scenario(tables, self.source, self.folder, self.remarks_beside(values))

    def remarks_beside(self, values: Tables) -> Remarks:
        """The remarks that still hold once these keys are set."""
        return {key: notes for key, notes in self._remarks.items() if key not in values}

    def to_toml(self) -> str:
        """The scenario with its `[run]` spelt out, so that it repeats a run."""
        run = {"units": self.units, "horizon": self.horizon, "seed": self.seed}
        data = self.coupling.resolved(self.tables) if self.coupling else self.tables
        return to_toml({**data, "run": run | {"replications": self.replications}})
