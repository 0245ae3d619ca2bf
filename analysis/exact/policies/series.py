"""Blocks in series. In operating time each block is a renewal process of its own."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.policies._cycles import Cycle, from_cycles
from fleetmc.analysis.exact.policies._renewal import cells_for, extrapolated, renewals, renewals_by
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws import Law
from fleetmc.sim.laws.spans import discount_factor, mission_time
from fleetmc.sim.models.series import Series
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError

_DISCOUNT_SPAN = 30.0
"""Operating time is followed until the discount factor is below e⁻³⁰."""


def solve(scenario: Scenario) -> Exact:
    model = scenario.model
    assert isinstance(model, Series)
    exact, length = from_cycles(scenario, partial(_cycle, model))
    assert exact.visit_rates is not None
    rates = dict(zip(scenario.process.names, exact.visit_rates.tolist(), strict=True))
    for name in model.blocks() if model.interval else ():
        exact.measures[f"{name}.renewals"] = rates[f"{name}.repair"] * length
    if mission := model.mission:
        exact.deferred["lifetime"] = lambda: {
            "mission_readiness": _mission_time(model, mission) / length
        }
    return exact


def _over_grid(lives: list[Law], until: float, integrals: Callable[[Floats], Floats]) -> Floats:
    if any(life.atoms()[0].size for life in lives):
        raise NotRegenerativeError("the renewal function needs lives that have a density")
    cells = cells_for(lives, until)
    return extrapolated(
        *(integrals(np.linspace(0, until, count + 1)) for count in (cells, 2 * cells))
    )


def _cycle(model: Series, rate: float) -> Cycle:
    """With no interval and no discount, one unit of operating time stands for the cycle."""
    noticed = discount_factor(model.delay, rate)
    factors = np.array([noticed * discount_factor(block.repair, rate) for block in model.block])
    if model.interval and not rate:
        up, planned, starts = model.interval, 1.0, 1.0
        fails = [_failures(block.life, model.interval) for block in model.block]
    elif rate:
        until = min(model.interval or math.inf, _DISCOUNT_SPAN / rate)
        lives = [block.life for block in model.block]
        up, planned, *fails = _over_grid(lives, until, partial(_operation, model, factors, rate))
        starts = 1.0
    else:
        up, planned, starts = 1.0, 0.0, 0.0
        fails = [1 / _mean(block.life, place) for place, block in enumerate(model.block)]
    visits = {"working": starts + float(factors @ fails), "preventive": planned}
    for name, failures in zip(model.blocks(), fails, strict=True):
        visits |= {f"{name}.failed": failures, f"{name}.repair": noticed * failures}
    return Cycle(visits, {"working": up})


def _failures(life: Law, time: float) -> float:
    """The renewal function, on a grid for this life alone: others may be far shorter."""
    if not life.atoms()[0].size and (far := renewals_by(life, time)) is not None:
        return far
    return float(_over_grid([life], time, lambda times: renewals(life, times)[-1]))


def _mean(life: Law, place: int) -> float:
    if not math.isfinite(mean := life.mean()):
        problem = "this law has no mean; give one that has, or an interval"
        raise InputError(problem, f"block.{place + 1}.life")
    return mean


def _operation(model: Series, factors: Floats, rate: float, times: Floats) -> Floats:
    """Up time, the chance of the planned renewal, and each block's failures, all discounted."""
    pairs = zip(model.block, factors.tolist(), strict=True)
    counts = np.array([renewals(block.life, times, factor) for block, factor in pairs])
    # By each operating time, the stops for a block have added this much discount.
    stops = np.maximum(1 - (1 - factors[:, None]) * counts, 1e-300)
    discount = np.exp(-rate * times) * stops.prod(axis=0)
    others = discount / stops
    fails = ((others[:, 1:] + others[:, :-1]) / 2 * np.diff(counts)).sum(axis=1)
    return np.array([np.trapezoid(discount, times), discount[-1], *fails])


def _mission_time(model: Series, mission: float) -> float:
    """The operating time in a cycle from which no block would fail within a mission."""
    lives = [block.life for block in model.block]
    if model.interval is None:
        return math.prod(mission_time(life, mission) / life.mean() for life in lives)

    def lasts(life: Law, times: Floats) -> Floats:
        in_cell = np.diff(life.integrated_survival(times + mission)) / times[1]
        size = fft.next_fast_len(2 * in_cell.size, real=True)
        product = fft.rfft(np.diff(renewals(life, times)), size) * fft.rfft(in_cell, size)
        renewed = fft.irfft(product, size)[: in_cell.size]
        return life.survival(times + mission) + np.append(0.0, renewed)

    def integral(times: Floats) -> Floats:
        return np.asarray(
            np.trapezoid(np.prod([lasts(life, times) for life in lives], axis=0), times)
        )

    return float(_over_grid(lives, model.interval, integral))
