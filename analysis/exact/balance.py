"""The balance equations of large sparse chains."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from fleetmc.analysis.exact.links import Links
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.unfold import NotRegenerativeError

_ALWAYS_FACTORED = 2000
_UNSOLVED = "its balance equations could not be solved to nine digits"


def sparse_stationary(links: Links, size: int) -> Floats:
    """By elimination where that stays sparse, and else by iteration."""
    if size <= _ALWAYS_FACTORED or _is_narrow(links, size):
        return np.maximum(Factored(links, size).weights, 0.0)
    outflow = _outflow(links, size)
    # A slight leak makes the matrix regular.
    leaky = (outflow + sparse.diags_array(1e-9 * outflow.diagonal())).astype(float).tocsc()
    try:
        return _iterated(outflow, _factor(_strongest_tree(leaky)), 8)
    except NotRegenerativeError:
        return _iterated(outflow, _factor(leaky, roughly=True), 60)


def _outflow(links: Links, size: int) -> Any:
    """(I − P)ᵀ in extended precision. Its diagonal is a sum, as in GTH, and not 1 − p."""
    moves = links.source != links.target
    where = links.target[moves].astype(np.int32), links.source[moves].astype(np.int32)
    inflow = sparse.csc_array((links.chance[moves], where), (size, size)).astype(np.longdouble)
    return (sparse.diags_array(inflow.sum(axis=0)) - inflow).tocsc()


def _factor(matrix: Any, roughly: bool = False) -> Any:
    try:
        if roughly:
            return linalg.spilu(matrix, drop_tol=1e-4, fill_factor=12, diag_pivot_thresh=0)
        return linalg.splu(matrix.astype(float).tocsc())
    except RuntimeError:
        raise NotRegenerativeError(_UNSOLVED) from None


def _polished(
    solve: Callable[[Floats], Floats], residual: Callable[[Any], Any], size: int
) -> Floats:
    """Correct a solution from its residual until it no longer changes."""
    solution = np.zeros(size, np.longdouble)
    for _ in range(12):
        step = solve(residual(solution).astype(float))
        solution += step
        if not np.isfinite(step).all():
            break
        if np.abs(step).sum() <= 1e-11 * np.abs(solution).sum():
            return solution.astype(float)
    raise NotRegenerativeError(_UNSOLVED)


class Factored:
    """The equations with one node's weight held at 1. That node must not be a rare one."""

    def __init__(self, links: Links, size: int) -> None:
        outflow = _outflow(links, size)
        try:
            with np.errstate(all="ignore"):
                weights = self._pinned(outflow, 0)
            rare = np.abs(weights).max() > 1e4
        except NotRegenerativeError:
            rare = True
        if rare:
            # With a slight leak nothing overflows, and the busiest node still stands out.
            leak = sparse.diags_array(1e-12 * np.abs(outflow.diagonal()) + 1e-200)
            weights = self._pinned(
                outflow, int(_factor(outflow + leak).solve(np.ones(size)).argmax())
            )
        self.weights: Floats = weights / weights.sum()

    def _pinned(self, outflow: Any, pin: int) -> Floats:
        self._others = np.arange(outflow.shape[0]) != pin
        rows = outflow[self._others]
        matrix, inflow = rows[:, self._others], -rows[:, [pin]].toarray().ravel()
        self._factors = _factor(matrix)
        weights = _polished(self._factors.solve, lambda x: inflow - matrix @ x, inflow.size)
        return np.insert(weights, pin, 1.0)

    @property
    def fill(self) -> int:
        return int(self._factors.nnz)

    @property
    def work(self) -> float:
        """About what factoring took, as if the fill lay in a band."""
        return self.fill**2 / self.weights.size / 150

    def ahead(self, gains: Floats) -> Floats:
        """Node × column: the gains expected from each node until the held one is reached."""
        values = np.zeros_like(gains)
        values[self._others] = self._factors.solve(gains[self._others], "T")
        return values


def _is_narrow(links: Links, size: int) -> bool:
    """Whether, but for a few hubs, the nodes can be ordered so that all links are short."""
    source, target = links.source.astype(np.int32), links.target.astype(np.int32)
    degree = np.bincount(np.append(source, target), minlength=size)
    plain = degree <= max(np.partition(degree, -100)[-100], 8)
    kept = plain[source] & plain[target]
    source, target = source[kept], target[kept]
    pattern = sparse.csr_array((np.ones(source.size), (source, target)), (size, size))
    place = np.argsort(csgraph.reverse_cuthill_mckee(pattern))
    return bool(np.abs(place[source] - place[target]).max(initial=0) <= 3 * math.sqrt(size))


def _strongest_tree(outflow: Any) -> Any:
    """The diagonal and a spanning tree of the strongest links, which factor without fill."""
    diagonal = sparse.diags_array(outflow.diagonal())
    links = outflow - diagonal
    tree = csgraph.minimum_spanning_tree(links + links.T) != 0
    return diagonal + links.multiply(tree + tree.T)


def _iterated(outflow: Any, factors: Any, restarts: int) -> Floats:
    """A Krylov method, preconditioned by the `factors` of a matrix like this one."""
    size, plain = outflow.shape[0], outflow.astype(float).tocsr()
    even = plain.diagonal() / size

    # Adding the sum of the weights to each equation makes the solution unique, with sum 1.
    def apply(vector: Floats) -> Floats:
        weights = factors.solve(vector)
        return plain @ weights + even * weights.sum()

    operator = linalg.LinearOperator((size, size), apply, dtype=float)

    def solve(residual: Floats) -> Floats:
        norm = np.abs(residual).max() or 1.0
        vector, failed = linalg.gcrotmk(operator, residual / norm, rtol=1e-7, maxiter=restarts)
        if failed:
            raise NotRegenerativeError(_UNSOLVED)
        return norm * factors.solve(vector)

    weights = _polished(solve, lambda x: even * (1 - x.sum()) - outflow @ x, size)
    return np.maximum(weights, 0.0) / weights.sum()
