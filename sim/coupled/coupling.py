"""All that a coupled scenario says beyond its models."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from fleetmc.sim.cost import Cost
from fleetmc.sim.coupled.dates import Calendar
from fleetmc.sim.coupled.equipment import read_types
from fleetmc.sim.coupled.inventory import Row, apportion, by_shares, read_inventory
from fleetmc.sim.coupled.network import Network, Resource
from fleetmc.sim.coupled.options import read_options
from fleetmc.sim.coupled.programme import Programme
from fleetmc.sim.coupled.requirements import Requirement, read_requirements
from fleetmc.sim.coupled.sections import Sections
from fleetmc.sim.coupled.staffing import Staffing
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.graph import Graph
from fleetmc.sim.keys import Tables
from fleetmc.sim.limits import enforce
from fleetmc.sim.models import Model
from fleetmc.sim.schema import validate
from fleetmc.sim.settings import RunSettings, Settings


class Several(Model):
    """Stands for the model of a scenario with several types."""

    joined: Any
    remarks: list[str]

    def graph(self) -> Graph:
        return self.joined

    def notes(self) -> list[str]:
        return self.remarks


class Coupling:
    def __init__(self, tables: Tables, settings: Settings, folder: Path) -> None:
        own, shared = Sections.model_fields, Settings.model_fields.keys() - {"model"}
        data = {key: tables[key] for key in tables if key not in shared}
        sections = validate(Sections, {key: data[key] for key in data if key in own})
        self.types = read_types(sections.type, {k: data[k] for k in data if k not in own})
        self.plan, self.stagger = sections.plan, sections.inventory.stagger
        with located("plan"):
            self.calendar = Calendar(self.plan, settings.time_unit)
            self.horizon = self.plan.years and self.calendar.after_years(self.plan.years)
        self.resources = _resources(sections)
        self.network = Network(self.types, self.resources)
        self.staffing = {
            name: Staffing(name, keys, self.calendar) for name, keys in sections.workshop.items()
        }
        self.options = list(
            read_options(self.plan.option, self.types, sections.workshop, self.calendar)
        )
        self.programme = Programme(
            self.plan, self.calendar, self.network, self.staffing, self.options
        )
        self.requirements = self._requirements(settings.run.horizon or self.horizon)
        self.aged = [it for it in self.types.values() if it.age_costs.upkeep or it.age_costs.resale]
        """The types that have costs by age."""
        with located("upkeep and resale"):
            self.year_of_age = self.calendar.year_of_age() if self.aged else math.inf

        self.listed: list[Row] = []
        """The inventory as it was given."""
        self.notes: list[str] = []
        if sections.inventory.file is not None or sections.inventory.rows:
            self.listed, self.notes = read_inventory(
                sections.inventory, self.types, self.calendar, folder
            )
        self.rows = self._first_day(settings.run)
        self.units = sum(row.units for row in self.rows)
        self.purchased = sum(delivery.units for delivery in self.programme.deliveries)
        self._check_size(self.units + self.purchased)
        for row in self.rows:
            self.network.origin(self.types[row.type], row.group)

        self.network.connect()
        self.process = self.network.reported_process()
        self.prices = self.network.prices(settings.cost or Cost())
        self.cost_rate, self.entry_cost = np.array(
            [self.prices[it] for it in self.process.names]
        ).T.copy()
        self._check_budget()

    def _requirements(self, horizon: float | None) -> list[Requirement]:
        if not self.plan.require:
            return []
        if not horizon:
            raise InputError("missing; say for how many years the requirements hold", "plan.years")
        with located("plan.require"):
            years = list(self.calendar.year_starts(horizon))
            return read_requirements(self.plan.require, self.types, years)

    @property
    def systems(self) -> list[str]:
        """The types that are systems of parts."""
        return [name for name, kind in self.types.items() if kind.assembly]

    @property
    def changes_over_time(self) -> bool:
        """Whether there is no long run."""
        return self.plan.changes_the_fleet or any(it.age_costs.upkeep for it in self.aged)

    @property
    def newcomers(self) -> set[str]:
        """The types that the plan brings in, or may."""
        offered = {it.newcomer for it in self.options if it.newcomer is not None}
        return (self.programme.newcomers | offered) - {next(iter(self.types))}

    def _first_day(self, run: RunSettings) -> list[Row]:
        listed = sum(row.units for row in self.listed)
        units = listed if listed and "units" not in run.model_fields_set else run.units
        self._check_size(units)
        if not listed:
            return [row for row in by_shares(self.types, self.newcomers, units) if row.units]
        if units != listed:
            self.notes.append(f"The inventory's {listed:,} units are scaled to {units:,}.")
        counts = apportion([row.units for row in self.listed], units)
        return [row._replace(units=n) for row, n in zip(self.listed, counts, strict=True) if n]

    @staticmethod
    def _check_size(units: int) -> None:
        enforce("coupled_units", units, "coupled units", "lower run.units or the counts")

    def _check_budget(self) -> None:
        if (budget := self.plan.budget) is None:
            return
        with located("plan.budget"):
            self.calendar.after_years(1)
        places = self.network.places.items()
        prices = {it.names[0]: self.prices[name][1] for name, it in places if 0 in it.needs}
        if not any(prices.values()) or min(prices.values()) < 0:
            fix = "give each a price, as in [cost] entry = { purchase = 900 }"
            raise InputError(f"the states that it pays for cost nothing; {fix}", "plan.budget")
        dearest = max(prices, key=prices.__getitem__)
        if 0 < max(budget.per_year) < prices[dearest] and not budget.carry_over:
            raise InputError(
                f"no year's budget pays for one {dearest}, at {prices[dearest]:g}, so it would "
                "hold up the queue for ever; raise it, or set carry_over = true",
                "plan.budget.per_year",
            )

    @property
    def model(self) -> Model:
        if "" in self.types:
            return self.types[""].model
        remarks = [
            f"{name}: {note}" for name, it in self.types.items() for note in it.model.notes()
        ]
        return Several.model_construct(joined=self.process.graph, remarks=remarks)

    def resolved(self, data: Tables) -> Tables:
        """The scenario's tables, with an inventory file replaced by its rows."""
        if "file" not in data.get("inventory", ()):
            return data
        rows = [row.table() for row in self.listed]
        return {**data, "inventory": {"stagger": self.stagger, "rows": rows}}


def _resources(sections: Sections) -> list[Resource]:
    """The budget, if there is one, comes first."""
    budget = sections.plan.budget
    return [
        *([Resource("budget", "budget", budget)] if budget else []),
        *(Resource(name, "spares", keys) for name, keys in sections.spares.items()),
        *(Resource(name, "workshop", keys) for name, keys in sections.workshop.items()),
    ]
