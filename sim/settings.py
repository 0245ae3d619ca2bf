"""What a scenario says besides its model's keys, and the reading of that model."""

from typing import Annotated

from pydantic import Field

from fleetmc.sim.cost import Cost
from fleetmc.sim.errors import InputError, listed
from fleetmc.sim.keys import Tables
from fleetmc.sim.models import Model, model_class, model_names
from fleetmc.sim.schema import Count, Positive, Section, Whole, check_keys, validate

COUPLING_TABLES = ("workshop", "spares", "type", "inventory", "plan")


class RunSettings(Section):
    units: Count = 200_000
    horizon: Positive | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    replications: Annotated[Whole, Field(ge=2, le=100_000)] | None = None


class Settings(Section):
    """The keys that any scenario may have, whatever its model."""

    model: str = "types"
    time_unit: str | None = None
    run: RunSettings = Field(default_factory=RunSettings)
    cost: Cost | None = None


def read_model(tables: Tables) -> Model:
    """The model that `model` names, from all keys but the settings."""
    if "model" not in tables:
        check_keys([key for key in tables if key.lower().startswith("mod")], ["model"])
        raise InputError(f"missing; give one of {listed(model_names())}", "model")
    kind = model_class(tables["model"])
    check_keys(tables, [*kind.model_fields, *Settings.model_fields, *COUPLING_TABLES])
    return validate(kind, {key: tables[key] for key in tables if key in kind.model_fields})
