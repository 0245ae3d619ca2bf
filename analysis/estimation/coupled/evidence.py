"""What the replications of a coupled fleet can bear out."""

from fleetmc.analysis.estimation.judging import Evidence, singled_out
from fleetmc.analysis.estimation.verdict import well_visited
from fleetmc.analysis.fleet_measures import Accounts
from fleetmc.kernels.arrays import Bools, Floats


def weigh(accounts: Accounts, visits: Floats, drift: Floats, settled: bool) -> Evidence:
    """`visits` is replication × state of the process, after the warm-up."""
    process, counts = accounts.process, accounts.process.by_label(visits)

    def judgeable(name: str, never: Bools) -> bool:
        return _judgeable(accounts, name, well_visited(visits) | never[process.label_of])

    remedy = "a longer horizon or more replications would help"
    return Evidence(counts, well_visited(counts), judgeable, remedy, drift, settled)


def _judgeable(accounts: Accounts, measure: str, seen_enough: Bools) -> bool:
    """Whether the states that a measure rests on have been visited often enough."""
    if measure == "readiness":
        return True
    places = [accounts.coupling.network.places[name] for name in accounts.process.names]
    resource, _, own = measure.rpartition(".")
    if resource:
        number = [each.name for each in accounts.coupling.resources].index(resource)
        used = [
            number in it.needs if own == "utilisation" else number == it.waits_for for it in places
        ]
        return bool(seen_enough[used].any())
    definition = accounts.definitions.get(measure.replace("spend_", "cost_"))
    return all(seen_enough[states].all() for states in singled_out(definition))
