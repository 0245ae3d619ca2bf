"""Which of the possible starts explain a lab's results, and each model's likelihood over them."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import softmax

from fleetmc.analysis.intervals.first_records import FirstRecords
from fleetmc.analysis.intervals.grid import Ends, Grid, Likelihood, likelihood
from fleetmc.kernels.arrays import Floats

_STRAYING = np.array([0.002, 0.15, 0.7])[:, None, None]
"""The chances that a model's assets began otherwise than the lab's. The records choose."""
_TINY, _RULED_OUT = 1e-30, 0.02


class ByStart:
    """One model's likelihood for each law, and each start of its early and its late assets."""

    def __init__(
        self, log_likelihood: Callable[[Grid], list[Floats]], first: FirstRecords, ages: Ends
    ) -> None:
        self._first, self.priors = first, [it.chances for it in first.entries]

        def on(grid: Grid) -> Floats:
            log, *terms = log_likelihood(grid)
            tops = [it.max(axis=0) for it in terms]
            self._log = log + sum(tops)
            self._terms = [
                np.exp(it - top, dtype=np.float32) for it, top in zip(terms, tops, strict=True)
            ]
            return self._mixed()

        self._found = likelihood(on, ages)

    def _mixed(self, *sides: int) -> Floats:
        """ln of the likelihood, over the starts of these sides, or of both."""
        mixed = (np.log(self.priors[it] @ self._terms[it] + _TINY) for it in sides or (0, 1))
        return self._log + sum(mixed)

    def support(self, side: int, laws: Floats) -> Floats:
        """For each start of the early assets (0) or the late (1), given a prior over the laws."""
        found = self._terms[side] @ softmax(self._mixed(1 - side) + np.log(laws).ravel()) + _TINY
        return np.asarray(found / found.max())

    def likelihood(self) -> Likelihood:
        log = self._mixed().reshape(self._found.grid.shape)
        return self._found._replace(relative=np.exp(log - log.max()))

    def first(self, laws: Floats) -> FirstRecords:
        """With the chance of each start, given all the results."""
        entries = []
        for side, entry in enumerate(self._first.entries):
            chances = self.priors[side] * self.support(side, laws)
            chances *= chances > _RULED_OUT * chances.max()
            pairs = zip(entry.starts, (chances / chances.sum()).tolist(), strict=True)
            entries.append(entry._replace(starts={start: it for start, it in pairs if it}))
        return self._first._replace(entries=tuple(entries))


def weigh(models: Sequence[ByStart], laws: Sequence[Floats], usual: Sequence[Floats]) -> None:
    """Set each model's priors over the starts, from the `usual` ones and the others' results."""
    for side in (side for side in (1, 0) if usual[side].size > 1):
        own = np.array([it.support(side, prior) for it, prior in zip(models, laws, strict=True)])
        each = np.log((1 - _STRAYING) * own + _STRAYING * (own @ usual[side])[:, None])
        others = each.sum(axis=1, keepdims=True) - each + np.log(usual[side])
        centres = softmax(others, axis=(0, 2))  # straying × model × the lab's start
        strays = (_STRAYING * centres).sum(axis=(0, 2))[:, None]
        priors = ((1 - _STRAYING) * centres).sum(axis=0) + strays * usual[side]
        for model, prior in zip(models, priors, strict=True):
            model.priors[side] = prior
