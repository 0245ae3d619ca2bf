"""Synthetic times, laws and probabilities of the sizes that users give."""

import math

import numpy as np
from scipy import integrate, special, stats


class Draws:
    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        """Log-uniform, to three digits."""
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.3g}")

    def one_of(self, *options):
        return options[self.rng.integers(len(options))]

    def maybe(self, low, high):
        return self.one_of(0.0, self.between(low, high))

    def shares(self, count):
        parts = self.rng.integers(1, 10, count)
        return (parts / parts.sum()).tolist()

    def with_mean(self, mean):
        """A law with a density, and its mean as worked out here and not by the package."""
        shape, spread = self.between(0.7, 5), self.between(0.2, 1.0)
        weibull = mean / special.gamma(1 + 1 / shape)
        return self.one_of(
            {"law": "exponential", "mean": mean},
            {"law": "weibull", "shape": shape, "scale": weibull},
            {"law": "weibull", "shape": shape, "scale": weibull},
            {"law": "gamma", "shape": shape, "scale": mean / shape},
            {"law": "lognormal", "mu": math.log(mean) - spread**2 / 2, "sigma": spread},
            {"law": "dn", "mu": mean, "nu": spread},
            {"law": "dm", "mu": mean / (1 + spread**2 / 2), "nu": spread},
            {"law": "rayleigh", "scale": mean / math.sqrt(math.pi / 2)},
        )

    def life(self, size):
        """Any law with a density and a mean."""
        if self.rng.random() < 0.75:
            return self.with_mean(size)
        return self.one_of(
            {"law": "truncated_normal", "mu": size, "sigma": size * self.between(0.1, 1)},
            {"law": "first_of", "laws": [self.with_mean(2 * size), self.with_mean(3 * size)]},
            {"law": "k_out_of_n", "needed": 2, "channels": 3, "life": self.with_mean(size)},
            {"law": "delayed", "delay": 0.3 * size, "time": self.with_mean(size)},
            {"law": "histogram", "edges": [0, size, 2 * size, 4 * size], "weights": [3, 2, 1]},
            {"law": "gompertz", "shape": self.between(0.01, 1), "scale": size},
            {"law": "dn", "mu": size, "nu": self.between(0.2, 0.6), "power": self.between(0.5, 3)},
            {"law": "scipy", "name": "fisk", "c": self.between(3.5, 6), "scale": size},
        )

    def drifting(self, size):
        """Also the laws that have no mean."""
        if self.rng.random() < 0.85:
            return self.life(size)
        drift = {"limit": 1, "offset_rate": 1 / size, "sigma": self.between(0.1, 0.3)}
        return self.one_of(
            {"law": "fan", "mu": size, "nu": self.between(0.1, 0.5)},
            {"law": "drift", **drift},
            {"law": "drift", **drift, "offset": 0.1, "sigma_rate": self.between(0.05, 0.5) / size},
        )

    def time(self, size):
        if (chance := self.rng.random()) < 0.1:
            times = [self.between(size / 3, 3 * size) for _ in range(self.one_of(3, 8, 20))]
            return {"law": "empirical", "times": times}
        return size if chance < 0.6 else self.life(size)

    def interval(self, size):
        return size if self.rng.random() < 0.8 else self.time(size)


def scipy_twin(law):
    """One of the laws of `with_mean`, as SciPy has it."""
    name, mu, nu = law["law"], law.get("mu"), law.get("nu")
    return {
        "exponential": lambda: stats.expon(scale=law["mean"]),
        "weibull": lambda: stats.weibull_min(law["shape"], scale=law["scale"]),
        "gamma": lambda: stats.gamma(law["shape"], scale=law["scale"]),
        "lognormal": lambda: stats.lognorm(law["sigma"], scale=math.exp(mu)),
        "dn": lambda: stats.invgauss(nu**2, scale=mu / nu**2),
        "dm": lambda: stats.fatiguelife(nu, scale=mu),
        "rayleigh": lambda: stats.rayleigh(scale=law["scale"]),
    }[name]()


def mean_of(function, law):
    """E f(X), by quadrature over the law's quantiles."""
    twin = scipy_twin(law)
    return integrate.quad(lambda p: function(twin.ppf(p)), 0, 1, epsabs=0, epsrel=1e-8)[0]
