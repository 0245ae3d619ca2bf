"""What the readers of each kind of record hand over for fitting."""

from collections.abc import Callable
from typing import NamedTuple

from fleetmc.analysis.fitting.checks import Evidence
from fleetmc.analysis.fitting.lives import Spans
from fleetmc.analysis.fitting.paths import Paths
from fleetmc.analysis.fitting.repeats import History
from fleetmc.kernels.arrays import Floats, Ints


class Sample(NamedTuple):
    evidence: Evidence | Paths
    counts: dict[str, int]
    """What the rows held, for the user to check."""
    rows: Ints
    """The table's row behind each life, check or reading."""
    rescaled: Callable[[Floats], Evidence | Paths]
    """The evidence with the times of each multiplied by its factor."""
    history: History | None = None
    repairs: Spans | None = None
    adjust_share: float = 0.0
    """Of the passed checks, those that ended in an adjustment."""


Sampler = Callable[[Ints], Sample]
"""The sample in these rows. Raises InputError if they are too poor to fit."""
