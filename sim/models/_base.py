"""What every model is: a table of keys that turns into a graph."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import NamedTuple

from fleetmc.sim.graph import Graph
from fleetmc.sim.schema import Section
from fleetmc.sim.systems.assembly import Assembly


class Weights(NamedTuple):
    """What the time in each state, and each visit to it, count for."""

    time: Mapping[str, float] = {}
    visits: Mapping[str, float] = {}


class Probe(NamedTuple):
    """A measure as a long-run ratio on the model's own graph, or on a `graph` made to show it."""

    numerator: Weights
    denominator: Weights
    graph: Graph | None = None


class Model(Section):
    @abstractmethod
    def graph(self) -> Graph: ...

    def assembly(self) -> Assembly | None:
        """The parts of a model that is a system, whose `graph` is then only an outline."""
        return None

    def notes(self) -> list[str]:
        """The assumptions that a user should hear about with every result."""
        return []

    def artefacts(self, varied: Collection[str]) -> list[str]:
        """If these values are an optimum over the `varied` keys: how it exploits the model."""
        return []

    def probes(self) -> dict[str, Probe]:
        """How to simulate the measures that do not follow from roles and costs."""
        return {}
