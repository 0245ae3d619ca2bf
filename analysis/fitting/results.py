"""The result of a fit. An interval has an infinite end where the records set no bound."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fleetmc.analysis.fitting.crossings import CrossingCheck
from fleetmc.analysis.fitting.goodness_of_fit import GoodnessOfFit
from fleetmc.analysis.fitting.repeats import MeanCount, Trend
from fleetmc.analysis.fitting.turnbull import ObservedSurvival
from fleetmc.analysis.record import Json, Record, plain
from fleetmc.sim.errors import InputError
from fleetmc.sim.scenario import Scenario

Ends = tuple[float, float]


@dataclass(frozen=True)
class Interval(Record):
    """An estimate, and the ends of its confidence interval."""

    estimate: float
    interval: Ends


@dataclass(frozen=True)
class PercentLife(Interval):
    """The age that `percent` per cent of new units reach."""

    percent: float


@dataclass(frozen=True)
class TargetInterval(Interval):
    """The age at which a new unit's reliability falls to `reliability`."""

    reliability: float


@dataclass(frozen=True)
class CheckInterval(Interval):
    """The time between checks at which, in the long run, `reliability` of units come in sound."""

    reliability: float
    adjust_share: float
    """The share of passes that are taken to make a unit as new."""


@dataclass(frozen=True)
class BestInterval(Interval):
    """The best value of the scenario's `key`, which is now `given`."""

    key: str
    given: float
    searched: Ends

    @property
    def at_edge(self) -> bool:
        """Whether the search ended there, so that the true optimum may lie beyond."""
        return self.estimate in self.searched


@dataclass(frozen=True)
class ScenarioEffect(Record):
    """The scenario `name`, with the best law at its `key`."""

    name: str
    key: str
    notes: list[str]
    readiness: Interval
    best_interval: BestInterval | None = None
    best_readiness: Interval | None = None


@dataclass(frozen=True)
class StressEffect(Interval):
    """γ, by which `column` multiplies the life by exp(γ·g); the law holds where it is `at`."""

    column: str
    relation: str
    at: float


@dataclass(frozen=True)
class LawFit(Record):
    law: str
    parameters: dict[str, float]
    log_likelihood: float
    aic: float
    intervals: dict[str, Ends]
    goodness_of_fit: GoodnessOfFit | None
    gamma_percent_life: PercentLife
    target_interval: TargetInterval
    process: dict[str, float] | None = None
    """For degradation paths, the process behind the law, in the readings' own units."""
    crossings: CrossingCheck | None = None
    stress: list[StressEffect] | None = None
    stress_relation: GoodnessOfFit | None = None

    @property
    def inline(self) -> str:
        """The law as a scenario file writes it."""
        keys = "".join(f", {key} = {value:.7g}" for key, value in self.parameters.items())
        return f'{{ law = "{self.law}"{keys} }}'


@dataclass(frozen=True)
class RepairTimes(Record):
    """The `mean` and `median` are of the finished repairs; `repair` is a line for a scenario."""

    count: int
    mean: float
    median: float
    repair: str
    fit: LawFit | None


@dataclass(frozen=True)
class Repeats(Record):
    """What repeated failures show besides the law."""

    repair: str
    mean_cumulative_count: MeanCount
    trend: Trend | None
    repair_times: RepairTimes | None


@dataclass(frozen=True)
class ReadingPath(Record):
    time: list[float]
    reading: list[float]


@dataclass(frozen=True)
class SurvivalBand(Record):
    time: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class FitCurves(Record):
    """What a plot of the fit shows, besides the laws."""

    observed: ObservedSurvival
    band: SurvivalBand | None = None
    limit: float | None = None
    paths: list[ReadingPath] | None = None


@dataclass(frozen=True)
class HowRead(Record):
    """What the table was taken to hold, and which column was taken for each role."""

    kind: str
    form: str
    rows: int
    columns: dict[str, str]
    notes: list[str]
    skipped_rows: list[int] | None = None

    @property
    def roles(self) -> str:
        return ", ".join(f"{role} = {name!r}" for role, name in self.columns.items())


@dataclass(frozen=True, kw_only=True)
class Fits(Record):
    """Of a whole table, or of the one `group` in it."""

    file: str
    time_unit: str | None
    confidence: float
    read: HowRead
    laws: list[LawFit] = field(default_factory=list, repr=False)
    """Best first."""
    unfitted: dict[str, str] = field(default_factory=dict, repr=False)
    """The laws that have no estimate, each with the reason."""
    counts: dict[str, int] | None = None
    notes: list[str] | None = None
    curves: FitCurves | None = field(default=None, repr=False)
    check_interval: CheckInterval | None = None
    """Under the best law."""
    scenario: ScenarioEffect | None = None
    repeats: Repeats | None = None
    all_causes: LawFit | None = None
    """Where the `groups` are causes, the life that ends at the first of their best laws."""
    reason: str | None = None
    """Why a group's records are too poor to fit, or why the causes give no life."""
    group: str | None = field(default=None, repr=False)
    groups: Mapping[str, "Fits"] = field(default_factory=dict, repr=False)
    """Each group's own fits, where the rows were split `by` a column or by `cause`."""
    given_scenario: Scenario | None = field(default=None, repr=False)

    @property
    def found(self) -> str:
        """The `counts`, in words."""
        counts = (self.counts or {}).items()
        return ", ".join(f"{kind.replace('_', '-')} {n:,}" for kind, n in counts if n)

    @property
    def life_line(self) -> str | None:
        """The best law, as a line to paste into a scenario file."""
        if self.all_causes:
            laws = ", ".join(group.laws[0].inline for group in self.groups.values())
            return f'life = {{ law = "first_of", laws = [{laws}] }}'
        return f"life = {self.laws[0].inline}" if self.laws else None

    @property
    def life(self) -> Json:
        """The best law, as a value for a scenario's `life`."""
        if self.all_causes:
            return {"law": "first_of", "laws": [group.life for group in self.groups.values()]}
        if self.groups and not self.reason:
            raise InputError("each group has its own law; take it from `groups[NAME].life`")
        if not self.laws:
            reason = self.reason or next(iter(self.unfitted.values()))
            raise InputError(f"no law could be fitted; {reason}")
        return {"law": self.laws[0].law, **self.laws[0].parameters}

    def to_dict(self) -> Json:
        shared = () if self.group is None else ("file", "time_unit", "confidence", "read")
        own = {key: value for key, value in super().to_dict().items() if key not in shared}
        if self.groups:
            life = {"life": self.life_line} if "cause" in self.read.columns else {}
            return own | {"groups": plain(self.groups)} | life
        none = {"parameters": None, "log_likelihood": None}
        unfitted = [{"law": law, **none, "reason": why} for law, why in self.unfitted.items()]
        own |= {"fits": plain(self.laws) + unfitted, "life": self.life_line}
        return own | ({"plot": self.curves.to_dict()} if self.curves else {})
