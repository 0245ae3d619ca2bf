"""All types in one graph, with a waiting state before each state that needs something shared."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from fleetmc.sim.cost import Cost, spellings
from fleetmc.sim.coupled.equipment import Equipment, group_of
from fleetmc.sim.coupled.sections import Shared, Spares, find_workshop
from fleetmc.sim.errors import InputError, located, unknown
from fleetmc.sim.graph import ByAge, Graph, State, Timer, prefixed, rerouted
from fleetmc.sim.laws import Fixed
from fleetmc.sim.process import Joined, Process
from fleetmc.sim.systems.assembly import CONDITIONS, Assembly

RENEWALS = ("purchase", "modernization", "development")
PLANNED, RETIRED = "@planned", "@retired"
NOWHERE = "@nowhere"
"""Where units are before the first day, and spares while they are not in the pipeline."""


class Resource(NamedTuple):
    name: str
    kind: Literal["budget", "spares", "workshop"]
    keys: Shared

    @property
    def key(self) -> str:
        return "plan.budget" if self.kind == "budget" else f"{self.kind}.{self.name}"


@dataclass
class Place:
    """What the graph does not say about one of its states."""

    type: str = ""
    group: str = ""
    names: list[str] = field(default_factory=list)
    """The names that cover it, most exact first. A state that only the kernel uses has none."""
    in_system: bool = False
    """Whether it is a state of a system's part, and not of a unit."""
    reachable: bool = True
    needs: list[int] = field(default_factory=list)
    """The resources that entering it takes, in the order in which they are asked for."""
    waits_for: int | None = None
    lane: int = 0
    """A waiting state's rank in the queue; the lowest is served first."""
    before: str = ""
    """The state that a waiting state leads to in the end."""
    supplies: int | None = None
    """The pool whose stock grows when a spare leaves this state."""
    successor: tuple[float, str] | None = None
    """From that time on, units that come here renew in that state instead."""

    @property
    def reported(self) -> bool:
        return bool(self.names) and not self.in_system


class Network:
    def __init__(self, types: Mapping[str, Equipment], resources: list[Resource]) -> None:
        self.types, self.resources = types, resources
        self.states: dict[str, State] = {}
        self.places: dict[str, Place] = {}
        self._timers: dict[str, Timer] = {}
        self._part_timers: dict[str, Timer] = {}
        self._entries: dict[str, None] = {}
        for kind in types.values():
            self._add_type(kind)
        self.add_hidden(NOWHERE, State())

    def _add_type(self, kind: Equipment) -> None:
        process, prefix = kind.process, kind.prefix
        self._timers |= {prefix + name: timer for name, timer in process.graph.timers.items()}
        reachable = set(process.names)
        for name, state in process.graph.states.items():
            self._add(prefix + name, rerouted(state, {}, prefix), kind.name, state.label or name)
            self.places[prefix + name].reachable = name in reachable
        self._entries |= dict.fromkeys(kind.start())
        if kind.assembly:
            self._add_parts(kind, kind.assembly)

    def _add_parts(self, kind: Equipment, assembly: Assembly) -> None:
        inner = prefixed(assembly.inner, kind.prefix)
        self._part_timers |= inner.timers
        own = {*CONDITIONS, *(kind.prefix + name for name in CONDITIONS)}
        for (name, state), plain in zip(
            inner.states.items(), assembly.inner.states.values(), strict=True
        ):
            place = self._add(name, state, kind.name, plain.label or "")
            place.names = [it for it in place.names if it not in own and "@" not in it]
            place.in_system = True

    def _add(self, name: str, state: State, kind: str, label: str) -> Place:
        if name in self.states and self.places[name].type != kind:
            problem = f"its state {name!r} is also one of the type {self.places[name].type!r}"
            raise InputError(f"{problem}; rename one of the two", f"type.{kind}")
        names = [f"{kind}.{each}" for each in spellings(label) if kind] + spellings(label)
        self.states[name] = replace(state, label=names[0])
        self.places[name] = Place(kind, group_of(label), names)
        return self.places[name]

    def add_entry(self, name: str, state: State, kind: str, label: str) -> None:
        """Add a state that the plan, and not a timer, sends units to."""
        self._add(name, state, kind, label)
        self._entries[name] = None

    def add_hidden(self, name: str, state: State) -> Place:
        """Add a state that only the kernel uses."""
        self.states[name], self.places[name] = state, Place()
        return self.places[name]

    def origin(self, kind: Equipment, group: str = "") -> str:
        """A state that takes no time and leads to where such units start."""
        if (name := f"{kind.prefix}{group}@origin") not in self.states:
            self.add_hidden(name, State(time=Fixed(0.0), to=kind.start(group)))
        return name

    def connect(self) -> None:
        """Say which states need which resources, and add the waiting states and the pipelines."""
        for name, place in list(self.places.items()):
            place.needs = self._needs(name)
            if place.needs and (kind := self.types.get(place.type)) and kind.assembly:
                self._check_job(name, place)
            for number in place.needs:
                self._add_waiting(name, number)
        for number, resource in enumerate(self.resources):
            if isinstance(resource.keys, Spares):
                self._add_pipeline(number, resource.keys)
        for number, resource in enumerate(self.resources):
            self._check(number, resource)

    def _check_job(self, name: str, place: Place) -> None:
        state = self.states[name]
        if state.role in RENEWALS and not place.in_system:
            return
        if (
            not place.in_system
            or state.up
            or state.on
            or not state.time
            or isinstance(state.to, ByAge)
        ):
            problem = f"in a system, {place.names[0]!r} is no job that a part could wait for"
            fix = 'name a part\'s down state that has only a time, such as "repair"'
            raise InputError(f"{problem}; {fix}", f"{self.resources[place.needs[0]].key}.states")

    def _needs(self, name: str) -> list[int]:
        place, state = self.places[name], self.states[name]
        needs = []
        for kind in ("budget", "spares", "workshop"):
            if not place.reachable or (kind == "workshop" and state.time == Fixed(0.0)):
                continue
            for spelt in place.names:
                found = [n for n, it in enumerate(self.resources) if _lists(it, kind, spelt)]
                if len(found) > 1:
                    first, second = (self.resources[number].key for number in found[:2])
                    raise InputError(f"{spelt!r} is also in {first}; keep one", f"{second}.states")
                if found:
                    needs += found
                    break
            else:
                if kind == "budget" and state.role in RENEWALS:
                    budgets = ((n, it) for n, it in enumerate(self.resources) if it.kind == kind)
                    needs += [number for number, budget in budgets if not budget.keys.states]
        return needs

    def _add_waiting(self, before: str, number: int) -> None:
        served, resource = self.places[before], self.resources[number]
        name = waiting_state(before, resource)
        if served.names:
            label = f"{served.group}.waiting_for_{resource.name}".lstrip(".")
            place = self._add(name, State(), served.type, label)
        else:
            place = self.add_hidden(name, State())
        ranked = resource.keys.priority
        spelt = self._rank_names(served)
        place.waits_for, place.before, place.in_system = number, before, served.in_system
        place.lane = next((rank for rank, it in enumerate(ranked) if it in spelt), len(ranked))

    def _rank_names(self, place: Place) -> list[str]:
        """The names by which a `priority` list can mean this state."""
        if place.supplies is not None:
            return [self.resources[place.supplies].name]
        both = f"{place.type}.{place.group}" if place.type and place.group else ""
        return [name for name in (place.type, place.group, both, *place.names) if name]

    def _add_pipeline(self, number: int, spares: Spares) -> None:
        resource = self.resources[number]
        name = pipeline_state(resource)
        place = self.add_hidden(name, State(time=spares.lead_time or spares.turnaround, to=NOWHERE))
        place.supplies = number
        if spares.workshop is not None:
            shops = {it.name: n for n, it in enumerate(self.resources) if it.kind == "workshop"}
            with located(resource.key):
                place.needs = [shops[find_workshop(shops, spares.workshop)]]
            self._add_waiting(name, place.needs[0])

    def _check(self, number: int, resource: Resource) -> None:
        self._check_names(resource.keys.states, f"{resource.key}.states")
        known = dict.fromkeys(name for it in self.places.values() for name in self._rank_names(it))
        for name in resource.keys.priority:
            if name not in known:
                problem = unknown("type, group or state", name, known)
                raise InputError(problem, f"{resource.key}.priority")
        for name, place in self.places.items():
            untimed = place.waits_for is not None or name in (PLANNED, RETIRED)
            if untimed and (named := set(place.names).intersection(resource.keys.states)):
                problem = f"nothing is done to a unit in {min(named)!r}; name a state of the model"
                raise InputError(problem, f"{resource.key}.states")
        if not (resource.keys.states or any(number in it.needs for it in self.places.values())):
            problem = 'missing; name the states that need it, as in states = ["repair"]'
            if resource.kind == "budget":
                problem += "; to limit planned purchases or all spending, give plan.require.spend"
            raise InputError(problem, f"{resource.key}.states")

    def _check_names(self, names: Iterable[str], key: str) -> None:
        known = {name: None for place in self.places.values() for name in place.names[::-1]}
        for name in names:
            if name not in known:
                raise InputError(unknown("state", name, known), key)

    def prices(self, cost: Cost) -> dict[str, tuple[float, float]]:
        """For each state, its cost per unit of time and per visit."""
        for table, given in (("rate", cost.rate), ("entry", cost.entry)):
            self._check_names(given, f"cost.{table}")
        found = {}
        for name, place in self.places.items():
            rate, entry = (
                next((it[n] for n in place.names if n in it), 0.0) for it in (cost.rate, cost.entry)
            )
            found[name] = rate + self.states[name].cost_rate, entry + self.states[name].entry_cost
        for kind in self.types.values():
            for name, often in kind.assembly.check_rates.items() if kind.assembly else ():
                rate, entry = found[kind.prefix + name]
                found[kind.prefix + name] = rate + often * entry, 0.0
        return found

    def gates(self, name: str) -> list[str]:
        """The waiting states on the way to a state, and then that state."""
        return [*(waiting_state(name, self.resources[it]) for it in self.places[name].needs), name]

    def kernel_process(self) -> Process:
        """Timers lead straight to the states that need something; the kernel does the waiting."""
        start = [name for name, place in self.places.items() if place.reachable]
        systems = (kind for kind in self.types.values() if kind.assembly)
        # Only its parts move a system from one of its own states to another.
        still = {kind.prefix + name: State() for kind in systems for name in kind.process.names}
        timers = self._timers | self._part_timers
        return Joined(Graph(self.states | still, timers, dict.fromkeys(start, 1 / len(start))))

    def reported_process(self) -> Process:
        """The states of the results, each waiting state just before the one that it leads to."""
        shown = [name for name, it in self.places.items() if it.reported and it.waits_for is None]
        detours = {name: self.gates(name)[0] for name in shown}
        states = {}
        for name in shown:
            gates = self.gates(name)
            for gate, onward in pairwise(gates):
                states[gate] = replace(self.states[gate], time=Fixed(0.0), to=onward)
            states[name] = rerouted(self.states[name], detours)
        start = {detours[name]: 1 / len(self._entries) for name in self._entries}
        return Joined(Graph(states, self._timers, start))


def waiting_state(before: str, resource: Resource) -> str:
    return f"{before}@{resource.name}"


def pipeline_state(pool: Resource) -> str:
    """Where an order is on its way, or an exchange unit is being repaired."""
    return f"@{pool.name}@pipeline"


def _lists(resource: Resource, kind: str, name: str) -> bool:
    return resource.kind == kind and name in resource.keys.states
