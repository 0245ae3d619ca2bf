"""Reliability control: the number of failures above which the fleet is worse than planned."""

from scipy import special

from fleetmc.analysis.exact.long_run import Exact, long_run
from fleetmc.sim.errors import InputError
from fleetmc.sim.models.reliability_control import ReliabilityControl
from fleetmc.sim.scenario import Scenario


def solve(scenario: Scenario) -> Exact:
    model, exact = scenario.model, long_run(scenario.process)
    assert isinstance(model, ReliabilityControl) and exact.visit_rates is not None
    rate = float(exact.visit_rates[scenario.process.names.index("repair")])
    expected = rate * model.watched * model.window
    if expected > 1e12:
        raise InputError(
            f"{expected:.3g} failures are expected in it; give a shorter one", "window"
        )
    limit = alarm_limit(expected, model.confidence)
    false_alarm = float(special.pdtrc(limit, expected))
    exact.measures["expected_failures"] = expected
    exact.measures |= {"alarm_limit": float(limit), "false_alarm": false_alarm}
    exact.notes.append(
        f"Raise the alarm at more than {limit:,} failures among {model.watched:,} units in a time "
        f"of {model.window:g}. The count is taken as Poisson, as in a large fleet of mixed ages."
    )
    return exact


def alarm_limit(expected: float, confidence: float) -> int:
    """The least n with PoissonCDF(n; expected) ≥ confidence."""
    low, high = -1, int(expected + 10 * expected**0.5 + 50)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if special.pdtr(middle, expected) >= confidence else (middle, high)
        )
    return high
