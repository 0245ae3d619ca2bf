"""Simulating a scenario and checking it against its exact solution."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from fleetmc.independent import simulate_independent
from fleetmc.loading import Source, load
from fleetmc.results import Result
from fleetmc.run_context import Options, conduct


def run(
    scenario: Source = "fleet",
    *,
    units: float | None = None,
    horizon: float | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    cluster: str | None = None,
    record: int | Literal["all"] = 10_000,
    curve: int = 100,
    compress: bool = False,
    against: Mapping[str, Any] | str | Path | None = None,
    precision: float | None = None,
    kernel: Literal["auto", "leap", "step"] = "auto",
    transient: bool = False,
    spread: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a fleet. The arguments are the options of `fleetmc run`.

    A file is written only if `out` is given, and replaces another only with `force`.
    """
    given = {"run.units": units, "run.horizon": horizon, "run.seed": seed}
    scenario = load(scenario, {key: value for key, value in given.items() if value is not None})
    options = Options(
        out=out,
        force=force,
        resume=resume,
        threads=threads,
        cluster=cluster,
        record=record,
        curve=curve,
        compress=compress,
        against=against,
        precision=precision,
        kernel=kernel,
        transient=transient,
        spread=spread,
        progress=progress,
    )
    if scenario.coupled:
        from fleetmc.replicating import simulate_coupled

        return conduct(scenario, options, simulate_coupled)
    return conduct(scenario, options, simulate_independent)
