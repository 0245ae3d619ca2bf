"""A system's structure as a decision diagram, with a level for each part and a way for each count.

A node is what is left of the expression once the parts above it are known. Equal remainders are one
node, so the work grows with the number of parts unless many are named in distant places.
"""

import bisect
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.budget import spend
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.systems.structure import Structure
from fleetmc.sim.unfold import NotRegenerativeError

_DOWN, _UP = range(2)
_MOST_WAYS = 500_000


class _Rest(NamedTuple):
    level: int
    """That of the first part in it."""
    need: int
    width: int
    inputs: tuple[int, ...] = ()
    """By their levels. A part itself has none."""


class Chances(NamedTuple):
    """The last axis runs through the situations."""

    up: Floats
    down: Floats
    gaps: list[Floats]
    """For each part and count c: the chance that the system needs just one copy more than c."""


class Diagram:
    def __init__(self, structure: Structure) -> None:
        self._counts = [structure.counts[name] for name in structure.order]
        self._rests = [_Rest(len(self._counts), need, 0) for need in (1, 0)]
        self._number: dict[_Rest, int] = {}
        self._given = cache(self._substitute)
        known: dict[str | int, int] = {
            name: self._node(_Rest(level, 0, self._counts[level]))
            for level, name in enumerate(structure.order)
        }
        for place, gate in enumerate(structure.gates):
            inputs = tuple(sorted((known[it] for it in gate.inputs), key=self._order))
            level = self._rests[inputs[0]].level
            known[place] = self._node(_Rest(level, gate.need, structure.width(gate), inputs))
        self.ways: list[Ints] = []
        """For each level, node × count: the node below. The first two nodes are down and up."""
        nodes = [_DOWN, _UP, known[len(structure.gates) - 1]]
        for level in range(len(self._counts)):
            nodes = self._descend(level, nodes)

    @property
    def size(self) -> int:
        return sum(ways.size for ways in self.ways)

    def _order(self, node: int) -> tuple[int, int]:
        return self._rests[node].level, node

    def _node(self, rest: _Rest) -> int:
        if self._number.setdefault(rest, len(self._rests)) == len(self._rests):
            self._rests.append(rest)
        return self._number[rest]

    def _descend(self, level: int, nodes: list[int]) -> list[int]:
        counts, below = range(self._counts[level] + 1), {_DOWN: _DOWN, _UP: _UP}
        if self.size + len(nodes) * len(counts) > _MOST_WAYS:
            raise NotRegenerativeError("its diagram has too many cases to tell apart")
        spend(100 * len(nodes) * len(counts))
        onward = (
            [self._given(node, c) if self._rests[node].level == level else node for c in counts]
            for node in nodes
        )
        self.ways.append(np.array([[below.setdefault(n, len(below)) for n in it] for it in onward]))
        return list(below)

    def _substitute(self, node: int, count: int) -> int:
        """What is left of a node if so many copies of its first part are up."""
        level, need, width, inputs = self._rests[node]
        known = bisect.bisect_left(inputs, (level + 1, 0), key=self._order)
        left = list(inputs[known:])
        for each in inputs[:known]:
            if not self._rests[each].inputs:
                need, width = need - count, width - self._counts[level]
            elif (rest := self._given(each, count)) in (_DOWN, _UP):
                need, width = need - rest, width - 1
            else:
                bisect.insort(left, rest, key=self._order)
        if not 0 < need <= width:
            return _UP if need <= 0 else _DOWN
        if len(left) == 1 and self._rests[left[0]].inputs:
            return left[0]
        return self._node(_Rest(self._rests[left[0]].level, need, width, tuple(left)))

    def chances(self, parts: Sequence[Floats]) -> Chances:
        """From each part's count × situation chances, independent within a situation."""
        situations = parts[0].shape[1]
        up, down = np.repeat(np.eye(2)[::-1, :, None], situations, axis=2)
        downs = []
        # Up and down are summed apart, so that neither loses its digits to the other.
        for ways, chance in zip(self.ways[::-1], parts[::-1], strict=True):
            downs.append(down)
            up, down = ((each[ways] * chance).sum(axis=1) for each in (up, down))
        reach, gaps = np.repeat([[0.0], [0.0], [1.0]], situations, axis=1), []
        for ways, chance, below in zip(self.ways, parts, downs[::-1], strict=True):
            gaps.append(-(reach[:, None] * np.diff(below[ways], axis=1)).sum(axis=0))
            arriving, reach = reach[:, None] * chance, np.zeros(below.shape)
            np.add.at(reach, ways, arriving)
        return Chances(up[2], down[2], gaps)
