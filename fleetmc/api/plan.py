"""Choosing a fleet's programme."""

from fleetmc.analysis.studies import plan as study
from fleetmc.api.scenarios import Source, load_sized
from fleetmc.present.outputs import outputs
from fleetmc.present.progress_bars import ProgressBars
from fleetmc.present.views.plan import Plan
from fleetmc.sim.files.drafts import File
from fleetmc.sim.parallel.workers import Workers


def plan(
    scenario: Source,
    *,
    seed: int | None = None,
    threads: int | None = None,
    save: File | None = None,
    out: File | None = None,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Plan:
    """Find the cheapest programme among `[[plan.option]]` that meets `[plan.require]` every year.

    If there is none, the result's `met` is false, and it holds the programme that comes nearest.

    Args:
        scenario: Anything that `load` takes, with requirements and options.
        seed: In place of `run.seed`.
        threads: How many to use; by default one for each core.
        save: A TOML file to write the scenario to, with the programme as entries of its plan.
        out: An .xlsx workbook to write.
        report: An HTML report to write.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    loaded = load_sized(scenario, None, None, seed)
    with outputs(force, save=save, out=out, report=report) as write, Workers(threads) as workers:
        found = study.plan(loaded, workers, ProgressBars(progress))
        write(result := Plan.of(found, file=save and str(save)), found.scenario.to_toml)
    return result
