"""Systems of parts: against RePyability, their memory, a large diagram, and rare outages."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

import tomli_w

import fleetmc
from benchmarks.timing import at_least, at_most, fastest, fleetmc_process, report

STAGES = ["a", "bc", "def", "gh", "ij"]
"""In series; the parts of each are in parallel."""
HORIZON, UNITS, THEIR_UNITS = 1e5, 20_000, 4000
REPAIR = {"law": "exponential", "mean": 50}
COLD_PAIR = {
    "count": 2,
    "life": {"law": "exponential", "rate": 1e-5},
    "repair": {"law": "lognormal", "mu": 2, "sigma": 0.8},
    "standby": {"running": 1},
}
TESTED_PAIR = {
    "count": 2,
    "life": {"law": "exponential", "rate": 2e-6},
    "repair": 0,
    "interval": 8760,
}


def _diagram(stages: list[Any]) -> dict[str, Any]:
    names = [name for stage in stages for name in stage]
    lives = ({"law": "weibull", "shape": 2.5, "scale": 1000 + 100 * n} for n in range(len(names)))
    return {
        "model": "system",
        "up": " and ".join(f"({' or '.join(stage)})" for stage in stages),
        "part": {
            name: {"life": it, "repair": REPAIR} for name, it in zip(names, lives, strict=True)
        },
    }


def _against_repyability() -> list[list[str]]:
    try:
        import surpyval
        from repyability import RepairableRBD
    except ImportError:
        return [["RePyability is skipped: it is not installed."]]
    scenario = _diagram(STAGES)
    parts = {
        name: {
            "reliability": surpyval.Weibull.from_params([float(keys["life"]["scale"]), 2.5]),
            "repairability": surpyval.Exponential.from_params([1 / REPAIR["mean"]]),
        }
        for name, keys in scenario["part"].items()
    }
    pairs = zip(["s", *STAGES], [*STAGES, "t"], strict=True)
    theirs = RepairableRBD([(a, b) for left, right in pairs for a in left for b in right], parts)
    options = {"engine": "numba", "n_jobs": 1, "control_variate": False, "conditional": False}
    timed = fastest(
        {
            "ours": lambda: fleetmc.run(scenario, units=UNITS, horizon=HORIZON, threads=1),
            "theirs": lambda: theirs.availability(
                HORIZON, mc_samples=THEIR_UNITS, seed=1, curve_points=100, **options
            ),
        },
        rounds=9,
    )
    ours, share = timed["ours"].value, timed["theirs"].value.system_uptime / THEIR_UNITS / HORIZON
    error = ours.readiness.horizon_stderr * math.sqrt(1 + UNITS / THEIR_UNITS)
    if ours.verdict != "agree" or abs(share - ours.readiness.horizon) > 4.5 * error:
        raise SystemExit(f"the two simulate different systems: {share} and {ours.readiness}")
    each = timed["ours"].seconds / UNITS
    return [
        ["ten parts, ns per transition", f"{1e9 * each * UNITS / ours.transitions:.1f}"],
        ["against RePyability", *at_least(timed["theirs"].seconds / THEIR_UNITS / each, 5)],
    ]


def _as_processes(folder: Path) -> list[list[str]]:
    scenarios = {
        "ten": _diagram(STAGES),
        "large": _diagram([(f"a{n}", f"b{n}") for n in range(100)]),
        "cold pair": {"model": "system", "up": "pump", "crews": 1, "part": {"pump": COLD_PAIR}},
        "tested pair": {"model": "system", "up": "1 of valve", "part": {"valve": TESTED_PAIR}},
    }
    calls = {"fleet": lambda: fleetmc_process("run", "fleet")}
    for name, scenario in scenarios.items():
        (path := folder / f"{name}.toml").write_text(tomli_w.dumps(scenario))
        command = "solve" if name == "large" else "run"
        calls[name] = lambda line=(command, path, "--json"): fleetmc_process(*line)
    rounds = [{name: call() for name, call in calls.items()} for _ in range(4)]
    best = {name: min(each[name] for each in rounds) for name in calls}
    runs = {name: it.seconds / best["fleet"].seconds for name, it in best.items()}
    rows = [
        ["200,000 systems of ten parts", *at_most(best["ten"].megabytes, 500, " MB")],
        ["solving 200 parts, in default runs", *at_most(runs["large"], 3)],
    ]
    for name in ("cold pair", "tested pair"):
        result = json.loads(best[name].output)
        down = result["measures"]["unavailability"]
        title = f"{name} ({result['method']}, {result['verdict']})"
        rows.append([f"{title}, in default runs", *at_most(runs[name], 5)])
        rows.append(["its standard error", *at_most(100 * down["stderr"] / down["exact"], 5, " %")])
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = _against_repyability() + _as_processes(Path(folder))
    report("Systems of parts", ["", "measured", "target", ""], rows)


if __name__ == "__main__":
    main()
