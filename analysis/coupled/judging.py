"""The verdict on a coupled run: Student's t across replications, one family-wise test."""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.analysis import verdict
from fleetmc.analysis.coupled.accounts import Accounts
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.errors import listed


class Evidence(NamedTuple):
    visits: Floats
    """Replication × reported state, after the warm-up."""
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
    enough, unvisited = well_visited(evidence.visits), ~evidence.visits.any(axis=0)
    never = unvisited & (claimed[:states] == 0)
    rare = ~enough & ~never
    judged = np.append(enough, [_judgeable(accounts, name, enough, rare) for name in measures])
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


def _judgeable(accounts: Accounts, measure: str, enough: Bools, rare: Bools) -> bool:
    """A queue's measures need its waits to be common; most others need every state to be."""
    process, places = accounts.process, accounts.coupling.network.places
    waits = np.zeros(len(process.labels), bool)
    waits[process.label_of] = [places[name].waits_for is not None for name in process.names]
    if measure == "readiness":
        return bool(enough.any())
    if measure.rpartition(".")[2] in ("queue", "wait", "wait_risk"):
        return bool((enough & waits).any())
    return bool(enough.any() and not (rare & ~waits).any())
