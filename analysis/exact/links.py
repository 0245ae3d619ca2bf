"""The transitions of a sparse Markov chain."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints


class Links(NamedTuple):
    """A chain's transitions. Those between the same two nodes add up."""

    source: Ints
    target: Ints
    chance: Floats

    @classmethod
    def of(cls, links: Iterable[tuple[int, int, float]]) -> "Links":
        return cls(*(np.array(column) for column in zip(*links, strict=True)))

    def among(self, members: Ints, size: int) -> "Links":
        """The links of a closed class, numbered by their place in it."""
        place = np.full(size, -1)
        place[members] = np.arange(members.size)
        kept = place[self.source] >= 0
        return Links(place[self.source[kept]], place[self.target[kept]], self.chance[kept])
