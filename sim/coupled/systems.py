"""The types of a fleet that are systems, as the workshop kernel reads them."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Ints
from fleetmc.kernels.assembly import Layout
from fleetmc.kernels.step import StepTables
from fleetmc.kernels.workshop.layout import NONE
from fleetmc.kernels.workshop.systems import Systems
from fleetmc.sim.coupled.coupling import Coupling
from fleetmc.sim.engines.layouts import lay_out, new_systems
from fleetmc.sim.process import Process


class SystemTypes(NamedTuple):
    layouts: list[Layout]
    layout_of: Ints

    @classmethod
    def of(cls, coupling: Coupling, process: Process, tables: StepTables) -> "SystemTypes":
        places, layouts = coupling.network.places, list[Layout]()
        layout_of = np.full(len(process.names), NONE, np.int32)
        for kind in coupling.types.values():
            if kind.assembly:
                layout = lay_out(kind.assembly, process, tables, kind.prefix)
                layout.ties["away"] = [bool(places[name].needs) for name in process.names]
                layout_of[layout.design["states"][0]] = len(layouts)
                layouts.append(layout)
        return cls(layouts, layout_of)

    @property
    def members(self) -> int:
        """The most that one unit has."""
        return max(layout.seats.size for layout in self.layouts)

    def room(self, units: int, records: int, clocks: int) -> Systems:
        """For one replication."""
        stacked = []
        for arrays in zip(*self.layouts, strict=True):
            stacked.append(np.zeros((len(arrays), max(it.size for it in arrays)), arrays[0].dtype))
            for row, array in zip(stacked[-1], arrays, strict=True):
                row[: array.size] = array
        jobs = np.full((records, 2), NONE, np.int32)
        return Systems(
            Layout(*stacked), self.layout_of, new_systems(self.layouts, clocks, units), jobs
        )
