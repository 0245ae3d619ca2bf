"""What any model may have besides its own keys."""

from collections.abc import Mapping
from dataclasses import dataclass

from fleetmc.api.scenarios import load
from fleetmc.api.tables import Table
from fleetmc.sim.keys import Tables


@dataclass(frozen=True, kw_only=True)
class Cost(Table):
    """What states cost, and what up time earns.

    Args:
        rate: By state, the cost per unit of time in it.
        entry: By state, the cost of each visit.
        income: Per unit of up time.
        discount: The continuous rate, per unit of time.
    """

    rate: Mapping[str, float] | None = None
    entry: Mapping[str, float] | None = None
    income: float | None = None
    discount: float | None = None


@dataclass(frozen=True, kw_only=True)
class Run(Table):
    """How much to simulate.

    Args:
        units: The fleet's size; 200,000 by default.
        horizon: The time to simulate.
        seed: The random seed; 1 by default.
    """

    units: float | None = None
    horizon: float | None = None
    seed: int | None = None


@dataclass(frozen=True, kw_only=True)
class Model(Table):
    """The base of the built-in models.

    Args:
        time_unit: A label for the output, such as "day".
        cost: The costs and the income.
        run: How much to simulate.
    """

    time_unit: str | None = None
    cost: Cost | None = None
    run: Run | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        load(self)


@dataclass(frozen=True, kw_only=True)
class CheckErrors(Table):
    """The two ways in which a check errs.

    Args:
        false_failure: The chance α that a sound unit is rejected; 0 by default.
        undetected_failure: The chance β that a failed unit passes; 0 by default.
        tolerance: In place of those two: δ, or the keys that `risk` takes.
        error_ratio: With δ, the error's deviation as a share of the value's.
        guard_band: With δ, how far inside it a reading must be to pass.
    """

    false_failure: float | None = None
    undetected_failure: float | None = None
    tolerance: float | Tables | None = None
    error_ratio: float | None = None
    guard_band: float | None = None
