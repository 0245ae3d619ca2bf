"""Inspection over a finite period: the interval that gives most up time for each time left.

Time runs on a grid of steps. When the period is over the unit is renewed and another begins, so
long-run readiness is the expected up time of one period over its length.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import AgeChange, ByAge, Graph, Role, State, Target, Timer
from fleetmc.sim.laws import Fixed, Law
from fleetmc.sim.models._policy import INSTANT

MOST_STEPS = 2000
START = "new_period"


def _whole_steps(time: Law, step: float, key: str) -> int:
    if not isinstance(time, Fixed):
        raise InputError("a law is not allowed with `period`; give a number", key)
    if abs(time.value / step - (steps := round(time.value / step))) > 1e-9:
        problem = f"{time.value:g} is not a whole number of steps of {step:g}"
        raise InputError(f"{problem}; round it, or set `step`", key)
    return steps


class Period:
    def __init__(
        self,
        life: Law,
        evident_share: float,
        length: float,
        step: float,
        times: Mapping[str, Law],
        interval: float | None,
    ) -> None:
        if not 1 <= length / step <= MOST_STEPS:
            problem = f"{step:g} cuts the period into {length / step:,.6g} steps"
            raise InputError(f"{problem}; give one that makes 1 to {MOST_STEPS:,}", "step")
        self.life, self.evident_share, self.step = life, evident_share, step
        self.steps = _whole_steps(Fixed(length), step, "period")
        self._lasts = {key: _whole_steps(time, step, key) for key, time in times.items()}
        self._fixed = interval and min(max(round(interval / step), 1), self.steps)
        ages = step * np.arange(1, self.steps + 1)
        self._survival, self._up_time = life.survival(ages), life.integrated_survival(ages)

    def _options(self, values: Floats, left: int) -> Floats:
        """The up time with `left` steps to go, for each next interval of 1 to `left` steps."""

        def after(*work: str) -> Floats:
            lost = min(sum(self._lasts[key] for key in work), left)
            return values[..., np.maximum(left - np.arange(1, left + 1) - lost, 0)]

        survival, evident = self._survival[:left], self.evident_share
        return (
            self._up_time[:left]
            + survival * after("verification", "preventive")
            + (1 - evident) * (1 - survival) * after("verification", "repair")
            - evident * np.cumsum(np.diff(survival, prepend=1.0) * after("repair"), axis=-1)
        )

    @cached_property
    def best(self) -> tuple[Ints, Floats]:
        """For each number of steps left, the best next interval in steps, and its up time."""
        intervals, values = np.zeros(self.steps + 1, np.int64), np.zeros(self.steps + 1)
        for left in range(1, self.steps + 1):
            options = self._options(values, left)
            # Of equally good intervals, the longest makes least work.
            intervals[left] = np.flatnonzero(options >= options.max() * (1 - 1e-13))[-1] + 1
            values[left] = options[intervals[left] - 1]
        return intervals, values

    def fixed_up_times(self, intervals: Ints) -> Floats:
        """The up time of a period under each of these constant intervals, given in steps."""
        values, rows = np.zeros((len(intervals), self.steps + 1)), np.arange(len(intervals))
        for left in range(1, self.steps + 1):
            values[:, left] = self._options(values, left)[rows, np.minimum(intervals, left) - 1]
        return values[:, -1]

    def graph(self) -> Graph:
        """States are named by the step at which they begin or, for failed units, end.

        They are listed so that each leads only to later ones, or to the start.
        """
        states = {START: State(time=INSTANT, to=self._to("working", 0))}
        for now in range(self.steps + 1):
            states[f"waiting {now}"] = self._wait(now, "repair", "waiting")
            states[f"failed {now}"] = self._wait(now, "verify_failed", "failed")
            if now < self.steps:
                states |= self._service(now) | self._working(now)
        return Graph(
            states, {"life": Timer(self.life), "calendar": Timer(Fixed(self._time_left(0)))}
        )

    def _time_left(self, now: int) -> float:
        return (self.steps - now) * self.step

    def _to(self, name: str, now: int) -> Target:
        if now >= self.steps:
            return START
        if name != "working":
            return f"{name} {now}"
        # Whether the next failure will show is settled beforehand.
        return {f"evident {now}": self.evident_share, f"hidden {now}": 1 - self.evident_share}

    def _wait(self, until: int, then: str, label: str) -> State:
        """Put the calendar forward, so that it runs out at the step `until`."""
        forward = {"calendar": AgeChange(shift=self._time_left(until))}
        on = {"calendar": self._to(then, until)}
        return State(age=forward, on=on, label=label, role="hidden_failure")

    def _service(self, now: int) -> dict[str, State]:
        ways: dict[str, tuple[Role, str]] = {
            "verify_working": ("verification", "preventive"),
            "verify_failed": ("verification", "repair"),
            "preventive": ("preventive", "working"),
            "repair": ("repair", "working"),
        }
        states = {}
        for name, (role, then) in ways.items():
            steps = min(self._lasts[role], self.steps - now)
            time, target = Fixed(steps * self.step), self._to(then, now + steps)
            states[f"{name} {now}"] = State(time=time, to=target, label=name, role=role)
        return states

    def _working(self, now: int) -> dict[str, State]:
        left = self.steps - now
        steps = min(int(self._fixed), left) if self._fixed else int(self.best[0][left])
        # A failure exactly on a step belongs to the step that it ends.
        limits = np.nextafter(self.step * np.arange(1, steps), np.inf).tolist()
        shows = ByAge(limits, [f"waiting {now + later}" for later in range(1, steps + 1)])
        failures: dict[str, Target] = {"hidden": f"failed {now + steps}"}
        if self.evident_share:
            failures["evident"] = shows
        calendar = {"calendar": AgeChange(scale=0.0, shift=now * self.step)}
        return {
            f"{kind} {now}": State(
                up=True,
                restart=["life"],
                age=calendar,
                on={"life": target, "calendar": START},
                time=Fixed(steps * self.step),
                to=self._to("verify_working", now + steps),
                label="working",
            )
            for kind, target in failures.items()
        }
