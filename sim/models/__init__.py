"""The built-in models. `model = "x"` is the class that the module `x` here names MODEL."""

import importlib
import pkgutil
from functools import cache

from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.models._base import Model

__all__ = ["Model", "model_class", "model_names"]


@cache
def model_names() -> list[str]:
    return [each.name for each in pkgutil.iter_modules(__path__) if not each.name.startswith("_")]


def model_class(name: object) -> type[Model]:
    if name not in model_names():
        raise InputError(unknown("model", name, model_names()), "model")
    model: type[Model] = importlib.import_module(f"{__name__}.{name}").MODEL
    return model
