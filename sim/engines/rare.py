"""A system, or any graph as a system of one part, laid out for the sampling of rare outages."""

import math
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Records
from fleetmc.kernels.step import FIXED
from fleetmc.kernels.systems import rare
from fleetmc.sim.engines.base import StalledError, stream_key
from fleetmc.sim.engines.layouts import new_systems
from fleetmc.sim.engines.system import SystemEngine
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.process import Process
from fleetmc.sim.progress import Progress
from fleetmc.sim.systems.assembly import Assembly
from fleetmc.sim.systems.part import Part
from fleetmc.sim.systems.structure import Copies, Structure

_DEEPEST = 64
_STRETCH, _STRETCH_PER_MEMBER = 1024, 8
"""In events, for each sampled system."""
_PILOT_UNITS, _MOST_WORK = 8, 4e6
"""The latter is for one sampled system."""
_TASK_WORK = 1e6
_MOST_DOUBT = 3e-4


class RareSampler(NamedTuple):
    engine: SystemEngine
    perils: Floats
    smooth: Bools
    warm_up: float
    """In time. Without one, each sampled unit begins and ends in its starting state."""
    unwatched: float
    """The part of that in which no critical transition need be noticed."""
    length: float
    columns: list[int]
    """Those of the kernel's tallies that are wanted."""

    @classmethod
    def of_system(cls, assembly: Assembly, warm_up: int) -> "RareSampler":
        """`warm_up` is that of its plain run, in transitions."""
        engine = SystemEngine(assembly)
        perils, events = np.zeros(engine.states), _STRETCH_PER_MEMBER * engine.layout.seats.size
        spells = [rough.spell for rough in assembly.rough.values() if rough.spell]
        least = min(spells, default=1e-6 / engine.event_rate)
        for part in assembly.parts:
            perils[assembly.columns(part)] = assembly.rough[part.name].perils(least)
        whole = 2 * warm_up / engine.event_rate
        watched = min(whole / 2, 12 * assembly.longest_downtime())
        times = whole, whole - watched, max(_STRETCH, events) / engine.event_rate
        return cls(engine, perils, _smooth(assembly, engine), *times, list(range(engine.states)))

    @classmethod
    def of_graph(cls, process: Process, home: int, mean_stay: float) -> "RareSampler":
        part = Part("unit", process, origin={})
        assembly = Assembly(Structure(part.name, {part.name: Copies(1)}), [part], [])
        engine, columns = SystemEngine(assembly), assembly.columns(part)
        engine.layout.seats["start"], perils = columns[home], np.zeros(engine.states)
        perils[columns] = assembly.rough[part.name].worths(home)
        return cls(
            engine, perils, _smooth(assembly, engine), 0.0, 0.0, _STRETCH * mean_stay, columns
        )

    def _run(
        self, key: np.uint64, units: range, budget: float, depths: Records
    ) -> tuple[Floats, int]:
        """The tallies and the work. Raises StalledError if the budget does not do.

        `depths` are the guide's, which go on learning.
        """
        tables, layout = self.engine.tables, self.engine.layout
        members, nodes = layout.seats.size, layout.seats.size + layout.gates.size
        ends = np.append(tables.arcs["branches"], tables.branch_target.size)
        ways = (ends[tables.states["arcs_end"]] - ends[tables.states["arcs"]]).max()
        choices = np.zeros(members * ways + 1, rare.CHOICE)
        guide = rare.Guide(
            self.perils,
            self.smooth,
            np.zeros(nodes),
            np.zeros(layout.inputs.size + 1),
            choices,
            depths,
        )
        stack = (
            new_systems([layout], self.engine.clocks, _DEEPEST),
            np.zeros(_DEEPEST, rare.HISTORY),
        )
        run = (
            key,
            np.array([units.start, units.stop]),
            self.warm_up,
            self.unwatched,
            self.length,
            int(budget),
        )
        sums = np.zeros((3, self.engine.states))
        if (left := rare.sample(tables, layout, *stack, guide, *run, sums)) < 0:
            raise StalledError
        return sums[:, self.columns], int(budget) - left

    def sample(
        self, seed: int, work: float, batches: int, workers: Workers, progress: Progress
    ) -> tuple[Floats, float]:
        """Batch × row × column, and the sum of the units' `length`s.

        A unit of `work` takes about a tenth of a microsecond. Raises StalledError if forcing would
        take too long, or needs chances that are too small for the laws' tables.
        """
        gates = self.engine.layout.gates
        widths = gates["inputs_end"] - gates["inputs"]
        slowness = (
            1 + (widths * np.minimum(gates["margin"] + 1, widths - gates["margin"])).max() / 50
        )
        depths = np.zeros(_DEEPEST, rare.DEPTH)
        pilot = stream_key(0, 2), range(_PILOT_UNITS), _PILOT_UNITS * _MOST_WORK / slowness
        needed = progress.compiling(lambda: self._run(*pilot, depths))[1] / _PILOT_UNITS
        if (depths["doubt"] > _MOST_DOUBT * depths["promise"]).any():
            raise StalledError
        each = math.ceil(work / batches / (needed * slowness))
        size = min(each, math.ceil(_TASK_WORK / (needed * slowness)))
        parts = [range(first, min(first + size, each)) for first in range(0, each, size)]
        tasks = [
            range(n * each + it.start, n * each + it.stop) for n in range(batches) for it in parts
        ]
        job = self, depths, stream_key(seed, 2), 20 * needed * size + 10 * _MOST_WORK / slowness
        sums = np.zeros((batches, 3, len(self.columns)))
        with progress.stage("Sampling rare outages", len(tasks), "blocks"):
            for task, found in zip(tasks, workers.map(_run_task, job, tasks), strict=True):
                sums[task.start // each] += found
                progress.advance()
        return sums, batches * each * self.length


def _run_task(job: tuple[RareSampler, Records, np.uint64, float], units: range) -> Floats:
    sampler, depths, key, budget = job
    return sampler._run(key, units, budget, depths.copy())[0]


def _smooth(assembly: Assembly, engine: SystemEngine) -> Bools:
    laws = [arc.law for arcs in assembly.tallied.arcs for arc in arcs]
    return (engine.tables.arcs["kind"] != FIXED) & [not law.atoms()[0].size for law in laws]
