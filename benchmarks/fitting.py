"""A censored fit of a million rows, against SciPy's own `fit`; and how each kind scales."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import fleetmc
from benchmarks.timing import at_least, at_most, fastest, report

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
            "all laws, from a CSV file": lambda: fleetmc.fit(path),
        }
        return [[name, f"{it.seconds:.2f}"] for name, it in fastest(calls, rounds=1).items()]


def _kinds(rows: int) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """Synthetic columns of each kind, and the options that fit them."""
    rng, unit = np.random.default_rng(2), np.arange(rows) // 10
    life, level = 1 + 1000 * rng.weibull(1.5, rows), rng.choice([60, 90, 120], rows)
    age, step = np.cumsum(life.reshape(-1, 10), axis=1).ravel(), np.arange(rows) % 10
    day = np.datetime64("2000-01-01") + (age / 5 + 9 * step).astype(int)
    wear = rng.gamma(25 * ((step + 1) ** 0.6 - step**0.6), 0.04).reshape(-1, 10).cumsum(axis=1)
    orders = {"asset": unit, "failure date": day, "restored": day + rng.integers(1, 8, rows)}
    return {
        "causes": (
            {"hours": life, "mode": rng.choice(["seal", "wear", ""], rows)},
            {"cause": "mode"},
        ),
        "repeated failures": (
            {"unit": unit, "hours": age, "event": step < 9},
            {"repair": "minimal"},
        ),
        "work orders": (orders, {"repair": "perfect", "as_of": "2030-01-01"}),
        "stress": (
            {"hours": life * 60 / level, "celsius": level},
            {"stress": "celsius:arrhenius", "at": {"celsius": 40}},
        ),
        "right truncation": ({"hours": life, "cutoff": life + 3000}, {}),
        "curved paths": (
            {"unit": unit, "hours": step + 1, "wear": wear.ravel()},
            {"limit": 3, "law": "dm"},
        ),
        "bad rows, skipped": (
            {"hours": np.where(step, life.astype(str), "lost")},
            {"skip_bad_rows": True},
        ),
    }


def _growth() -> list[list[str]]:
    small, large, lines = _kinds(ROWS // 50), _kinds(ROWS // 5), []
    with tempfile.TemporaryDirectory() as folder:
        for kind in small:
            calls = {}
            for size, (columns, options) in {"small": small[kind], "large": large[kind]}.items():
                rows = [
                    list(columns),
                    *zip(*(it.astype(str) for it in columns.values()), strict=True),
                ]
                (path := Path(folder, f"{size}.csv")).write_text("\n".join(map(",".join, rows)))
                calls[size] = partial(fleetmc.fit, path, **{"law": "weibull"} | options)
            few, many = (it.seconds for it in fastest(calls, rounds=2).values())
            lines.append([kind, f"{few:.2f}", f"{many:.2f}", *at_most(many / few, 15)])
    return lines


def main() -> None:
    fleetmc.fit({"time": [1.0, 2.0, 4.0]})  # loads the modules
    report(
        f"Fitting {ROWS:,} right-censored lives, in CPU seconds. fleetmc's times include "
        "intervals and a test of fit.",
        ["law", "fleetmc", "SciPy", "log-likelihood gained", "speed-up", "target", ""],
        [*map(_compare, LAWS), *_from_file()],
    )
    report(
        "Ten times the rows, from a CSV file, in CPU seconds.",
        ["records", f"{ROWS // 50:,} rows", f"{ROWS // 5:,} rows", "growth", "target", ""],
        _growth(),
    )


if __name__ == "__main__":
    main()
