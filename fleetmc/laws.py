"""Laws of durations as typed objects, for wherever a scenario takes a time.

Each is checked when it is built. F is its distribution function, S = 1 − F, and Φ the normal one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, SupportsFloat

from fleetmc.api.tables import Table
from fleetmc.sim import laws
from fleetmc.sim.keys import Tables
from fleetmc.sim.scenario_text import copied


class _SciPyLaw(Protocol):
    def cdf(self, x: Any, /) -> Any: ...


Duration = SupportsFloat | Tables | _SciPyLaw
"""A fixed time, a law from here or as a dictionary, or a `scipy.stats` law or random variable."""


@dataclass(frozen=True, kw_only=True)
class Law(Table):
    """The base of the laws here.

    Args:
        speed: How many times as fast its time runs, so that the law is F(speed·t); 1 by default.
    """

    speed: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.distribution

    @cached_property
    def distribution(self) -> laws.Law:
        """The law's functions: `mean()`, `survival(t)`, `hazard(t)`, `quantile(p)` and so on."""
        return laws.parse_law(copied(self))


@dataclass(frozen=True)
class DM(Law, law="dm"):
    """Monotone diffusion (Birnbaum–Saunders): F = Φ((t−μ)/(ν√(μt))).

    Args:
        mu: The median.
        nu: The spread; the mean is μ(1 + ν²/2).
        power: The mean path is (t/μ)^power, which slows if this is below 1; 1 by default.
    """

    mu: float
    nu: float
    power: float | None = None


@dataclass(frozen=True)
class DN(Law, law="dn"):
    """Non-monotone diffusion (inverse Gaussian): the first passage of a drifting Wiener process.

    Args:
        mu: The mean.
        nu: The coefficient of variation.
        power: The mean path is (t/μ)^power, which slows if this is below 1; 1 by default.
    """

    mu: float
    nu: float
    power: float | None = None


@dataclass(frozen=True)
class Fan(Law, law="fan"):
    """Linear drift at a random rate: F = Φ((t−μ)/(νt)). A share Φ(−1/ν) never fails.

    Args:
        mu: The life at the mean rate.
        nu: The rate's coefficient of variation.
        power: The mean path is (t/μ)^power, which slows if this is below 1; 1 by default.
    """

    mu: float
    nu: float
    power: float | None = None


@dataclass(frozen=True, kw_only=True)
class Diffusion(Law, law="diffusion"):
    """When a Wiener path from 0, whose drift and diffusion change with time, first reaches 1.

    Args:
        mean: The coefficients of t, t², … in the path's mean.
        variance: Those in its variance.
        monotone: Take F as the running maximum of Φ((mean − 1)/√variance), as DM does.
    """

    mean: Sequence[float]
    variance: Sequence[float]
    monotone: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Drift(Law, law="drift"):
    """The time at which a normal error, whose mean and deviation change, leaves ±`limit`.

    Args:
        limit: The largest error of a sound unit.
        offset: The error's mean at time 0.
        offset_rate: How fast that mean moves.
        sigma: The error's deviation at time 0.
        sigma_rate: How fast that deviation grows at first.
        sigma_acceleration: The exponential rate at which that growth speeds up.
    """

    limit: float
    offset: float | None = None
    offset_rate: float | None = None
    sigma: float | None = None
    sigma_rate: float | None = None
    sigma_acceleration: float | None = None


@dataclass(frozen=True, kw_only=True)
class Exponential(Law, law="exponential"):
    """S = exp(−rate·t).

    Args:
        mean: The mean time.
        rate: Its inverse, in place of `mean`.
    """

    mean: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class Weibull(Law, law="weibull"):
    """S = exp(−(t/scale)^shape).

    Args:
        shape: Above 1 for wear, and below 1 for early failures.
        scale: The time that 36.8 % of units reach.
    """

    shape: float
    scale: float


@dataclass(frozen=True)
class Gamma(Law, law="gamma"):
    """The gamma law, whose mean is shape·scale.

    Args:
        shape: 1 gives the exponential law.
        scale: A time, and not a rate.
    """

    shape: float
    scale: float


@dataclass(frozen=True)
class Gompertz(Law, law="gompertz"):
    """S = exp(−shape·(exp(t/scale) − 1)).

    Args:
        shape: The hazard at time 0 is shape/scale.
        scale: The time in which the hazard grows e-fold.
    """

    shape: float
    scale: float


@dataclass(frozen=True)
class Rayleigh(Law, law="rayleigh"):
    """S = exp(−t²/(2·scale²)).

    Args:
        scale: The likeliest time.
    """

    scale: float


@dataclass(frozen=True)
class Lognormal(Law, law="lognormal"):
    """The logarithm of the time is normal.

    Args:
        mu: The logarithm's mean, which is ln of the median time.
        sigma: The logarithm's deviation.
    """

    mu: float
    sigma: float


@dataclass(frozen=True)
class TruncatedNormal(Law, law="truncated_normal"):
    """A normal law, given that it is positive.

    Args:
        mu: The mean before truncation.
        sigma: The deviation before truncation.
    """

    mu: float
    sigma: float


@dataclass(frozen=True)
class Normal(Law, law="normal"):
    """A normal time, whose few negative values are cut off.

    Args:
        mean: The mean.
        sd: The deviation; at most a third of the mean.
    """

    mean: float
    sd: float


@dataclass(frozen=True)
class Uniform(Law, law="uniform"):
    """Any time in a range, all equally likely.

    Args:
        low: The shortest time.
        high: The longest.
    """

    low: float
    high: float


@dataclass(frozen=True)
class Empirical(Law, law="empirical"):
    """One of some observed times.

    Args:
        times: The observations, as a list or an array.
        weights: How likely each is; all alike by default.
    """

    times: Iterable[float]
    weights: Iterable[float] | None = None


@dataclass(frozen=True)
class Histogram(Law, law="histogram"):
    """Uniform within each bin.

    Args:
        edges: The bins' edges, in rising order.
        weights: How likely each bin is.
    """

    edges: Iterable[float]
    weights: Iterable[float]


@dataclass(frozen=True)
class FirstOf(Law, law="first_of"):
    """The earliest of independent times, such as the lives of several parameters.

    Args:
        laws: The times that race.
    """

    laws: Sequence[Duration]


@dataclass(frozen=True)
class KOutOfN(Law, law="k_out_of_n"):
    """The time until fewer than `needed` of `channels` equal lives are left.

    Args:
        needed: How many must work.
        channels: How many there are.
        life: That of one channel.
    """

    needed: int
    channels: int
    life: Duration


@dataclass(frozen=True)
class Delayed(Law, law="delayed"):
    """A fixed delay, and then a random time.

    Args:
        delay: The fixed part.
        time: The random part.
    """

    delay: float
    time: Duration


@dataclass(frozen=True)
class Unknown(Law, law="unknown"):
    """A life known only by its moments. `solve` then gives the guaranteed readiness.

    Args:
        mean: The mean life.
        sd: Its deviation.
    """

    mean: float
    sd: float | None = None
