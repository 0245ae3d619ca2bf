"""From whatever names a scenario to a checked one."""

import os
from collections.abc import Mapping
from pathlib import Path

from fleetmc.analysis.studies.fitted_laws import with_fits
from fleetmc.bundled import FOLDER, example_names, example_path
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.scenario import Remarks, Scenario
from fleetmc.sim.scenario_text import copied, parse_toml
from fleetmc.sim.text_files import read_text

Source = Scenario | Tables | str | Path
"""A scenario, its tables, one of `fleetmc.models`, a TOML file, or a bundled example's name."""


def load(source: Source, values: Tables | None = None) -> Scenario:
    """Read and check a scenario.

    A law given as `{ fit = "failures.csv" }` is fitted here, and stored as its parameters.

    Args:
        source: A TOML file, a bundled example's name, one of `fleetmc.models`, a dictionary of a
            file's tables, or a `Scenario`.
        values: Dotted keys to change, as `--set` does: {"group.2.interval": 40}. None removes one.
    """
    values = by_key(values)
    if isinstance(source, Scenario) and not values:
        return source
    return Scenario(*read_tables(source, values))


def by_key(given: Tables | None) -> Tables:
    """A pandas Series or DataFrame serves as a dictionary of its labels or columns."""
    return {} if given is None else dict(given.items())


def load_sized(
    source: Source, units: float | None, horizon: float | None, seed: int | None
) -> Scenario:
    """The scenario with those keys of `[run]` that are given."""
    given = {"run.units": units, "run.horizon": horizon, "run.seed": seed}
    return load(source, {key: value for key, value in given.items() if value is not None})


def read_tables(source: Source, values: Tables) -> tuple[Tables, str, Path, Remarks]:
    """A scenario's tables before they are checked, with its name, its folder and its remarks."""
    remarks = source.remarks_beside(values) if isinstance(source, Scenario) else {}
    if isinstance(source, Scenario):
        data, name, folder = source.tables, source.source, source.folder
    elif isinstance(source, Mapping):
        data, name, folder = copied(source), "scenario", Path()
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
    data, fitted = with_fits(data, copied(values), name, data_folder)
    return data, name, folder, {**remarks, **fitted}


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
