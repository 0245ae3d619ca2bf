"""What a run asks of the statistics of its sample."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

from fleetmc.analysis.estimation.claims import Against
from fleetmc.analysis.results import Summary
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.runner import Runner


@dataclass(frozen=True)
class RunOptions:
    """What decides a run's numbers, besides its scenario. `fleetmc.run` describes each."""

    curve: int = 0
    precision: float | None = None
    kernel: str = "auto"
    transient: bool = False
    spread: bool = False
    against: Against | None = None
    tallies_only: bool = False
    """Leave out the measures that take a further simulation."""

    def __post_init__(self) -> None:
        if not (is_count(self.curve) and self.curve <= 1e6):
            problem = f"{shown(self.curve)} is not allowed; give 0 to 1,000,000 points"
            raise InputError(problem, "curve")
        if self.precision is not None and not 0 < self.precision < 1:
            problem = f"{self.precision} is not allowed; give a half-width between 0 and 1"
            raise InputError(problem, "precision")


def is_count(value: object) -> bool:
    return isinstance(value, Real) and float(value) >= 0 and float(value).is_integer()


class Estimator(ABC):
    """Draws conclusions from the last sample of its runner."""

    margin: ClassVar[float]
    """On the size that a precision seems to need, since a standard error is itself noisy."""
    runner: Runner

    def goes_on(self) -> bool:
        """Whether the sample had not settled, and the runner is now set to take a better one."""
        return False

    def complete(self, workers: Workers, progress: Progress) -> None:  # noqa: B027
        """Sample further whatever a settled sample has seen too seldom."""

    @abstractmethod
    def half_widths(self) -> tuple[float, float]:
        """Of the 95 % interval of readiness: from the scatter alone, and with the rare states."""

    @abstractmethod
    def summary(self, workers: Workers) -> Summary: ...
