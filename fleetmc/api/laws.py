"""Looking at laws."""

import os
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from fleetmc.analysis.estimation.estimator import is_count
from fleetmc.analysis.studies.laws import GAMMAS, describe
from fleetmc.api.scenarios import Source, load
from fleetmc.present.outputs import outputs
from fleetmc.present.views.laws import Laws
from fleetmc.sim.errors import InputError, listed, located, shown
from fleetmc.sim.files.drafts import File
from fleetmc.sim.keys import Tables, expanded, get_value, leaves
from fleetmc.sim.laws import Law, parse_law
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import copied, parse_toml

_MOST_LAWS = 8


def law(
    laws: Source | Any,
    *,
    key: str | Iterable[str] = (),
    gamma: float | Iterable[float] = GAMMAS,
    at: float | Iterable[float] = (),
    seed: int = 1,
    plot: File | None = None,
    paths: File | None = None,
    report: File | None = None,
    force: bool = False,
) -> Laws:
    """The mean, quantiles and γ-percent lives of laws, with their plots.

    Args:
        laws: A law, as a table, an inline TOML table or a law of SciPy's; a scenario; or a list.
        key: Of a scenario, the dotted keys of the laws to show; by default all its laws.
        gamma: The per cents of units that are to survive.
        at: Times at which to give F, survival, density and hazard too.
        seed: Of the sample paths.
        plot: A picture of density, hazard and survival to write.
        paths: A picture of sample paths to write, for `dm`, `dn`, `fan` and `diffusion`.
        report: An HTML report to write.
        force: Replace files that exist.
    """
    found, scenarios = dict[str, Law](), list[Scenario]()
    several = list(laws) if isinstance(laws, list | tuple) else [laws]
    for given in several:
        if _is_scenario(given):
            scenarios.append(scenario := load(given))
            named = _in_scenario(scenario, _listed(key))
            found |= {f"{scenario.source}: {it}" if several[1:] else it: x for it, x in named}
        else:
            with located(source="law"):
                inline = isinstance(given, str)
                parsed = parse_law(
                    copied(parse_toml(f"law = {given}", "law")["law"] if inline else given)
                )
            found[_name(parsed)] = parsed
    if _listed(key) and not scenarios:
        raise InputError("it names a law in a scenario, and none is given; remove it", "key")
    if not 0 < len(found) <= _MOST_LAWS:
        raise InputError(
            f"there are {len(found)} laws; give 1 to {_MOST_LAWS}, or choose with --key"
        )
    if not is_count(seed):
        raise InputError(f"{shown(seed)} is not allowed; give a whole number from 0 up", "seed")
    if paths and not any(it.path(np.zeros(1)) for it in found.values()):
        raise InputError(
            "only dm, dn, fan and diffusion have paths; leave this option out", "paths"
        )
    units = {it.time_unit for it in scenarios} - {None}
    if len(units) > 1:
        raise InputError(f"times are in {listed(sorted(map(str, units)))}; show one unit at a time")
    notes = [note for it in scenarios for note in it.notes if note not in it.model.notes()]
    with outputs(force, plot=plot, paths=paths, report=report) as write:
        figures = describe(found, _listed(gamma), _listed(at), notes, next(iter(units), None))
        write(result := Laws.of(figures, seed=int(seed)))
    return result


def _listed(values: Any) -> list[Any]:
    return [values] if isinstance(values, str | Real) else list(values)


def _is_scenario(given: object) -> bool:
    if isinstance(given, Mapping):
        return "model" in given or "type" in given
    if isinstance(given, str):
        return not given.lstrip().startswith("{")
    return isinstance(given, Scenario | os.PathLike)


def _in_scenario(scenario: Scenario, keys: list[str]) -> Iterator[tuple[str, Law]]:
    tables = scenario.tables
    with located(source=scenario.source):
        for key in [each for it in keys for each in expanded(tables, it)] or _law_keys(tables):
            value = get_value(tables, key)
            with located(key):
                if isinstance(value, Mapping):  # a graph's timer may say more than its law
                    value = {name: it for name, it in value.items() if name != "keeps_age"}
                found = parse_law(value)
            yield key, found


def _law_keys(tables: Tables) -> list[str]:
    """Those of the laws of time that are not inside another."""
    found = [
        key.removesuffix(".law")
        for key, value in leaves(tables)
        if (key.endswith(".law") or hasattr(value, "cdf")) and "tolerance" not in key.split(".")
    ]
    return [key for key in found if not any(key.startswith(f"{other}.") for other in found)]


def _name(law: Law) -> str:
    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            keys = (f"{key} = {text(it)}" for key, it in value.items() if key != "law")
            return f"{value['law']}({', '.join(keys)})"
        if isinstance(value, list):
            return f"[{', '.join(map(text, value))}]"
        return f"{value:.12g}" if isinstance(value, float) else str(value).lower()

    return text(law.spec())
