"""Systems of parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from fleetmc.api.tables import Table
from fleetmc.laws import Duration
from fleetmc.models._common import Model
from fleetmc.sim.keys import Tables


@dataclass(frozen=True, kw_only=True)
class Standby(Table):
    """How the copies of a `Part` take over from one another.

    Args:
        running: How many run at a time; 1 by default.
        dormancy: How fast a waiting copy ages, against a running one; 0 by default.
        switch: The chance that a waiting copy starts when it is called; 1 by default.
    """

    running: int | None = None
    dormancy: float | None = None
    switch: float | None = None


@dataclass(frozen=True, kw_only=True)
class Part(Table):
    """A part of a `System` that fails and is repaired.

    Args:
        life: The time to failure.
        repair: How long a repair takes.
        count: How many copies there are; 1 by default.
        interval: The time between checks on the calendar. With one, failures hide.
        evident_share: The share of those failures that show at once; 0 by default.
        stagger: Spread the checks evenly over the interval.
        common_cause: The share of failures that strike all copies, or one for each of "hidden"
            and "evident".
        standby: Only some copies run, and the others wait.
    """

    life: Duration
    repair: Duration
    count: int | None = None
    interval: float | None = None
    evident_share: float | None = None
    stagger: bool | None = None
    common_cause: float | Mapping[str, float] | None = None
    standby: Standby | None = None


@dataclass(frozen=True, kw_only=True)
class System(Model, model="system"):
    """Named parts, and which of them the system needs.

    Args:
        up: An expression such as "power and (mains or generator) and 2 of sensor".
        part: By name, a `Part` or any other model. For copies of one, give `{**model, "count": 2}`.
        ageing: Whether parts age "always", the default, or only "while_up".
        crews: How many repairs can go on at once; any number by default.
    """

    up: str
    part: Mapping[str, Part | Tables]
    ageing: Literal["always", "while_up"] | None = None
    crews: int | None = None
