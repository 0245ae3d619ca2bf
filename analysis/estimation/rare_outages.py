"""When a plain run has seen too few outages, and the weighted sample that then takes its place."""

import numpy as np

from fleetmc.analysis.estimation.long_stays import unseen_share
from fleetmc.analysis.estimation.verdict import LEAST_BATCHES, MOST_UNJUDGED_DOWNTIME
from fleetmc.analysis.results import RARE_EVENTS
from fleetmc.kernels.arrays import Floats
from fleetmc.kernels.tallies import CYCLE_TIME, HITS, TIME
from fleetmc.sim.engines.base import StalledError
from fleetmc.sim.memory import MOST_STATES, longest_stays
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.systems.assembly import DOWN, Assembly
from fleetmc.sim.tallies import Tallies, Weighted

_ENOUGH = 5000
"""Outages, which give a standard error of about 2 %."""
_RARE = 1e-3
"""Per transition. Commoner outages call for more units, and not for another method."""
_LEAST_WORK, _WORK_PER_TRANSITION = 30, 0.3
"""For each unit of the fleet, so that forcing takes about as long as the plain run."""
_MOST_ERROR = 0.1
"""Relative. Beyond it a few copies carry the estimate, and their scatter understates the error."""


def with_rare_outages(simulation: Simulation, workers: Workers, progress: Progress) -> Tallies:
    """The simulation's tallies, with a weighted sample's cycles if that is called for."""
    scenario, tallies = simulation.scenario, simulation.tallies
    time, visits = (each.sum(axis=0) for each in tallies.cycles)
    if len(tallies.sums) < LEAST_BATCHES or not _has_too_few(simulation, time, visits):
        return tallies
    from fleetmc.sim.engines.rare import RareSampler  # here, as it loads a kernel

    if scenario.assembly:
        sampler = RareSampler.of_system(scenario.assembly, tallies.warm_up)
    else:
        sampler = RareSampler.of_graph(
            scenario.process, simulation.plan.home, time.sum() / visits.sum()
        )
    work = scenario.units * max(_LEAST_WORK, _WORK_PER_TRANSITION * simulation.events_per_unit)
    try:
        found, span = sampler.sample(scenario.seed, work, len(tallies.sums), workers, progress)
    except StalledError:
        return tallies
    if not _is_sound(scenario, found):
        return tallies
    best = _with_plain(scenario.assembly, tallies, found, span) if scenario.assembly else found
    if best is None:
        return tallies
    sums = np.concatenate([tallies.sums[:, :CYCLE_TIME], best], axis=1)
    return Weighted(RARE_EVENTS, sums, tallies.curve, tallies.blocks, tallies.units)


def _is_sound(scenario: Scenario, found: Floats) -> bool:
    """Whether the scatter of a weighted sample's downtime can be taken for its error."""
    process, hits = scenario.process, found[:, HITS].sum(axis=0)
    down = [process.place(DOWN)] if scenario.assembly else np.flatnonzero(~process.up).tolist()
    downtimes = found[:, TIME, down].sum(axis=1)
    if not downtimes.any():
        return True  # its error is then that of the outages which it may have missed
    error = downtimes.std() / downtimes.mean() / len(downtimes) ** 0.5
    return bool(unseen_share(scenario, hits) <= error <= _MOST_ERROR)


def _with_plain(assembly: Assembly, plain: Tallies, found: Floats, span: float) -> Floats | None:
    """A system's weighted tallies over this `span`, with the plain ones where those are better.

    None if they are so for the downtime itself.
    """
    (time, visits), down = plain.cycles, assembly.tallied.place(DOWN)
    found[:, :HITS] *= time[:, : down + 1].sum() / span
    plain_error = np.hypot(time[:, down].std(), 3 * assembly.longest_downtime() / len(time) ** 0.5)
    if found[:, TIME, down].std() > plain_error:
        return None
    better = visits.sum(axis=0) >= found[:, HITS].sum(axis=0)
    better[down] = better[assembly.counters.decisive :] = False
    return np.where(better, np.stack([time, visits, visits], axis=1), found)


def _has_too_few(simulation: Simulation, time: Floats, visits: Floats) -> bool:
    scenario, method = simulation.scenario, simulation.tallies.method
    process, enough = scenario.process, min(_ENOUGH, _RARE * visits.sum()) - 3
    if assembly := scenario.assembly:
        # A few long outages may outweigh many short ones, so they are counted in the longest.
        down, longest = process.place(DOWN), assembly.longest_downtime()
        seen = min(visits[down], 3 * time[down] / longest) if longest else visits[down]
        return method == "warm_up" and seen < enough
    if method != "regeneration" or len(process.names) > MOST_STATES:
        return False
    down_states = np.array([it for it in process.recurrent if not process.up[it]], int)
    by_label = process.by_label(visits)[process.label_of]
    rare = down_states[by_label[down_states] < enough]
    unseen = 3 * longest_stays(process, rare).max(initial=0.0)
    return bool(time[rare].sum() + unseen > MOST_UNJUDGED_DOWNTIME * time[down_states].sum())
