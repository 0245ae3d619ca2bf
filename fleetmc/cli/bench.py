"""`fleetmc bench`."""

from typing import Annotated

from typer import Option

from fleetmc.cli import options as common
from fleetmc.display.terminal import print_json, print_table, say


def command(
    scenario: common.ScenarioName = "fleet",
    settings: common.Set = None,
    units: common.Units = None,
    threads: Annotated[
        int | None, Option(metavar="N", help="The most threads to try; all cores by default.")
    ] = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Measure how the simulation scales over this machine's cores."""
    from fleetmc.scaling import thread_scaling

    chosen = common.scenario_from(scenario, settings)
    rows = thread_scaling(chosen, threads, units, progress=not quiet)
    if as_json:
        print_json([row._asdict() for row in rows])
        return
    say(f"{scenario}: {rows[0].units:,} units, tallies only, the best of three runs")
    say()
    print_table(
        ["threads", "seconds", "units/s", "transitions/s", "speed-up", "efficiency"],
        (
            [
                str(row.threads),
                f"{row.seconds:.3f}",
                f"{row.units_per_second:,.0f}",
                f"{row.transitions_per_second:,.0f}",
                f"{row.speedup:.2f}×",
                f"{row.speedup / row.threads:.0%}",
            ]
            for row in rows
        ),
        left=0,
    )
