"""Applying the verdict's test to the states and measures of a run."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fleetmc.analysis import verdict
from fleetmc.analysis.claims import Claim
from fleetmc.analysis.measures import Measure
from fleetmc.analysis.verdict import Comparison
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.errors import listed
from fleetmc.sim.process import Process
from fleetmc.sim.tallies import Tallies

Entry = dict[str, Any]


def judge(
    summary: Entry,
    process: Process,
    tallies: Tallies,
    definitions: Mapping[str, Measure],
    claim: Claim | None,
) -> Entry:
    """Give each state and measure in `summary` a status, and return the verdict's fields."""
    states = list(summary["states"].values())
    measures = {"readiness": summary["readiness"], **({} if claim else summary["measures"])}
    visits = tallies.cycles[1] * (tallies.method != "none")
    counts = process.by_label(visits)
    enough = verdict.enough_visits(counts)
    never = (counts.sum(axis=0) == 0) & (_column(states, "exact") == 0)
    rare = ~enough & ~never
    unjudged, misplaced = _rare_shares(states, rare)

    entries = [*states, *measures.values()]
    simulated, stderr, claimed = (_column(entries, key) for key in ("long_run", "stderr", "exact"))
    seen = (enough | never)[process.label_of]
    judged = np.append(
        enough,
        [enough.any() and _all_seen(definitions.get(name), visits, seen) for name in measures],
    )
    judged &= np.isfinite(claimed) & np.isfinite(simulated) & np.isfinite(stderr)
    # What the seldom visited states lack or have too much, all the others share out.
    rounding = claim.rounding if claim else 0.0
    slack = np.abs(claimed) * misplaced / max(1 - unjudged, 1e-12) + rounding
    slack[len(states)] += misplaced + rounding * max(process.up.sum() - 1, 0)
    slack += _unseen(simulated, counts.sum(axis=0), enough)
    slack[: len(states) + 1] += verdict.SMALLEST_SHARE
    critical = verdict.critical_score(int(judged.sum()), len(visits))
    rejected = Comparison(simulated, stderr, claimed, judged, slack).scores() > critical
    if claim and tallies.method in ("regeneration", "warm_up"):
        rejected[: len(states)] |= rare & _far_too_few(process, tallies, claim)

    statuses = np.select(
        [rejected, np.isnan(claimed + simulated), np.pad(never, (0, len(measures))), judged],
        ["disagree", "unchecked", "never visited", "agree"],
        "too few visits",
    )
    for entry, status in zip(entries, statuses.tolist(), strict=True):
        entry["status"] = status
    for entry, count in zip(states, counts.sum(axis=0).tolist(), strict=True):
        entry["visits"] = int(count)
    if np.isnan(claimed).all():
        return {"verdict": "unchecked"}
    if few := [name for name, it in summary["states"].items() if it["status"] == "too few visits"]:
        summary["notes"].append(f"Too few visits to judge {listed(few, 8)}; more units would help.")
    return {
        "verdict": verdict.decide(bool(rejected.any()), int(judged.sum()), unjudged),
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
    return np.append(shares, np.abs(simulated[enough.size :]) * shares.sum())


def _all_seen(measure: Measure | None, visits: Floats, seen: Bools) -> bool:
    """Whether the states that the measure singles out were seen enough, each and together."""
    weights = [each for part in measure or () for each in part if each is not None]
    return all(
        seen[each != 0].all() and verdict.enough_visits(visits @ (each != 0)[:, None])[0]
        for each in weights
        if (each != 1).any() and each.any()
    )


def _far_too_few(process: Process, tallies: Tallies, claim: Claim) -> Bools:
    """States whose claimed share would have needed ten times the visits that judging takes."""
    longest = np.zeros(len(process.labels))
    for label, arcs in zip(process.label_of, process.arcs, strict=True):
        stay = min((arc.law.mean() / arc.hazard for arc in arcs), default=math.inf)
        longest[label] = max(longest[label], stay)
    time, visits = (process.by_label(each.sum(axis=0)) for each in tallies.cycles)
    needed = (claim.shares - claim.rounding) * time.sum()
    return (visits < verdict.LEAST_VISITS) & (needed > 10 * verdict.LEAST_VISITS * longest)
