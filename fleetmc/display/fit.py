"""The result of `fit`, for a reader."""

from collections.abc import Mapping, Sequence
from typing import Any

from fleetmc.display.terminal import number, print_notes, print_table, say

Summary = Mapping[str, Any]
_KINDS = {"lives": "lives", "checks": "pass or fail results", "paths": "degradation paths"}


def print_fit(summary: Summary) -> None:
    read = summary["read"]
    say(f"{summary['file']}: {read['rows']:,} rows of {_KINDS[read['kind']]} ({read['form']})")
    columns = ", ".join(f"{role} = {name!r}" for role, name in read["columns"].items())
    say(
        f"Columns: {columns}"
        + (f"; time unit: {summary['time_unit']}" if summary["time_unit"] else "")
    )
    print_notes(read["notes"])
    for name, group in summary.get("groups", {None: summary}).items():
        say()
        if name is not None:
            say(f"== {read['columns']['by']}: {name}")
        if "reason" in group:
            say(f"Not fitted: {group['reason']}")
        else:
            _print_group(group, f"{100 * summary['confidence']:g} % interval")


def _print_group(group: Summary, level: str) -> None:
    counts = (f"{name.replace('_', '-')} {n:,}" for name, n in group["counts"].items() if n)
    say(f"Found: {', '.join(counts)}")
    say()
    if fits := [fit for fit in group["fits"] if fit["parameters"]]:
        print_table(
            ["law", "parameters", "log-likelihood", "AIC", "fit p"], map(_ranked, fits), left=2
        )
    for fit in group["fits"][len(fits) :]:
        say(f"{fit['law']}: {fit['reason']}")
    if not fits:
        return
    say()
    print_table([f"best: {fits[0]['law']}", "estimate", level], _details(fits[0], group))
    say()
    print_notes([*group["notes"], *group.get("scenario", {}).get("notes", ())])
    say("For a scenario:")
    say(group["life"])


def _ranked(fit: Summary) -> list[str]:
    keys = ", ".join(f"{key} {value:.6g}" for key, value in fit["parameters"].items() if value)
    p_value = (fit["goodness_of_fit"] or {}).get("p_value")
    rare = p_value is not None and p_value < 0.001
    likelihood, aic = number(fit["log_likelihood"], ".4f"), number(fit["aic"], ".2f")
    return [fit["law"], keys, likelihood, aic, "<0.001" if rare else number(p_value, ".3f")]


def _details(best: Summary, group: Summary) -> list[list[str]]:
    life, target = best["gamma_percent_life"], best["target_interval"]
    rows = [_row(key, value, best["intervals"][key]) for key, value in best["parameters"].items()]
    rows += [[f"readings' {key}", f"{it:.6g}", ""] for key, it in best.get("process", {}).items()]
    entries = {
        f"life that {life['percent']:g} % survive": life,
        f"interval for reliability {target['reliability']:g}": target,
    }
    if scenario := group.get("scenario"):
        entries[f"readiness of {scenario['name']}"] = scenario["readiness"]
        if interval := scenario.get("best_interval"):
            edge = ", at the edge of the search" * (interval["estimate"] in interval["searched"])
            entries[f"best {interval['key']} (now {interval['given']:g}{edge})"] = interval
            entries["readiness at the best"] = scenario["best_readiness"]
    return rows + [_row(name, it["estimate"], it["interval"]) for name, it in entries.items()]


def _row(name: str, estimate: float | None, interval: Sequence[float | None]) -> list[str]:
    form = ".5f" if name.startswith("readiness") else ".6g"
    ends = ("no bound" if end is None else format(end, form) for end in interval)
    return [name, "never" if estimate is None else format(estimate, form), " to ".join(ends)]
