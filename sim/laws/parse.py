"""From a scenario's number or table to a law."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, fields, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, listed, located, shown, unknown
from fleetmc.sim.laws.base import Law
from fleetmc.sim.laws.composed import Delayed, FirstOf, KOutOfN, SciPy, Sped, Unknown
from fleetmc.sim.laws.degradation import DM, DN, Drift, degradation_law
from fleetmc.sim.laws.diffusion import FirstPassage, MonotoneDiffusion
from fleetmc.sim.laws.observed import Empirical, Histogram
from fleetmc.sim.laws.standard import (
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Rayleigh,
    TruncatedNormal,
    Weibull,
)

Keys = dict[str, Any]
LARGEST = 1e100
"""No number in a scenario is larger, so that sums and squares of times stay finite."""


def parse_law(value: object) -> Law:
    """The law of a duration given as a number, a table, a Law or a law of `scipy.stats`."""
    if isinstance(value, Law):
        return value
    if isinstance(value, Mapping):
        keys = dict(value)
        if "law" not in keys:
            raise InputError(f"missing; give one of {listed(_PARSERS)}", "law")
        name = keys.pop("law")
        if not isinstance(name, str) or name not in _PARSERS:
            raise InputError(unknown("law", name, _PARSERS), "law")
        speed = positive(keys, "speed") if "speed" in keys else 1.0
        law = _PARSERS[name]({key: it for key, it in keys.items() if key != "speed"})
        return law if speed == 1 else _sped(law, speed)
    if hasattr(value, "cdf") and hasattr(value, "support"):
        return _from_frozen(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        example = '{ law = "exponential", mean = 5 }'
        raise InputError(f"{shown(value)} is not a time; give a number or a law such as {example}")
    if (time := number(value)) < 0:
        raise InputError(f"{shown(value)} is negative; give a time of 0 or more")
    return Fixed(time)


def _sped(law: Law, speed: float) -> Law:
    """The laws that models and solvers treat specially stay of their kind."""
    if isinstance(law, Exponential):
        return Exponential(law.rate * speed)
    if isinstance(law, DM | DN):
        return replace(law, mu=law.mu / speed)
    if isinstance(law, Unknown):
        return Unknown(law.known_mean / speed, law.sd and law.sd / speed)
    return Sped(law, speed)


def number(value: object, key: str = "") -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{shown(value)} is not a number; give one, without quotes", key)
    if not abs(value) <= LARGEST:  # type: ignore[operator]
        problem = f"{shown(value)} is not allowed; give a finite number, at most {LARGEST:g}"
        raise InputError(problem, key)
    if 0 < abs(given := float(value)) < 1 / LARGEST:
        raise InputError(f"{shown(value)} is too close to 0; give at least {1 / LARGEST:g}", key)
    return given


def check_law_keys(keys: Keys, required: Sequence[str], optional: Sequence[str] = ()) -> None:
    for key in keys:
        if key not in required and key not in optional:
            raise InputError(unknown("key", key, [*required, *optional]))
    for key in required:
        if key not in keys:
            raise InputError(f"missing; this law needs {listed(required)}", key)


def items(keys: Keys, key: str, parse: Callable[[object], Any]) -> tuple[Any, ...]:
    values = keys.get(key, ())
    if not isinstance(values, list | tuple | np.ndarray):
        raise InputError(f"{shown(values)} is not a list; write it in square brackets", key)
    parsed = []
    for place, value in enumerate(values, 1):
        with located(f"{key}.{place}"):
            parsed.append(parse(value))
    return tuple(parsed)


def _numeric(family: Any) -> Callable[[Keys], Law]:
    required = [key.name for key in fields(family) if key.default is MISSING]
    optional = [key.name for key in fields(family) if key.default is not MISSING]

    def parse(keys: Keys) -> Law:
        check_law_keys(keys, required, optional)
        law: Law = family(**{key: number(value, key) for key, value in keys.items()})
        return law

    return parse


def positive(keys: Keys, key: str) -> float:
    if (value := number(keys[key], key)) <= 0:
        raise InputError(f"{value:g} is not allowed; give a number above 0", key)
    return value


def _weibull(keys: Keys) -> Law:
    law = _numeric(Weibull)(keys)
    if keys["shape"] < 0.02:
        problem = f"{keys['shape']:g} would spread lives over more than a float can hold"
        raise InputError(f"{problem}; give 0.02 or more", "shape")
    return law


def _exponential(keys: Keys) -> Law:
    check_law_keys(keys, (), ("mean", "rate"))
    if len(keys) != 1:
        raise InputError("an exponential law takes exactly one of mean and rate")
    return Exponential(positive(keys, "rate") if "rate" in keys else 1 / positive(keys, "mean"))


def _degradation(name: str, keys: Keys) -> Law:
    check_law_keys(keys, ("mu", "nu"), ("power",))
    return degradation_law(name, **{key: number(value, key) for key, value in keys.items()})


def _diffusion(keys: Keys) -> Law:
    check_law_keys(keys, ("mean", "variance"), ("monotone",))
    if not isinstance(monotone := keys.get("monotone", False), bool):
        raise InputError(f"{shown(monotone)} is not allowed; give true or false", "monotone")
    lists = {key: [it] if isinstance(it, Real) else it for key, it in keys.items()}
    kind = MonotoneDiffusion if monotone else FirstPassage
    return kind(items(lists, "mean", number), items(lists, "variance", number))


def _uniform(keys: Keys) -> Law:
    if "half_width" in keys:  # as a measured value's law is written
        check_law_keys(keys, ("mean", "half_width"))
        mean, half = positive(keys, "mean"), positive(keys, "half_width")
        low, high = mean - half, mean + half
    else:
        check_law_keys(keys, ("low", "high"))
        low, high = number(keys["low"], "low"), number(keys["high"], "high")
    if not 0 <= low < high:
        raise InputError(f"{low:g} to {high:g} is not a range of times; give 0 ≤ low < high")
    return Histogram((low, high), (1.0,))


def _normal(keys: Keys) -> Law:
    check_law_keys(keys, ("mean", "sd"))
    mean, sd = positive(keys, "mean"), positive(keys, "sd")
    # Nearer to 0 than this, cutting off the negative times would move the mean noticeably.
    if mean < 3 * sd * (1 - 1e-12):
        problem = f"{sd:g} makes {50 * math.erfc(mean / sd / math.sqrt(2)):.2g} % of times negative"
        fix = 'give at most a third of the mean, or use law = "truncated_normal" or "lognormal"'
        raise InputError(f"{problem}; {fix}", "sd")
    return TruncatedNormal(mean, sd)


def _empirical(keys: Keys) -> Law:
    check_law_keys(keys, ("times",), ("weights",))
    return Empirical(items(keys, "times", number), items(keys, "weights", number))


def _histogram(keys: Keys) -> Law:
    check_law_keys(keys, ("edges", "weights"))
    return Histogram(items(keys, "edges", number), items(keys, "weights", number))


def _first_of(keys: Keys) -> Law:
    check_law_keys(keys, ("laws",))
    return FirstOf(items(keys, "laws", parse_law))


def _inner(keys: Keys, key: str) -> Law:
    with located(key):
        return parse_law(keys[key])


def _k_out_of_n(keys: Keys) -> Law:
    check_law_keys(keys, ("needed", "channels", "life"))
    for key in ("needed", "channels"):
        if not positive(keys, key).is_integer():
            raise InputError(f"{shown(keys[key])} is not a whole number", key)
    return KOutOfN(int(keys["needed"]), int(keys["channels"]), _inner(keys, "life"))


def _delayed(keys: Keys) -> Law:
    check_law_keys(keys, ("delay", "time"))
    return Delayed(positive(keys, "delay"), _inner(keys, "time"))


def _unknown(keys: Keys) -> Law:
    check_law_keys(keys, ("mean",), ("sd",))
    sd = number(keys["sd"], "sd") if "sd" in keys else None
    if sd is not None and sd < 0:
        raise InputError(f"{sd:g} is negative; give 0 or more", "sd")
    return Unknown(positive(keys, "mean"), sd)


def scipy_law(keys: Keys) -> Any:
    """The frozen law for `{ law = "scipy", name = "fisk", c = 3, scale = 100 }`."""
    import scipy.stats

    kinds = scipy.stats.rv_continuous | scipy.stats.rv_discrete
    families = {name: it for name, it in vars(scipy.stats).items() if isinstance(it, kinds)}
    name = keys.get("name")
    if str(name).startswith("custom "):
        raise InputError("this law was defined in Python; load the scenario there again", "name")
    if not isinstance(name, str) or name not in families:
        raise InputError(unknown("scipy.stats law", name, families), "name")
    family = families[name]
    shapes = (family.shapes or "").replace(",", " ").split()
    continuous = isinstance(family, scipy.stats.rv_continuous)
    check_law_keys(keys, ("name", *shapes), ("loc", "scale") if continuous else ("loc",))
    return family(**{key: number(value, key) for key, value in keys.items() if key != "name"})


def frozen_law(given: Any) -> Any:
    """A `scipy.stats` law, frozen and with valid parameters."""
    if hasattr(given, "iccdf"):
        from fleetmc.sim.laws.random_variables import as_frozen

        return as_frozen(given)
    if not hasattr(given, "dist"):
        try:
            given = given()
        except TypeError:
            problem = (
                "this is not a frozen law; give one such as stats.gamma(2) or stats.norm(9, 1)"
            )
            raise InputError(problem) from None
    lowest = given.support()[0]
    if np.ndim(lowest) or math.isnan(lowest):
        raise InputError("SciPy rejects this law's parameters; give one valid number for each")
    return given


def discrete_values(frozen: Any) -> tuple[Floats, Floats]:
    """The values of a discrete `scipy.stats` law, bar tails under 1e-15, and their chances."""
    if hasattr(frozen.dist, "xk"):
        return frozen.dist.xk + (frozen.support()[0] - frozen.dist.xk.min()), frozen.dist.pk
    middle, reach = float(frozen.median()), 16
    # Not `isf`, which can exhaust the memory for a heavy tail.
    while frozen.cdf(middle - reach - 1) + frozen.sf(middle + reach) > 1e-15:
        reach *= 2
        if reach > 1e6:
            raise InputError("this law has over a million values; give a continuous one")
    values = middle + np.arange(-reach, reach + 1)
    mass = frozen.pmf(values)
    return values[mass > 1e-20], mass[mass > 1e-20]


def _from_frozen(given: Any) -> Law:
    frozen = frozen_law(given)
    law = SciPy(frozen)
    if hasattr(frozen, "pmf"):
        times, mass = discrete_values(frozen)
        return Empirical(tuple(times[times >= 0].tolist()), tuple(mass[times >= 0].tolist()))
    if hasattr(frozen.dist, "_hbins"):
        edges = frozen.dist._hbins
        low, high = frozen.support()
        edges = low + (edges - edges[0]) * ((high - low) / (edges[-1] - edges[0]))
        return Histogram(tuple(edges.tolist()), tuple(np.diff(frozen.dist._hcdf).tolist()))
    if frozen.dist.name == "expon" and math.isclose(frozen.support()[0], 0):
        return Exponential(1 / law.mean())
    return law


_PARSERS: dict[str, Callable[[Keys], Law]] = {
    **{name: partial(_degradation, name) for name in ("dm", "dn", "fan")},
    **{
        family.name: _numeric(family)
        for family in (Drift, Gamma, Gompertz, Rayleigh, Lognormal, TruncatedNormal)
    },
    "diffusion": _diffusion,
    "weibull": _weibull,
    "exponential": _exponential,
    "uniform": _uniform,
    "normal": _normal,
    "empirical": _empirical,
    "histogram": _histogram,
    "first_of": _first_of,
    "k_out_of_n": _k_out_of_n,
    "delayed": _delayed,
    "unknown": _unknown,
    "scipy": lambda keys: _from_frozen(scipy_law(keys)),
}
LAW_NAMES = tuple(_PARSERS)
