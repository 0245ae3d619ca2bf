"""From whatever names a scenario to a checked one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fleetmc.bundled import FOLDER, example_names, example_path
from fleetmc.fitted_laws import with_fits
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import parse_toml
from fleetmc.sim.text_files import read_text

Source = Scenario | Mapping[str, Any] | str | Path
"""A scenario, its tables, a TOML file, or the name of a bundled example."""


def load(source: Source, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario. `values` changes dotted keys, as in {"group.2.interval": 40}.

    A law given as `{ fit = "failures.csv" }` is fitted here, and stored as its parameters.
    """
    if isinstance(source, Scenario) and not values:
        return source
    return Scenario(*read_tables(source, values or {}))


def read_tables(source: Source, values: Mapping[str, Any]) -> tuple[Mapping[str, Any], str, Path]:
    """A scenario's tables before they are checked, with its name and its folder."""
    if isinstance(source, Scenario):
        data, name, folder = source.tables, source.source, source.folder
    elif isinstance(source, Mapping):
        data, name, folder = source, "scenario", Path()
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"{shown(source)} is not a scenario; give a file, an example or tables")
    else:
        path, name = _find(source), str(source)
        if path.suffix == ".h5":
            problem = "this is a result; give a scenario, or use `report`, `export` or `replay`"
            raise InputError(problem, source=name)
        data, folder = parse_toml(read_text(path), name), path.parent
    # Data for a bundled example is the user's own, and is not kept beside it.
    data_folder = Path() if folder == FOLDER else folder
    return with_fits(data, values, name, data_folder), name, folder


def _find(source: str | Path) -> Path:
    name = str(source)
    if os.path.exists(name) and not (os.path.isdir(name) and name in example_names()):
        return Path(name)
    if name in example_names():
        return example_path(name)
    if name.removesuffix(".toml") in example_names():
        fix = f"the bundled example is called {name.removesuffix('.toml')}"
    elif name.isidentifier():
        fix = unknown("example", name, example_names())
    else:
        fix = "check the name and the folder"
    raise InputError(f"no such file; {fix}", source=name)
