"""A run's result file, with the checkpoint that lets an interrupted run go on."""

import hashlib
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from fleetmc.analysis.estimation.estimator import RunOptions, is_count
from fleetmc.analysis.results import Summary
from fleetmc.analysis.studies.cautions import with_other_clock
from fleetmc.analysis.studies.run import simulate
from fleetmc.present.views.result import Result
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.files.checkpoint import Checkpoint
from fleetmc.sim.files.drafts import Draft, File
from fleetmc.sim.files.store import expected_bytes, result_writer
from fleetmc.sim.files.stored import StoredResult
from fleetmc.sim.parallel.cluster import open_workers
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.revisions import may_be_revised
from fleetmc.sim.runner import Runner
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.version import REVISION, STREAM_VERSION


@dataclass(frozen=True)
class RunFile:
    """The arguments of `run` that concern its file, and change none of its numbers."""

    out: File | None
    force: bool
    resume: bool
    record: int | Literal["all"]
    compress: bool

    def __post_init__(self) -> None:
        if self.record != "all" and not is_count(self.record):
            problem = f'{shown(self.record)} is not allowed; give a number of units, or "all"'
            raise InputError(problem, "record")

    def run(
        self,
        scenario: Scenario,
        options: RunOptions,
        threads: int | None,
        cluster: str | None,
        progress: Progress,
    ) -> Result:
        """Simulate, and put the file, if one is wanted, in place once it is whole."""
        if self.out is None:
            with open_workers(threads, cluster) as workers:
                summary, runner = simulate(scenario, options, workers, progress)
            return Result(_with_cautions(summary, scenario), runner.scenario, runner.curve)
        path, mark = Path(self.out), fingerprint(scenario, options)
        checkpoint = Checkpoint(path, mark)
        interrupted = self.resume and checkpoint.path.exists()
        if (
            self.resume
            and not interrupted
            and path.exists()
            and self._is_finished(path, options, mark)
        ):
            return Result.from_file(path)
        with ExitStack() as stack:
            draft = stack.enter_context(Draft(path, self.force or interrupted, ".h5"))
            # The same command finds its own checkpoint without --resume too, to the same result.
            if self.resume or not self.force:
                checkpoint.load()
            workers = stack.enter_context(open_workers(threads, cluster))
            prepare = partial(self._prepare, draft, options.curve)
            try:
                summary, runner = simulate(
                    scenario, options, workers, progress, checkpoint, prepare
                )
                summary = _with_cautions(summary, scenario)
                summary = self._write(draft, summary, runner, mark, workers, progress)
            except KeyboardInterrupt:
                checkpoint.save()
                raise
        checkpoint.remove()
        return Result(summary, runner.scenario, runner.curve, path)

    def _recorded(self, units: int) -> int:
        return units if self.record == "all" else min(int(self.record), units)

    def _prepare(self, draft: Draft, curve_points: int, runner: Runner) -> None:
        states, recorded = len(runner.scenario.process.labels), self._recorded(runner.units)
        runner.recorded, events = recorded, recorded * runner.events_per_unit
        size = expected_bytes(states, recorded, events, int(curve_points), self.compress)
        draft.check_room(size, "lower --record, add --compress, or write elsewhere")

    def _write(
        self,
        draft: Draft,
        summary: Summary,
        runner: Runner,
        mark: str,
        workers: Workers,
        progress: Progress,
    ) -> Summary:
        """Gives the summary as the file has it, with the time that writing took."""
        began, recorded, scenario = (
            time.perf_counter(),
            self._recorded(runner.units),
            runner.scenario,
        )
        histories = runner.histories(range(recorded), workers, progress)
        with result_writer(draft) as writer, closing(histories):
            expected = recorded, recorded * runner.events_per_unit
            writer.trajectories(
                histories, scenario.process.label_of, expected, workers, self.compress
            )
            assert summary.seconds
            took = time.perf_counter() - began
            seconds = replace(summary.seconds, total=summary.seconds.total + took, write=took)
            summary = replace(summary, seconds=seconds, recorded_units=recorded)
            provenance = {"fingerprint": mark, "history_digest": runner.history_digest()}
            writer.results(scenario.to_toml(), summary.to_dict(), runner.curve, provenance)
        return summary

    def _is_finished(self, path: Path, options: RunOptions, mark: str) -> bool:
        """Whether the file already holds this run. Another run's file is refused."""
        stored = StoredResult(path)
        same = stored.attributes.get("fingerprint") == mark
        same &= stored.attributes.get("stream_version") == STREAM_VERSION
        same &= "revision" in stored.attributes or stored.summary.get("method") != "warm_up"
        if same and stored.recorded_units == self._recorded(stored.summary["units"]):
            if options.against is None and stored.summary.get("checked_against") != "user":
                return True
            if self.force:
                return False
            problem = "the run is finished, and --resume cannot check it against other shares"
        else:
            problem = "holds a run with a different scenario, options or version of fleetmc"
        raise InputError(
            f"{problem}; drop --resume, and add --force or another name", source=str(path)
        )


def _with_cautions(summary: Summary, scenario: Scenario) -> Summary:
    return replace(summary, notes=with_other_clock(summary.notes, scenario))


def fingerprint(scenario: Scenario, options: RunOptions) -> str:
    """A digest of all that decides a run's numbers."""
    precision = options.precision and float(options.precision)
    decisive = int(options.curve), precision, options.kernel, options.transient, options.spread
    version = (STREAM_VERSION, REVISION) if may_be_revised(scenario) else STREAM_VERSION
    return hashlib.sha256(repr((version, scenario.to_toml(), decisive)).encode()).hexdigest()
