"""Applying the verdict's test to the states and measures of a run."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.estimation import verdict
from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.estimates import Ratio
from fleetmc.analysis.estimation.verdict import Comparison
from fleetmc.analysis.measures import OF_OUTAGES, Measure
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
    """If not, the long-run estimates have been withheld."""
    refuted: Bools | bool = False
    """States whose count of visits rules out their share."""
    resolution: float = verdict.SMALLEST_SHARE
    """The least share that the sample can tell from none."""
    untested: Collection[str] = OF_OUTAGES
    """Measures that only repeat what the states' shares and the other rates say."""


class Judgement(NamedTuple):
    verdict: Verdict
    critical_z: float | None
    """None if there was nothing to check against."""
    statuses: list[str]
    notes: list[str]


def judge(
    solution: Summary, exact: Floats, estimates: Ratio, evidence: Evidence, claim: Claim | None
) -> Judgement:
    """Test the `estimates` against `exact`. Both run through the states and then the measures.

    The first two measures are readiness and unavailability.
    """
    states, measures, enough = solution.states, solution.all_measures, evidence.enough
    (simulated, stderr), claimed, visits = estimates, exact.copy(), evidence.visits.sum(axis=0)
    readiness, downtime = len(states), len(states) + 1
    rounding = np.zeros(claimed.size)
    if claim:
        rounding[: downtime + 1] = claim.roundings
        for place, name in enumerate(list(measures)[2:], downtime + 1):
            claimed[place], rounding[place] = claim.measures.get(name, (np.nan, 0.0))
    else:
        claimed[readiness:][[name in evidence.untested for name in measures]] = np.nan
    down = np.array([not state.up for state in states.values()])
    # A state that takes no time has a share of 0, and yet is visited.
    entered = np.array([bool(state.visit_rate.exact) for state in states.values()])
    never = (visits == 0) & (claimed[:readiness] == 0) & ~entered
    rare = ~enough & ~never
    judged = np.append(enough, [enough.any() and evidence.judgeable(m, never) for m in measures])
    judged[downtime] = (enough & down & (simulated[:readiness] > 0)).any()
    judged &= np.isfinite(claimed) & np.isfinite(simulated) & np.isfinite(stderr)

    slack = _slack(estimates, claimed, evidence, rare, down) + rounding
    comparison = Comparison(simulated, stderr, claimed, judged, slack)
    tests = int(judged.sum() - (judged[readiness] & judged[downtime]))
    false_alarm = claim.false_alarm if claim else verdict.FALSE_ALARM
    critical = verdict.critical_score(tests, len(evidence.visits), false_alarm)
    rejected = comparison.scores() > critical
    rejected[:readiness] |= rare & evidence.refuted

    never = np.append(never, [name == "unavailability" and never[down].all() for name in measures])
    if claim and enough.any():
        # The error allows for rare events, so it is 0 only for a measure of impossible ones.
        never[downtime + 1 :] = ((simulated == 0) & (stderr == 0) & (claimed == 0))[downtime + 1 :]
    statuses = np.select(
        [
            np.isfinite(claimed) & (not evidence.settled),
            rejected,
            np.isnan(claimed + simulated),
            never,
            judged,
        ],
        ["not settled", "disagree", "unchecked", "never visited", "agree"],
        "too few visits",
    ).tolist()
    if np.isnan(claimed).all():
        return Judgement("unchecked", None, statuses, [])

    covered = bool(tests) and _little_is_unjudged(comparison, rare, down, evidence.resolution)
    sharp = _downtime_is_tested(comparison, down, critical, claim is not None, evidence.resolution)
    notes, coarsest = [], claim.rounding if claim else 0.0
    coarse = (coarsest > stderr[: readiness + 1])[judged[: readiness + 1]].any()
    if few := [name for k, name in enumerate(states) if statuses[k] == "too few visits"]:
        notes.append(f"Too few visits to judge {listed(few, 8)}; {evidence.remedy}.")
    if covered and not (sharp or rejected.any()):
        remedy = "your shares have too few decimals" if coarse else evidence.remedy
        notes.append(f"The downtime could be wrong several times over and still pass; {remedy}.")
    if coarse:
        notes.append(
            f"Your shares are taken as rounded to ±{coarsest:.0e}, so z overstates the difference "
            "where the standard error is smaller. Give more decimals for a sharper check."
        )
    tested = _is_sharp(comparison, critical) | never | rejected
    passed = {name for name, done in zip(measures, tested[readiness:], strict=True) if done}
    if weak := [name for name in (claim.measures if claim else ()) if name not in passed]:
        lost = [name for name in weak if name not in measures]
        remedy = "it has no simulated long run to test" if lost else evidence.remedy
        notes.append(f"There is too little evidence to judge {listed(lost or weak, 8)}; {remedy}.")
    decision = verdict.decide(bool(rejected.any()), covered and sharp and not weak)
    return Judgement(decision, critical, statuses, notes)


def _slack(
    estimates: Ratio, claimed: Floats, evidence: Evidence, rare: Bools, down: Bools
) -> Floats:
    """For each state and measure, the difference that is no evidence, besides rounding."""
    (simulated, stderr), readiness, downtime = estimates, down.size, down.size + 1
    # What the seldom visited states lack or have too much, all the others share out.
    unjudged, misplaced = _rare_shares(simulated, claimed, rare)
    slack = np.abs(claimed) * misplaced / max(1 - unjudged, 1e-12)
    slack += _unseen(simulated, evidence.visits.sum(axis=0), evidence.enough)
    # A drift beyond the noise is start-up that is left.
    slack += np.fmax(evidence.drift - stderr, 0.0)
    slack[: downtime + 1] += evidence.resolution
    slack[readiness] += misplaced
    slack[downtime] += _rare_shares(simulated, claimed, rare & down)[1]
    return slack


def _little_is_unjudged(comparison: Comparison, rare: Bools, down: Bools, least: float) -> bool:
    simulated, claimed = comparison.simulated, comparison.claimed
    downtime = np.fmax(simulated, claimed)[down.size + 1]
    most_down = verdict.MOST_UNJUDGED_DOWNTIME * downtime + least
    unjudged, lost = (_rare_shares(simulated, claimed, each)[0] for each in (rare, rare & down))
    return bool(unjudged <= verdict.MOST_UNJUDGED_SHARE and lost <= most_down)


def _downtime_is_tested(
    comparison: Comparison, down: Bools, critical: float, users: bool, least: float
) -> bool:
    """Whether a downtime that was several times wrong would have been rejected.

    That is the downtime as a whole or, if a claim leaves that open, the down states that it names.
    """
    simulated, stderr, claimed, judged, slack = comparison
    parts, larger = np.array([down.size + 1]), np.fmax(simulated, claimed)
    if np.isnan(claimed[parts]).all():
        parts = np.flatnonzero(down & np.isfinite(claimed[: down.size]))
    if (size := larger[parts].sum()) <= least:
        # To have seen no downtime confirms a user's claim of none only if there can be none.
        return not (users and (stderr[parts] > 0).any())
    blind = np.where(judged, slack + critical * stderr, larger)[parts].sum()
    return bool(blind < verdict.BLINDEST * size)


def _is_sharp(comparison: Comparison, critical: float) -> Bools:
    """The values that would have been rejected had they been several times wrong."""
    simulated, stderr, claimed, judged, slack = comparison
    size = np.fmax(np.abs(simulated), np.abs(claimed))
    return judged & (slack + critical * stderr < verdict.BLINDEST * size)


def _rare_shares(simulated: Floats, claimed: Floats, rare: Bools) -> tuple[float, float]:
    """The share of time in states too rare to judge, and how far it is from the claimed one."""
    simulated, claimed = simulated[: rare.size][rare], claimed[: rare.size][rare]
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
