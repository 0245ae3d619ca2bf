"""Units that are verified at intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fleetmc.api.tables import Table
from fleetmc.laws import Duration
from fleetmc.models._common import CheckErrors, Model


@dataclass(frozen=True, kw_only=True)
class _Serviced(Table):
    """A unit that is verified and repaired.

    Args:
        interval: The operating time between checks.
        life: The time to failure.
        verification: How long a check takes.
        repair: How long a repair takes.
    """

    interval: Duration
    life: Duration
    verification: Duration
    repair: Duration


@dataclass(frozen=True, kw_only=True)
class _Checked(_Serviced, CheckErrors):
    """A unit whose checks err.

    Args:
        adjust_share: On the "age" clock, the share of passed sound units that are adjusted, and so
            made as new; 0 by default.
    """

    adjust_share: float | None = None


@dataclass(frozen=True, kw_only=True)
class Basic(_Serviced, Model, model="basic"):
    """A failure shows at once, and the check never errs.

    Args:
        clock: "renew" (the default) if a passed check makes a unit as new; "age" if it ages on.
    """

    clock: Literal["renew", "age"] | None = None


@dataclass(frozen=True, kw_only=True)
class FiveState(_Serviced, Model, model="five_state"):
    """Hidden failures are always found, but the check itself can break the unit.

    Args:
        clock: "renew" (the default) if a passed check makes a unit as new; "age" if it ages on.
        check_failure_rate: Of failures during a check.
        check_alarm_rate: Of false alarms during a check.
    """

    clock: Literal["renew", "age"] | None = None
    check_failure_rate: float | None = None
    check_alarm_rate: float | None = None


@dataclass(frozen=True, kw_only=True)
class Classical(_Checked, Model, model="classical"):
    """Failures hide until a check finds them, and the check errs both ways.

    Args:
        clock: "renew" (the default) if a passed check makes a unit as new; "age" if it ages on.
        evident_share: The share of failures that show at once; 0 by default.
        preventive_every: Renew the unit after so many passed checks.
        preventive: How long preventive work takes.
    """

    clock: Literal["renew", "age"] | None = None
    evident_share: float | None = None
    preventive_every: int | None = None
    preventive: Duration | None = None


@dataclass(frozen=True, kw_only=True)
class Recheck(_Checked, Model, model="recheck"):
    """As `Classical`, but a second check clears a false alarm.

    Args:
        clock: "renew" (the default) if a passed check makes a unit as new; "age" if it ages on.
        recheck: How long the second check takes.
    """

    clock: Literal["renew", "age"] | None = None
    recheck: Duration


@dataclass(frozen=True, kw_only=True)
class Instrument(_Checked, Model, model="instrument"):
    """An instrument that ages, with evident failures beside hidden ones.

    Args:
        clock: It always ages on through a passed check.
        evident: The operating time to a failure that shows at once.
        bad_repair: The chance that a repair returns the unit already failed.
    """

    clock: Literal["age"] | None = None
    evident: Duration | None = None
    bad_repair: float | None = None


@dataclass(frozen=True, kw_only=True)
class Redundant(Model, model="redundant"):
    """Equal channels that fail unseen; each check restores them all.

    Args:
        channels: How many there are.
        needed: How many must work; 1 by default.
        interval: The operating time between checks.
        life: That of one channel.
        verification: How long a check takes.
        replacement: How long each failed channel then takes to replace, in a state of that name.
    """

    channels: int
    needed: int | None = None
    interval: Duration
    life: Duration
    verification: Duration
    replacement: Duration | None = None


@dataclass(frozen=True, kw_only=True)
class _Group(_Checked):
    """A degradation group.

    Args:
        degrade_failed: The chance that a failed unit moves to the next group.
    """

    degrade_failed: float | None = None


@dataclass(frozen=True, kw_only=True)
class FanGroup(_Group):
    """A degradation group of `Fan`.

    Args:
        share: The chance that a cycle falls under this group.
    """

    share: float


@dataclass(frozen=True, kw_only=True)
class Fan(Model, model="fan"):
    """Degradation groups with full recovery: each cycle falls under one, by chance.

    Args:
        clock: "renew" (the default) if a passed check makes a unit as new; "age" if it ages on.
        group: The groups, whose shares sum to 1.
    """

    clock: Literal["renew", "age"] | None = None
    group: Sequence[FanGroup]


@dataclass(frozen=True, kw_only=True)
class FleetGroup(_Group):
    """A degradation group of `Fleet`.

    Args:
        degrade: The chance per interval of moving, sound, to the next group.
        degrade_rate: The same per unit of time, in place of `degrade`.
        diagnose_share: The chance that a failed unit is diagnosed, and not just repaired.
        diagnosis: How long that takes.
        overhaul_share: The chance that a diagnosed unit is overhauled, and not renewed.
        overhaul: How long that takes.
    """

    degrade: float | None = None
    degrade_rate: float | None = None
    diagnose_share: float | None = None
    diagnosis: Duration | None = None
    overhaul_share: float | None = None
    overhaul: Duration | None = None


@dataclass(frozen=True, kw_only=True)
class RenewalKind(Table):
    """One way to renew a unit.

    Args:
        share: Of all renewals.
        time: How long it takes.
    """

    share: float
    time: Duration


@dataclass(frozen=True, kw_only=True)
class Renewal(Table):
    """The ways in which a `Fleet` renews its units. Their shares sum to 1.

    Args:
        purchase: By buying a new one.
        modernization: By modernising it.
        development: By developing a new one.
    """

    purchase: RenewalKind | None = None
    modernization: RenewalKind | None = None
    development: RenewalKind | None = None


@dataclass(frozen=True, kw_only=True)
class Fleet(Model, model="fleet"):
    """Degradation groups with partial recovery: repair, overhaul, or renewal into the first.

    Args:
        clock: "renew" (the default) if a passed check makes a unit as new; "age" if it ages on.
        group: The groups, from new to worn.
        renewal: For diagnosed units that are not overhauled.
    """

    clock: Literal["renew", "age"] | None = None
    group: Sequence[FleetGroup]
    renewal: Renewal | None = None
