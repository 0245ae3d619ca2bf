"""Monte Carlo simulation of very large equipment fleets, checked against exact solutions.

The names in `__all__` are the public API; everything else may change.
"""

import os

import lazy_loader

# A checkout without symlinks (as on Windows) has sim/, kernels/ and analysis/ beside this folder.
if not os.path.isdir(os.path.join(__path__[0], "sim")):
    __path__.append(os.path.dirname(__path__[0]))

from fleetmc.sim.version import VERSION

__version__ = VERSION

# __init__.pyi lists the names. Each is loaded on first use, so `--help` needs no Numba or SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
