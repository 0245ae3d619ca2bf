"""Fitting each law to a sample, and putting the best first."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleetmc.analysis.fitting.checks import Evidence
from fleetmc.analysis.fitting.drifting import drifting
from fleetmc.analysis.fitting.families import FAMILIES, life_likelihood
from fleetmc.analysis.fitting.goodness_of_fit import GoodnessOfFit, hazard_test
from fleetmc.analysis.fitting.likelihood import NoEstimateError, maximise
from fleetmc.analysis.fitting.paths import Paths, gamma_process, random_rates, wiener
from fleetmc.analysis.fitting.region import Region
from fleetmc.sim.errors import InputError, listed, unknown
from fleetmc.sim.laws import Law

_PATH_MODELS = {"dn": wiener, "dm": gamma_process, "fan": random_rates, "drift": drifting}


@dataclass(frozen=True)
class Fitted:
    law: Law
    log_likelihood: float
    aic: float
    """NaN for a likelihood that does not compare with the others."""
    region: Region
    goodness_of_fit: Callable[[], GoodnessOfFit | None]
    process: dict[str, float]


def parameters(law: Law) -> dict[str, float]:
    return {key: float(value) for key, value in law.spec().items() if key != "law"}


def law_names(kind: str, wanted: str | None) -> list[str]:
    """The laws to try on this kind of record."""
    names = list(_PATH_MODELS if kind == "paths" else FAMILIES)
    if wanted is None:
        return names
    if (name := wanted.lower()) in names:
        return [name]
    if name in {*_PATH_MODELS, *FAMILIES}:
        raise InputError(
            f"{name} cannot be fitted to these records; give one of {listed(names)}", "law"
        )
    raise InputError(unknown("law", wanted, names), "law")


def fit_law(name: str, evidence: Evidence | Paths, confidence: float = 0.95) -> Fitted:
    """Raises NoEstimateError where the likelihood has no maximum."""
    if isinstance(evidence, Paths):
        with np.errstate(all="ignore"):
            model = _PATH_MODELS[name](evidence)
        likelihood, maximum = model.likelihood, maximise(model.likelihood)
        law = likelihood.law(maximum.point)
        size = math.nan if name == "drift" else model.parameters
        goodness_of_fit, process = lambda: model.goodness_of_fit, model.describe(law)
    else:
        likelihood = life_likelihood(name, evidence)
        maximum = maximise(likelihood)
        law, size = likelihood.law(maximum.point), maximum.point.size
        goodness_of_fit, process = lambda: hazard_test(evidence, likelihood, maximum), {}
    region = Region(likelihood, maximum, confidence)
    aic = 2 * (size - maximum.log_likelihood)
    return Fitted(law, maximum.log_likelihood, aic, region, goodness_of_fit, process)


def rank(
    names: list[str], evidence: Evidence | Paths, confidence: float
) -> tuple[list[Fitted], dict[str, str]]:
    """The fits in order of AIC, and the reason for each law that has none."""
    fits, reasons = [], {}
    for name in names:
        try:
            fits.append(fit_law(name, evidence, confidence))
        except NoEstimateError as reason:
            reasons[name] = str(reason)
    return sorted(fits, key=lambda fit: math.inf if math.isnan(fit.aic) else fit.aic), reasons
