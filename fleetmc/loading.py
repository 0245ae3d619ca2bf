"""From whatever names a scenario to a checked one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fleetmc.bundled import example_names, example_path
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.scenario import Scenario, changed, parse_toml
from fleetmc.sim.text import read_text

Source = Scenario | Mapping[str, Any] | str | Path
"""A scenario, its tables, a TOML file, or the name of a bundled example."""


def load(source: Source, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario. `values` changes dotted keys, as in {"group.2.interval": 40}."""
    if isinstance(source, Scenario):
        return source.with_values(values or {})
    if isinstance(source, Mapping):
        data, name, folder = source, "scenario", Path()
    else:
        path, name = _find(source), str(source)
        data, folder = parse_toml(read_text(path), name), path.parent
    return Scenario(changed(data, values or {}, name), name, folder)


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
