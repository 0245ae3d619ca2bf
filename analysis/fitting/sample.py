"""What the readers of the three kinds of record hand over for fitting."""

from collections.abc import Callable
from typing import NamedTuple

from fleetmc.analysis.fitting.checks import Evidence
from fleetmc.analysis.fitting.paths import Paths
from fleetmc.kernels.arrays import Ints


class Sample(NamedTuple):
    evidence: Evidence | Paths
    counts: dict[str, int]
    """What the rows held, for the user to check."""


Sampler = Callable[[Ints], Sample]
"""The sample in these rows. Raises InputError if they are too poor to fit."""
