"""A censored fit of a million rows, against SciPy's own `fit`."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import fleetmc
from benchmarks.timing import at_least, fastest, report

ROWS = 1_000_000
LAWS = {
    "weibull": (stats.weibull_min, 1.5, 1000.0),
    "dn": (stats.invgauss, 0.64, 1500.0),
}


def _lives(family: Any, shape: float, scale: float) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    life = family.rvs(shape, scale=scale, size=ROWS, random_state=rng)
    watched = rng.uniform(200, 2000, ROWS)
    return {"time": np.minimum(life, watched), "event": life <= watched}


def _scipy(family: Any, lives: dict[str, Any]) -> Callable[[], Any]:
    """With the location fixed and a fair first guess, which spare SciPy most of its search."""

    def fit() -> Any:
        data = stats.CensoredData.right_censored(lives["time"], ~lives["event"])
        return family(*family.fit(data, 1.0, floc=0, scale=lives["time"].mean()))

    return fit


def _log_likelihood(frozen: Any, lives: dict[str, Any]) -> float:
    time, event = lives["time"], lives["event"]
    return float(frozen.logpdf(time[event]).sum() + frozen.logsf(time[~event]).sum())


def _frozen(life: dict[str, Any]) -> Any:
    if life["law"] == "weibull":
        return stats.weibull_min(life["shape"], scale=life["scale"])
    return stats.invgauss(life["nu"] ** 2, scale=life["mu"] / life["nu"] ** 2)


def _compare(name: str) -> list[str]:
    lives = _lives(*LAWS[name])
    calls = {"ours": lambda: fleetmc.fit(lives, law=name), "scipy": _scipy(LAWS[name][0], lives)}
    ours, theirs = fastest(calls, rounds=1).values()
    # SciPy's formulas judge both answers.
    gain = _log_likelihood(_frozen(ours.value.life), lives) - _log_likelihood(theirs.value, lives)
    *speed, met = at_least(theirs.seconds / ours.seconds, 3)
    seconds = [f"{ours.seconds:.2f}", f"{theirs.seconds:.2f}"]
    return [name, *seconds, f"{gain:+.1e}", *speed, met if gain > -1e-6 else "MISSED"]


def _from_file() -> list[list[str]]:
    lives = _lives(*LAWS["weibull"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lives.csv")
        rows = zip(lives["time"].tolist(), lives["event"].tolist(), strict=True)
        path.write_text("hours,event\n" + "".join(f"{at:.4f},{it:d}\n" for at, it in rows))
        calls = {
            "weibull, from a CSV file": lambda: fleetmc.fit(path, law="weibull"),
            "all nine laws, from a CSV file": lambda: fleetmc.fit(path),
        }
        return [[name, f"{it.seconds:.2f}"] for name, it in fastest(calls, rounds=1).items()]


def main() -> None:
    fleetmc.fit({"time": [1.0, 2.0, 4.0]})  # loads the modules
    report(
        f"Fitting {ROWS:,} right-censored lives, in CPU seconds. fleetmc's times include "
        "intervals and a test of fit.",
        ["law", "fleetmc", "SciPy", "log-likelihood gained", "speed-up", "target", ""],
        [*map(_compare, LAWS), *_from_file()],
    )


if __name__ == "__main__":
    main()
