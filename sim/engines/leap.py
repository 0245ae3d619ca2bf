"""A process that unfolds into a simple chain, laid out for the leap kernel."""

import copy
import math
from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.leap import forest as layout
from fleetmc.kernels.leap.curve import PROBE_ARRAYS
from fleetmc.kernels.leap.forest import NOWHERE, Forest
from fleetmc.kernels.leap.grow import BUD, Edges, Nursery, grow, sketch
from fleetmc.kernels.leap.lanes import LANE_ARRAYS
from fleetmc.kernels.leap.tally import new_counts, tally
from fleetmc.kernels.leap.trace import trace
from fleetmc.kernels.machine import aligned, aligned_zeros
from fleetmc.sim.classes import closed_classes
from fleetmc.sim.engines.base import Engine, Events
from fleetmc.sim.engines.shortcuts import shortcuts
from fleetmc.sim.engines.tabulate import TableSet
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import Leg, NotRegenerativeError, unfold, window_mass

LEAF_BITS = 8
"""log₂ of the leaves in a tree, where the forest stays within FOREST_LEAVES.

Larger trees make longer leaps, but lose as much again to cache misses.
"""
FOREST_LEAVES = 2**15
HOMING_BITS = 5


class LeapEngine(Engine):
    """Raises NotRegenerativeError for a process that needs the step kernel."""

    name = "leap"
    slowness = 1

    def __init__(self, process: Process, insist: bool = True) -> None:
        if process.absorbing:
            raise NotRegenerativeError("units are absorbed")
        chain = unfold(process, insist=insist)
        classes = closed_classes(chain.successors())
        recurrent = process.single_class(classes, [node.state for node in chain.nodes])
        self.states = len(process.names)
        self._homes = {chain.nodes[n].state: n for n in recurrent if not chain.nodes[n].ages}

        # One more node, the last, leads to the starting ones without an event.
        starts = [(chance, node, Leg(NOWHERE, 0.0)) for node, chance in chain.start.items()]
        outcomes = [*chain.outcomes, starts]
        self._start = len(chain.nodes) if len(starts) > 1 else starts[0][1]
        legs = dict.fromkeys(leg for each in outcomes for *_, leg in each)
        ways = {leg: 2 * k for k, leg in enumerate(sorted(legs, key=lambda leg: not leg.window))}
        edges = [(chance, node, ways[leg]) for each in outcomes for chance, node, leg in each]
        if 2 * len(ways) >= 1 << (32 - layout.WAY_SHIFT):
            raise NotRegenerativeError("there are too many kinds of stay")
        probability, target, way = zip(*edges, strict=True)
        first = np.cumsum([0, *map(len, outcomes)])
        rarity = np.round(-1024 * np.log(probability)).astype(np.int64)
        self._edges = Edges(first, np.array(probability), rarity, np.array(target), np.array(way))
        tables = TableSet()
        once = np.array([_way(leg, tables) for leg in ways], layout.WAY)
        self._rows, self._ways = tables.rows(), np.repeat(once, 2)
        self._shortcuts = shortcuts(self._rows, once[once["drawn"] > 0])
        self._plant(self._start, NOWHERE)

    def can_renew_at(self, state: int) -> bool:
        return state in self._homes

    def structure(self) -> bytes:
        return self._forest.step_state.astype("<u4").tobytes()

    def homing(self, home: int, start_there: bool) -> "LeapEngine":
        engine = copy.copy(self)
        engine._plant(self._homes[home] if start_there else self._start, self._homes[home])
        return engine

    def _plant(self, start: int, home: int) -> None:
        degree = np.diff(self._edges.first)
        wanted = min(LEAF_BITS, max(2, int(math.log2(FOREST_LEAVES / degree.size))))
        needed = np.ceil(np.log2(degree)).astype(np.int64)
        bits = np.append(np.maximum(needed, wanted), np.maximum(needed, min(wanted, HOMING_BITS)))
        leaves = int((1 << bits).sum())
        steps = (leaves + 1) * (layout.MOST_STEPS + 2)
        # These are upper bounds; pages that are never touched cost nothing.
        forest = Forest(
            start=int(bits[start]),
            alias=np.zeros(leaves, np.uint64),
            leaves=np.zeros(leaves, layout.LEAF),
            leaf_words=np.zeros(0, np.uint32),
            paths=np.zeros(leaves, layout.PATH),
            step_offset=np.zeros(steps),
            step_state=np.zeros(steps, np.uint32),
            sketches=np.zeros(0, np.uint8),
            ways=self._ways,
            has_free_draws=bool(self._ways["free"].any()),
            rows=self._rows,
            shortcuts=self._shortcuts,
            tips=np.zeros(leaves, np.uint32),
            twigs=np.zeros(steps, layout.TWIG),
            homing_from=0,
        )
        nursery = Nursery(
            bits=bits,
            roots=np.zeros_like(bits),
            queue=np.zeros_like(bits),
            buds=np.zeros(steps, BUD),
            chances=np.zeros(leaves),
            ends=np.zeros(leaves, np.int64),
            order=np.zeros(max(1 << bits.max(), (layout.MOST_STEPS + 2)), np.int64),
            heap=np.zeros(1 + (1 << bits.max()), np.int64),
        )
        leaves, homing_from, twigs, steps = grow(forest, self._edges, nursery, start, home)
        steps += layout.MOST_STEPS
        leaf_table = aligned(forest.leaves[:leaves])
        self._forest = forest._replace(
            alias=forest.alias[:leaves],
            leaves=leaf_table,
            leaf_words=leaf_table.view(np.uint32),
            paths=forest.paths[:leaves],
            step_offset=forest.step_offset[:steps],
            step_state=forest.step_state[:steps],
            tips=forest.tips[:leaves],
            twigs=forest.twigs[:twigs],
            homing_from=homing_from,
        )
        self.table_size = twigs
        if not forest.has_free_draws and leaves <= 2 * FOREST_LEAVES:
            sketches = np.full((homing_from, layout.BINS), layout.UNSURE, np.uint8)
            sketch(forest.paths, forest.step_offset, forest.step_state, sketches)
            self._forest = self._forest._replace(sketches=sketches.ravel())

    def _tally(
        self, key: np.uint64, blocks: Ints, horizon: float, budget: int, out: Floats, curve: Ints
    ) -> bool:
        # Counts have 32 bits, and a leap adds at most MOST_STEPS to any of them.
        budget = min(budget, 2**31 // layout.MOST_STEPS)
        lanes, probes = (aligned_zeros((1,), kind)[0] for kind in (LANE_ARRAYS, PROBE_ARRAYS))
        scratch = lanes, new_counts(self._forest), probes
        return bool(tally(self._forest, *scratch, key, blocks, horizon, budget, out, curve))

    def _trace(
        self, key: np.uint64, first: int, horizon: float, events: Events, ends: Ints
    ) -> tuple[int, int]:
        units, written = trace(self._forest, key, first, horizon, *events, ends)
        return units, written


def _way(leg: Leg, tables: TableSet) -> tuple[Any, ...]:
    if leg.window is None:
        return 0, 0, 0, 0, 0, 0, 0, leg.fixed, 0, False, leg.state, NOWHERE
    below, above, inside, _ = window_mass(leg.window)
    law, scale = leg.window.law.unit_scale()
    mass = above * inside
    # Most windows of a life end below its median, and then half of the table is enough.
    table = tables.add(law, "cdf") if below + mass < 0.499 else tables.add(law, "cdf", "survival")
    window = below, above, mass, scale, leg.window.age, min(leg.window.length, 1e200)
    return *window, leg.rest == NOWHERE, leg.fixed, table, True, leg.state, leg.rest
