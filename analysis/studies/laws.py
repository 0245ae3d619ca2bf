"""A law's figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fleetmc.analysis.record import Json, Record
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.laws import Law, Unknown
from fleetmc.sim.laws.numerics import gauss_panels
from fleetmc.sim.laws.parse import number

QUANTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
GAMMAS = (80.0, 90.0, 95.0, 99.0)


@dataclass(frozen=True)
class AtTime(Record):
    time: float
    cdf: float
    survival: float
    density: float
    hazard: float


@dataclass(frozen=True)
class LawFigures(Record):
    """A time that is never reached, and a moment that does not exist, are infinite."""

    name: str
    law: Json | float
    mean: float
    sd: float
    never: float
    """The share of units that never fail."""
    quantiles: dict[str, float]
    gamma_percent_lives: dict[str, float]
    at: list[AtTime]
    distribution: Law = field(repr=False)


@dataclass(frozen=True)
class Laws(Record):
    laws: list[LawFigures]
    notes: list[str]
    time_unit: str | None = None

    def to_dict(self) -> Json:
        """A single law's figures stand at the top too."""
        return (self.laws[0].to_dict() if len(self.laws) == 1 else {}) | super().to_dict()


def describe(
    laws: Mapping[str, Law],
    gammas: Sequence[object],
    times: Sequence[object],
    notes: Sequence[str],
    time_unit: str | None,
) -> Laws:
    percents, at = [number(it, "gamma") for it in gammas], [number(it, "at") for it in times]
    if wrong := [it for it in percents if not 0 < it < 100]:
        raise InputError(f"{shown(wrong[0])} is not allowed; give a per cent such as 90", "gamma")
    if at and min(at) < 0:
        raise InputError(f"{min(at):g} is negative; give a time of 0 or more", "at")
    found = [_figures(name, law, percents, at) for name, law in laws.items()]
    remarks = [f"{it.name}: {remark}" for it in found for remark in _remarks(it)]
    return Laws(found, [*notes, *remarks], time_unit)


def _figures(name: str, law: Law, percents: list[float], times: list[float]) -> LawFigures:
    with located(source=name):
        if isinstance(law, Unknown):
            raise InputError('law = "unknown" has no shape to show; give one such as a Weibull')
        quantiles, lives = law.quantile(QUANTILES), law.gamma_percent_life(percents)
    values = (it(times).tolist() for it in (law.cdf, law.survival, law.density, law.hazard))
    return LawFigures(
        name,
        law.spec(),
        law.mean(),
        _deviation(law),
        law.never(),
        {f"{chance:g}": time for chance, time in zip(QUANTILES, quantiles.tolist(), strict=True)},
        {f"{percent:g}": time for percent, time in zip(percents, lives.tolist(), strict=True)},
        [AtTime(*row) for row in zip(times, *values, strict=True)],
        law,
    )


def _deviation(law: Law) -> float:
    """From the tails on each side of the mean, so that nothing cancels. NaN if it is in doubt."""
    if (mean := law.mean()) == math.inf:
        return math.inf
    edges = np.union1d(law.knots, mean)
    times, weights = gauss_panels(edges[:-1], edges[1:])
    tails = np.where(times < mean, law.cdf(times), law.survival(times))
    parts = (2 * weights * np.abs(times - mean) * tails).sum(axis=1)
    far = parts[law.survival(edges[:-1]) < 1e-13].sum()
    return math.nan if far > 1e-4 * parts.sum() else math.sqrt(parts.sum())


def _remarks(figures: LawFigures) -> list[str]:
    remarks = []
    if figures.never:
        remarks.append(f"{100 * figures.never:.3g} % of units never fail, so there is no mean.")
    elif figures.mean == math.inf:
        remarks.append("Its tail is so heavy that there is no mean.")
    elif math.isnan(figures.sd):
        remarks.append("Its tail is too heavy to work out a deviation, which may not exist.")
    if figures.distribution.atoms()[0].size:
        remarks.append("Some times have a chance of their own, which density and hazard leave out.")
    return remarks


def sample_paths(law: Law, times: Floats, count: int, seed: int) -> Floats | None:
    """Path × time, each 1 when it first reaches the limit and NaN afterwards."""
    if (path := law.path(times)) is None:
        return None
    random = np.random.default_rng(seed)
    if path.wanders:
        steps = np.diff(path.variance, prepend=0.0).clip(0)
        noise = (random.standard_normal((count, times.size)) * np.sqrt(steps)).cumsum(axis=1)
    else:
        noise = random.standard_normal((count, 1)) * np.sqrt(path.variance)
    values = path.mean + noise
    failed = (values >= 1).cumsum(axis=1).clip(0, 1).cumsum(axis=1)
    return np.where(failed > 1, np.nan, np.minimum(values, 1.0))
