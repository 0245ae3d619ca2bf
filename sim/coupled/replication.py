"""One replication of a coupled fleet, from its first day to the horizon."""

import hashlib
import math
from collections.abc import Iterator

import numpy as np

from fleetmc.kernels.arrays import Floats, Records
from fleetmc.kernels.machine import aligned_zeros
from fleetmc.kernels.step import CLOCK
from fleetmc.kernels.workshop import events, layout, stays
from fleetmc.kernels.workshop.layout import NONE, Calendar, Ledger
from fleetmc.sim.coupled.equipment import AGE_GRACE
from fleetmc.sim.coupled.job import Census, Change, Funding, ReplicationJob, Withdrawal
from fleetmc.sim.coupled.outcomes import RESALE, RESIDUAL, UPKEEP, Outcome
from fleetmc.sim.engines.base import stream_key
from fleetmc.sim.errors import InputError
from fleetmc.sim.histories import Histories
from fleetmc.sim.progress import Progress

_STEPS = 2**20
"""Per call of the kernel: a few hundredths of a second."""
_EVENTS_PER_BUCKET = 1.5
_LOG_EVENTS = 2**24
_PURPOSE = 7


def replicate(shared: tuple[ReplicationJob, Progress], number: int) -> Outcome:
    """The first replication also gives the histories of the units that the job has `recorded`."""
    job, progress = shared
    return Replication(job, progress, number, range(0 if number else job.recorded)).run()


def units_per_log(job: ReplicationJob) -> int:
    return max(1, int(_LOG_EVENTS * job.units / max(job.transitions, job.units)))


def histories(
    job: ReplicationJob, units: range, progress: Progress | None = None
) -> Iterator[Histories]:
    """These units' histories in the first replication, which is run again for each part.

    Their states are those of the scenario's process.
    """
    size = units_per_log(job)
    for first in range(0, len(units), size):
        part = units[first : first + size]
        outcome = Replication(job._replace(curve_points=0), progress or Progress(), 0, part).run()
        assert outcome.histories
        yield outcome.histories


def _miniature(job: ReplicationJob) -> ReplicationJob:
    """A few of the job's units for a short time, with the plan's actions brought forward."""
    cohorts = job.cohorts[:1].copy()
    cohorts["end"] = units = min(cohorts["end"][0], 16)
    share = min(1.0, 100 * job.units / job.transitions)
    start = next(it for it in job.actions if isinstance(it, Change))._replace(until=math.inf)
    others = {type(it): it for it in reversed(job.actions) if not isinstance(it, Change)}
    return job._replace(
        cohorts=cohorts,
        actions=[start, *(it._replace(time=share * job.horizon / 2) for it in others.values())],
        ends=job.ends[-1:] * share,
        transitions=job.transitions * share * units / job.units,
        curve_points=0,
    )


def compile_kernels(job: ReplicationJob) -> None:
    """Load or compile every kernel that the job will call."""
    Replication(_miniature(job), Progress(), 0).run()


def history_digest(job: ReplicationJob) -> str:
    """A digest of a few units' events: it tells whether the seed still gives them."""
    small = _miniature(job)
    parts = histories(small, range(small.units))
    events = b"".join(
        it.time.astype("<f4").tobytes() + it.state.astype("<u4").tobytes() for it in parts
    )
    return hashlib.sha256(events).hexdigest()[:16]


class Replication:
    def __init__(
        self, job: ReplicationJob, progress: Progress, number: int, recorded: range = range(0)
    ) -> None:
        self._job, self._progress, self._number = job, progress, number
        self._tables, self._scratch = job.timers.tables, np.zeros(job.timers.scratch, CLOCK)
        self._calendar = _new_calendar(job, stream_key(job.seed, _PURPOSE, number), recorded)
        self._shop = job.shop._replace(
            places=job.shop.places.copy(),
            resources=job.shop.resources.copy(),
            lanes=job.shop.lanes.copy(),
        )
        self._ledger = _new_ledger(job, max(_STEPS, len(recorded)) if recorded else 0)
        self._status, records = self._calendar.status[0], self._calendar.units.size
        self._systems = job.systems and job.systems.room(job.units, records, job.timers.clocks)
        self._calls_left = 100 * job.transitions / _STEPS + 100
        self._missing = 0
        self._age_costs = np.zeros((job.ends.size, len(job.ageing.upkeep), 3))
        self._recorded = recorded
        self._logs: list[Records] = []

    def run(self) -> Outcome:
        self.settle()
        began = 0.0
        for action in self._job.actions:
            self._advance(action.time)
            if isinstance(action, Change):
                self._tables = self._job.timers.changed(
                    action.interval, action.hazard, action.speed
                )
                self._status["change_at"] = action.until
                events.resume(self._calendar, self._shop.places, began, action.time)
                self._shop.places["speed"], began = action.speed, action.time
            elif isinstance(action, Funding):
                self._fund(action)
            elif isinstance(action, Census):
                upkeep = self._priced(self._calendar.units, action.time, self._job.ageing.upkeep)
                self._book(action.time, UPKEEP, upkeep * action.length)
            else:
                self._withdraw(action)
        self._advance(self._job.horizon)
        self._sell(self._calendar.units, self._job.horizon, RESIDUAL)
        ledger = self._ledger
        sums = ledger.time, ledger.visits, ledger.usage, self._age_costs, ledger.waits
        return Outcome(*sums, ledger.curve, self._missing, self._histories())

    def _histories(self) -> Histories | None:
        if not (units := self._recorded):
            return None
        log = np.concatenate(self._logs)
        owner = (log["unit"] - units.start).astype(np.min_scalar_type(len(units)))
        order = np.argsort(owner, kind="stable")
        offset = np.append(0, np.cumsum(np.bincount(owner, minlength=len(units))))
        states = self._job.reported[log["state"][order]]
        return Histories(np.array(units), offset, log["time"][order], states)

    def settle(self) -> int:
        """Set up the first day. Gives how many units have outlived a timer that calls them in."""
        job, calendar, key = self._job, self._calendar, self._status["key"]
        size = max(1, int(_STEPS * job.units / max(job.transitions, 16 * job.units)))
        held = [job.timers.held(job.shop.places["in_use"], only) for only in (True, False)]
        held_units = 0
        for first in range(0, job.units, size):
            self._progress.report(self._number, 0.0)
            low, high = np.searchsorted(job.cohorts["first"], [first + 1, first + size])
            held_units += stays.settle(
                self._tables,
                *held,
                job.shop.places,
                job.timers.wears,
                job.cohorts[low - 1 : high],
                key,
                first,
                first + size,
                calendar.units,
                calendar.clocks,
                self._scratch,
            )
        events.open_books(calendar, self._ledger, job.units)
        return held_units

    def _advance(self, until: float) -> None:
        arrays = self._tables, self._calendar, self._shop, self._ledger, self._scratch
        self._take_log()
        while not events.advance(*arrays, self._systems, until, _STEPS):
            self._take_log()
            self._calls_left -= 1
            if self._calls_left < 0:
                problem = "some units make millions of transitions while almost no time passes"
                raise InputError(f"{problem}; look for a loop that takes almost no time")
        self._take_log()

    def _take_log(self) -> None:
        status = self._status
        if status["logged"]:
            self._logs.append(self._ledger.log[: status["logged"]].copy())
            status["logged"] = 0
        done = status["bucket"] / status["density"] / status["horizon"]
        self._progress.report(self._number, min(max(float(done), 0.0), 1.0))

    def _fund(self, funding: Funding) -> None:
        lapsed = 0.0 if funding.carry_over else float(self._shop.resources["level"][0])
        events.supply(
            self._calendar, self._shop, self._ledger, 0, funding.amount - lapsed, funding.time
        )

    def _withdraw(self, lot: Withdrawal) -> None:
        """The oldest units in use go; only if they are too few, also those in service."""
        job, units = self._job, self._calendar.units[: self._job.units]
        wanted = lot.units
        for in_use in (True, False):
            fits = (job.type_of == lot.type) & (job.shop.places["in_use"] == in_use)
            heap = np.zeros(min(wanted, job.units) + 1, layout.ENTRY)[:-1]  # one is read beyond
            chosen = -heap["unit"][: events.oldest(units, fits, lot.born_from, heap)]
            if lot.to == job.ageing.retired:
                self._sell(units[chosen], lot.time, RESALE)
            events.withdraw(self._calendar, job.shop.places, chosen, lot.to, lot.time)
            if not (wanted := wanted - chosen.size):
                return
        self._missing += wanted

    def _priced(self, units: Records, time: float, prices: Floats) -> Floats:
        """For each type with costs by age, the sum of its prices over these units."""
        ageing, counts = self._job.ageing, np.zeros(prices.shape)
        events.census(units[: self._job.units], ageing.row_of, time, ageing.year, counts)
        return np.asarray((counts * prices).sum(axis=1))

    def _sell(self, units: Records, time: float, column: int) -> None:
        if (ageing := self._job.ageing).resale.any():
            value = self._priced(units, time - AGE_GRACE * ageing.year, ageing.resale)
            self._book(time, column, -value)

    def _book(self, time: float, column: int, amounts: Floats) -> None:
        self._age_costs[np.searchsorted(self._job.ends[:-1], time, "right"), :, column] += amounts


def _new_calendar(job: ReplicationJob, key: np.uint64, recorded: range) -> Calendar:
    records, status = job.units + job.spares, np.zeros(1, layout.STATUS)
    for name, value in {
        "horizon": job.horizon,
        "density": job.transitions / _EVENTS_PER_BUCKET / job.horizon,
        "spacing": job.horizon / max(job.curve_points, 1),
        "change_at": math.inf,
        "wait_scale": 2.0**layout.WAIT_OCTAVES / job.horizon,
        "key": key,
        "bucket": -1,
        "log_from": recorded.start,
        "log_to": recorded.stop,
        "orders": job.units,
        "unused": job.units,
        "idle": NONE,
        "latest": NONE,
        "nowhere": job.nowhere,
    }.items():
        status[name] = value
    return Calendar(
        status,
        aligned_zeros((records,), layout.UNIT),
        aligned_zeros((records, job.timers.clocks), CLOCK),
        np.full(max(64, 2 << job.units.bit_length()), NONE, np.int32),
        np.empty(records + 1, layout.ENTRY),
    )


def _new_ledger(job: ReplicationJob, log: int) -> Ledger:
    segments, states, resources = job.ends.size, len(job.names), job.shop.resources.size
    return Ledger(
        job.ends,
        np.zeros(states, layout.OCCUPANCY),
        np.zeros((segments, states)),
        np.zeros((segments, states)),
        np.zeros((segments, resources, layout.USAGE_ROWS)),
        np.zeros((segments, resources, layout.WAIT_BINS), np.int64),
        np.zeros((job.curve_points, states), np.int64),
        np.empty(log, layout.EVENT),
    )
