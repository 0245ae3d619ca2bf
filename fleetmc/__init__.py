"""Monte Carlo simulation of very large equipment fleets, checked against exact solutions.

The names in `__all__` are the public API; everything else may change.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

# A checkout without symlinks (as on Windows) has sim/, kernels/ and analysis/ beside this folder.
if not os.path.isdir(os.path.join(__path__[0], "sim")):
    __path__.append(os.path.dirname(__path__[0]))

from fleetmc.sim.errors import InputError, OutputError
from fleetmc.sim.version import VERSION

if TYPE_CHECKING:
    from fleetmc.bundled import examples
    from fleetmc.comparing import compare
    from fleetmc.drawing import diagram, graph_toml
    from fleetmc.exporting import export
    from fleetmc.fitting import fit
    from fleetmc.loading import load
    from fleetmc.optimizing import optimize
    from fleetmc.replaying import replay
    from fleetmc.reporting import figures, report
    from fleetmc.results import Result, open_result
    from fleetmc.risks import risk
    from fleetmc.running import run
    from fleetmc.sensitivities import sensitivity
    from fleetmc.sim.scenario import Scenario
    from fleetmc.solving import solve
    from fleetmc.sweeping import sweep

__version__ = VERSION

# Loaded on first use, so that `--help` needs neither Numba nor SciPy.
_HOMES = {
    "Result": "results",
    "Scenario": "sim.scenario",
    "compare": "comparing",
    "diagram": "drawing",
    "examples": "bundled",
    "export": "exporting",
    "figures": "reporting",
    "fit": "fitting",
    "graph_toml": "drawing",
    "load": "loading",
    "open_result": "results",
    "optimize": "optimizing",
    "replay": "replaying",
    "report": "reporting",
    "risk": "risks",
    "run": "running",
    "sensitivity": "sensitivities",
    "solve": "solving",
    "sweep": "sweeping",
}
__all__ = [
    "InputError",
    "OutputError",
    "Result",
    "Scenario",
    "compare",
    "diagram",
    "examples",
    "export",
    "figures",
    "fit",
    "graph_toml",
    "load",
    "open_result",
    "optimize",
    "replay",
    "report",
    "risk",
    "run",
    "sensitivity",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fleetmc' has no attribute {name!r}")
    return getattr(importlib.import_module(f"fleetmc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
