"""A `fleet` scenario as plain arrays, and the numbering of states that all baselines use."""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.sim.laws import Law
from fleetmc.sim.scenario import Scenario

(
    WORKING,
    FAILED,
    VERIFY_WORKING,
    VERIFY_FAILED,
    UNDETECTED,
    REPAIR,
    DIAGNOSIS,
    OVERHAUL,
    RENEWAL,
) = range(9)
KINDS = RENEWAL + 3
"""State = group · KINDS + kind. There are three kinds of renewal."""

FIXED, DN, DM, WEIBULL, GAMMA, LOGNORMAL, EXPONENTIAL = range(7)
_CODES = {"dn": DN, "dm": DM, "weibull": WEIBULL, "gamma": GAMMA, "lognormal": LOGNORMAL}


class Fleet(NamedTuple):
    """One entry per group."""

    interval: Any
    false_failure: Any
    undetected: Any
    degrade: Any
    """Given that the unit has survived the interval."""
    degrade_failed: Any
    diagnose: Any
    overhaul: Any
    renewal: Any
    """The cumulative shares of the kinds of renewal."""
    laws: Any
    """Group × kind × (code, first parameter, second parameter); the life is under WORKING."""


def _encode(law: Law | None) -> list[float]:
    spec = 0.0 if law is None else law.spec()
    if not isinstance(spec, dict):
        return [FIXED, spec, 0]
    name, *values = spec.values()
    return [EXPONENTIAL, 1 / values[0], 0] if name == "exponential" else [_CODES[name], *values]


def fleet_parameters(scenario: Scenario) -> Fleet:
    model: Any = scenario.model
    kinds = list(vars(model.renewal).values())
    renewals = [kind and kind.time for kind in kinds]
    rows, laws = [], []
    for g in model.group:
        degrading = g.degrade_if_sound(None), g.degrade_failed
        rows.append(
            [g.interval.mean(), *g.errors(), *degrading, g.diagnose_share, g.overhaul_share]
        )
        checks = g.verification, g.verification, g.interval
        laws.append([g.life, None, *checks, g.repair, g.diagnosis, g.overhaul, *renewals])
    shares = np.cumsum([kind.share if kind else 0.0 for kind in kinds])
    encoded = np.array([[_encode(law) for law in group] for group in laws], dtype=float)
    return Fleet._make([*np.array(rows).T.copy(), shares / shares[-1], encoded])


def readiness(time: Any) -> float:
    """From the time in each state."""
    return float(time[WORKING::KINDS].sum() / time.sum())
