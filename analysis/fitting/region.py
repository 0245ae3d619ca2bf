"""Confidence intervals for anything that depends on a fitted law.

The region holds the laws whose log-likelihood is within χ²₁/2 of the maximum. The least and
greatest value of a quantity over it are that quantity's profile-likelihood interval, so the
region is traced once and serves parameters, lives, readiness and the best interval alike.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from fleetmc.analysis.fitting.likelihood import Likelihood, Maximum, best_scale, guarded
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.laws import Law

_SLICES = 11
_ELLIPSE_ERROR = 0.01
"""How far the region may be from an ellipse, as a part of its radius, to be taken for one."""
_FARTHEST = 30.0
"""In ln scale. A region that reaches further is open."""
_MOST_ERRORS = 30.0
"""The same, in standard errors."""
_FRINGE = 1.5
"""In ln spread. A quantity that still moves this near an open end has no bound."""


class Edge(NamedTuple):
    point: Floats
    open: bool = False
    """The search ended here, and the region goes on."""


class Region:
    def __init__(self, likelihood: Likelihood, maximum: Maximum, confidence: float) -> None:
        self.likelihood, self.maximum = likelihood, maximum
        self._function = guarded(likelihood.log)
        self._radius = float(special.ndtri(0.5 + confidence / 2))

    def interval(self, quantity: Callable[[Law], ArrayLike], costly: bool = False) -> Floats:
        """The lower and upper ends, on the last axis; ∓inf where the records set no bound.

        A `costly` quantity is worked out at half the points.
        """
        return self.over_points(lambda point: quantity(self.likelihood.law(point)), costly)

    def over_points(self, quantity: Callable[[Floats], ArrayLike], costly: bool = False) -> Floats:
        """As `interval`, for a function of the likelihood's coordinates."""

        def values(points: list[Floats]) -> Floats:
            return np.array([quantity(point) for point in points], float)

        if self.maximum.point.size > 2:
            return self._along_gradient(values)
        edges = self._edges[:: 2 if costly and len(self._edges) > 2 else 1]
        around = values([edge.point for edge in edges])
        is_open = np.array([edge.open for edge in edges])
        ends = [
            [-_greatest(-column, is_open), _greatest(column, is_open)]
            for column in around.reshape(len(around), -1).T
        ]
        return np.reshape(ends, (*around.shape[1:], 2))

    def _along_gradient(self, values: Callable[[list[Floats]], Floats]) -> Floats:
        """With many coordinates: the region's edges in the direction that matters, both ways."""
        centre, _, axes = self.maximum
        ahead, behind = (values(list(centre + side * axes.T)) for side in (0.25, -0.25))
        with np.errstate(invalid="ignore"):
            slopes = np.nan_to_num(ahead - behind, posinf=1e100, neginf=-1e100)
        ends = []
        for place, slope in enumerate(slopes.reshape(len(axes), -1).T):
            step = axes @ slope / (np.linalg.norm(slope) or 1.0)
            (down, no_floor), (up, no_ceiling) = self._reach(-step), self._reach(step)
            low, high = values([centre - down * step, centre + up * step]).reshape(2, -1)[:, place]
            ends.append(
                [
                    -math.inf if no_floor else min(low, high),
                    math.inf if no_ceiling else max(low, high),
                ]
            )
        return np.reshape(ends, (*slopes.shape[1:], 2))

    def _reach(self, step: Floats) -> tuple[float, bool]:
        """How many such steps of one standard error lead to the edge; and whether none do."""
        if self._is_ellipsoid or not step.any():
            return self._radius, False

        def excess(steps: float) -> float:
            return self._excess(self._function(self.maximum.point + steps * step))

        steps, is_open = self._crossing(excess, 0.0, 1.0, _MOST_ERRORS)
        return self._radius if is_open else steps, is_open

    @cached_property
    def _is_ellipsoid(self) -> bool:
        centre, _, axes = self.maximum
        tips = (centre + side * self._radius * axis for axis in axes.T for side in (1, -1))
        return all(
            abs(self._excess(self._function(it))) < _ELLIPSE_ERROR * self._radius for it in tips
        )

    def _excess(self, value: float) -> float:
        """Below 0 inside the region; nearly linear in the distance from the maximum."""
        drop = max(self.maximum.log_likelihood - value, 0.0)
        return min(math.sqrt(2 * drop), 50.0) - self._radius

    @cached_property
    def _edges(self) -> list[Edge]:
        """Points in order round the region."""
        centre, _, axes = self.maximum
        if centre.size == 1:
            return self._slice(centre, abs(axes[0, 0]))
        angles = np.linspace(0, 2 * np.pi, 2 * _SLICES + 2, endpoint=False)
        ellipse = centre + self._radius * (axes @ [np.cos(angles), np.sin(angles)]).T
        errors = (abs(self._excess(self._function(point))) for point in ellipse[::4])
        if all(error < _ELLIPSE_ERROR * self._radius for error in errors):
            return [Edge(point) for point in ellipse]
        return self._trace()

    def _trace(self) -> list[Edge]:
        """Follow the ridge of best scales both ways, then cut across it."""
        (scale, spread), _, axes = self.maximum
        covariance = axes @ axes.T
        error = min(math.sqrt(covariance[1, 1]), 1.0)
        width = min(abs(float(np.linalg.det(axes))) / math.sqrt(covariance[1, 1]), 1.0)
        ridge = {spread: scale}

        def on_ridge(at: float) -> tuple[float, float]:
            nearest = min(ridge, key=lambda known: abs(known - at))
            guess = ridge[nearest] + (at - nearest) * np.clip(
                covariance[0, 1] / covariance[1, 1], -3, 3
            )
            ridge[at], value = best_scale(self._function, at, guess, width)
            ridge[at] = float(np.clip(ridge[at], scale - _FARTHEST, scale + _FARTHEST))
            return ridge[at], self._excess(value)

        tips = []
        for bound in self.likelihood.bounds[1]:
            at, is_open = self._crossing(lambda at: on_ridge(at)[1], spread, error, bound)
            tips.append(Edge(np.array([on_ridge(at)[0], at]), is_open))
        # Even steps round an ellipse, drawn in towards the maximum where the region is long.
        low, high = (math.asinh((tip.point[1] - spread) / (4 * error)) for tip in tips)
        parts = (1 - np.cos(np.linspace(0, np.pi, _SLICES + 2)[1:-1])) / 2
        cuts = []
        for at in spread + 4 * error * np.sinh(low + (high - low) * parts):
            known = sorted(ridge)
            inside = np.array([np.interp(at, known, [ridge[each] for each in known]), at])
            if self._excess(self._function(inside)) >= 0:
                inside[0] = on_ridge(at)[0]
            far = any(tip.open and abs(tip.point[1] - at) < _FRINGE for tip in tips)
            cuts.append([Edge(edge.point, edge.open or far) for edge in self._slice(inside, width)])
        return [tips[0], *(cut[0] for cut in cuts), tips[1], *(cut[1] for cut in cuts[::-1])]

    def _slice(self, inside: Floats, error: float) -> list[Edge]:
        """The two edges that a change of scale alone reaches from a point."""

        def moved(scale: float) -> Floats:
            return np.array([scale, *inside[1:]])

        def excess(scale: float) -> float:
            return self._excess(self._function(moved(scale)))

        ends = (
            self._crossing(excess, inside[0], error, inside[0] + far)
            for far in (-_FARTHEST, _FARTHEST)
        )
        return [Edge(moved(scale), is_open) for scale, is_open in ends]

    def _crossing(
        self, excess: Callable[[float], float], start: float, error: float, bound: float
    ) -> tuple[float, bool]:
        """Where `excess` turns positive on the way to `bound`, and whether it never does."""
        known: dict[float, float] = {}

        def remembered(at: float) -> float:
            return known[at] if at in known else known.setdefault(at, excess(at))

        near, step = start, math.copysign(self._radius * error, bound - start)
        while remembered(far := near + step if abs(step) < abs(bound - near) else bound) < 0:
            if far == bound:
                return bound, True
            near, step = far, step if near == start else 2 * step
        if remembered(near) >= 0:
            return near, False
        return optimize.brentq(remembered, near, far, xtol=2e-3 * error, disp=False), False


def _greatest(around: Floats, is_open: Bools) -> float:
    """The greatest value on a closed loop of points, refined by a parabola through three."""
    if np.isnan(around).any():
        return math.inf
    top = int(np.argmax(around))
    before, peak, after = (float(around[place % around.size]) for place in (top - 1, top, top + 1))
    if is_open[top]:
        closed = around[~is_open].max(initial=-math.inf)
        return peak if math.isclose(peak, closed, rel_tol=0.1) else math.inf
    bend = 2 * peak - before - after
    smooth = around.size > 2 and 0 < bend < 0.25 * (peak - around.min())
    return peak + (after - before) ** 2 / (8 * bend) if smooth else peak
