"""What every run shares, whatever its kernel: options, the result file and the checkpoint."""

import hashlib
import time
from collections.abc import Callable, Generator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from fleetmc.analysis.estimation.summary import strict
from fleetmc.results import Curve, Result, open_result
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.files.checkpoint import Arrays, Checkpoint
from fleetmc.sim.files.drafts import Draft
from fleetmc.sim.files.store import expected_bytes, result_writer
from fleetmc.sim.files.stored import StoredResult
from fleetmc.sim.histories import Histories
from fleetmc.sim.parallel.cluster import open_workers
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.version import STREAM_VERSION


@dataclass(frozen=True)
class Options:
    """The arguments of `run` that are not part of the scenario."""

    out: str | Path | None
    force: bool
    resume: bool
    threads: int | None
    cluster: str | None
    record: int | Literal["all"]
    curve: int
    compress: bool
    against: Mapping[str, Any] | str | Path | None
    precision: float | None
    kernel: str
    transient: bool
    spread: bool
    progress: bool

    def __post_init__(self) -> None:
        if self.record != "all" and not _is_count(self.record):
            problem = f'{shown(self.record)} is not allowed; give a number of units, or "all"'
            raise InputError(problem, "record")
        if not (_is_count(self.curve) and self.curve <= 1e6):
            problem = f"{shown(self.curve)} is not allowed; give 0 to 1,000,000 points"
            raise InputError(problem, "curve")
        if self.precision is not None and not 0 < self.precision < 1:
            problem = f"{self.precision} is not allowed; give a half-width between 0 and 1"
            raise InputError(problem, "precision")

    def recorded(self, units: int) -> int:
        return units if self.record == "all" else min(int(self.record), units)


def _is_count(value: Any) -> bool:
    return isinstance(value, int | float) and value >= 0 and float(value).is_integer()


class Recording(NamedTuple):
    """How to get a run's trajectories."""

    parts: Callable[[int], Generator[Histories, None, None]]
    """The histories of the first so many units."""
    events_per_unit: float
    digest: Callable[[], str]


@dataclass
class RunContext:
    """A run in progress. Without a result file, `draft` and `checkpoint` are None."""

    options: Options
    workers: Workers
    fingerprint: str
    draft: Draft | None = None
    checkpoint: Checkpoint | None = None
    saved: Arrays | None = None
    """What an interrupted run last gave to `checkpoint.offer`."""
    began: float = field(default_factory=time.perf_counter)

    def check_room(self, scenario: Scenario, units: int, events_per_unit: float) -> None:
        """Refuse a run whose file would not fit."""
        if self.draft:
            options, states = self.options, len(scenario.process.labels)
            recorded = options.recorded(units)
            events = recorded * events_per_unit
            size = expected_bytes(states, recorded, events, options.curve, options.compress)
            self.draft.check_room(size, "lower --record, add --compress, or write elsewhere")

    def finish(
        self, scenario: Scenario, summary: dict[str, Any], curve: Curve, recording: Recording
    ) -> Result:
        """Write the file, if one is wanted, and give the result."""
        seconds = summary["seconds"]
        seconds["total"] = time.perf_counter() - self.began
        if self.draft is None:
            return Result(summary, scenario, curve)
        recorded = summary["recorded_units"] = self.options.recorded(summary["units"])
        with result_writer(self.draft) as writer, closing(recording.parts(recorded)) as parts:
            expected = recorded, recorded * recording.events_per_unit
            labels = scenario.process.label_of
            writer.trajectories(parts, labels, expected, self.workers, self.options.compress)
            seconds["write"] = time.perf_counter() - self.began - seconds["total"]
            seconds["total"] += seconds["write"]
            provenance = {"fingerprint": self.fingerprint, "history_digest": recording.digest()}
            writer.results(scenario.to_toml(), strict(summary), curve, provenance)
        return Result(summary, scenario, curve, self.draft.path)


def fingerprint(scenario: Scenario, options: Options) -> str:
    """A digest of all that decides a run's numbers."""
    decisive = (
        int(options.curve),
        options.precision,
        options.kernel,
        options.transient,
        options.spread,
    )
    return hashlib.sha256(repr((STREAM_VERSION, scenario.to_toml(), decisive)).encode()).hexdigest()


def conduct(
    scenario: Scenario, options: Options, simulate: Callable[[Scenario, RunContext], Result]
) -> Result:
    """Run `simulate`, which fills the context's draft, and put the file in place if it succeeds."""
    mark = fingerprint(scenario, options) if options.out is not None else ""
    checkpoint = None if options.out is None else Checkpoint(Path(options.out), mark)
    if checkpoint and (finished := _finished(options, mark, checkpoint)):
        return finished
    replacing = options.force or bool(options.resume and checkpoint and checkpoint.path.exists())
    with ExitStack() as stack:
        draft = (
            None
            if options.out is None
            else stack.enter_context(Draft(options.out, replacing, ".h5"))
        )
        # The same command finds its own checkpoint without --resume too: the result is the same.
        saved = checkpoint.load() if checkpoint and (options.resume or not options.force) else None
        workers = stack.enter_context(open_workers(options.threads, options.cluster))
        try:
            result = simulate(
                scenario, RunContext(options, workers, mark, draft, checkpoint, saved)
            )
        except KeyboardInterrupt:
            if checkpoint:
                checkpoint.save()
            raise
    if checkpoint:
        checkpoint.remove()
    return result


def _finished(options: Options, mark: str, checkpoint: Checkpoint) -> Result | None:
    """For `resume`, the result that the same run has already written."""
    path = Path(options.out or "")
    if not options.resume or checkpoint.path.exists() or not path.exists():
        return None
    stored = StoredResult(path)
    same = stored.attributes.get("fingerprint") == mark
    same &= stored.attributes.get("stream_version") == STREAM_VERSION
    if same and stored.recorded_units == options.recorded(stored.summary["units"]):
        if options.against is None and stored.summary.get("checked_against") != "user":
            return open_result(path)
        if options.force:
            return None
        problem = "the run is finished, and --resume cannot check it against other shares"
    else:
        problem = "holds a run with a different scenario, options or version of fleetmc"
    raise InputError(f"{problem}; drop --resume, and add --force or another name", source=str(path))
