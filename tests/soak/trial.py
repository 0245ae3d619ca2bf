"""One drawn scenario, run and held against its answer."""

import re
from collections import Counter

from scipy import stats

import fleetmc
from fleetmc.analysis.estimation.claims import read_claim
from fleetmc.analysis.estimation.coupled.replications import ReplicationSums
from fleetmc.analysis.estimation.cycles import run_summary
from fleetmc.analysis.estimation.estimator import RunOptions
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.fleet_measures import FleetMeasures
from fleetmc.analysis.studies.run import simulate
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from tests.soak.draws import Draws
from tests.soak.families import FAMILIES

FAULTS = ("beyond five errors", "wrong claim agreed", "needless warning", "exact value wrong")
_WARNING = re.compile("settle|Lengthen|Warning|no long-run|could be wrong")


def drawn(seed, number):
    family = FAMILIES[number % len(FAMILIES)]
    case = family(Draws(seed, number))
    run = {"seed": number} | ({} if "inventory" in case.tables else {"units": 2000})
    return family.__name__, case._replace(
        tables={**case.tables, "run": run | case.tables.get("run", {})}
    )


def trial(seed, number):
    """What happened, as counts, and a line for each fault."""
    _, case = drawn(seed, number)
    scenario = fleetmc.load(case.tables)
    with Workers(1) as workers:
        summary, runner = simulate(scenario, RunOptions(curve=1), workers, Progress())
    counts, faults = Counter({summary.verdict: 1}), []

    def check(kind, holds, *about):
        if not holds:
            counts[kind] += 1
            faults.append(f"{kind}: {about}")

    known = case.shares or {}
    counts["known apart from the solvers"] += bool(known) or case.failed_at_first is not None
    counts["unchecked, and known"] += bool(known) and summary.verdict == "unchecked"
    counts["long run withheld"] += summary.readiness.long_run is None
    judged = {
        name: e for name, e in summary.all_measures.items() if e.status in ("agree", "disagree")
    }
    whole = {"readiness": summary.readiness, "unavailability": summary.measures["unavailability"]}
    for name, estimate in (judged | whole | summary.states).items():
        truth = known.get(name, estimate.exact)
        if name in known and estimate.exact is not None:
            check("exact value wrong", abs(estimate.exact - truth) < 1e-5 * truth, name, estimate)
        if truth is not None and estimate.long_run is not None:
            counts["figures compared"] += 1
            allowed = 5 * estimate.stderr + 1e-9 * abs(truth) + 1e-15
            check(
                "beyond five errors",
                abs(estimate.long_run - truth) <= allowed,
                name,
                truth,
                estimate,
            )
    if case.failed_at_first is not None:
        first = dict(zip(summary.states, runner.curve.share[0], strict=True))
        units = summary.units * summary.replications
        failed = round(units * (first["failed"] + first["verify_failed"]))
        chance = stats.binomtest(failed, units, case.failed_at_first).pvalue
        check(
            "beyond five errors", chance > 6e-7, "first state", failed / units, case.failed_at_first
        )
    if summary.verdict == "agree":
        check("needless warning", not any(map(_WARNING.search, summary.notes)), summary.notes)
    for claim in _wrong_claims(summary, known):
        counts["wrong claims"] += 1
        check("wrong claim agreed", _verdict(runner, claim) != "agree", claim)
    if summary.verdict == "disagree":
        rows = (summary.states | judged).items()
        faults.append(f"disagree: {[row for row in rows if row[1].status == 'disagree']}")
    return counts, faults


def _wrong_claims(summary, known):
    """With a tenth of the downtime and with ten times as much, by state and as readiness."""
    shares = {name: known.get(name, state.exact) for name, state in summary.states.items()}
    if None in shares.values():
        return
    up = {name for name, state in summary.states.items() if state.up}
    down = sum(share for name, share in shares.items() if name not in up)
    for factor in (0.1, 10) if 1e-13 < down < 0.99 else ():
        if factor * down < 1:
            rest = (1 - factor * down) / (1 - down)
            yield {name: min(p * (rest if name in up else factor), 1) for name, p in shares.items()}
            yield {"readiness": 1 - factor * down}
            yield (
                {"readiness": round(1 - factor * down, 4)}
                if down < 1e-5
                else {"unavailability": factor * down}
            )


def _verdict(runner, shares):
    """Of the same sample, against a claim."""
    scenario = runner.scenario
    claim = read_claim(shares, scenario.process)
    if scenario.coupled:
        return ReplicationSums(FleetMeasures(scenario), runner.outcomes).summary(claim).verdict
    return run_summary(scenario, Exact(), runner.tallies, claim).verdict
