"""Keys and states that the verification models share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.graph import State, Target, Timer
from fleetmc.sim.laws import Exponential, Fixed, Law
from fleetmc.sim.laws.parse import number
from fleetmc.sim.metrology.tolerance import Control, check_errors
from fleetmc.sim.schema import Duration, Interval, NonNegative, Number, Probability, Section

Clock = Literal["renew", "age"]
UNSET_CLOCK = (
    'clock is not set, so "renew" is used: each passed verification makes the unit as good as '
    'new. If your units go on ageing, set clock = "age"; the answer can differ widely.'
)


def clock_notes(clock: Clock | None, lives: Iterable[Law]) -> list[str]:
    """Say which clock applies when the scenario leaves it open and it matters."""
    if clock is not None or all(isinstance(life, Exponential) for life in lives):
        return []
    return [UNSET_CLOCK]


def _tolerance(given: object) -> float | tuple[float, float]:
    """δ of the simple form, or α and β from the general form's table."""
    if isinstance(given, Mapping):
        return Control(given).errors()
    if (tolerance := number(given)) <= 0:
        raise InputError(f"{shown(given)} is not allowed; give a number above 0")
    return tolerance


class CheckErrors(Section):
    """The two ways in which a verification errs, given directly or through a tolerance."""

    false_failure: Probability | None = None
    undetected_failure: Probability | None = None
    tolerance: Annotated[Any, PlainValidator(_tolerance)] = None
    error_ratio: NonNegative | None = None
    guard_band: Number | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if isinstance(self.tolerance, tuple):
            for key in ("error_ratio", "guard_band"):
                if getattr(self, key) is not None:
                    raise InputError(f"tolerance is a table, so give this as tolerance.{key}", key)
        elif self.tolerance is None and self.guard_band is not None:
            raise InputError("missing; a guard band needs tolerance and error_ratio", "tolerance")
        elif (self.tolerance is None) != (self.error_ratio is None):
            key = "tolerance" if self.tolerance is None else "error_ratio"
            raise InputError("missing; tolerance and error_ratio go together", key)
        if self.tolerance is not None and {self.false_failure, self.undetected_failure} != {None}:
            problem = (
                "give either tolerance and error_ratio, or false_failure and undetected_failure"
            )
            raise InputError(f"{problem}, not both", "tolerance")
        if self.undetected_failure == 1:
            problem = "1 means that no failure is ever found; give a probability below 1"
            raise InputError(problem, "undetected_failure")
        if self.errors()[1] == 1:
            raise InputError("this check finds no failure; narrow its limits", "tolerance")
        return self

    def errors(self) -> tuple[float, float]:
        """The probabilities of a false failure (α) and of an undetected one (β)."""
        if isinstance(self.tolerance, tuple):
            return self.tolerance
        if self.tolerance is not None:
            return check_errors(self.tolerance, self.error_ratio, self.guard_band or 0.0)
        return self.false_failure or 0.0, self.undetected_failure or 0.0


class Serviced(Section):
    """A unit that is verified at intervals and repaired."""

    interval: Interval
    life: Duration
    verification: Duration
    repair: Duration

    def timers(self, prefix: str = "") -> dict[str, Timer]:
        return {f"{prefix}life": Timer(self.life), f"{prefix}due": Timer(self.interval)}

    def working(
        self, clock: Clock | None, prefix: str = "", when_due: Target | None = None
    ) -> State:
        life, due = self.timers(prefix)
        return State(
            up=True,
            restart=[due] if clock == "age" else [life, due],
            on={life: f"{prefix}failed", due: when_due or f"{prefix}verify_working"},
        )

    def repairs(self, back: Target, renewed: Sequence[str], prefix: str = "") -> dict[str, State]:
        """The repair of a failed unit and that of a sound one, reported as one state."""
        repair = State(time=self.repair, to=back, restart=renewed, role="repair")
        needless = replace(repair, label=f"{prefix}repair", role="false_repair")
        return {f"{prefix}repair": repair, f"{prefix}false_repair": needless}


class Checked(Serviced, CheckErrors):
    """A unit that fails unseen, and whose verification errs both ways."""

    adjust_share: Probability = 0.0
    """Of the sound units that pass, those that are adjusted and so made as new."""

    def working(
        self, clock: Clock | None, prefix: str = "", when_due: Target | None = None
    ) -> State:
        if self.adjust_share and clock != "age":
            problem = 'every pass already renews a unit; set clock = "age", or remove this'
            raise InputError(problem, "adjust_share")
        return super().working(clock, prefix, when_due)

    def verify_working(
        self, passed: str | Mapping[str, float], rejected: str, prefix: str = "", suffix: str = ""
    ) -> dict[str, State]:
        """The check of a sound unit, and the adjustment, which takes no time, that may follow."""
        false_failure, adjustment = self.errors()[0], f"{prefix}adjustment"
        shares = {passed: 1.0} if isinstance(passed, str) else passed
        untouched = (1 - false_failure) * (1 - self.adjust_share)
        onward = {name: share * untouched for name, share in shares.items()}
        states = {}
        if self.adjust_share:
            onward[adjustment + suffix] = (1 - false_failure) * self.adjust_share
            states[adjustment + suffix] = State(
                time=Fixed(0.0),
                to=passed,
                restart=[f"{prefix}life"],
                label=adjustment if suffix else None,
                role="preventive",
            )
        check = State(
            time=self.verification,
            to=onward | {rejected: false_failure},
            label=f"{prefix}verify_working" if suffix else None,
            role="verification",
        )
        return {f"{prefix}verify_working{suffix}": check} | states

    def service(
        self,
        prefix: str = "",
        *,
        back: str | Mapping[str, float] | None = None,
        after_failed: Target | None = None,
        diverted: Mapping[str, float] | None = None,
    ) -> dict[str, State]:
        """The states of the classical model other than `working`.

        Passed and repaired units go `back`. The probabilities in `diverted` are taken out of
        the way from `verify_failed` to `repair`.
        """
        undetected = self.errors()[1]
        life, due = self.timers(prefix)
        back = back or f"{prefix}working"
        diverted = diverted or {}
        return {
            f"{prefix}failed": State(
                on={due: after_failed or f"{prefix}verify_failed"}, role="hidden_failure"
            ),
            **self.verify_working(back, f"{prefix}false_repair", prefix),
            f"{prefix}verify_failed": State(
                time=self.verification,
                to={
                    f"{prefix}undetected": undetected,
                    **diverted,
                    f"{prefix}repair": remainder(undetected, *diverted.values()),
                },
                role="verification",
            ),
            f"{prefix}undetected": State(
                time=self.interval, to=f"{prefix}verify_failed", role="hidden_failure"
            ),
        } | self.repairs(back, [life], prefix)


def remainder(*probabilities: float) -> float:
    """1 less these probabilities; what only rounding leaves over counts as 0."""
    left = 1 - sum(probabilities)
    return left if left > 4e-16 else 0.0
