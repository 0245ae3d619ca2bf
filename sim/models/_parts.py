"""The keys of a system's part, and the graph that they stand for."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.graph import Graph, State, Target, Timer, rerouted
from fleetmc.sim.keys import Tables
from fleetmc.sim.laws import Exponential, Law, Unknown
from fleetmc.sim.memory import MOST_STATES
from fleetmc.sim.models import Model, model_class
from fleetmc.sim.models._policy import INSTANT
from fleetmc.sim.process import Process
from fleetmc.sim.schema import (
    Count,
    Duration,
    Flag,
    Interval,
    Positive,
    Probability,
    Section,
    probability,
    validate,
)
from fleetmc.sim.systems.assembly import CHECK
from fleetmc.sim.systems.part import (
    CHECKED,
    CREWS,
    EVIDENT_SHOCK,
    GRANTED,
    HIDDEN_SHOCK,
    Part,
    Renewing,
    Tie,
)

_SOON = {GRANTED: 1e30}
"""As a rough stand-in, a crew comes at once."""


class Standby(Section):
    running: Count = 1
    dormancy: Probability = 0.0
    """How fast a waiting copy ages, against a running one."""
    switch: Probability = 1.0
    """The chance that a waiting copy starts when it is called. If not, it needs a repair."""


class CommonCause(Section):
    hidden: Probability = 0.0
    evident: Probability = 0.0


def _of_both_kinds(value: object) -> object:
    if isinstance(value, Mapping):
        return value
    return dict.fromkeys(CommonCause.model_fields, probability(value))


def _as_table(value: object) -> object:
    return ({} if value else None) if isinstance(value, bool) else value


class Counted(Section):
    count: Count = 1


class LifeAndRepair(Counted):
    life: Interval
    repair: Duration
    interval: Positive | None = None
    stagger: Flag = False
    evident_share: Probability = 0.0
    common_cause: Annotated[CommonCause, BeforeValidator(_of_both_kinds)] = Field(
        default_factory=CommonCause
    )
    standby: Annotated[Standby | None, BeforeValidator(_as_table)] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("life", "repair"):
            with located(key):
                _check_law(getattr(self, key))
        if self.interval is None and self.stagger:
            raise InputError("there are no checks to stagger; give an interval", "stagger")
        hides = "evident_share" in self.model_fields_set and self.evident_share < 1
        if self.interval is None and hides:
            raise InputError("missing; hidden failures need checks to find them", "interval")
        if self.standby and self.standby.running > self.count:
            problem = f"{self.standby.running} is more than the count, {self.count}"
            raise InputError(f"{problem}; lower it, or raise the count", "standby.running")
        return self

    @property
    def evident(self) -> float:
        return self.evident_share if self.interval else 1.0

    @property
    def shocks(self) -> dict[str, float]:
        """By signal, the share of a copy's failures that are common to all."""
        causes = self.common_cause
        shares = (1 - self.evident) * causes.hidden, self.evident * causes.evident
        pairs = zip((HIDDEN_SHOCK, EVIDENT_SHOCK), shares, strict=True)
        return {signal: share for signal, share in pairs if share and self.count > 1}

    def parts(self, name: str, offsets: tuple[float, ...]) -> list[Part]:
        """The part, and then its helpers."""
        running, origin = self.standby.running if self.standby else None, (self.life, self.repair)
        process, ties = Process(self._graph()), self._ties(name)
        keys = running, self.interval or 0.0, offsets, Renewing(*origin, self.evident)
        found = [Part(name, process, self.count, ties, *keys)]
        if self.shocks:
            found.append(self._common_cause(name))
        if self.interval:
            found.append(Part(name, Process(Graph({CHECK: State(up=True)}))))
        return found

    def _graph(self) -> Graph:
        shocks, mean = self.shocks, self.life.mean()
        timers = {signal: Timer(Exponential(share / mean)) for signal, share in shocks.items()}
        hiding = max(1 - self.evident - shocks.get(HIDDEN_SHOCK, 0.0), 0.0)
        hiding = min(hiding / max(1 - sum(shocks.values()), 1e-300), 1.0)
        hides: Target = {"failed": hiding, "repair": 1 - hiding}
        struck = {signal: "failed" if signal == HIDDEN_SHOCK else "repair" for signal in shocks}
        failed = State(on={CHECKED: "repair"}, role="hidden_failure")
        timers[CHECKED] = Timer(Exponential(2 / (self.interval or 1.0)))
        if self.standby is None:
            states = {
                "working": State(up=True, on=struck, time=self.life, to=hides),
                "failed": failed,
                "repair": State(time=self.repair, to="working", role="repair"),
            }
            return Graph(states, timers)
        starts = {"working": self.standby.switch, "repair": 1 - self.standby.switch}
        states = {
            "ready": State(up=True, on={GRANTED: "working"}, time=INSTANT, to="standby"),
            "standby": State(up=True, on={"life": hides, GRANTED: "starting", **struck}),
            "starting": State(up=True, time=INSTANT, to=starts),
            "working": State(up=True, on=dict.fromkeys(["life", *shocks], "repair")),
            "failed": replace(failed, on={CHECKED: "repair", GRANTED: "repair"}),
            "repair": State(time=self.repair, to="ready", restart=["life"], role="repair"),
        }
        # A waiting copy is called about once in a life.
        return Graph(
            states, timers | {"life": Timer(self.life), GRANTED: Timer(Exponential(1 / mean))}
        )

    def _ties(self, name: str) -> dict[str, Tie]:
        pace = max(1 - sum(self.shocks.values()), 0.0)
        if self.standby is None:
            return {"working": Tie(pace)}
        return {
            "ready": Tie(wants=name),
            "standby": Tie(pace * self.standby.dormancy, wants=name),
            "failed": Tie(wants=name, rank=1),
            "starting": Tie(holds=name),
            "working": Tie(pace, holds=name),
        }

    def _common_cause(self, name: str) -> Part:
        shocks, total = self.shocks, sum(self.shocks.values())
        kinds = {signal: share / total for signal, share in shocks.items()}
        states = {"@calm": State(up=True, time=Exponential(total / self.life.mean()), to=kinds)}
        states |= dict.fromkeys(shocks, State(time=INSTANT, to="@calm", label="common_cause"))
        return Part(name, Process(Graph(states)), ties={it: Tie(strikes=it) for it in shocks})


class OwnModel:
    """A part that is any other model."""

    def __init__(self, table: Tables) -> None:
        kind = model_class(table["model"])
        if table["model"] == "system":
            raise InputError("a part cannot be a system; use brackets in `up`", "model")
        for key in ("stagger", "common_cause", "standby"):
            if key in table:
                fix = "remove it, or give the part a life and a repair in place of a model"
                raise InputError(f"a part with a model of its own cannot have this key; {fix}", key)
        self.count = validate(Counted, {"count": table.get("count", 1)}).count
        self.tables = {key: value for key, value in table.items() if key != "count"}
        self.model: Model = validate(kind, {k: x for k, x in self.tables.items() if k != "model"})

    def parts(self, name: str) -> list[Part]:
        process = Process(graph := self.model.graph())
        if process.absorbing:
            end = process.names[process.recurrent[0]]
            raise InputError(f"it ends in {end}, and a part must come back; give that a way out")
        if len(process.names) > MOST_STATES:
            problem = f"{len(process.names):,} states are too many for a part"
            raise InputError(f"{problem}; keep to {MOST_STATES:,}")
        for law in {arc.law for arcs in process.arcs for arc in arcs}:
            if isinstance(law, Unknown):
                _check_law(law)
        if len(process.start) > 1:
            states = {**graph.states, "@new": State(up=True, time=INSTANT, to=graph.start)}
            process = Process(Graph(states, graph.timers, {"@new": 1.0}))
        return [Part(name, process, self.count, origin=self.tables)]


def _check_law(law: Law) -> None:
    if isinstance(law, Unknown) or law.mean() == math.inf:
        problem = "is not known" if isinstance(law, Unknown) else "has no mean"
        raise InputError(
            f"the law {shown(law.spec())} {problem}; a part needs one such as a Weibull"
        )


def read_part(table: Any) -> LifeAndRepair | OwnModel:
    if isinstance(table, Mapping) and "model" in table:
        return OwnModel(table)
    return validate(LifeAndRepair, table)


def repairs(process: Process) -> list[str]:
    """The states that keep a crew busy."""
    return [
        name
        for place, (name, state) in enumerate(zip(process.names, process.states, strict=True))
        if state.time not in (None, INSTANT)
        and state.role != "hidden_failure"
        and (place in process.failed or state.role == "false_repair")
    ]


def with_crews(part: Part) -> Part:
    """The part with a wait before each repair, in which its timers pause."""
    graph = part.process.graph
    waits = {name: f"{name}@crew" for name in repairs(part.process)}
    if not waits:
        return part
    states = {name: rerouted(state, waits) for name, state in graph.states.items()}
    ties = dict(part.ties)
    for name, wait in waits.items():
        states[wait] = State(on={GRANTED: name}, hazard=_SOON, label="waiting_for_crew")
        ties |= {wait: Tie(wants=CREWS), name: Tie(holds=CREWS)}
    first = part.process.names[part.start]
    crewed = Graph(
        states, {GRANTED: Timer(Exponential(1.0)), **graph.timers}, {waits.get(first, first): 1.0}
    )
    return replace(part, process=Process(crewed), ties=ties)
