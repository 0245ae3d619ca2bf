"""What the tallies of independent units can bear out."""

import math
from collections.abc import Mapping

import numpy as np

from fleetmc.analysis.estimation import verdict
from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.judging import Evidence, singled_out
from fleetmc.analysis.measures import Measure
from fleetmc.kernels.arrays import Bools
from fleetmc.sim.process import Process
from fleetmc.sim.tallies import Tallies


def weigh(
    process: Process, tallies: Tallies, measures: Mapping[str, Measure], claim: Claim | None
) -> Evidence:
    visits = tallies.cycles[1] * (tallies.method != "none")
    counts = process.by_label(visits)
    enough = verdict.enough_visits(counts)

    def judgeable(name: str, never: Bools) -> bool:
        seen = (enough | never)[process.label_of]
        return all(
            seen[states].all() and verdict.enough_visits(visits @ states[:, None])[0]
            for states in singled_out(measures.get(name))
        )

    evidence = Evidence(counts, enough, judgeable, "more units would help")
    if claim and tallies.method in ("regeneration", "warm_up"):
        return evidence._replace(refuted=_far_too_few(process, tallies, claim))
    return evidence


def _far_too_few(process: Process, tallies: Tallies, claim: Claim) -> Bools:
    """States whose claimed share would have needed ten times the visits that judging takes."""
    longest = np.zeros(len(process.labels))
    for label, arcs in zip(process.label_of, process.arcs, strict=True):
        stay = min((arc.law.mean() / arc.hazard for arc in arcs), default=math.inf)
        longest[label] = max(longest[label], stay)
    time, visits = (process.by_label(each.sum(axis=0)) for each in tallies.cycles)
    needed = (claim.shares - claim.rounding) * time.sum()
    return (visits < verdict.LEAST_VISITS) & (needed > 10 * verdict.LEAST_VISITS * longest)
