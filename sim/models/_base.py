"""What every model is: a table of keys that turns into a graph."""

from abc import abstractmethod

from fleetmc.sim.graph import Graph
from fleetmc.sim.schema import Section


class Model(Section):
    @abstractmethod
    def graph(self) -> Graph: ...

    def notes(self) -> list[str]:
        """The assumptions that a user should hear about with every result."""
        return []
