"""Any process with at most one random age at a time, as a Markov chain on mesh points.

What lies ahead of a unit is a piecewise smooth function of its stage's coordinate. Replacing
that function by its interpolant turns the integral equations into a chain whose weights may be
negative. Panels are split until their share of the error in every result is small.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import accumulate

import numpy as np

from fleetmc.analysis.exact.budget import OverBudgetError, check_room, most_links, spend
from fleetmc.analysis.exact.embedded import Embedded, Totals, recurrent_nodes
from fleetmc.analysis.exact.exits import Exits
from fleetmc.analysis.exact.links import Links
from fleetmc.analysis.exact.mesh import POINTS, Mesh, first_mesh, roughness
from fleetmc.analysis.exact.stages import Stage, blurred, enter
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import NEGLIGIBLE, NotRegenerativeError, TooManyAgesError

Reward = Callable[[Stage, Floats], Floats]
"""What a visit to a stage earns, at each of these coordinates."""

_GOAL, _GOOD_ENOUGH = 1e-10, 1e-9
"""Estimated relative errors: where refining stops, and what is accepted if it can go no further."""
_SMALLEST_SHARE = 1e-9
"""A smaller share is held to the absolute error of this one."""
_ROUNDS = 24
_MOST_POINTS = 40_000
_LINK_WORK = 4
_COLUMNS = 16


class Collocation:
    """Solves a process whose timers carry random ages, on a mesh of those ages for each stage.

    With `blur`, the known ages of timers that have a density are also treated as continuous, so
    that a long row of them makes one stage. At most `most` stages may have an age.
    """

    def __init__(self, process: Process, discount: float, blur: bool, most: int) -> None:
        self._process, self._discount, self._most = process, discount, most
        read = {arc.timer for arcs in process.arcs for arc in arcs if arc.by_age}
        smooth = {t for t, timer in enumerate(process.timers) if not timer.law.atoms()[0].any()}
        self._blurred = frozenset(smooth - read if blur else ())
        self._start = {enter(process, state, {}).target: p for state, p in process.start.items()}
        self._meshes: dict[Stage, Mesh] = {}
        self._exits: dict[Stage, Exits] = {}
        self._negligible = NEGLIGIBLE
        self._work_per_cube = self._fill_per_square = 0.0

    def solve(self, reward: Reward | None = None) -> Totals:
        least, best = math.inf, None
        try:
            for attempt, error, found in self._attempts(reward):
                if error < least:
                    least, best = error, found
                if least <= _GOAL or (least <= _GOOD_ENOUGH and attempt > _ROUNDS // 2):
                    break
        except OverBudgetError:
            if not least <= _GOOD_ENOUGH:
                raise
        if best is None or not least <= _GOOD_ENOUGH:
            raise NotRegenerativeError("its equations could not be solved to nine digits")
        return best

    def _attempts(self, reward: Reward | None) -> Iterator[tuple[int, float, Totals]]:
        """Solutions on ever finer meshes, each with its round and its estimated error."""
        for attempt in range(_ROUNDS):
            stages = self._settled_stages()
            sizes = [self._exits[stage].race.x.size for stage in stages]
            if sum(sizes) > _MOST_POINTS + len(self._process.names):
                return
            first = dict(zip(stages, accumulate(sizes, initial=1), strict=False))
            chain, members = self._chain(first, reward)
            weights, errors = self._weights_and_errors(chain, members, first)
            if weights @ chain.cut_off > 1e-14 * np.abs(weights).sum():
                self._negligible *= 1e-12
                continue
            if not self._extend(weights, first):
                error = sum(float(each.sum()) for each in errors.values())
                yield attempt, error, chain.totals(weights, len(self._process.names))
            self._refine(errors, attempt)

    def _exits_of(self, stage: Stage) -> Exits:
        if stage.floating and stage not in self._meshes:
            self._meshes[stage] = first_mesh(self._process, stage)
        mesh = self._meshes.get(stage)
        if stage not in self._exits or self._exits[stage].mesh is not mesh:
            exits = self._exits[stage] = Exits(self._process, stage, mesh, self._discount)
            if self._blurred:
                exits.ways = [
                    way._replace(move=blurred(way.move, self._blurred)) for way in exits.ways
                ]
        return self._exits[stage]

    def _explore(self) -> list[Stage]:
        """The stages that units reach, likeliest first. Ages all but never reached start afresh."""
        pending = [(-1.0, stage) for stage in sorted(self._start)]
        found: dict[Stage, None] = {}
        while pending:
            minus_chance, stage = heapq.heappop(pending)
            if stage in found:
                continue
            found[stage] = None
            if len(found) > len(self._process.names) + self._most:
                raise TooManyAgesError(f"its timers reach over {self._most:,} distinct ages")
            spend(200)
            for way in self._exits_of(stage).ways:
                target = way.move.target
                aged = target.ages or any(offset for _, offset in target.floating)
                chance = -minus_chance * float(way.chance.max()) if aged else 1.0
                if chance < self._negligible and target not in found:
                    target, chance = Stage(target.state), 1.0
                heapq.heappush(pending, (-chance, target))
        return list(found)

    def _settled_stages(self) -> list[Stage]:
        """The stages, once each mesh has the breaks that follow from the others'."""
        stages = self._explore()
        while True:
            before = dict(self._meshes)
            for stage in stages:
                for way in self._exits[stage].ways:
                    if (target := way.move.target).floating and target not in self._meshes:
                        self._meshes[target] = first_mesh(self._process, target)
            while self._spread_breaks([stage for stage in stages if stage.floating]):
                pass
            if all(self._meshes[stage] is mesh for stage, mesh in before.items()):
                return stages
            stages = self._explore()

    def _spread_breaks(self, stages: list[Stage]) -> bool:
        changed = False
        for stage in reversed(stages):
            mesh = self._meshes[stage]
            self._meshes[stage] = mesh.with_breaks(self._exits[stage].breaks(self._meshes))
            changed |= self._meshes[stage] is not mesh
        return changed

    def _chain(self, first: dict[Stage, int], reward: Reward | None) -> tuple[Embedded, Ints]:
        """The chain, whose node 0 is a new unit, and its recurrent nodes."""
        exits = [self._exits[stage] for stage in first]

        def column(values: list[Floats]) -> Floats:
            return np.concatenate([[0.0], *values])

        sizes = [1, *(each.race.x.size for each in exits)]
        state_of = [0, *(stage.state for stage in first)]
        owner = np.repeat(np.arange(len(sizes)), sizes)
        ends = column([each.race.stuck for each in exits])
        renews = ends + column([each.discounted for each in exits])
        renewing, cut_off = np.flatnonzero(renews), np.zeros(owner.size)
        starts = np.array([first[stage] for stage in self._start])
        blocks = [
            (0 * starts, starts, np.array(list(self._start.values()))),
            (renewing, 0 * renewing, renews[renewing]),
        ]
        count = 0
        for block in self._blocks(first, cut_off):
            blocks.append(block)
            spend(_LINK_WORK * block[0].size)
            if (count := count + block[0].size) > most_links():
                raise OverBudgetError("its equations are too large to solve to nine digits")
        links = Links(*(np.concatenate(each) for each in zip(*blocks, strict=True)))

        successors: list[list[int]] = [[] for _ in sizes]
        pairs = np.unique(owner[links.source] * len(sizes) + owner[links.target])
        for pair in pairs.tolist():
            successors[pair // len(sizes)].append(pair % len(sizes))
        members = recurrent_nodes(self._process, successors, state_of)
        node = np.arange(1, owner.size)
        stays = node, np.array(state_of)[owner[1:]], column([way.race.stay for way in exits])[1:]
        earned = column([reward(s, self._exits[s].race.x) for s in first]) if reward else 0 * ends
        entries = [(*stays, np.ones(node.size), ends[1:], earned[1:])]
        for stage, start in first.items():
            for cheapest, dearest, chance in self._exits[stage].surcharges:
                rows, nothing = start + np.arange(chance.size), np.zeros(chance.size)
                for state, visits in ((cheapest, -chance), (dearest, chance)):
                    entries.append((rows, 0 * rows + state, nothing, visits, nothing, nothing))
        columns = (np.concatenate(each) for each in zip(*entries, strict=True))
        chain = Embedded(links, *columns, cut_off)  # type: ignore[call-arg]
        return chain, np.flatnonzero(np.isin(owner, members))

    def _blocks(
        self, first: dict[Stage, int], cut_off: Floats
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        for stage, start in first.items():
            exits = self._exits[stage]
            for place, way in enumerate(exits.ways):
                target = way.move.target
                if target.floating and target in first:
                    row, point, weight = exits.landing(place, self._meshes[target])
                    yield start + row, first[target] + point, weight
                    continue
                row = np.flatnonzero(way.chance)
                if target not in first:
                    target = Stage(target.state)
                    cut_off[start + row] += way.chance[row]
                yield start + row, np.full(row.size, first[target]), way.chance[row]

    def _weights_and_errors(
        self, chain: Embedded, members: Ints, first: dict[Stage, int]
    ) -> tuple[Floats, dict[Stage, Floats]]:
        """Each node's rate of visits, and each panel's part in the relative error of the results.

        That part is the panel's visits times the error of interpolating what lies ahead of them.
        """
        floating = [stage for stage in first if stage.floating]
        if not floating:
            return chain.weights(members), {}
        from fleetmc.analysis.exact.balance import Factored

        # Factoring cannot be stopped part-way, so its cost is foreseen from the last round's.
        check_room(self._work_per_cube * members.size**3, self._fill_per_square * members.size**2)
        balance = Factored(chain.links.among(members, chain.cut_off.size), members.size)
        self._work_per_cube = balance.work / members.size**3
        self._fill_per_square = balance.fill / members.size**2
        spend(balance.work)
        weights = np.zeros(chain.cut_off.size)
        weights[members] = balance.weights
        gains = _relative_gains(chain, weights)
        ahead = np.zeros_like(gains)
        ahead[members] = balance.ahead(gains[members] - weights @ gains)
        errors = {}
        for stage in floating:
            rows = slice(first[stage], first[stage] + self._meshes[stage].points.size)
            visits = np.abs(weights[rows]).reshape(-1, POINTS).sum(axis=1)
            errors[stage] = visits * roughness(ahead[rows]).max(axis=1)
        return weights, errors

    def _extend(self, weights: Floats, first: dict[Stage, int]) -> bool:
        """Lengthen each mesh whose last panel is still visited."""
        extended = False
        for stage, start in first.items():
            if (mesh := self._meshes.get(stage)) and not mesh.bounded:
                end = start + mesh.points.size
                if np.abs(weights[end - POINTS : end]).sum() > 1e-13:
                    self._meshes[stage], extended = mesh.extended(), True
        return extended

    def _refine(self, errors: dict[Stage, Floats], attempt: int) -> None:
        if not errors:
            return
        # The smoothest panels, which together use half of the goal, stay as they are.
        ordered = np.sort(np.concatenate(list(errors.values())))
        limit = max(ordered[np.cumsum(ordered) <= _GOAL / 2].max(initial=0.0), 1e-6 * ordered[-1])
        for stage, error in errors.items():
            if (error > limit).any():
                mesh = self._meshes[stage]
                rough = np.pad(error > limit, (0, mesh.edges.size - 1 - error.size))
                self._meshes[stage] = mesh.refined(rough, min(attempt, 4))


def _relative_gains(chain: Embedded, weights: Floats) -> Floats:
    """Node × column: what a visit adds to each result, as a part of it. States share columns."""
    gains, state = np.zeros((weights.size, 3 * _COLUMNS + 1)), chain.state
    time, weight = np.where(np.isfinite(chain.time), chain.time, 0.0), weights[chain.node]
    for kind, values in enumerate((time, chain.visits, chain.ends)):
        total = np.abs(np.bincount(state, weight * values))
        scale = np.maximum(total, _SMALLEST_SHARE * total.sum() + 1e-300)
        np.add.at(gains, (chain.node, kind * _COLUMNS + state % _COLUMNS), values / scale[state])
    least = _SMALLEST_SHARE * float(weight @ time) + 1e-300
    np.add.at(gains[:, -1], chain.node, chain.earned / max(float(weight @ chain.earned), least))
    return gains[:, gains.any(axis=0)]
