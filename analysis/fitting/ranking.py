"""Fitting each law to a sample, and putting the best first."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.crossings import is_bent
from fleetmc.analysis.fitting.estimates import CAN_BEND, PATH_MODELS, Fitted, fit_stressed
from fleetmc.analysis.fitting.families import FAMILIES
from fleetmc.analysis.fitting.likelihood import NoEstimateError
from fleetmc.analysis.fitting.lives import Lives
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.paths import EQUAL_RATES, Paths
from fleetmc.analysis.fitting.sample import Sample
from fleetmc.analysis.fitting.stress import Stress, Stressed
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, listed, unknown
from fleetmc.sim.laws import Law

_RATES_DIFFER = 0.001
_LEAST_BEND = 0.1
"""In ln power. A smaller one is not worth a third parameter."""
_CLEARLY_BETTER, _FAR_BETTER = 1.0, 4.0
"""In the log-likelihood of the crossings."""
_LEAST_GAIN = 0.1
"""The same for each unit. A true model loses less than this by being read only now and then."""


class Ranking(NamedTuple):
    fits: list[Fitted]
    """Best first."""
    reasons: dict[str, str]
    """Why each other law has no fit."""
    notes: tuple[str, ...] = ()


_Ranker = Callable[[list[str], Sample, float | None], Ranking]
"""Fits these laws to a sample, with this power or, for None, the best one."""


def parameters(law: Law) -> dict[str, float]:
    return {key: float(value) for key, value in law.spec().items() if key not in ("law", "laws")}


def rank(sample: Sample, stresses: list[Stress], options: FitOptions) -> Ranking:
    """The law of the options, or all that suit the sample."""
    paths = isinstance(sample.evidence, Paths)
    suited = (
        [*PATH_MODELS, *(it for it in FAMILIES if it not in PATH_MODELS)] if paths else [*FAMILIES]
    )
    if (name := options.law and options.law.lower()) and name not in suited:
        if name in PATH_MODELS:
            problem = f"{name} cannot be fitted to these records; give one of {listed(suited)}"
            raise InputError(problem, "law")
        raise InputError(unknown("law", options.law, suited), "law")

    def each(names: list[str], sample: Sample, power: float | None = 1.0) -> Ranking:
        fits, reasons = [], {}
        for law in names:
            try:
                if power != 1 and law not in CAN_BEND:
                    raise NoEstimateError("needs straight paths, and these are curved")
                fits.append(
                    fit_stressed(law, Stressed(sample, stresses), power, options.confidence)
                )
            except NoEstimateError as reason:
                reasons[law] = str(reason)
        return Ranking(sorted(fits, key=_order), reasons)

    if not paths:
        return each([name] if name else suited, sample)
    if name and name not in PATH_MODELS:
        return _on_crossings(each([name], _crossings(sample)), "")
    return _rank_paths(each, name or None, sample, options.power)


def _order(fit: Fitted) -> tuple[bool, bool, float]:
    """AIC judges the readings. Laws that would get the lives wrong go last, whatever it says."""
    test = fit.goodness_of_fit() if fit.process else None
    too_narrow = test is not None and test.test == EQUAL_RATES and test.p_value < _RATES_DIFFER
    return not _agrees(fit), too_narrow, math.inf if math.isnan(fit.aic) else fit.aic


def _agrees(fit: Fitted) -> bool:
    return fit.crossings is None or fit.crossings.agrees


def _rank_paths(
    each: _Ranker,
    name: str | None,
    sample: Sample,
    power: float | None,
) -> Ranking:
    """Straight paths, else curved ones, else the crossings alone: the first that fits them."""
    names, paths = [name] if name else [*PATH_MODELS], sample.evidence
    assert isinstance(paths, Paths)
    if power is not None:
        return each(names, sample, power)
    trial = each(["dn"], sample, None).fits if is_bent(paths) else []
    curved = bool(trial) and abs(math.log(parameters(trial[0].law).get("power", 1))) > _LEAST_BEND
    if curved and (not name or name in CAN_BEND):
        found = _curved(each, names, sample, paths)
    else:
        found = each(names, sample, 1.0)
        if curved:
            note = f"The paths are curved, and {name} takes them as straight; see --law dn."
            found = found._replace(notes=(note,))
        # Who names a law gets its model of straight paths, and any misfit among the cautions.
        elif name or not found.fits or _agrees(found.fits[0]):
            return found
    if not np.isfinite(paths.crossed_at).any() and _merit(found) > -math.inf:
        return found
    lives = each([it for it in FAMILIES if it == name or not name], _crossings(sample), 1.0)
    best = max((fit.log_likelihood for fit in lives.fits), default=-math.inf)
    if _merit(found) > best - max(_FAR_BETTER, _LEAST_GAIN * paths.crossed_at.size):
        return found
    if lives.fits:
        return _on_crossings(lives, "No model of the readings fits the times at which they cross. ")
    misfit = "its lives do not fit the times at which the readings cross the limit"
    return Ranking([], found.reasons | {fit.law.name: misfit for fit in found.fits})


def _merit(found: Ranking) -> float:
    """The log-likelihood of the crossings under the best model of the readings, if it fits them."""
    if not found.fits or not _agrees(best := found.fits[0]):
        return -math.inf
    assert isinstance(best.evidence, Paths)
    with np.errstate(all="ignore"):
        return best.evidence.crossings().log_likelihood(best.law)


def _curved(each: _Ranker, names: list[str], sample: Sample, paths: Paths) -> Ranking:
    """A power that suits the whole path may not suit its start, which alone decides the life."""
    note = "The paths are curved, so their mean is fitted as a power of time (see --power)."
    whole = each(names, sample, None)._replace(notes=(note,))
    early = paths.time <= paths.crossed_at[paths.unit]
    if early.all() or np.count_nonzero(np.diff(paths.unit[early]) == 0) < 4:
        return whole
    cut = Paths(paths.unit[early], paths.time[early], paths.reading[early], paths.limit)
    start = each(names, Sample(cut, sample.counts, sample.rows[early], cut.rescaled), None)
    if _merit(start) > _merit(whole) + _CLEARLY_BETTER:
        left = f"The {(~early).sum():,} readings after a crossing bend otherwise, and are left out."
        return start._replace(notes=(note, left))
    return whole


def _crossings(sample: Sample) -> Sample:
    def lives(factor: Floats) -> Lives:
        paths = sample.rescaled(factor)
        assert isinstance(paths, Paths)
        return paths.crossings()

    return Sample(lives(np.ones(sample.rows.size)), sample.counts, sample.rows, lives)


def _on_crossings(found: Ranking, why: str) -> Ranking:
    return found._replace(notes=(f"{why}The laws are fitted to the crossings alone.",))
