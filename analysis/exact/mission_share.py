"""Mission readiness of the classical model and the mixed policy, under the `age` clock."""

import numpy as np

from fleetmc.sim.models.classical import Classical


def mission_share(model: Classical, mission: float) -> float:
    """The share of up time from which a unit would last a mission.

    A unit reaches its k-th interval only if it has passed k checks with no false failure.
    """
    life, interval = model.life, model.interval.mean()
    count = model.preventive_every or int(np.minimum(life.time_at_hazard(40) / interval, 1e6)) + 1
    edges, passes = interval * np.arange(count + 1), (1 - model.errors()[0]) ** np.arange(count)
    ready, up = (passes @ np.diff(life.integrated_survival(edges + it)) for it in (mission, 0))
    return float(ready / up)
