"""What a user should hear before acting on a figure or an optimum."""

import math
from collections.abc import Collection, Iterator

from fleetmc.analysis.digits import with_digits
from fleetmc.analysis.exact.budget import BESIDE_A_RUN, within
from fleetmc.analysis.optimisation.goals import Goal, Values
from fleetmc.analysis.studies.evaluator import Evaluator
from fleetmc.sim.errors import listed
from fleetmc.sim.models._checks import UNSET_CLOCK
from fleetmc.sim.scenario import Scenario

_MUCH_DOWNTIME = 0.02


def with_other_clock(notes: list[str], scenario: Scenario) -> list[str]:
    """These notes, with the readiness on both clocks in the one that says that none is set."""
    if not any(note.endswith(UNSET_CLOCK) for note in notes):
        return notes
    with within(BESIDE_A_RUN):
        found = [Evaluator(scenario)(values).measures for values in ({"clock": "age"}, {})]
    aged, renewed = (each.get("readiness", math.nan) for each in found)
    if not math.isfinite(aged + renewed):
        return notes
    form = ".3f" if abs(aged - renewed) > 0.01 else ".5f"
    figures = (with_digits(readiness, form) for readiness in (aged, renewed))
    ending = "readiness is then {}, not {}.".format(*figures)
    return [note.replace("the answer can differ widely.", ending) for note in notes]


def optimum_cautions(
    best: Scenario, goal: Goal, keys: Collection[str], measures: Values
) -> Iterator[str]:
    """`best` is the scenario at an optimum over these keys, where it has these `measures`."""
    yield from best.model.artefacts(keys)
    guarded = any(need.measure in ("readiness", "unavailability") for need in goal.requirements)
    saves = not goal.maximize and ("cost" in goal.measure or "spend" in goal.measure)
    saves |= goal.maximize and "profit" in goal.measure and not (best.cost and best.cost.income)
    shares = _unpriced_downtime(best, measures) if saves and not guarded else {}
    if (lost := sum(shares.values())) >= _MUCH_DOWNTIME:
        names = listed((name for name, share in shares.items() if share >= lost / 20), 6)
        yield (
            f"Downtime in {names} has no price, and at this optimum it takes {100 * lost:.3g} % of "
            "the time. It may win for that reason alone: price it in cost.rate."
        )


def _unpriced_downtime(scenario: Scenario, measures: Values) -> dict[str, float]:
    """By state if that is solved, and else the hidden failures as a whole."""
    process = scenario.process
    free = ~process.up & ((scenario.cost_rate == 0) & (scenario.entry_cost == 0))[: process.up.size]
    labels = dict.fromkeys(process.labels[label] for label in process.label_of[free])
    found = Evaluator(scenario, tuple(f"state.{label}" for label in labels))({})
    if found.solved:
        return {label: found.measures.get(f"state.{label}", 0.0) for label in labels}
    hidden = [state.role == "hidden_failure" for state in process.states]
    return {"hidden failure": measures.get("hidden_failure", 0.0)} if free[hidden].all() else {}
