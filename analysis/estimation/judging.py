"""Applying the verdict's test to the states and measures of a run."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fleetmc.analysis.estimation import verdict
from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.verdict import Comparison
from fleetmc.analysis.measures import Measure
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.errors import listed

Entry = dict[str, Any]


class Evidence(NamedTuple):
    """How far a run's estimates can be trusted. States are the reported ones."""

    visits: Floats
    """Batch × state."""
    enough: Bools
    """The states that were visited often enough to be judged."""
    judgeable: Callable[[str, Bools], bool]
    """Whether a measure can be judged, given which states rightly have no visits."""
    remedy: str
    """What would bring more visits."""
    drift: Floats | float = 0.0
    """For each state and then each measure, how far it still moves with time."""
    settled: bool = True
    refuted: Bools | bool = False
    """States with far too few visits for their claimed share."""


def judge(summary: Entry, evidence: Evidence, claim: Claim | None) -> Entry:
    """Give each state and measure in `summary` a status, and return the verdict's fields."""
    states, enough = list(summary["states"].values()), evidence.enough
    measures = {"readiness": summary["readiness"], **summary["measures"]}
    entries, visits = [*states, *measures.values()], evidence.visits.sum(axis=0)
    simulated, stderr, claimed = (_column(entries, key) for key in ("long_run", "stderr", "exact"))
    readiness = len(states)
    if claim:
        claimed[readiness + 1 :] = np.nan
    never = (visits == 0) & (claimed[:readiness] == 0)
    rare = ~enough & ~never
    judged = np.append(enough, [enough.any() and evidence.judgeable(it, never) for it in measures])
    judged &= np.isfinite(claimed) & np.isfinite(simulated) & np.isfinite(stderr)

    # What the seldom visited states lack or have too much, all the others share out.
    unjudged, misplaced = _rare_shares(states, rare)
    slack = np.abs(claimed) * misplaced / max(1 - unjudged, 1e-12)
    slack += _unseen(simulated, visits, enough)
    # A drift beyond the noise is start-up that is left, and so is no evidence either.
    slack += np.fmax(evidence.drift - stderr, 0.0)
    rounding = claim.rounding if claim else 0.0
    slack[: readiness + 1] += verdict.SMALLEST_SHARE + rounding
    slack[readiness] += misplaced + rounding * max(sum(it["up"] for it in states) - 1, 0)
    critical = verdict.critical_score(int(judged.sum()), len(evidence.visits))
    rejected = Comparison(simulated, stderr, claimed, judged, slack).scores() > critical
    rejected[:readiness] |= rare & evidence.refuted

    statuses = np.select(
        [rejected, np.isnan(claimed + simulated), np.pad(never, (0, len(measures))), judged],
        ["disagree" if evidence.settled else "not settled", "unchecked", "never visited", "agree"],
        "too few visits",
    )
    for entry, status in zip(entries, statuses.tolist(), strict=True):
        entry["status"] = status
    for entry, count in zip(states, visits.tolist(), strict=True):
        entry["visits"] = int(count)
    if np.isnan(claimed).all():
        return {"verdict": "unchecked"}
    if few := [name for name, it in summary["states"].items() if it["status"] == "too few visits"]:
        summary["notes"].append(f"Too few visits to judge {listed(few, 8)}; {evidence.remedy}.")
    if (rounding > stderr[: readiness + 1])[judged[: readiness + 1]].any():
        summary["notes"].append(
            f"Your shares are taken as rounded to ±{rounding:.0e}, so z overstates the difference "
            "where the standard error is smaller. Give more decimals for a sharper check."
        )
    decision = verdict.decide(bool(rejected.any()), int(judged.sum()), unjudged)
    return {
        "verdict": "inconclusive" if rejected.any() and not evidence.settled else decision,
        "checked_against": "user" if claim else "exact",
        "critical_z": critical,
    }


def _column(entries: list[Entry], field: str) -> Floats:
    return np.array([entry[field] for entry in entries], dtype=float)


def _rare_shares(states: list[Entry], rare: Bools) -> tuple[float, float]:
    """The share of time in states too rare to judge, and how far it is from the claimed one."""
    simulated, claimed = _column(states, "long_run")[rare], _column(states, "exact")[rare]
    expected = float(np.nansum(np.where(np.isnan(claimed), simulated, claimed)))
    found = float(np.nansum(simulated))
    return max(found, expected), abs(found - expected)


def _unseen(simulated: Floats, visits: Floats, enough: Bools) -> Floats:
    """What events that happened too seldom to show in the scatter may have changed.

    It matters only for a state whose stays are otherwise all alike.
    """
    shares = np.where(enough, verdict.UNSEEN_STAYS * simulated[: enough.size] / (visits + 1), 0.0)
    return np.append(
        shares, np.nan_to_num(np.abs(simulated[enough.size :]), posinf=0) * shares.sum()
    )


def singled_out(measure: Measure | None) -> list[Bools]:
    """For each of a measure's sums that is not just the elapsed time, the states that it counts."""
    weights = [each for part in measure or () for each in part if each is not None]
    return [each != 0 for each in weights if (each != 1).any() and each.any()]
