"""Parts that are tied together, as one chain of their joint states, with like copies lumped.

This is `kernels/assembly.py` over again, with every chance followed and none drawn.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

from fleetmc.analysis.exact.budget import spend
from fleetmc.sim.laws import Exponential, Fixed, Law
from fleetmc.sim.process import PRIVATE, Arc
from fleetmc.sim.systems.assembly import Assembly
from fleetmc.sim.systems.part import CHECKED, GRANTED, SIGNALS, Part
from fleetmc.sim.unfold import NotRegenerativeError

NO_SLOT = -1
_MOST_AGEING, _FEW_KINDS = 2, 20
_INSTANT = Fixed(0.0)
Counts = tuple[int, ...]
"""How many copies of each part are up."""


class Copy(NamedTuple):
    kind: int
    """Copies of one part that are checked together are of one kind."""
    state: int
    up: bool = True
    slot: int = NO_SLOT
    """Which set of its kind's timers has its ages, if it has any."""
    signal: str = ""


Joint = tuple[Copy, ...]
"""Those that wait for a pool come in their turn, and the others sorted."""
FAILED: Joint = ()


class Trail(NamedTuple):
    """What happens within one instant."""

    chance: float = 1.0
    entered: tuple[tuple[Part, int], ...] = ()
    losses: tuple[tuple[Counts, int], ...] = ()
    """The counts before a copy goes down, and its part."""
    restarts: tuple[str, ...] = ()


class Edge(NamedTuple):
    source: int
    timer: str
    law: Law | None
    """None if it is exponential, or a check."""
    rate: float
    """For a timer with a law, the factor on its hazard."""
    outcomes: list[tuple[int, Trail]]


class JointChain:
    """With `stops`, the system's failure ends it. With `by_means`, all timers are exponential."""

    def __init__(
        self,
        assembly: Assembly,
        parts: Sequence[Part],
        most: int,
        stops: bool = False,
        by_means: bool = False,
    ) -> None:
        self._assembly, self._stops, self._by_means = assembly, stops, by_means
        self.names, self._pools = [part.name for part in parts], assembly.pools
        members = [*parts, *(it for it in assembly.helpers if it.name in self.names)]
        sizes = Counter((part, part.offset(n)) for part in members for n in range(part.count))
        self.kinds = list(sizes)
        self._most = min(most, most * _FEW_KINDS // len(sizes))  # each state then takes longer
        self._place = [self.names.index(it.name) if it.origin else -1 for it, _ in self.kinds]
        self._ties = [list(map(it.tie, range(len(it.process.names)))) for it, _ in self.kinds]
        self._is_up, self._timers = cache(self._evaluate), cache(self._ageing_timers)
        self._calendar = any(part.interval for part in parts)
        self.states: list[Joint] = []
        self._number: dict[Joint, int] = {}
        self.edges: list[Edge] = []
        self.checks: dict[frozenset[int], list[Edge]] = {}
        """By the kinds that are checked at once."""
        new = [
            Copy(n, it.start)
            for n, (it, _) in enumerate(sizes)
            for _ in range(sizes[self.kinds[n]])
        ]
        joint, trail = self._sorted(new), Trail()
        for copy in new:
            joint, trail = self._moved(joint, joint.index(copy), copy.state, trail)
        self.start = self._outcomes([(joint, trail)])

    def explore(self, checks: Sequence[frozenset[int]] = ()) -> "JointChain":
        self.checks = {kinds: [] for kinds in checks}
        for source, joint in enumerate(self.states):
            self.edges += self._edges(source, joint)
            for kinds, edges in self.checks.items():
                checked = self._signalled(joint, CHECKED, kinds)
                edges.append(Edge(source, "", None, 1.0, self._outcomes([(checked, Trail())])))
        return self

    def counts(self, joint: Joint, failed: bool | None = None) -> Counts:
        """With `failed`, the copies that are down for that reason, or the other, count as up."""
        counts = [0] * (len(self.names) + 1)
        for copy in joint:
            excused = failed is not None and failed == (copy.state in self._part(copy).failed)
            counts[self._place[copy.kind]] += copy.up or excused
        return tuple(counts[:-1])

    def _part(self, copy: Copy) -> Part:
        return self.kinds[copy.kind][0]

    def _evaluate(self, counts: Counts) -> bool:
        spend(5 * len(counts))
        return self._assembly.structure.is_up(dict(zip(self.names, counts, strict=True)))

    def _has_failed(self, joint: Joint) -> bool:
        if self._is_up(self.counts(joint)):
            return False
        return self._is_up(self.counts(joint, True)) or not self._is_up(self.counts(joint, False))

    def _ages(self, law: Law) -> bool:
        return not (self._by_means or isinstance(law, Exponential) or law == _INSTANT)

    def _ageing_timers(self, kind: int, state: int) -> tuple[list[str], list[str]]:
        """The timers that have an age in this state: those that start there, and those carried."""
        part = self.kinds[kind][0]
        process, arcs = part.process, part.process.arcs[state]
        odd = any(arc.by_age for arc in arcs) or any(it.keeps_age for it in process.timers)
        if odd or process.changes[state]:
            raise NotRegenerativeError(f"{part.name} has ages that decide or change")
        carried = [process.timer_names[timer] for timer in process.carried[state]]
        running = [self._name(part, state, arc) for arc in arcs if self._ages(arc.law)]
        if self._calendar and (running or carried):
            problem = "tied together and checked on a calendar need exponential lives and repairs"
            raise NotRegenerativeError(f"parts that are {problem}")
        return [name for name in running if name not in carried], carried

    @staticmethod
    def _name(part: Part, state: int, arc: Arc) -> str:
        return f"@{state}" if arc.timer == PRIVATE else part.process.timer_names[arc.timer]

    def _sorted(self, copies: Sequence[Copy]) -> Joint:
        def order(copy: Copy) -> tuple[object, ...]:
            tie = self._ties[copy.kind][copy.state]
            return (tie.wants, tie.rank) if tie.wants else ("", copy)

        return tuple(sorted(copies, key=order))

    def _signalled(self, joint: Joint, signal: str, kinds: frozenset[int]) -> Joint:
        return tuple(
            it._replace(signal=signal)
            if it.kind in kinds and signal in self._part(it).answers(it.state)
            else it
            for it in joint
        )

    def _moved(self, joint: Joint, place: int, state: int, trail: Trail) -> tuple[Joint, Trail]:
        spend(100 + 15 * len(joint))
        copy, others = joint[place], joint[:place] + joint[place + 1 :]
        part, (starting, carried) = self._part(copy), self._timers(copy.kind, state)
        slot = copy.slot if carried else NO_SLOT
        if slot == NO_SLOT and (starting := starting + carried):
            taken = {it.slot for it in others if it.kind == copy.kind}
            slot = next(it for it in count() if it not in taken)
        up = copy.up if part.process.passing[state] else part.process.states[state].up
        lost = [(self.counts(joint), self._place[copy.kind])] if copy.up > up else []
        joint = self._sorted([*others, Copy(copy.kind, state, up, slot)])
        if strikes := self._ties[copy.kind][state].strikes:
            kin = frozenset(n for n, (it, _) in enumerate(self.kinds) if it.name == part.name)
            joint = self._signalled(joint, strikes, kin)
        restarts = (f"{copy.kind}.{slot}.{name}" for name in starting)
        trail = Trail(
            trail.chance,
            (*trail.entered, (part, state)),
            (*trail.losses, *lost),
            (*trail.restarts, *restarts),
        )
        return FAILED if self._stops and not up and self._has_failed(joint) else joint, trail

    def _fired(self, joint: Joint, place: int, arc: Arc, trail: Trail) -> list[tuple[Joint, Trail]]:
        return [
            self._moved(joint, place, target, trail._replace(chance=trail.chance * weight))
            for target, weight in zip(arc.targets, arc.weights, strict=True)
        ]

    def _immediate(self, joint: Joint) -> tuple[int, Arc] | None:
        """The move that is made before any time passes: on a signal, a grant, or a time of 0."""
        ties = [self._ties[copy.kind][copy.state] for copy in joint]
        held = Counter(tie.holds for tie in ties)
        signals = [(place, copy.signal) for place, copy in enumerate(joint) if copy.signal] or [
            (place, GRANTED)
            for place, tie in enumerate(ties)
            if tie.wants and held[tie.wants] < self._pools[tie.wants]
        ]
        for place, signal in signals:
            part, state = self._part(joint[place]), joint[place].state
            return place, part.process.arcs[state][part.answers(state)[signal]]
        for place, copy in enumerate(joint):
            for arc in self._part(copy).process.arcs[copy.state]:
                if isinstance(arc.law, Fixed) and not arc.law.value:
                    return place, arc
        return None

    def _outcomes(self, pending: list[tuple[Joint, Trail]]) -> list[tuple[int, Trail]]:
        found = []
        while pending:
            joint, trail = pending.pop()
            if move := self._immediate(joint):
                pending += self._fired(joint, *move, trail)
                continue
            if joint not in self._number:
                self._add(joint)
            found.append((self._number[joint], trail))
        return found

    def _add(self, joint: Joint) -> None:
        if len(self.states) == self._most:
            raise NotRegenerativeError(f"its tied parts have over {self._most:,} joint states")
        if self.states and sum(copy.slot != NO_SLOT for copy in joint) > _MOST_AGEING:
            raise NotRegenerativeError("several of its tied parts age at once")
        self._number[joint] = len(self.states)
        self.states.append(joint)

    def _edges(self, source: int, joint: Joint) -> Iterator[Edge]:
        paused = joint and self._assembly.pauses and not self._is_up(self.counts(joint))
        # Like copies that wait in one queue may have others between them.
        runs = Counter(
            (it, place * bool(self._ties[it.kind][it.state].wants))
            for place, it in enumerate(joint)
        )
        for (copy, first), alike in runs.items():
            part, place = self._part(copy), joint.index(copy, first)
            pace = 0.0 if paused and copy.up else self._ties[copy.kind][copy.state].pace
            for arc in part.process.arcs[copy.state] if pace else ():
                if (name := self._name(part, copy.state, arc)) in SIGNALS:
                    continue
                if (ages := self._ages(arc.law)) and pace != 1:
                    raise NotRegenerativeError(f"{part.name} ages at a pace of {pace:g}")
                rate = arc.hazard * (1.0 if ages else alike * pace / arc.law.mean())
                outcomes = self._outcomes(self._fired(joint, place, arc, Trail()))
                timer = f"{copy.kind}.{copy.slot}.{name}"
                yield Edge(source, timer, arc.law if ages else None, rate, outcomes)
