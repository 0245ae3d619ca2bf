"""The simulated curve and horizon shares, tested against the exact transient solution."""

from dataclasses import replace

import numpy as np
from scipy import special

from fleetmc.analysis.estimation import verdict
from fleetmc.analysis.estimation.estimates import ratio
from fleetmc.analysis.exact.transient import Transient, transient, transient_shares
from fleetmc.analysis.results import Summary
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import listed
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import Tallies, curve_times
from fleetmc.sim.unfold import NotRegenerativeError


def with_transient_check(summary: Summary, scenario: Scenario, tallies: Tallies) -> Summary:
    """The summary with `transient` added, and with the verdict "disagree" if that test fails.

    This is a second family of tests with the verdict's own false-alarm rate, so a correct model
    fails one of the two at most twice as often.
    """
    process = scenario.process
    times = np.append(curve_times(scenario.horizon, len(tallies.curve)), scenario.horizon)
    try:
        if scenario.assembly:
            raise NotRegenerativeError("this is a system")
        exact = transient(process, times, goal=0.005 / tallies.units**0.5)
    except NotRegenerativeError as reason:
        note = f"There is no exact transient solution to check: {reason}."
        return replace(summary, notes=[*summary.notes, note])
    counts = process.by_label(tallies.curve.astype(float))
    slack = exact.error + exact.moving * (not _jumps_on_time(process, times, summary.kernel))
    curve = _curve_scores(counts, tallies.units, exact.share[:-1], slack[:-1])
    horizon = _horizon_comparison(process, tallies, exact)
    tests = curve.size + int(horizon.judged.sum())
    critical = float(-special.ndtri(verdict.FALSE_ALARM / (2 * max(tests, 1))))
    rejected = (curve > critical).any(axis=0)
    rejected |= horizon.scores() > verdict.critical_score(tests, len(tallies.sums))
    failing = [label for label, bad in zip(process.labels, rejected, strict=True) if bad]
    checked = replace(
        transient_shares(process, times, exact),
        horizon=dict(zip(process.labels, horizon.claimed.tolist(), strict=True)),
        verdict=verdict.decide(bool(failing), tests > 0),
        disagreeing=failing,
        tests=tests,
        false_alarm_rate=verdict.FALSE_ALARM,
        critical_z=critical,
        largest_curve_z=float(curve.max(initial=0.0)) + 0.0,
        largest_horizon_z=float(horizon.scores().max()),
    )
    if not failing:
        return replace(summary, transient=checked)
    note = f"Over time, {listed(failing, 8)} differ from the exact transient solution."
    return replace(summary, transient=checked, verdict="disagree", notes=[*summary.notes, note])


def _jumps_on_time(process: Process, times: Floats, kernel: str | None) -> bool:
    """Whether sums of fixed times are free of rounding, so that a jump at a point is made by it."""
    atoms = [law.atoms()[0] for law in {arc.law for arcs in process.arcs for arc in arcs}]
    changed = any(process.changes)
    return kernel == "leap" and not (changed or (1024 * np.concatenate([times, *atoms]) % 1).any())


def _curve_scores(counts: Floats, units: int, share: Floats, slack: Floats) -> Floats:
    """Exact binomial tails, which hold for rare states too, as normal scores."""
    low, high = (share - slack).clip(1e-300, 1), (share + slack).clip(0, 1)
    too_many = np.where(counts > 0, special.betainc(counts.clip(1), units - counts + 1, high), 1.0)
    rest = units - counts
    too_few = np.where(rest > 0, special.betaincc(counts + 1, rest.clip(1), low), 1.0)
    return -special.ndtri(np.minimum(too_many, too_few).clip(1e-300, 0.5))


def _horizon_comparison(process: Process, tallies: Tallies, exact: Transient) -> verdict.Comparison:
    time, visits = (process.by_label(each) for each in tallies.horizon)
    simulated, stderr = ratio(time, time.sum(axis=1))
    enough = verdict.enough_visits(visits)
    # Units in seldom visited states are missing from the others, but not from their errors.
    missing = np.abs(simulated - exact.average[-1])[~enough].sum()
    slack = exact.average_error[-1] + missing
    return verdict.Comparison(simulated, stderr, exact.average[-1], enough, slack)
