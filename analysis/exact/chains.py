"""Stationary distributions of embedded Markov chains."""

import numpy as np

from fleetmc.analysis.exact.links import Links
from fleetmc.kernels.arrays import Floats, Ints

_DENSE_NODES = 400


def stationary_of(links: Links, members: Ints, nodes: int) -> Floats:
    """The stationary distribution on the closed class `members`; other nodes get 0."""
    links, size, result = links.among(members, nodes), members.size, np.zeros(nodes)
    if size <= _DENSE_NODES:
        cells = np.bincount(links.source * size + links.target, links.chance, size * size)
        result[members] = gth(np.asarray(cells, float).reshape(size, size))
        if np.isfinite(result).all():
            return result
    from fleetmc.analysis.exact.balance import sparse_stationary

    result[members] = sparse_stationary(links, size)
    return result


def gth(matrix: Floats) -> Floats:
    """Grassmann–Taksar–Heyman elimination: no subtraction, so tiny shares keep their digits."""
    size = len(matrix)
    leaving, weights = [1.0] * size, np.ones(size)
    for last in range(size - 1, 0, -1):
        row = matrix[last, :last]
        leaving[last] = float(row.sum())
        if leaving[last]:
            matrix[:last, :last] += matrix[:last, last, None] * (row / leaving[last])
    for node in range(1, size):
        inflow = float(weights[:node] @ matrix[:node, node])
        # The largest weight so far is kept at 1, so that a rare first node overflows nothing.
        if inflow > leaving[node]:
            weights[:node] *= leaving[node] / inflow
        else:
            weights[node] = inflow / leaving[node] if inflow else 0.0
    return weights / weights.sum()
