"""fleetmc against SimPy, NumPy, plain Numba and C, on one core."""

import math
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import fleetmc
from benchmarks.baselines import plain_numba, processes, scalar_c, vectorised
from benchmarks.baselines.parameters import fleet_parameters, readiness
from benchmarks.timing import at_least, fastest, report

UNITS = 1_000_000
BASELINE_UNITS = 20_000
"""The baselines' cost per unit does not depend on the fleet's size, so they run a smaller one."""
DEFAULT_UNITS, DEFAULT_RECORDED = 200_000, 10_000
Runs = dict[str, tuple[int, Callable[[], float]]]
"""For each contender: its number of units, and a call that returns its readiness."""


def _ours(scenario: Any, units: int, **options: Any) -> tuple[int, Callable[[], float]]:
    """A whole `run`: tables, pilots, exact solution, simulation and verdict."""

    def call() -> float:
        result = fleetmc.run(scenario, units=units, threads=1, **{"curve": 0} | options)
        return result.readiness.long_run

    return units, call


def _compare(
    title: str, scenario: Any, runs: Runs, targets: dict[str, float], to_horizon: Sequence[str] = ()
) -> None:
    """Those named in `to_horizon` give readiness up to the horizon, the others in the long run."""
    pilot = fleetmc.run(scenario, curve=0)
    transitions = pilot.to_dict()["transitions"] / pilot.scenario.units
    deviation = pilot.readiness.stderr * math.sqrt(pilot.scenario.units)
    timed = fastest({name: call for name, (_, call) in runs.items()}, rounds=11)
    per_unit = {name: timed[name].seconds / units for name, (units, _) in runs.items()}
    rows = []
    for name, (units, _) in runs.items():
        expected = pilot.readiness.horizon if name in to_horizon else pilot.readiness.exact
        z = (timed[name].value - expected) / (deviation / math.sqrt(units))
        if abs(z) > 4.5:
            raise SystemExit(f"{name} simulates another model: its readiness is off by z = {z:.1f}")
        ratio = per_unit[name] / per_unit["fleetmc"]
        figures = [f"{1 / per_unit[name]:,.0f}", f"{1e9 * per_unit[name] / transitions:,.2f}"]
        verdict = at_least(ratio, targets[name]) if name in targets else [f"{ratio:,.2f}×"]
        rows.append(
            [name, f"{units:,}", f"{timed[name].value:.5f}", f"{z:+.1f}", *figures, *verdict]
        )
    header = [
        "",
        "units",
        "readiness",
        "z",
        "units/CPU s",
        "ns/transition",
        "fleetmc is",
        "target",
        "",
    ]
    report(title, header, rows)


def _plain(scenario: Any) -> tuple[int, Callable[[], float]]:
    arguments = fleet_parameters(scenario), BASELINE_UNITS, scenario.horizon, 0, 0
    return BASELINE_UNITS, lambda: readiness(plain_numba.fleet(*arguments)[1])


def _tallies_only(folder: Path) -> None:
    scenario = fleetmc.load("fleet")
    model, horizon = fleet_parameters(scenario), scenario.horizon
    runs = {
        "fleetmc": _ours(scenario, UNITS),
        "fleetmc, default size": _ours(scenario, DEFAULT_UNITS),
        "fleetmc, step kernel": _ours(scenario, BASELINE_UNITS, kernel="step"),
        "plain Numba": _plain(scenario),
        "NumPy": (
            BASELINE_UNITS,
            lambda: readiness(vectorised.fleet(model, BASELINE_UNITS, horizon)),
        ),
        "SimPy": (200, lambda: readiness(processes.fleet(model, 200, horizon))),
    }
    if compiled := scalar_c.build(folder):
        runs["scalar C"] = 60_000, lambda: readiness(compiled(model, 60_000, horizon))
    else:
        print("Scalar C is skipped: there is no C compiler.")
    _compare("fleet, tallies only", scenario, runs, {"scalar C": 17})


def _default_outputs(folder: Path) -> None:
    scenario = fleetmc.load("fleet")
    recorded = DEFAULT_RECORDED * BASELINE_UNITS // DEFAULT_UNITS

    def plain() -> float:
        arrays = plain_numba.fleet(
            fleet_parameters(scenario), BASELINE_UNITS, scenario.horizon, 100, recorded
        )
        plain_numba.save(folder / "plain.h5", arrays)
        return readiness(arrays[1])

    runs = {
        "fleetmc": _ours(scenario, DEFAULT_UNITS, curve=100, out=folder / "ours.h5", force=True),
        "plain Numba": (BASELINE_UNITS, plain),
    }
    title = "fleet, a curve of 100 points and 5 % of the units written to HDF5"
    _compare(title, scenario, runs, {"plain Numba": 16})


def _random_service() -> None:
    scenario = fleetmc.load("fleet_mixed")
    runs = {"fleetmc": _ours(scenario, UNITS), "plain Numba": _plain(scenario)}
    _compare("fleet_mixed, tallies only", scenario, runs, {"plain Numba": 20})


def _ageing() -> None:
    scenario = fleetmc.load("classical_ageing")
    model: Any = scenario.model
    times = model.verification.mean(), model.repair.mean()
    arguments = model.interval.mean(), model.life.mu, model.life.nu, *times, *model.errors()

    def plain() -> float:
        return readiness(plain_numba.ageing(DEFAULT_UNITS, scenario.horizon, *arguments)[1])

    runs = {"fleetmc": _ours(scenario, UNITS), "plain Numba": (DEFAULT_UNITS, plain)}
    _compare("classical_ageing, tallies only", scenario, runs, {"plain Numba": 4})


def _diffusion() -> None:
    lives = {
        "fleetmc": {"law": "diffusion", "mean": [0.001, 2e-6], "variance": [0.0005]},
        "DN": {"law": "dn", "mu": 483, "nu": 0.345},
    }
    rows = []
    for clock in ("renew", "age"):
        given = {"clock": clock, "interval": 100, "run.horizon": 10_000}
        loaded = {k: fleetmc.load("classical", given | {"life": it}) for k, it in lives.items()}
        options = {"units": UNITS, "threads": 1, "curve": 0}
        timed = fastest({k: partial(fleetmc.run, it, **options) for k, it in loaded.items()})
        ours, known = (it.seconds / it.value.transitions for it in timed.values())
        rows.append([clock, f"{1e9 * ours:.2f}", f"{ours / known:.2f}×"])
    report("classical with a diffusion life", ["clock", "ns/transition", "against DN"], rows)


def _instrument() -> None:
    scenario = fleetmc.load("instrument")
    model: Any = scenario.model
    lives = model.interval.mean(), model.life.mu, model.life.nu, model.evident.mean()
    service = model.verification.mean(), model.repair.mean(), *model.errors(), model.bad_repair

    def plain() -> float:
        return readiness(plain_numba.instrument(UNITS // 10, scenario.horizon, *lives, *service)[1])

    runs = {"fleetmc": _ours(scenario, DEFAULT_UNITS), "plain Numba": (UNITS // 10, plain)}
    _compare("instrument, tallies only", scenario, runs, {"plain Numba": 2.5})


def _alternating() -> None:
    try:
        import surpyval
        from repyability import RepairableRBD
    except ImportError:
        print("\nRePyability is skipped: it is not installed.")
        return
    life, repair = (
        {"law": "weibull", "shape": 2.5, "scale": 1000},
        {"law": "exponential", "mean": 50},
    )
    states = {"up": {"up": True, "time": life, "to": "down"}, "down": {"time": repair, "to": "up"}}
    scenario = fleetmc.load({"model": "graph", "state": states, "run": {"horizon": 1e5}})
    part = {
        "reliability": surpyval.Weibull.from_params([1000.0, 2.5]),
        "repairability": surpyval.Exponential.from_params([1 / 50]),
    }
    system, units = RepairableRBD([("s", "a"), ("a", "t")], {"a": part}), 10_000
    options = {"engine": "numba", "n_jobs": 1, "control_variate": False, "conditional": False}

    def theirs() -> float:
        # Its curve has an entry for every event unless it is told how many points to keep.
        found = system.availability(1e5, mc_samples=units, seed=1, curve_points=2, **options)
        return float(found.system_uptime) / (units * 1e5)

    runs = {"fleetmc": _ours(scenario, UNITS // 4), "RePyability": (units, theirs)}
    title = "Weibull life and exponential repair, tallies only"
    _compare(title, scenario, runs, {"RePyability": 20}, to_horizon=("RePyability",))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _tallies_only(Path(folder))
        _default_outputs(Path(folder))
    _random_service()
    _ageing()
    _diffusion()
    _instrument()
    _alternating()


if __name__ == "__main__":
    main()
