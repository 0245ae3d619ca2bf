"""What a run asks of a simulator, whether its units are independent or coupled."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import ClassVar

from fleetmc.sim.files.checkpoint import Arrays
from fleetmc.sim.histories import Histories
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import Curve

Offer = Callable[[Callable[[], Arrays]], None]
"""Is handed a way to get the sums so far, whenever they are consistent."""


class Runner(ABC):
    """A scenario made ready for a kernel. It keeps the sums of its last sample."""

    size_key: ClassVar[str]
    """The scenario's key for the number of independent samples."""
    scenario: Scenario
    pilot_size: int
    """The size of the first sample, when the run is to reach a precision."""
    curve: Curve
    recorded: int = 0
    """How many of the first units' histories will be asked for after the sample."""

    @property
    @abstractmethod
    def units(self) -> int: ...

    @property
    @abstractmethod
    def events_per_unit(self) -> float: ...

    def resize(self, size: int) -> None:
        self.scenario = self.scenario.with_values({self.size_key: size})

    @abstractmethod
    def check_size(self) -> None:
        """Refuse a sample that is beyond the limits."""

    @abstractmethod
    def sample(
        self, workers: Workers, progress: Progress, saved: Arrays | None, offer: Offer
    ) -> None:
        """Simulate the scenario, going on from sums that were `saved` from an offer."""

    @abstractmethod
    def histories(
        self, units: range, workers: Workers | None = None, progress: Progress | None = None
    ) -> Generator[Histories, None, None]:
        """These units' histories, in parts. `Process.label_of` gives their reported states."""

    @abstractmethod
    def was_revised(self, unit: int) -> bool:
        """Whether this unit's history differs from the one that version 0.1.0 gave it."""

    @abstractmethod
    def history_digest(self) -> str:
        """A digest of a few units' events: it tells whether the seed still gives them."""
