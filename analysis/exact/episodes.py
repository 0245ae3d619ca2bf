"""What happens, and when, between one stage with known ages and the next, on a grid of times."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.exits import Exit, Exits
from fleetmc.analysis.exact.pieces import parts, pieces
from fleetmc.analysis.exact.race import Race, Runner
from fleetmc.analysis.exact.stages import RANDOM_STAY, Linear, Move, Stage, enter, move, runners
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Exponential
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import NotRegenerativeError

_NEGLIGIBLE = 1e-11
_MOST_STAGES = 3000
_MOST_INNER = 100


class Spell(NamedTuple):
    """The times since an episode began at which a transition comes, and their chances."""

    time: Floats
    chance: Floats
    exact: bool
    """Whether these are atoms, and not samples of a density."""


class Transition(NamedTuple):
    source: int
    """The state left."""
    move: Move
    spell: Spell
    share: float
    """Of the spell's chances."""


class Episodes:
    """The stages with known ages that units reach by `horizon`, and the transitions from each.

    Within an episode, carried timers must run without pause, beside exponential ones only.
    """

    def __init__(self, process: Process, horizon: float) -> None:
        self._process = process
        self.start = {enter(process, it, {}).target: p for it, p in process.start.items()}
        self.stages: dict[Stage, Exits] = {}
        self.delays: set[float] = set()
        """The fixed times, up to the horizon, that an episode can take."""
        self.size = 0
        """The number of transitions in all episodes."""
        self._explore(horizon)

    def _explore(self, horizon: float) -> None:
        grid, chances = np.linspace(0, horizon, 65), dict.fromkeys(self.start, 1.0)
        pending = sorted((0.0, stage) for stage in self.start)
        while pending:
            earliest, stage = heapq.heappop(pending)
            if stage in self.stages:
                continue
            self.stages[stage] = Exits(self._process, stage)
            if len(self.stages) > _MOST_STAGES:
                raise NotRegenerativeError(f"it has over {_MOST_STAGES:,} states and timer ages")
            for _, (target, _), spell, share in self.transitions(stage, grid):
                self.size += 1
                self.delays.update(spell.time.tolist() if spell.exact else ())
                chance = chances[stage] * share * float(spell.chance.sum()) if target.ages else 1.0
                time = earliest + (float(spell.time.min()) if spell.exact else 0.0)
                if not target.floating and chance > _NEGLIGIBLE and time <= horizon:
                    chances[target] = max(chance, chances.get(target, 0.0))
                    heapq.heappush(pending, (time, target))

    def transitions(self, stage: Stage, grid: Floats) -> Iterator[Transition]:
        """Those of the episode that begins at `stage`, up to the grid's end."""
        pending = [(step, 0.0) for step in self._first(stage, grid)]
        most = len(pending) + _MOST_INNER
        for step, lead in pending:
            yield step
            target, coordinate = step.move
            if not target.floating:
                continue
            if coordinate.per_stay != 1 or (onward := lead + coordinate.fixed) < 0:
                raise self._unsupported(target)
            pending += [
                (each, onward) for each in self._inner(target, step.spell, step.share, onward, grid)
            ]
            if sum(bool(it.move.target.floating) for it, _ in pending) > most:
                raise self._unsupported(target)

    def _unsupported(self, stage: Stage) -> NotRegenerativeError:
        name = self._process.names[stage.state]
        return NotRegenerativeError(
            f"a timer enters {name} at a random age, and then pauses, recurs or races a new one"
        )

    def _first(self, stage: Stage, grid: Floats) -> Iterator[Transition]:
        exits, atoms = self.stages[stage], dict[Move, list[tuple[float, float]]]()
        arcs, spells = self._process.arcs[stage.state], dict[int, Spell]()
        for way in exits.ways:
            if way.panels is not None:
                if way.part not in spells or arcs[exits.race.owners[way.part]].by_age:
                    spells[way.part] = _sampled(exits.race, way, grid)
                yield Transition(stage.state, way.move, spells[way.part], way.share)
            elif way.stay.fixed <= grid[-1]:
                atoms.setdefault(way.move, []).append((way.stay.fixed, way.chance[0]))
        for onward, pairs in atoms.items():
            time, chance = np.array(pairs).T
            total = float(chance.sum())
            yield Transition(stage.state, onward, Spell(time, chance / total, True), total)

    def _inner(
        self, stage: Stage, entry: Spell, share: float, lead: float, grid: Floats
    ) -> Iterator[Transition]:
        """The ways out of a stage whose coordinate is `lead` plus the time into the episode."""
        field = runners(self._process, stage)
        if any(it.limits or not (it.floats or isinstance(it.law, Exponential)) for it in field):
            raise self._unsupported(stage)
        for runner, stay, spell in _departures(field, lead, entry, grid):
            arc = self._process.arcs[stage.state][runner]
            for target, weight in zip(arc.targets, arc.weights, strict=True):
                onward = move(self._process, stage, arc, stay, target)
                if onward.target.floating and onward.coordinate.per_x != 1:
                    raise self._unsupported(onward.target)
                yield Transition(stage.state, onward, spell, share * weight)


def _sampled(race: Race, way: Exit, grid: Floats) -> Spell:
    assert way.panels is not None
    panels = way.panels._replace(high=np.minimum(way.panels.high, grid[-1]))
    panels = panels.take(panels.high > panels.low)
    # A density is all but flat over a cell that is a small part of a resolved panel.
    wide = panels.high - panels.low > 64 * grid[1]
    samples = [
        race.firings(chunk, way.part, order)
        for chosen, order in ((wide, 2), (~wide, 16))
        for chunk in panels.take(chosen).cut_at(grid, np.zeros(1), 1.0).chunks()
    ]
    time, chance = (np.concatenate([[], *(it[n].ravel() for it in samples)]) for n in (0, 1))
    return Spell(time, chance, False)


def _departures(
    field: tuple[Runner, ...], lead: float, entry: Spell, grid: Floats
) -> Iterator[tuple[int, Linear, Spell]]:
    """Each runner's firings, where hazards depend only on the time since the episode began.

    One pass over the grid then serves all entries, which count at the middle of their cell.
    """
    atoms, smooth = [], []
    for place, runner in enumerate(field):
        age = (runner.age + lead) * runner.floats
        for marks, law in map(pieces, parts(runner.law)):
            smooth += [(place, law, runner.hazard, age)] if law else []
            atoms += [
                (time - age, place, drop * runner.hazard, time - runner.age)
                for time, drop in marks
                if drop and 0 < time - age <= grid[-1]
            ]
    atoms.sort()
    deadline = min((time for time, _, drop, _ in atoms if drop == -np.inf), default=grid[-1])
    atoms = [atom for atom in atoms if atom[0] <= deadline]
    edges = np.union1d(grid[grid <= deadline], [atom[0] for atom in atoms])
    middles, cells = (edges[:-1] + edges[1:]) / 2, edges.size - 1
    cell = np.minimum(np.searchsorted(edges, entry.time, side="right") - 1, cells - 1)
    entering = np.bincount(cell, entry.chance, cells)

    falls, late, drops = np.zeros((len(smooth), cells)), np.zeros(cells), np.zeros(cells)
    for row, (_, law, hazard, age) in enumerate(smooth):
        at_edges, at_middles = (
            hazard * np.maximum(law.log_survival(age + it), -1e6) for it in (edges, middles)
        )
        falls[row], late = np.diff(at_edges), late + at_edges[1:] - at_middles
    ending = np.searchsorted(edges, [atom[0] for atom in atoms]) - 1
    np.add.at(drops, ending, [max(atom[2], -1e3) for atom in atoms])
    fall = falls.sum(axis=0)
    alive = np.cumsum(fall + np.append(0.0, drops[:-1]))
    with np.errstate(divide="ignore"):
        present = np.exp(alive + np.logaddexp.accumulate(np.log(entering) + late - alive))
    before = np.append(0.0, (present * np.exp(drops))[:-1])
    leaving = -before * np.expm1(fall) - entering * np.expm1(late)
    for (place, *_), own in zip(smooth, falls, strict=True):
        if (chance := leaving * own / np.minimum(fall, -1e-300)).any():
            yield place, RANDOM_STAY, Spell(middles, chance, False)
    for (time, place, drop, wait), last in zip(atoms, ending.tolist(), strict=True):
        fired, present[last] = -present[last] * np.expm1(drop), present[last] * np.exp(drop)
        if fired:
            yield place, Linear(wait, -1.0), Spell(np.array([time]), np.array([fired]), True)
