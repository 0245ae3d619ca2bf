"""`fleetmc bench`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from fleetmc.cli import _options as common
from fleetmc.present.document import Table
from fleetmc.present.terminal import print_block, print_json, warn
from fleetmc.sim.files.drafts import Draft


def command(
    scenario: common.ScenarioName = "fleet",
    settings: common.Set = None,
    units: common.Units = None,
    threads: Annotated[
        int | None, Option(metavar="N", help="The most threads to try; all cores by default.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Plot the speed-up: .png, .svg or .pdf.")
    ] = None,
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Measure how the simulation scales over this machine's cores."""
    from fleetmc.analysis.studies.bench import busy_note, thread_scaling
    from fleetmc.present.plots.scaling import scaling_figure
    from fleetmc.present.plots.style import image_bytes, image_format
    from fleetmc.present.progress_bars import ProgressBars

    chosen = common.scenario_from(scenario, settings)
    with ExitStack() as stack:
        kind = image_format(plot) if plot else ""
        picture = stack.enter_context(Draft(plot, force)) if plot else None
        rows = thread_scaling(chosen, threads, units, ProgressBars(not quiet))
        if picture:
            picture.write(image_bytes(scaling_figure(rows), kind))
    if not quiet and (note := busy_note(rows)):
        warn(note)
    if as_json:
        print_json([row.to_dict() for row in rows])
        return
    print_block(f"{scenario}: {rows[0].units:,} units, tallies only, the best of three runs")
    print_block()
    columns = {
        "threads": (str(row.threads) for row in rows),
        "seconds": (f"{row.seconds:.3f}" for row in rows),
        "units/s": (f"{row.units_per_second:,.0f}" for row in rows),
        "transitions/s": (f"{row.transitions_per_second:,.0f}" for row in rows),
        "speed-up": (f"{row.speedup:.2f}×" for row in rows),
        "efficiency": (f"{row.speedup / row.threads:.0%}" for row in rows),
    }
    print_block(Table.of(columns, left=0))
