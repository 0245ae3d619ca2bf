"""A process whose units never stop, laid out for the lanes kernel."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from fleetmc.kernels.alias import fill_alias
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.lanes import fleet
from fleetmc.kernels.lanes import tables as layout
from fleetmc.kernels.machine import aligned
from fleetmc.kernels.step import PRICE
from fleetmc.sim.engines.base import Engine, Events
from fleetmc.sim.engines.slots import RESTARTED, UNCHANGED, Ageing, NoLanesError, Slots
from fleetmc.sim.engines.step import branch_prices, possible_homes
from fleetmc.sim.engines.tabulate import TableSet
from fleetmc.sim.laws import Exponential, Fixed, Law
from fleetmc.sim.process import PRIVATE, Arc, Process

_MOST_PATHS, _MOST_STEPS = 16, 8
"""An arc's edges run on through states of fixed length while they stay within these."""
_MOST_EDGES = 2**16
Path = tuple[float, tuple[int, ...]]
"""A chance, and the states entered; the last is a node."""
Root = tuple[int, int, int]


class LanesEngine(Engine):
    """Raises NoLanesError for a process that needs the step kernel."""

    name = "lanes"
    slowness = 8

    def __init__(self, process: Process) -> None:
        if not all(any(arc.law.never() == 0 for arc in arcs) for arcs in process.arcs):
            raise NoLanesError("a unit may stay in some state for ever")
        self.states, self._process, self._slots = len(process.names), process, Slots(process)
        self._homes = possible_homes(process)
        self._lay_out(None)

    def _lay_out(self, start: int | None) -> None:
        builder = _Builder(self._process, self._slots, start)
        self._tables, self._nodes = builder.tables(), builder.nodes
        self._course = fleet.Course(0.0, fleet.NO_HOME, 0, 0.0)
        self.table_size = 2 * fleet.PHASES * self._tables.edges.size + self._tables.steps.size

    def can_renew_at(self, state: int) -> bool:
        return state in self._homes

    def structure(self) -> bytes:
        return self._tables.steps["state"].astype("<u4").tobytes()

    def homing(self, home: int, start_there: bool) -> "LanesEngine":
        engine = copy.copy(self)
        if start_there:
            engine._lay_out(home)
        slots = sum(1 << self._slots.of[home][timer] for timer in self._process.carried[home])
        engine._course = engine._course._replace(home=engine._nodes[home], home_slots=slots)
        return engine

    def warming_up(self, transitions: int) -> "LanesEngine":
        engine, paths, edges = copy.copy(self), self._tables.paths, self._tables.edges.copy()
        edges["duration"] = paths["steps_end"] - paths["steps"] + (paths["state"] >= 0)
        engine._tables = self._tables._replace(edges=edges)
        engine._course = fleet.Course(0.0, fleet.NO_HOME, 0, float(transitions))
        return engine

    def _tally(
        self, key: np.uint64, blocks: Ints, horizon: float, budget: int, out: Floats, curve: Ints
    ) -> bool:
        course = self._course._replace(horizon=float(horizon))
        budget = 2**62 if course.warm_up else budget
        scratch = layout.new_lanes(), course, np.zeros(2 * fleet.PHASES * self._tables.edges.size)
        return bool(fleet.tally(self._tables, *scratch, key, blocks, budget, out, curve))

    def _trace(
        self, key: np.uint64, first: int, horizon: float, events: Events, ends: Ints
    ) -> tuple[int, int]:
        lanes = layout.new_lanes()
        units, written = fleet.trace(self._tables, lanes, key, first, horizon, *events, ends)
        return units, written


class _Builder:
    """Finds the nodes that units can reach from the start, or from new timers in one state."""

    def __init__(self, process: Process, slots: Slots, start: int | None) -> None:
        self._process, self._slots, self._laws = process, slots, TableSet()
        self._first = process.start if start is None else {start: 1.0}
        self._enters = start is None
        self.nodes: dict[int, int] = {}
        self._queue: list[int] = []
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._prices: list[tuple[int, tuple[float, ...]]] = []
        self._draws: dict[tuple[Any, ...], int] = {}
        self._changes: dict[tuple[Any, ...], int] = {}
        self._factors: dict[int, float] = {}
        for arc in (arc for arcs in process.arcs for arc in arcs):
            self._factors[arc.timer] = max(arc.hazard, self._factors.get(arc.timer, 1.0))

    def tables(self) -> layout.LaneTables:
        width, rows = self._slots.width, self._rows
        fired = np.arange(1 << width)
        starts = [(chance, (state,)) for state, chance in self._first.items()]
        paused = [np.where(np.arange(width) == 0, 0.0, np.inf)]
        roots = [np.array([self._root(None, PRIVATE, starts)] * fired.size, layout.ROOT)]
        for state in self._queue:
            paused.append(np.full(width, np.inf))
            roots.append(np.zeros(fired.size, layout.ROOT))
            # The first arc is written last, and so wins a tie.
            for arc in self._process.arcs[state][::-1]:
                slot = self._slots.of[state][arc.timer]
                paused[-1][slot] = 0.0
                roots[-1][fired >> slot & 1 == 1] = self._arc_root(state, arc, slot)
        prices = np.zeros(len(rows["branches"]), PRICE)
        for branch, price in self._prices:
            prices[branch] = price
        limits, branch_roots, left = (
            zip(*rows["branches"], strict=True) if rows["branches"] else [()] * 3
        )
        return layout.LaneTables(
            tuple(range(width)),
            aligned(np.concatenate(paused)),
            np.concatenate(roots),
            np.array(rows["choices"], layout.CHOICE),
            np.array(rows["edges"], layout.EDGE),
            aligned(np.concatenate(rows["resets"])),
            aligned(np.array(rows["jobs"], np.uint32).ravel()),
            np.array(rows["paths"], layout.PATH),
            np.array(rows["steps"], layout.STEP),
            np.array(list(self._draws), layout.DRAW),
            np.array(list(self._changes), layout.CHANGE),
            np.array(rows["forks"], layout.FORK),
            np.array(limits, float),
            np.array(list(branch_roots), layout.ROOT),
            prices,
            np.array(left, np.uint32),
            self._laws.add(Exponential(1.0), "cdf", "survival"),
            self._laws.rows(),
        )

    def _arc_root(self, state: int, arc: Arc, slot: int) -> Root:
        if not arc.by_age:
            paths = zip(arc.weights, zip(arc.targets), strict=True)
            return self._root(state, arc.timer, self._run_on(paths))
        branches, forks = self._rows["branches"], self._rows["forks"]
        self._prices += branch_prices(self._process, arc, len(branches))
        forks.append((slot, len(branches), len(branches) + len(arc.targets), arc.price is not None))
        for limit, target in zip(arc.weights, arc.targets, strict=True):
            ageing = self._slots.ageing(arc.timer, state, arc.timer, [target])
            root = self._root(state, arc.timer, self._run_on([(1.0, (target,))]))
            branches.append((limit, root, self._change(ageing, Fixed(0.0), 1.0, 1.0)))
        return *root[:2], len(forks)

    def _run_on(self, paths: Iterable[Path]) -> list[Path]:
        """The paths, carried on through the states that last a fixed time and wait for nothing."""
        pending, ended = list(paths), list[Path]()
        while pending:
            chance, path = pending.pop(0)
            arc, *others = self._process.arcs[path[-1]]
            passing = (
                arc.timer == PRIVATE and isinstance(arc.law, Fixed) and not (others or arc.by_age)
            )
            room = len(pending) + len(ended) + len(arc.targets) <= max(
                _MOST_PATHS, len(pending) + len(ended) + 1
            )
            if passing and room and len(path) <= _MOST_STEPS and path[-1] not in self._first:
                onward = zip(arc.weights, arc.targets, strict=True)
                pending += [(chance * weight, (*path, target)) for weight, target in onward]
            else:
                ended.append((chance, path))
        return ended

    def _root(self, source: int | None, fired: int, paths: Sequence[Path]) -> Root:
        first, size = len(self._rows["edges"]), 2 ** math.ceil(math.log2(len(paths)))
        if first + size >= _MOST_EDGES:
            raise NoLanesError("there are too many ways from one state to another")
        chances, alias = np.zeros(size), np.zeros(size, np.uint64)
        for place, (chance, path) in enumerate(paths):
            chances[place] = chance
            self._add_edge(source, fired, path)
        for name in ("edges", "resets", "jobs", "paths"):  # padding, which is never picked
            self._rows[name] += self._rows[name][-1:] * (size - len(paths))
        fill_alias(alias, chances, size, np.zeros(size, np.int64))
        for place, entry in enumerate(alias.tolist(), first):
            self._rows["choices"].append((entry - entry % size, (place, first + entry % size)))
        return first, size - 1, 0

    def _add_edge(self, source: int | None, fired: int, path: tuple[int, ...]) -> None:
        process, slots, rows, (*passed, target) = self._process, self._slots, self._rows, path
        if target not in self.nodes:
            self.nodes[target] = len(self.nodes) + 1
            self._queue.append(target)
        masks, times, draws, changes = np.full(slots.width, -1), np.zeros(slots.width), [], []
        for timer, slot in slots.of[target].items():
            law = process.arcs[target][-1].law if timer == PRIVATE else process.timers[timer].law
            hazard = slots.hazard(target, timer)
            entered = path if source is not None or self._enters else ()
            ageing = slots.ageing(timer, source, fired, entered)
            if ageing.of_age == ageing.of_changed == 0:
                masks[slot], times[slot] = 0, law.value if isinstance(law, Fixed) else 0.0
            new = ageing == RESTARTED and timer not in slots.recent
            if isinstance(law, Fixed):
                if new or ageing == UNCHANGED:
                    continue
            elif new and (hazard == 1 or isinstance(law, Exponential)):
                draws.append(self._draw(law, hazard) << layout.JOB_SHIFT | slot)
                continue
            elif ageing == UNCHANGED and timer != fired and hazard == slots.hazard(source, timer):
                continue
            row = self._change(ageing, law, hazard, self._factors.get(timer, 1.0))
            changes.append(row << layout.JOB_SHIFT | slot)
        stays = [process.arcs[state][0].law.mean() for state in passed]
        *offsets, duration = accumulate(stays, initial=0.0)
        steps = len(rows["steps"])
        rows["steps"] += zip(offsets, stays, passed, strict=True)
        rows["paths"].append((-1 if source is None else source, steps, len(rows["steps"])))
        rows["edges"].append((duration, self.nodes[target], len(draws), len(changes)))
        rows["resets"].append(np.append(masks, times.view(np.int64)))
        rows["jobs"].append(
            [(each + [0] * slots.width)[: slots.width] for each in (draws, changes)]
        )

    def _draw(self, law: Law, hazard: float) -> int:
        unit, scale = law.unit_scale()
        row = scale / hazard, self._laws.add(unit, "cdf", "survival")
        return self._draws.setdefault(row, len(self._draws))

    def _change(self, ageing: Ageing, law: Law, hazard: float, most: float) -> int:
        drawn = not isinstance(law, Fixed)
        unit, scale = law.unit_scale() if drawn else (Exponential(1.0), math.inf)
        tables = self._laws.add(unit, "hazard"), self._laws.add_ages(unit, most)
        row = *ageing[:4], scale, 1 / scale, 1 / hazard, *tables, ageing.marks, drawn
        return self._changes.setdefault(row, len(self._changes))
