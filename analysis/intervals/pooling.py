"""What each model may borrow from the others of its class, and each class from the lab's others.

Models scatter about their class's centre, and those about the lab's. The centres and both scatters
are integrated out, so a class lends as much as its models have proved alike. Ages scatter with
heavy tails, which lets a model with enough evidence stand apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from fleetmc.analysis.intervals.grid import LAWS, SPREADS, Ends, Likelihood
from fleetmc.kernels.arrays import Floats, Ints

_AGE_STEP = 0.05
_MODEL_SCATTERS = (0.06, 0.12, 0.2, 0.32, 0.5, 0.8, 1.3)
_CLASS_SCATTERS = (0.1, 0.3, 0.6, 1.0, 1.6)
_SHAPE_SCATTERS = ((0.98, 0.1), (0.9, 0.2), (0.6, 0.35), (0.34, 0.6))
"""The chance of keeping the centre's family, and the deviation of the spread."""
_SPREADS = np.arange(SPREADS[0], SPREADS[1] + 0.01, 0.125)
_USUAL_SPREAD, _USUAL_SCATTER = -0.25, 0.5
"""Before any evidence: Weibull shapes around 1.6, and seldom beyond 0.6 to 4."""
_TINY = 1e-13


class Posterior(NamedTuple):
    weights: Floats
    """Family × spread × age, on the likelihood's grid; they sum to 1."""
    prior: Floats
    """The same before the model's own records, in any scale."""
    own_weight: float
    """The share of what is known of its age that comes from the model's own records."""


def usual_shapes(spreads: Floats) -> Floats:
    return np.exp(-0.5 * ((spreads - _USUAL_SPREAD) / _USUAL_SCATTER) ** 2)


def pooled(found: Sequence[Likelihood], classes: Ints, ages: Ends) -> list[Posterior]:
    """Age and shape take turns, each with the other's latest prior."""
    axis = np.arange(ages[0], ages[1] + _AGE_STEP, _AGE_STEP)
    distance = axis[:, None] - axis
    by_age = [
        _normalised([(1 + (distance / scatter) ** 2 / 4) ** -2.5 for scatter in scatters])
        for scatters in (_MODEL_SCATTERS, _CLASS_SCATTERS)
    ]
    by_shape = _normalised([_shape_kernel(*scatter) for scatter in _SHAPE_SCATTERS])
    usual = np.tile(usual_shapes(_SPREADS), len(LAWS))
    shapes = [np.tile(usual_shapes(it.grid.spreads), (len(LAWS), 1)) for it in found]
    for turn in range(3):
        own = [
            _rebinned(np.einsum("fsa,fs->a", it.relative, shape), it.grid.ages, axis)
            for it, shape in zip(found, shapes, strict=True)
        ]
        lent = _borrowed(np.array(own), classes, by_age[0], by_age[1], np.ones(axis.size))
        priors = [_rebinned(row, axis, it.grid.ages) for it, row in zip(found, lent, strict=True)]
        if turn == 2:
            break
        evidence = [
            _rebinned(it.relative @ prior, it.grid.spreads, _SPREADS).ravel()
            for it, prior in zip(found, priors, strict=True)
        ]
        rows = _borrowed(np.array(evidence), classes, by_shape, by_shape, usual)
        shapes = [
            _rebinned(row.reshape(len(LAWS), -1), _SPREADS, it.grid.spreads)
            for it, row in zip(found, rows, strict=True)
        ]
    posteriors = []
    for it, shape, prior, before, more in zip(found, shapes, priors, lent, own, strict=True):
        borrowed = shape[..., None] * prior
        weights = it.relative * borrowed
        narrowing = _width(before * more, axis) / _width(before, axis)
        posteriors.append(Posterior(weights / weights.sum(), borrowed, max(1 - narrowing**2, 0.0)))
    return posteriors


def _shape_kernel(keeps_family: float, scatter: float) -> Floats:
    other = (1 - keeps_family) / (len(LAWS) - 1)
    families = np.where(np.eye(len(LAWS)), keeps_family, other)
    spreads = np.exp(-0.5 * ((_SPREADS[:, None] - _SPREADS) / scatter) ** 2) + 1e-5
    return np.asarray(np.kron(families, spreads), float)


def _normalised(kernels: Sequence[Floats]) -> Floats:
    """Scatter × value × centre."""
    return np.array([kernel / kernel.sum(axis=0) for kernel in kernels])


def _rebinned(mass: Floats, points: Floats, others: Floats) -> Floats:
    """Masses around even points, on the last axis, spread over the cells around other points."""

    def edges(centres: Floats) -> Floats:
        half = (centres[1] - centres[0]) / 2
        return np.append(centres - half, centres[-1] + half)

    old, new = edges(points), edges(others)
    overlap = np.minimum(old[1:, None], new[1:]) - np.maximum(old[:-1, None], new[:-1])
    moved = mass @ np.maximum(overlap, 0.0)
    return moved / moved.sum() + _TINY


def _borrowed(own: Floats, classes: Ints, within: Floats, between: Floats, base: Floats) -> Floats:
    """Model × value: each model's prior, given the likelihoods `own` of all the others.

    The letters are i for a model, c for a class, h and g for the scatters within and between
    classes, and x, m and l for the value, the class's centre and the lab's.
    """
    models = np.log(own @ within)  # h i m
    whole = np.stack([models[:, classes == c].sum(axis=1) for c in range(classes.max() + 1)], 1)
    top = whole.max(axis=2, keepdims=True)
    each = np.log(np.exp(whole - top)[:, None] @ between) + top[:, None]  # h g c l
    others = each.sum(axis=2, keepdims=True) + np.log(base) - each
    top = others.max(axis=(1, 3), keepdims=True)
    centres = np.log((np.exp(others - top) @ between.transpose(0, 2, 1)).sum(axis=1)) + top[:, 0]
    rest = (centres + whole)[:, classes] - models  # h i m
    rest -= logsumexp(rest, axis=(0, 2), keepdims=True)
    return (np.exp(rest) @ within.transpose(0, 2, 1)).sum(axis=0)


def _width(mass: Floats, axis: Floats) -> float:
    return float(np.ptp(np.interp([0.16, 0.84], np.cumsum(mass) / mass.sum(), axis)))
