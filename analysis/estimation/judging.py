"""Applying the verdict's test to the states and measures of a run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.estimation import verdict
from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.estimates import Ratio
from fleetmc.analysis.estimation.verdict import Comparison
from fleetmc.analysis.measures import Measure
from fleetmc.analysis.results import Summary, Verdict
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.errors import listed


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


class Judgement(NamedTuple):
    verdict: Verdict
    critical_z: float | None
    """None if there was nothing to check against."""
    statuses: list[str]
    notes: list[str]


def judge(
    solution: Summary, exact: Floats, estimates: Ratio, evidence: Evidence, claim: Claim | None
) -> Judgement:
    """Test the `estimates` against `exact`. Both run through the states and then the measures."""
    states, measures, enough = solution.states, solution.all_measures, evidence.enough
    (simulated, stderr), claimed, visits = estimates, exact.copy(), evidence.visits.sum(axis=0)
    readiness = len(states)
    if claim:
        claimed[readiness + 1 :] = np.nan
    never = (visits == 0) & (claimed[:readiness] == 0)
    rare = ~enough & ~never
    judged = np.append(enough, [enough.any() and evidence.judgeable(m, never) for m in measures])
    judged &= np.isfinite(claimed) & np.isfinite(simulated) & np.isfinite(stderr)

    # What the seldom visited states lack or have too much, all the others share out.
    unjudged, misplaced = _rare_shares(simulated[:readiness][rare], claimed[:readiness][rare])
    slack = np.abs(claimed) * misplaced / max(1 - unjudged, 1e-12)
    slack += _unseen(simulated, visits, enough)
    # A drift beyond the noise is start-up that is left, and so is no evidence either.
    slack += np.fmax(evidence.drift - stderr, 0.0)
    rounding = claim.rounding if claim else 0.0
    slack[: readiness + 1] += verdict.SMALLEST_SHARE + rounding
    slack[readiness] += misplaced + rounding * max(sum(s.up for s in states.values()) - 1, 0)
    critical = verdict.critical_score(int(judged.sum()), len(evidence.visits))
    rejected = Comparison(simulated, stderr, claimed, judged, slack).scores() > critical
    rejected[:readiness] |= rare & evidence.refuted

    statuses = np.select(
        [rejected, np.isnan(claimed + simulated), np.pad(never, (0, len(measures))), judged],
        ["disagree" if evidence.settled else "not settled", "unchecked", "never visited", "agree"],
        "too few visits",
    ).tolist()
    if np.isnan(claimed).all():
        return Judgement("unchecked", None, statuses, [])
    notes = []
    if few := [name for k, name in enumerate(states) if statuses[k] == "too few visits"]:
        notes.append(f"Too few visits to judge {listed(few, 8)}; {evidence.remedy}.")
    if (rounding > stderr[: readiness + 1])[judged[: readiness + 1]].any():
        notes.append(
            f"Your shares are taken as rounded to ±{rounding:.0e}, so z overstates the difference "
            "where the standard error is smaller. Give more decimals for a sharper check."
        )
    decision = verdict.decide(bool(rejected.any()), int(judged.sum()), unjudged)
    unsettled = rejected.any() and not evidence.settled
    return Judgement("inconclusive" if unsettled else decision, critical, statuses, notes)


def _rare_shares(simulated: Floats, claimed: Floats) -> tuple[float, float]:
    """The share of time in states too rare to judge, and how far it is from the claimed one."""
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
