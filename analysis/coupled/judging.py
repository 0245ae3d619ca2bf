"""The verdict on a coupled run: Student's t across replications, one family-wise test."""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.analysis import verdict
from fleetmc.analysis.coupled.accounts import Accounts
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.errors import listed


class Evidence(NamedTuple):
    visits: Floats
    """Replication × state of the process, after the warm-up."""
    drift: Floats
    """For each state and then each measure, half the change between the halves of that time."""
    settled: bool
    rounding: float = 0.0


def well_visited(visits: Floats) -> Bools:
    covered = (visits > 0).mean(axis=0) >= verdict.LEAST_COVERAGE
    return covered & (visits.sum(axis=0) >= verdict.LEAST_VISITS)


def judge(
    accounts: Accounts, summary: dict[str, Any], evidence: Evidence, only_shares: bool
) -> dict[str, Any]:
    """Give each state and measure a status, and return the verdict."""
    measures = {"readiness": summary["readiness"], **summary["measures"]}
    entries, states = [*summary["states"].values(), *measures.values()], len(summary["states"])
    simulated, stderr, claimed = (
        np.array([entry[key] for entry in entries]) for key in ("long_run", "stderr", "exact")
    )
    visits = accounts.process.by_label(evidence.visits)
    enough, never = well_visited(visits), ~visits.any(axis=0) & (claimed[:states] == 0)
    rare = ~enough & ~never
    seen_enough = well_visited(evidence.visits) | never[accounts.process.label_of]
    judged = np.append(enough, [_judgeable(accounts, name, seen_enough) for name in measures])
    judged &= enough.any()
    judged[states + 1 :] &= not only_shares
    judged &= np.isfinite(claimed) & np.isfinite(simulated)

    # What the seldom visited states lack or have too much, the others share out.
    seen, expected = (np.nansum(each[:states][rare]) for each in (simulated, claimed))
    slack = abs(seen - expected) * np.abs(claimed) / max(1 - max(seen, expected), 1e-300)
    # A drift beyond the noise is start-up that is left, and so is no evidence either.
    slack += np.fmax(evidence.drift - stderr, 0.0) + evidence.rounding
    slack[states] += evidence.rounding * accounts.process.up.sum()
    critical = verdict.critical_score(int(judged.sum()), len(evidence.visits))
    differs = verdict.Comparison(simulated, stderr, claimed, judged, slack).scores() > critical

    status = np.where(judged, "agree", "too few visits").astype(object)
    status[:states][never] = "never visited"
    status[np.isnan(claimed) | np.isnan(simulated)] = "unchecked"
    status[states + 1 :][only_shares] = "unchecked"
    status[differs] = "disagree" if evidence.settled else "not settled"
    for entry, word in zip(entries, status, strict=True):
        entry["status"] = word
    if np.isnan(claimed).all():
        return {"verdict": "unchecked"}
    if few := [name for name, it in summary["states"].items() if it["status"] == "too few visits"]:
        fix = "a longer horizon or more replications would help"
        summary["notes"].append(f"Too few visits to judge {listed(few, 8)}; {fix}.")
    decision = verdict.decide(bool(differs.any()), int(judged.sum()), max(seen, expected))
    return {
        "verdict": "inconclusive" if differs.any() and not evidence.settled else decision,
        "checked_against": "user" if only_shares else "exact",
        "critical_z": critical,
    }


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
    definition = accounts.definitions.get(measure.replace("spend_", "cost_"), ())
    weights = [it for part in definition for it in part if it is not None and (it != 1).any()]
    return all(seen_enough[each != 0].all() for each in weights)
