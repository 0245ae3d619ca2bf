"""Reading the columns of stress, and the level at which the law is wanted."""

import numpy as np

from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.analysis.fitting.stress import Stress
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.tables import Column
from fleetmc.sim.tables.questions import Blank, Choice

_KELVIN_PER_EV = 11604.518
_KELVINS = {"c": (273.15, 1.0), "k": (0.0, 1.0), "f": (459.67, 5 / 9)}
"""What to add to a temperature on each scale, and then to multiply it by."""
_SCALES = {"c": "celsius", "k": "kelvin", "f": "fahrenheit"}
_RELATIONS = ("arrhenius", "power", "linear", *(f"arrhenius_{scale}" for scale in _KELVINS))


def read_stresses(columns: Columns) -> list[Stress]:
    table, found = columns.table, {}
    # A later option for a column replaces an earlier one.
    for text in columns.options.stress:
        name, colon, relation = text.rpartition(":")
        if not colon:
            problem = f"{shown(text)} has no relation; add :arrhenius, :power or :linear to it"
            raise InputError(problem, "stress")
        if relation.lower() not in _RELATIONS:
            raise InputError(unknown("relation", relation, _RELATIONS), "stress")
        found[table.named(name)] = relation.lower()
    at = {table.named(name): value for name, value in columns.options.at.items()}
    if stray := [column for column in at if column not in found]:
        raise InputError(f"{stray[0]} is not a stress; add it with --stress, or leave it out", "at")
    if missing := [column for column in found if column not in at]:
        way = Choice(
            "that is the level in use", {"at": {it.handle: Blank("VALUE") for it in missing}}
        )
        table.ask("the law depends on the stress, and no level is given", [way])
    for place, column in enumerate(found, 1):
        columns.take("stress" if place == 1 else f"stress {place}", column)
    return [_stress(column, relation, at[column]) for column, relation in found.items()]


def _stress(column: Column, relation: str, at: float) -> Stress:
    levels = column.numbers()
    if relation == "arrhenius":
        relation += f"_{_temperature_scale(column, levels)}"
    both = np.append(levels, at)
    if relation != "linear":
        offset, factor = _KELVINS.get(relation.partition("_")[2], (0.0, 1.0))
        both = (both + offset) * factor
        least = f"give a value above {0.0 - offset:g}"
        column.check(both[:-1] > 0, f"is not allowed in this relation; {least}")
        if both[-1] <= 0:
            raise InputError(f"{at:g} is not allowed for {column}; {least}", "at")
        both = np.log(both) if relation == "power" else _KELVIN_PER_EV / both
    return Stress(column.name, relation.partition("_")[0], at, levels, both[:-1] - both[-1])


def _temperature_scale(column: Column, levels: Floats) -> str:
    for scale, name in _SCALES.items():
        if column.mentions([scale, name, name[:4], f"deg{scale}", f"temp{scale}"]):
            break
    else:
        if levels.min() >= 273:
            ways = [
                Choice(f"it is in {name.title()}", {"stress": [f"{column.handle}:arrhenius_{it}"]})
                for it, name in _SCALES.items()
            ]
            column.ask(0, "may be on any scale of temperature", ways)
        scale = "c"
    column.table.note(f"{column} is taken to be in degrees {_SCALES[scale].title()}.")
    return scale
