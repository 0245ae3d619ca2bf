"""The plan's entries, checked and put on the scenario's time axis."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from fleetmc.sim.coupled.dates import Calendar, Span
from fleetmc.sim.coupled.equipment import Equipment, find_type
from fleetmc.sim.coupled.inventory import apportion
from fleetmc.sim.coupled.network import PLANNED, RENEWALS, RETIRED, Network
from fleetmc.sim.coupled.options import Option
from fleetmc.sim.coupled.sections import (
    Dated,
    Development,
    Modernization,
    Period,
    Plan,
    Purchase,
    Retirement,
    Servers,
    find_workshop,
)
from fleetmc.sim.coupled.staffing import Staffing
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.graph import State

_LOTS = 12
Entry = TypeVar("Entry", bound=Dated)


class Delivery(NamedTuple):
    """Purchased units, which arrive evenly through the span."""

    span: Span
    origin: str
    units: int
    price: float
    type: str


class Payment(NamedTuple):
    time: float
    amount: float
    account: str
    type: str = ""


class Lot(NamedTuple):
    """At `time`, the oldest units of a type leave for the state `to`."""

    time: float
    type: str
    units: int
    to: str
    up_to_age: float
    """In years. Older units stay."""


class Conditions(NamedTuple):
    span: Span
    types: Sequence[str]
    interval: float
    hazard: float
    speed: float


class Programme:
    """Building it adds to the network the states that it needs, or that its options would."""

    def __init__(
        self,
        plan: Plan,
        calendar: Calendar,
        network: Network,
        staffing: Mapping[str, Staffing],
        options: Sequence[Option],
    ) -> None:
        self._calendar, self._network, self._staffing = calendar, network, staffing
        self.deliveries: list[Delivery] = []
        self.lots: list[Lot] = []
        self.conditions: list[Conditions] = []
        self.payments: list[Payment] = []
        """Those that are not for single units."""
        self.available: dict[str, float] = {}
        """When each developed type enters service."""
        self.newcomers: set[str] = set()
        """The types that the plan brings in."""
        for key, entry, spans in sorted(
            self._dated("development", plan.development), key=_beginning
        ):
            with located(key):
                self._develop(entry, spans)
        for table, add in (
            ("purchase", self._purchase),
            ("modernization", self._modernize),
            ("retirement", self._retire),
            ("period", self._period),
            ("servers", self._hire),
        ):
            for key, entry, spans in self._dated(table, getattr(plan, table)):
                with located(key):
                    add(key, entry, spans)
        for each in staffing.values():
            each.check_servers()
        for option in (it for it in options if it.action == "modernization"):
            self._add_modernization(option.key, option.entry)
        retiring = plan.retirement or any(it.action == "retirement" for it in options)
        for name, entries in ((PLANNED, plan.purchase), (RETIRED, retiring)):
            if entries:
                network.add_entry(name, State(), "", name[1:])

    def _dated(
        self, table: str, entries: Sequence[Entry]
    ) -> Iterator[tuple[str, Entry, list[Span]]]:
        for place, entry in enumerate(entries, 1):
            with located(key := f"plan.{table}.{place}"):
                spans = self._calendar.spans(entry)
            yield key, entry, spans

    def _develop(self, entry: Development, spans: list[Span]) -> None:
        network, time = self._network, spans[0].start
        kind = find_type(network.types, entry.type)
        if entry.until is not None:
            raise InputError("a type enters service at one time; remove this key", "until")
        if kind.name in self.available:
            raise InputError(f"{kind.name} is developed twice; keep one entry", "type")
        self.available[kind.name] = time
        self.newcomers.add(kind.name)
        self.payments.append(Payment(time, entry.cost, "plan.development", kind.name))
        for name in entry.replaces:
            self._replace(find_type(network.types, name, "replaces"), kind, time)

    def _replace(self, old: Equipment, new: Equipment, time: float) -> None:
        network = self._network
        renewals = [
            (name, place, state)
            for name, place in network.places.items()
            if place.type == old.name and place.reachable
            if (state := network.states[name]).role in RENEWALS and state.time is not None
        ]
        if not renewals:
            raise InputError(
                f"{old.name} has no state in which units are renewed; give it one, such as a "
                "fleet model's [renewal], or replace it with [[plan.modernization]]",
                "replaces",
            )
        for name, place, state in renewals:
            if place.successor:
                raise InputError(f"{old.name} is replaced twice; keep one", "replaces")
            place.successor = time, f"{new.prefix}@{name}"
            renewal = State(
                time=state.time,
                to=new.start(),
                role=state.role,
                cost_rate=state.cost_rate,
                entry_cost=state.entry_cost,
            )
            network.add_entry(place.successor[1], renewal, new.name, place.names[-1])

    def _newcomer(self, name: str | None, key: str, spans: list[Span]) -> Equipment:
        kind = find_type(self._network.types, name, key)
        if spans[0].start < self.available.get(kind.name, 0.0):
            problem = f"{kind.name} is still being developed then"
            raise InputError(f"{problem}; begin no earlier than its [[plan.development]]", key)
        self.newcomers.add(kind.name)
        return kind

    def _purchase(self, key: str, entry: Purchase, spans: list[Span]) -> None:
        kind = self._newcomer(entry.type, "type", spans)
        origin = self._network.origin(kind)
        self.deliveries += [
            Delivery(it, origin, entry.count, entry.price, kind.name) for it in spans
        ]
        self._order(entry, spans, kind)

    def _order(self, entry: Purchase, spans: list[Span], kind: Equipment) -> None:
        for span in spans if entry.count else ():
            self.payments.append(Payment(span.start, entry.order_cost, "plan.orders", kind.name))

    def _hire(self, key: str, entry: Servers, spans: list[Span]) -> None:
        name, start = find_workshop(self._staffing, entry.workshop), spans[0].start
        changes = [(start, entry.count)]
        if entry.until is not None:
            changes.append((spans[-1].end, -entry.count))
        self._staffing[name].changes += changes
        self.payments.append(Payment(start, entry.price * max(entry.count, 0), f"workshop.{name}"))

    def _modernize(self, key: str, entry: Modernization, spans: list[Span]) -> None:
        into = self._newcomer(entry.into, "into", spans)
        self._add_modernization(key, entry)
        self._add_lots(entry, spans, planned_state(key))
        self._order(entry, spans, into)

    def _add_modernization(self, key: str, entry: Modernization) -> None:
        into = self._network.types[entry.into]
        state = State(
            time=entry.duration, to=into.start(), role="modernization", entry_cost=entry.price
        )
        self._network.add_entry(planned_state(key), state, into.name, "modernization")

    def _retire(self, key: str, entry: Retirement, spans: list[Span]) -> None:
        self._add_lots(entry, spans, RETIRED)

    def _add_lots(self, entry: Retirement, spans: list[Span], to: str) -> None:
        kind = find_type(self._network.types, entry.type)
        age = entry.up_to_age or math.inf
        if entry.up_to_age:
            self._calendar.year_of_age()  # refuses a time unit that has none
        for times in map(lot_times, spans):
            for time, units in zip(times, apportion([1] * len(times), entry.count), strict=True):
                self.lots += [Lot(time, kind.name, units, to, age)] if units else []

    def _period(self, key: str, entry: Period, spans: list[Span]) -> None:
        types = self._network.types
        if (span := Span(spans[0].start, spans[-1].end)).end == span.start:
            raise InputError("missing; say when the period ends", "until")
        names = [find_type(types, name, "types").name for name in entry.types] or list(types)
        if systems := [name for name in names if types[name].assembly]:
            problem = f"a period cannot act on {systems[0] or 'the model'}, which is a system"
            raise InputError(f"{problem}; list the other types", "types")
        self.conditions.append(Conditions(span, names, entry.interval, entry.hazard, entry.speed))


def planned_state(key: str) -> str:
    """That of the modernisation which this entry or option makes."""
    return f"@{key}"


def lot_times(span: Span) -> list[float]:
    """When the units that leave within a span are chosen."""
    lots = _LOTS if span.end > span.start else 1
    return [span.start + (span.end - span.start) * (lot + 0.5) / lots for lot in range(lots)]


def _beginning(dated: tuple[str, Dated, list[Span]]) -> float:
    return dated[2][0].start
