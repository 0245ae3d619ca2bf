"""How often a check of one parameter, or of a system of them, is right and wrong."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.metrology.quantities import Continuous, Quantity, Samples

Limits = tuple[float, float]
"""Lower and upper, both included; infinite where there is none."""

_STEPS = np.concatenate([-(2.0 ** np.arange(-8, 8)), [0.0], 2.0 ** np.arange(-8, 8)])


class Outcomes(NamedTuple):
    """The joint probabilities of a unit's condition and of the decision about it."""

    true_accept: float
    false_reject: float
    false_accept: float
    true_reject: float

    def risks(self) -> dict[str, float]:
        """Each probability under its name; NaN where its condition never holds."""
        inside, accepted = (
            self.true_accept + self.false_reject,
            self.true_accept + self.false_accept,
        )
        outside = self.false_accept + self.true_reject
        alpha, beta = _given(self.false_reject, inside), _given(self.false_accept, outside)
        return {
            "false_failure": alpha,
            "undetected_failure": beta,
            "alpha_plus_beta": alpha + beta,
            "joint_false_reject": self.false_reject,
            "joint_false_accept": self.false_accept,
            "outside_if_accepted": _given(self.false_accept, accepted),
            "in_tolerance": _given(inside, inside + outside),
            "accepted": _given(accepted, inside + outside),
        }


def _given(joint: float, condition: float) -> float:
    return joint / condition if condition > 1e-280 else math.nan


def check_outcomes(value: Quantity, error: Quantity, sound: Limits, accepted: Limits) -> Outcomes:
    """A unit is sound if its value is within `sound`, and passes if value + error is accepted."""
    with np.errstate(all="ignore"):
        if isinstance(value, Samples):
            points, weights = value.values, value.mass
            sound, accepted = _widened(sound, points), _widened(accepted, points)
        elif isinstance(error, Samples):
            return _over_errors(value, error, sound, accepted)
        else:
            width = value.knots[value.knots.size * 2 // 3] - value.knots[value.knots.size // 3]
            cuts = (
                np.add.outer(sound, abs(width) * _STEPS),
                np.subtract.outer(accepted, error.knots),
            )
            points, weights = value.quadrature(np.append(*cuts))
        window = accepted[0] - points, accepted[1] - points
        passes, fails = weights * error.between(*window), weights * error.beyond(*window)
    inside = (sound[0] <= points) & (points <= sound[1])
    return Outcomes(
        *(float(it[part].sum()) for part in (inside, ~inside) for it in (passes, fails))
    )


def _widened(limits: Limits, values: Floats) -> Limits:
    """Rounded readings do land on a limit, and must not fall outside it by the last bit."""
    typical = float(np.median(np.abs(values)))
    low, high = (1e-15 * max(abs(limit), typical) for limit in limits)
    return limits[0] - low, limits[1] + high


def _over_errors(value: Continuous, error: Samples, sound: Limits, accepted: Limits) -> Outcomes:
    low, high = accepted[0] - error.values, accepted[1] - error.values

    def within(start: float, end: float) -> tuple[Floats, Floats]:
        """The chances that the value is in this range, and passes or fails."""
        first, last = np.clip(low, start, end), np.clip(high, start, end)
        return value.between(first, last), value.between(start, first) + value.between(last, end)

    outside = np.add(within(-math.inf, sound[0]), within(sound[1], math.inf))
    return Outcomes(*(float((error.mass * it).sum()) for it in (*within(*sound), *outside)))


def system_outcomes(parts: Sequence[Outcomes], needed: int) -> Outcomes:
    """A system that is sound if `needed` independent parts are, and passes if as many pass."""
    # chance[i, j]: i parts are unsound and j are rejected. The last row and column mean too many.
    size = len(parts) - needed + 2
    chance = np.zeros((size, size))
    chance[0, 0] = 1.0
    for part in parts:
        grown = np.zeros((size + 1, size + 1))
        for (unsound, rejected), probability in zip(np.ndindex(2, 2), part, strict=True):
            grown[unsound : unsound + size, rejected : rejected + size] += probability * chance
        grown[-2] += grown[-1]
        grown[:, -2] += grown[:, -1]
        chance = grown[:-1, :-1]
    sides = slice(-1), slice(-1, None)
    return Outcomes(*(float(chance[rows, columns].sum()) for rows in sides for columns in sides))
