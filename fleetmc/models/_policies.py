"""Maintenance policies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from fleetmc.api.tables import Table
from fleetmc.laws import Duration
from fleetmc.models._common import CheckErrors, Model


@dataclass(frozen=True, kw_only=True)
class _Policy(Table):
    """A policy that may serve missions.

    Args:
        mission: A mission's length, for the measures of missions.
    """

    mission: float | None = None


@dataclass(frozen=True, kw_only=True)
class AgeReplacement(_Policy, Model, model="age_replacement"):
    """Renewal at a fixed age or at failure, whichever comes first.

    Args:
        interval: That age; without one, units run to failure.
        life: The time to failure.
        preventive: How long preventive work takes.
        repair: How long a repair takes.
    """

    interval: Duration | None = None
    life: Duration
    preventive: Duration | None = None
    repair: Duration


@dataclass(frozen=True, kw_only=True)
class Inspection(CheckErrors, _Policy, Model, model="inspection"):
    """Checks followed by preventive work, for failures that may show or hide.

    Args:
        interval: The operating time between checks.
        life: The time to failure.
        evident_share: The share of failures that show at once; 0 by default.
        verification: How long a check takes.
        preventive: How long preventive work takes.
        repair: How long a repair takes.
        period: A finite period of service. Without `interval`, its best schedule is found.
        step: The step in which time runs within that period; 1 by default.
    """

    interval: Duration | None = None
    life: Duration
    evident_share: float | None = None
    verification: Duration
    preventive: Duration
    repair: Duration
    period: float | None = None
    step: float | None = None


@dataclass(frozen=True, kw_only=True)
class Condition(_Policy, Model, model="condition"):
    """A warning comes before the failure, and checks look for it.

    Args:
        interval: The operating time between checks; with `failure_risk`, the most that it may be.
        life: A DN or DM life.
        warning_level: The share of the way to failure at which the warning stands.
        reading: What a check sees of a DN path; by default its highest value so far.
        failure_risk: The chance of failing before the next check, which is set from each reading.
        warning: In place of `life` and `warning_level`, the time from new to the warning.
        delay: With `warning`, the time from there to the failure.
        evident_share: The share of failures that show at once; 1 by default.
        false_failure: The chance that a check sends a unit that has not failed to repair.
        undetected_failure: The chance that a check misses a warning or a failure.
        verification: How long a check takes.
        preventive: How long preventive work takes.
        repair: How long a repair takes.
    """

    interval: float | None = None
    life: Duration | None = None
    warning_level: float | None = None
    reading: Literal["highest", "present"] | None = None
    failure_risk: float | None = None
    warning: Duration | None = None
    delay: Duration | None = None
    evident_share: float | None = None
    false_failure: float | None = None
    undetected_failure: float | None = None
    verification: Duration
    preventive: Duration
    repair: Duration


@dataclass(frozen=True, kw_only=True)
class ReliabilityControl(Model, model="reliability_control"):
    """Units run to failure, while the fleet's count of failures is watched.

    Args:
        life: The time to failure.
        repair: How long a repair takes.
        watched: How many units' failures are counted.
        window: The time over which they are counted.
        confidence: The least chance of no false alarm in a window; 0.95 by default.
    """

    life: Duration
    repair: Duration | None = None
    watched: int
    window: float
    confidence: float | None = None


@dataclass(frozen=True, kw_only=True)
class Block(Table):
    """A block of `Series`.

    Args:
        life: The time to failure.
        repair: How long a repair takes.
    """

    life: Duration
    repair: Duration


@dataclass(frozen=True, kw_only=True)
class Series(_Policy, Model, model="series"):
    """Blocks in series: a failed block alone is replaced, while the others pause.

    Args:
        block: The blocks.
        interval: The operating time after which all are renewed.
        preventive: How long preventive work takes.
        delay: From a failure until it is noticed.
    """

    block: Sequence[Block]
    interval: float | None = None
    preventive: Duration | None = None
    delay: Duration | None = None


@dataclass(frozen=True, kw_only=True)
class Imperfect(_Policy, Model, model="imperfect"):
    """Minimal repair at each failure, and preventive work that does not make the unit new.

    Args:
        variant: The work may do nothing ("A"), takes off a fixed age ("B"), or is bought ("C").
        interval: The operating time between preventive jobs.
        life: The time to failure.
        preventive: How long preventive work takes.
        repair: How long a repair takes.
        no_effect: A: the chance that the work does nothing.
        age_removed: B: the age that it takes off.
        replace_every: B: every so-manyth job is a replacement instead.
        replacement: B: how long that takes.
        spend: C: what each job costs.
        full_cost: C: what making the unit new would cost.
        reduces: C: what falls in proportion to the spending; the age by default.
    """

    variant: Literal["A", "B", "C"]
    interval: float
    life: Duration
    preventive: Duration | None = None
    repair: Duration | None = None
    no_effect: float | None = None
    age_removed: float | None = None
    replace_every: int | None = None
    replacement: Duration | None = None
    spend: float | None = None
    full_cost: float | None = None
    reduces: Literal["age", "hazard"] | None = None


@dataclass(frozen=True, kw_only=True)
class FailureKind(Table):
    """A kind of failure of `RepairLimit`.

    Args:
        share: Of the failures that the model's `life` brings; 1 by default.
        life: In place of a share, the time to a failure of this kind; the first life to end counts.
        repair: How long a repair takes.
        limit: The time after which the repair is dropped.
        lead_time: The wait for a spare.
        price: Of a spare.
    """

    share: float | None = None
    life: Duration | None = None
    repair: Duration
    limit: float | None = None
    lead_time: Duration
    price: float | None = None


@dataclass(frozen=True, kw_only=True)
class RepairLimit(Model, model="repair_limit"):
    """A repair that outlasts its limit is dropped, and a spare is ordered.

    Args:
        life: The time to a failure of any kind that has no life of its own.
        kind: The kinds of failure, whose shares sum to 1.
    """

    life: Duration | None = None
    kind: Sequence[FailureKind]


@dataclass(frozen=True, kw_only=True)
class Set(Table):
    """One of the parallel sets of `Environment`.

    Args:
        life: The time to failure.
        repair: How long a repair takes.
        stages: Split an exponential repair into so many equal stages.
    """

    life: Duration
    repair: Duration
    stages: int | None = None


@dataclass(frozen=True, kw_only=True)
class Level(Table):
    """A level of severity of `Environment`.

    Args:
        name: The prefix of its states.
        hazard: The factor on every life's hazard.
        repair_speed: The factor on every repair's hazard.
        rise: The rate of moving to the next level.
        fall: The rate of moving to the one before.
        jump: The rates of moving straight to other levels, by their names.
        above: In place of those rates, the interference at which the level begins.
    """

    name: str | None = None
    hazard: float | None = None
    repair_speed: float | None = None
    rise: float | None = None
    fall: float | None = None
    jump: Mapping[str, float] | None = None
    above: float | None = None


@dataclass(frozen=True, kw_only=True)
class Interference(Table):
    """A random interference, whose value sets the level.

    Args:
        mean: Its mean; 0 by default.
        sd: Its deviation.
        crossing_rate: Its upward crossings of the mean per unit of time.
        skewness: 0 by default.
        excess_kurtosis: 0 by default.
    """

    mean: float | None = None
    sd: float
    crossing_rate: float
    skewness: float | None = None
    excess_kurtosis: float | None = None


@dataclass(frozen=True, kw_only=True)
class Environment(_Policy, Model, model="environment"):
    """Sets in parallel, in an environment that switches at random between levels.

    Args:
        set: The sets, of which one must work.
        level: The levels, from the mildest on.
        interference: What drives the level, if its rates are not given.
        failure_cost: Of each set's failure.
    """

    set: Sequence[Set]
    level: Sequence[Level]
    interference: Interference | None = None
    failure_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class Price(Table):
    """Removing d of the age y costs base + per_age·y + per_removed·d^power, or as a table says.

    Args:
        base: Of any repair.
        per_age: Per unit of the age at failure.
        per_removed: The factor on the age removed.
        power: 1 by default.
        ages: For a table, its ages y at failure, rising from 0.
        removed: Its ages d removed, rising from 0 to at least the last y.
        table: In place of the formula, a row of prices for each y, with one for each d.
        replacement: Of a new unit.
    """

    base: float | None = None
    per_age: float | None = None
    per_removed: float | None = None
    power: float | None = None
    ages: Sequence[float] | None = None
    removed: Sequence[float] | None = None
    table: Sequence[Sequence[float]] | None = None
    replacement: float


@dataclass(frozen=True, kw_only=True)
class VirtualAge(Model, model="virtual_age"):
    """Each repair takes some age off the unit, at a price that grows with the age removed.

    Args:
        rule: How much a repair removes; by default, what costs least.
        degree: For Kijima's rules, the share that it removes.
        threshold: A unit that fails beyond this age is replaced.
        life: The time to failure.
        repair: How long a repair takes.
        replacement: How long a replacement takes; by default as long as a repair.
        price: Of repairs and of replacement.
        rule_discount: The discount rate at which the optimal rule is the best.
        points: The ages among which the optimal rule chooses; 100 by default.
    """

    rule: Literal["optimal", "minimal", "perfect", "kijima1", "kijima2"] | None = None
    degree: float | None = None
    threshold: float | None = None
    life: Duration
    repair: Duration | None = None
    replacement: Duration | None = None
    price: Price
    rule_discount: float | None = None
    points: int | None = None
