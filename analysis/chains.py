"""Stationary distributions of embedded Markov chains."""

from collections.abc import Sequence

import numpy as np

from fleetmc.kernels.arrays import Floats

Rows = Sequence[Sequence[tuple[int, float]]]
"""For each node, its targets and their probabilities."""

_DENSE_NODES = 400


def stationary(rows: Rows, members: Sequence[int]) -> Floats:
    """The stationary distribution on the closed class `members`; other nodes get 0."""
    place = {node: row for row, node in enumerate(members)}
    links = [(row, place[to], p) for node, row in place.items() for to, p in rows[node]]
    source, target, probability = (np.array(column) for column in zip(*links, strict=True))
    size = len(members)
    result = np.zeros(len(rows))
    if size <= _DENSE_NODES:
        matrix = np.zeros((size, size))
        np.add.at(matrix, (source, target), probability)
        result[members] = gth(matrix)
        return result

    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.linalg import spsolve

    moves = source != target
    inflow = csc_array((probability[moves], (target[moves], source[moves])), shape=(size, size))
    balance = (diags_array(inflow.sum(axis=0)) - inflow).tocsc()
    weights = np.append(1.0, spsolve(balance[1:, 1:], inflow[1:, [0]].toarray().ravel()))
    result[members] = np.maximum(weights, 0) / weights.sum()
    return result


def gth(matrix: Floats) -> Floats:
    """Grassmann–Taksar–Heyman elimination: no subtraction, so tiny shares keep their digits."""
    for last in range(len(matrix) - 1, 0, -1):
        row, column = matrix[last, :last], matrix[:last, last]
        column /= row.sum()
        matrix[:last, :last] += column[:, None] * row
    weights = np.ones(len(matrix))
    for node in range(1, len(matrix)):
        weights[node] = weights[:node] @ matrix[:node, node]
    return weights / weights.sum()
