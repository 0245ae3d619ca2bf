"""The result of `optimize`, for a reader."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.terminal import number, print_notes, print_table, say

Summary = Mapping[str, Any]
_BOUNDS = {"low": "on its low bound", "high": "on its high bound", "validity": "at its valid limit"}


def print_optimum(summary: Summary) -> None:
    _show_parameters(summary)
    say()
    _show_measures(summary)
    say()
    for it in summary["requirements"]:
        holds = "binds" if it["binds"] else "does not bind"
        say(f"{it['requirement']} {holds}: {number(it['value'])} against {number(it['limit'])}.")
    if summary["ranges"]:
        near = "; so do the round numbers, all together" if summary["rounded"] else ""
        loss = f"{summary['loss']:.2g} of {summary['objective']['measure']}"
        say(f'Moved alone, a key anywhere in its "flat range" loses at most {loss}{near}.')
    print_notes(summary["notes"])
    say()
    _show_outcome(summary)


def _endless(value: float | None, form: str = ".6g") -> str:
    return "infinity" if value is None else format(value, "d" if isinstance(value, int) else form)


def _show_parameters(summary: Summary) -> None:
    best, ranges, near = summary["parameters"], summary["ranges"], summary["rounded"]
    columns = {
        "key": list(best),
        "as given": [number(summary["given"]["parameters"][key]) for key in best],
        "optimum": [_endless(value) for value in best.values()],
        "rounded": near and [_endless(value) for value in near["parameters"].values()],
        "flat range": [" to ".join(_endless(end, ".4g") for end in it) for it in ranges.values()],
        "": [_BOUNDS.get(summary["at_bound"].get(key), "") for key in best],
    }
    _print_columns(columns)


def _show_measures(summary: Summary) -> None:
    names = [name for name, value in summary["measures"].items() if value is not None]
    run, exact = summary.get("confirmation") or {}, summary["method"] == "exact"
    sources = {
        "as given": summary["given"]["measures"],
        "optimum": summary["measures"],
        "rounded": (summary["rounded"] or {}).get("measures"),
        "simulated": exact and run.get("measures"),
        "std error": run.get("stderr"),
    }
    columns = {
        title: it
        and [number(it.get(name), ".1e" if "error" in title else "#.7g") for name in names]
        for title, it in sources.items()
    }
    _print_columns({"measure": names} | columns)


def _print_columns(columns: Mapping[str, Any]) -> None:
    filled = {title: cells for title, cells in columns.items() if cells and any(cells)}
    print_table(list(filled), zip(*filled.values(), strict=True))


def _show_outcome(summary: Summary) -> None:
    name, gain = summary["objective"]["measure"], summary["gain"]
    best = (summary["measures"] | summary["parameters"])[name]
    line = f"Optimum:   {name} {_endless(best, '.7g')}"
    if gain is not None:
        change = (
            f"{abs(gain):.4g} {'better' if gain > 0 else 'worse'} than" if gain else "the same as"
        )
        missed = (
            "" if summary["given"]["meets_requirements"] else " (that one misses a requirement)"
        )
        line += f", {change} the scenario as given{missed}"
    say(line)
    if (run := summary.get("confirmation")) and summary["method"] == "exact":
        say(f"Verdict:   {run['verdict']} (the optimum, simulated with {run['units']:,} units)")
    elif run:
        searched = f"{summary['evaluations']} runs with common random numbers"
        say(f"Simulated: {searched}; the measures are from a fresh seed, {run['seed']}")
    if "file" in summary:
        say(f"File:      {summary['file']}")
