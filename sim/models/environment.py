"""Sets in parallel, in an environment that switches at random between levels of severity."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Annotated, Self

from pydantic import Field, model_validator

from fleetmc.sim.classes import reachable
from fleetmc.sim.errors import InputError, located, unknown
from fleetmc.sim.graph import Graph, State, Target, Timer
from fleetmc.sim.laws import Exponential, Fixed, Law
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._base import Probe, Weights
from fleetmc.sim.models._interference import Interference
from fleetmc.sim.models._policy import INSTANT, Policy, check_density
from fleetmc.sim.models.graph import Name
from fleetmc.sim.schema import Count, Interval, Multiplier, NonNegative, Number, Positive, Section

Stages = tuple[int, ...]
"""For each set, 0 if it works and otherwise the stage of its repair."""
JUST_FAILED = " after a failure"


class Set(Section):
    life: Interval
    repair: Interval
    stages: Annotated[Count, Field(le=100)] = 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_density(self.life)
        if self.stages > 1 and not isinstance(self.repair, Exponential):
            problem = 'needs the whole repair as { law = "exponential", mean = … }; or remove it'
            raise InputError(problem, "stages")
        return self

    @property
    def stage(self) -> Law:
        return self.repair if self.stages == 1 else Exponential(self.stages / self.repair.mean())


class Level(Section):
    name: Name | None = None
    hazard: Multiplier = 1.0
    repair_speed: Multiplier = 1.0
    rise: Positive | None = None
    fall: Positive | None = None
    jump: dict[str, Positive] = Field(default_factory=dict)
    """The rates of moving straight to other levels, by their names."""
    above: Number | None = None


class Environment(Policy):
    set: list[Set] = Field(min_length=1, max_length=8)
    level: list[Level] = Field(min_length=1)
    interference: Interference | None = None
    failure_cost: NonNegative = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        enforce("groups", len(self.level), "levels")
        states = 2 * len(self.level) * math.prod(each.stages + 1 for each in self.set)
        enforce("states", states, "states")
        for place, level in enumerate(self.level):
            with located(f"level.{place + 1}"):
                self._check_level(place, level)
                self._check_jumps(place, level)
        if self._has_jumps:
            self._check_connected()
        return self

    @cached_property
    def _has_jumps(self) -> bool:
        return any(level.jump for level in self.level)

    def _check_level(self, place: int, level: Level) -> None:
        rates = self.interference is None
        wanted = {
            "rise": (rates and place < len(self.level) - 1, "the last"),
            "fall": (rates and place > 0, "the first"),
            "above": (not rates and place > 0, "the first"),
        }
        for key, (needed, exception) in wanted.items():
            given, optional = getattr(level, key) is not None, rates and self._has_jumps
            if needed != given and (given or not optional):
                when = "with" if key == "above" else "without"
                fix = f"give it {when} an [interference] table, in every level but {exception}"
                raise InputError(f"{'missing' if needed else 'not allowed here'}; {fix}", key)
        if self.names.index(self.names[place]) < place:
            raise InputError(f"{self.names[place]!r} is taken; give another", "name")
        if level.repair_speed != 1 and any(each.repair.atoms()[0].size for each in self.set):
            raise InputError("needs repairs with a hazard; give each a law", "repair_speed")

    def _check_jumps(self, place: int, level: Level) -> None:
        if level.jump and self.interference:
            problem = "an [interference] passes through every level on its way"
            raise InputError(f"{problem}; remove it and give all rates, or remove this", "jump")
        for name in level.jump:
            if name not in self.names:
                raise InputError(unknown("level", name, self.names), "jump")
            step = self.names.index(name) - place
            if not step:
                raise InputError(f"{name!r} is this level itself; name another", "jump")
            if (key := {1: "rise", -1: "fall"}.get(step)) and getattr(level, key):
                raise InputError(f"`{key}` leads to {name!r} too; keep one of the two", "jump")

    def _check_connected(self) -> None:
        onward = [list(rates) for rates in self.switching]
        for place, name in enumerate(self.names):
            reached = reachable(onward, [place])
            # All levels reach one another if the first reaches all, and all reach the first.
            for other in [0] if place else range(len(onward)):
                if other not in reached:
                    problem = f"no way leads from {name!r} to {self.names[other]!r}"
                    raise InputError(f"{problem}; add a jump, rise or fall", f"level.{place + 1}")

    @cached_property
    def names(self) -> list[str]:
        return [level.name or f"e{number}" for number, level in enumerate(self.level, 1)]

    @cached_property
    def switching(self) -> list[dict[int, float]]:
        """For each level, the rates of moving to others, by their places."""
        steps = [(level.rise or 0.0, level.fall or 0.0) for level in self.level]
        if self.interference:
            steps = self.interference.switching([level.above or 0.0 for level in self.level[1:]])
        return [
            {other: rate for other, rate in ((place + 1, rise), (place - 1, fall)) if rate}
            | {self.names.index(name): rate for name, rate in self.level[place].jump.items()}
            for place, (rise, fall) in enumerate(steps)
        ]

    def situations(self) -> Iterator[tuple[int, Stages]]:
        stages = product(*(range(each.stages + 1) for each in self.set))
        return product(range(len(self.level)), stages)

    def graph(self) -> Graph:
        states: dict[str, State] = {}
        timers: dict[str, Timer] = {}
        for place, stages in self.situations():
            name = state_name(place, stages)
            states[name] = state = self._state(place, stages, timers)
            if 1 in stages:
                # Failures are told apart from changes of level, so that they can be counted.
                cost = self.failure_cost
                states[name + JUST_FAILED] = replace(state, role="repair", entry_cost=cost)
        return Graph(states, timers)

    def _state(self, place: int, stages: Stages, timers: dict[str, Timer]) -> State:
        level = self.level[place]
        on: dict[str, Target] = {}
        hazard = {}
        for number, (each, stage) in enumerate(zip(self.set, stages, strict=True)):
            timer = f"{'repair' if stage else 'life'} {number + 1}"
            timers[timer] = Timer(each.stage if stage else each.life)
            after = (*stages[:number], (stage + 1) % (each.stages + 1), *stages[number + 1 :])
            on[timer] = state_name(place, after) + ("" if stage else JUST_FAILED)
            if (factor := level.repair_speed if stage else level.hazard) != 1:
                hazard[timer] = factor
        for other, rate in self.switching[place].items():
            timer = f"level {place + 1} to {other + 1}"
            timers[timer], on[timer] = Timer(Exponential(rate)), state_name(other, stages)
        label = f"{self.names[place]}.{self._condition(stages)}"
        return State(up=0 in stages, on=on, hazard=hazard, label=label)

    def _condition(self, stages: Stages) -> str:
        if not any(stages):
            return "working"
        if 0 in stages:
            down = "_".join(f"set{number}" for number, stage in enumerate(stages, 1) if stage)
            return f"{down}.degraded"
        return f"stage{stages[0]}.repair" if len(stages) == 1 < self.set[0].stages else "repair"

    def probes(self) -> dict[str, Probe]:
        graph = self.graph()
        up = {name: 1.0 for name, state in graph.states.items() if state.up}
        down = {name: 1.0 for name in graph.states if name not in up}
        failures = Weights(visits={name: 1.0 for name in down if name.endswith(JUST_FAILED)})
        probes = {
            "mean_time_to_first_failure": Probe(Weights(up), failures, _from_new(graph, None)),
            "mean_restoration_time": Probe(Weights(down), failures),
        }
        if self.mission:
            ends = Weights(visits={"done": 1.0, **failures.visits})
            tries = _from_new(graph, self.mission)
            probes["mission_reliability"] = Probe(Weights(visits={"done": 1.0}), ends, tries)
        return probes


def state_name(level: int, stages: Stages) -> str:
    return f"level {level + 1}, stages {' '.join(map(str, stages))}"


def _from_new(graph: Graph, mission: float | None) -> Graph:
    """The unit starts again from new whenever it goes down, or has lasted a mission."""
    running = {timer for state in graph.states.values() if state.up for timer in state.on}
    timers = {name: timer for name, timer in graph.timers.items() if name in running}
    limit = {"mission": "done"} if mission else {}
    if mission:
        timers["mission"] = Timer(Fixed(mission))
    again = State(time=INSTANT, to=next(iter(graph.states)), restart=list(timers))
    states = {
        name: replace(state, on={**state.on, **limit}) if state.up else again
        for name, state in graph.states.items()
    }
    return Graph(states | {"done": again}, timers)


MODEL = Environment
