"""`fleetmc replay`."""

from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import options as common
from fleetmc.display.terminal import print_json, print_table, say


def command(
    result: common.ResultFile,
    unit: Annotated[int, Option(metavar="N", help="The unit, counted from 0.")],
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Show any unit's history, recorded or not."""
    history = fleetmc.replay(result, unit)
    times = history.time.tolist()
    if as_json:
        print_json(history._asdict() | {"time": times})
        return
    say(f"Unit {unit}, {'as recorded' if history.recorded else 'simulated again from the seed'}")
    stays = zip(history.state, times, [*times[1:], history.horizon], strict=True)
    rows = ([state, f"{start:.3f}", f"{end - start:.6g}"] for state, start, end in stays)
    print_table(["state", "entered at", "stay"], rows)
