"""The ways out of one stage, at each point of its mesh."""

import bisect
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.budget import spend
from fleetmc.analysis.exact.mesh import Mesh
from fleetmc.analysis.exact.race import Panels, Race, Runner
from fleetmc.analysis.exact.stages import RANDOM_STAY, Linear, Move, Stage, move, runners
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.graph import AgeChange, AgePrice
from fleetmc.sim.laws import Exponential
from fleetmc.sim.process import Arc, Process
from fleetmc.sim.unfold import NotRegenerativeError, check_tie

_WAY_WORK = 1000
_SMOOTHEST_BREAK = 5
"""A jump in a higher derivative is left for the refinement to find."""


class Exit(NamedTuple):
    move: Move
    chance: Floats
    """At each point."""
    stay: Linear
    part: int = -1
    """For a random stay: the race's smooth part, its panels and this branch's share of them."""
    panels: Panels | None = None
    share: float = 1.0
    twins: tuple[int, ...] = ()
    """The target state and its dearer twins."""


@lru_cache(maxsize=4096)
def known_race(field: tuple[Runner, ...]) -> Race:
    """A race in which no timer floats."""
    return Race(field, np.zeros(1))


def _twin_terms(process: Process, timer: int, twins: tuple[int, ...]) -> tuple[float, ...]:
    """The least and the highest cost, whether the timer's age is kept, and its change."""
    cheap, dear = (process.states[twins[end]].entry_cost for end in (0, -1))
    kept = process.timers[timer].keeps_age and timer in process.carried[twins[0]]
    return cheap, dear, kept, *process.changes[twins[0]].get(timer, AgeChange())


class Exits:
    """With a `discount`, an exponential timer of that rate joins the race and ends the history."""

    def __init__(
        self, process: Process, stage: Stage, mesh: Mesh | None = None, discount: float = 0.0
    ) -> None:
        self._process, self._stage, self.mesh = process, stage, mesh
        self._arcs, self._field = process.arcs[stage.state], runners(process, stage)
        field = (*self._field, Runner(Exponential(discount))) if discount else self._field
        self.race = Race(field, mesh.points) if mesh else known_race(field)
        self.discounted = discount * self.race.stay if discount else np.zeros(self.race.x.size)
        """The chance that the discount's timer is first."""
        self.ways = [way for way in (*self._at_atoms(), *self._at_random()) if way.chance.any()]
        spend(self.race.work + _WAY_WORK * (4 + len(self.ways) + len(self.race.atoms) / 4))
        self._landings: dict[int, tuple[Mesh, tuple[Ints, Ints, Floats]]] = {}

    def _move(self, arc: Arc, stay: Linear, target: int) -> Move:
        return move(self._process, self._stage, arc, stay, target)

    def _at_atoms(self) -> Iterator[Exit]:
        rivals: dict[tuple[float, bool], list[int]] = {}
        for atom in self.race.atoms:
            if -np.inf < np.min(atom.drop) < 0:
                rivals.setdefault((atom.wait, atom.floats), []).append(atom.runner)
        for atom, chance in zip(self.race.atoms, self.race.atom_chances.T, strict=True):
            if not chance.any():
                continue
            arc, stay = self._arcs[atom.runner], Linear(atom.wait, -float(atom.floats))
            branches = list(zip(arc.targets, arc.weights, strict=True))
            if arc.price:
                raise NotRegenerativeError("a timer with a price fires at a fixed age")
            if arc.by_age:
                branches = [(arc.targets[bisect.bisect_right(arc.weights, atom.age)], 1.0)]
            for rival in rivals.get((atom.wait, atom.floats), ()):
                if rival > atom.runner:
                    check_tie(self._process, self._arcs[rival].timer, dict(branches))
            for target, share in branches:
                yield Exit(self._move(arc, stay, target), chance * share, stay)

    def _at_random(self) -> Iterator[Exit]:
        race = self.race
        for part, owner in enumerate(race.owners):
            if owner == len(self._arcs):
                continue
            arc, runner, panels = self._arcs[owner], self._field[owner], race.panels
            age = runner.age + race.x[panels.row] * runner.floats + (panels.low + panels.high) / 2
            fires, branch = race.chances[part] > 0, np.searchsorted(arc.weights, age, side="right")
            reached = set(branch.tolist())
            for place, (target, share) in enumerate(zip(arc.targets, arc.weights, strict=True)):
                chosen = fires
                if arc.by_age:
                    if place not in reached:
                        continue
                    chosen = fires & (branch == place)
                    share = 1.0
                if chosen.any():
                    chance = np.zeros(race.x.size)
                    np.add.at(chance, panels.row[chosen], race.chances[part, chosen])
                    onward = self._move(arc, RANDOM_STAY, target)
                    yield Exit(
                        onward,
                        chance * share,
                        RANDOM_STAY,
                        part,
                        panels.take(chosen),
                        share,
                        arc.twins(place),
                    )

    @cached_property
    def surcharges(self) -> list[tuple[int, int, Floats]]:
        """For each priced way: its cheapest and dearest twin, and the chance of the latter.

        Twins differ in cost alone, so these two can stand for all between them.
        """
        found = []
        for part, owner in enumerate(self.race.owners):
            if ways := [way for way in self.ways if way.part == part and len(way.twins) > 1]:
                chances = self._dearest_chances(self._arcs[owner], self._field[owner], ways)
                found += [(w.twins[0], w.twins[-1], p) for w, p in zip(ways, chances, strict=True)]
        return found

    def _dearest_chances(self, arc: Arc, runner: Runner, ways: list[Exit]) -> Floats:
        """Way × point."""
        process, race, prices = self._process, self.race, np.array(arc.price)
        terms = np.array([_twin_terms(process, arc.timer, way.twins) for way in ways])
        # Each panel's row also says which way it belongs to.
        own = (way.panels for way in ways if way.panels)
        tagged = (each._replace(row=each.row + k * race.x.size) for k, each in enumerate(own))
        panels = Panels(*map(np.concatenate, zip(*tagged, strict=True)))
        if any(price.power % 1 for price in arc.price or ()):
            # A power of the age removed is not smooth where that is 0.
            panels = panels.cut(panels.high[:, None] * 0.2 ** np.arange(1, 12))
        found = np.zeros(len(ways) * race.x.size)
        for chunk in panels.chunks():
            way, row = np.divmod(chunk.row, race.x.size)
            time, chance = race.firings(chunk._replace(row=row), ways[0].part)
            cheap, dear, kept, scale, shift, recent = terms[way].T[..., None]
            before = runner.age + runner.floats * race.x[row, None]
            age, old = before + time, before * recent
            removed = age - np.maximum(kept * (old + scale * (age - old)) + shift, 0.0)
            branch = np.searchsorted(arc.weights, age.mean(axis=1), side="right")
            price = AgePrice(*prices[branch].T[..., None])
            share = np.clip((price.of(age, removed) - cheap) / (dear - cheap), 0.0, 1.0)
            found += np.bincount(chunk.row, (chance * share).sum(axis=1), found.size)
        return found.reshape(len(ways), -1)

    def landing(self, place: int, mesh: Mesh) -> tuple[Ints, Ints, Floats]:
        """Own points, the target's points, and the weights between them, for one of `ways`."""
        if place not in self._landings or self._landings[place][0] is not mesh:
            rows, columns, weights = zip(*self._land(self.ways[place], mesh), strict=True)
            column = np.concatenate(columns)
            row = np.repeat(np.concatenate(rows), column.shape[1])
            self._landings[place] = mesh, (row, column.ravel(), np.concatenate(weights).ravel())
        return self._landings[place][1]

    def _land(self, way: Exit, mesh: Mesh) -> Iterator[tuple[Ints, Ints, Floats]]:
        fixed, per_x, per_stay = way.move.coordinate
        origin = fixed + per_x * self.race.x
        if way.panels is None or not per_stay:
            row = np.flatnonzero(way.chance)
            yield row, *mesh.spread(origin[row, None], way.chance[row, None])
            return
        for panels in way.panels.cut_at(mesh.edges, origin, per_stay).chunks():
            spend(_WAY_WORK + 60 * panels.row.size * len(self.race.owners))
            time, chance = self.race.firings(panels, way.part)
            x = origin[panels.row, None] + per_stay * time
            yield panels.row, *mesh.spread(x, way.share * chance)

    def breaks(self, meshes: Mapping[Stage, Mesh]) -> dict[float, int]:
        """The coordinates at which two atoms tie, or from which a unit lands on a break."""
        waits = {0.0} | {atom.wait for atom in self.race.atoms if not atom.floats}
        dues = {atom.wait for atom in self.race.atoms if atom.floats}
        found = [(due - wait, 0) for due in dues for wait in waits]
        for way in self.ways:
            fixed, per_x, per_stay = way.move.coordinate
            # A shift back meets each break again and again, so few of its echoes are kept.
            smoother = bool(per_stay) * (2 if fixed < 0 else 1)
            if per_x:
                found += [
                    ((place - fixed - per_stay * wait) / per_x, order + smoother)
                    for place, order in meshes[way.move.target].breaks.items()
                    for wait in (waits if per_stay else [0.0])
                ]
        found.sort(key=lambda it: -it[1])
        return {place: order for place, order in found if order <= _SMOOTHEST_BREAK}
