"""The result of `run` or `solve`, for a reader."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.sections import sections_of
from fleetmc.display.terminal import number, print_notes, print_table, say

Summary = Mapping[str, Any]
_MOST_ROWS = 60
_VERDICTS = {
    "agree": "the simulation matches {} within its error bars",
    "disagree": "the simulation differs from {} by more than chance allows",
    "inconclusive": "too little was simulated to judge {}",
    "unchecked": "there is no exact solution to check against",
}


def print_run(summary: Summary, name: str) -> None:
    unit = f" (time unit: {summary['time_unit']})" if summary.get("time_unit") else ""
    say(f"{name}: {summary['units']:,} units to time {summary['horizon']:,g}{unit}")
    seconds, kernel = summary["seconds"]["simulate"], summary["kernel"]
    say(f"{summary['transitions']:,} transitions in {seconds:.2f} s on the {kernel} kernel")
    say()
    print_estimates(summary)
    say()
    _print_sections(summary)
    print_notes(summary["notes"])
    theirs = summary.get("checked_against") == "user"
    reference = "your shares" if theirs else "the exact solution"
    say(f"Readiness: {_readiness(summary['readiness'], 'yours' if theirs else 'exact')}")
    say(f"Verdict:   {summary['verdict']} ({_VERDICTS[summary['verdict']].format(reference)})")
    if "file" in summary:
        say(f"File:      {summary['file']}")


def print_estimates(summary: Summary) -> None:
    """The states and the measures, simulated and exact."""
    for title, entries, form in _tables(summary):
        theirs = summary.get("checked_against") == "user" and title != "measure"
        header = [
            title,
            "long run",
            "std error",
            "yours" if theirs else "exact",
            "z",
            "to horizon",
            "",
        ]
        rows = [[name, *_cells(entry, form)] for name, entry in entries.items()]
        used = [k for k in range(len(header)) if not k or any(it[k] not in "-" for it in rows)]
        print_table([header[k] for k in used], ([row[k] for k in used] for row in rows))
        say()
    _print_omitted(summary)
    if summary["readiness"]["long_run"] is not None:
        say('"long run" and "to horizon" are simulated; only the latter includes the start-up.')


def print_solution(summary: Summary) -> None:
    print_exact(summary)
    _print_sections(summary)
    print_notes(summary["notes"])
    if (readiness := summary["readiness"]["exact"]) is not None:
        say(f"Readiness: {readiness:.7f} (the long-run share of time in up states)")


def print_exact(summary: Summary) -> None:
    for title, entries, form in _tables(summary):
        if any(entry["exact"] is not None for entry in entries.values()):
            rows = ([name, number(it["exact"], form)] for name, it in entries.items())
            print_table([title, "exact"], rows)
            say()
    _print_omitted(summary)


def _print_sections(summary: Summary) -> None:
    for _, _, show in sections_of(summary):
        show(summary)
        say()


def _tables(summary: Summary) -> list[tuple[str, Summary, str]]:
    states = summary["states"]
    if len(states) > _MOST_ROWS:

        def interest(name: str) -> tuple[bool, float]:
            entry = states[name]
            return entry.get("status") == "disagree", entry["exact"] or entry.get("horizon") or 0

        states = {
            name: states[name] for name in sorted(states, key=interest)[: -_MOST_ROWS - 1 : -1]
        }
    tables = [("state's share of time", states, ".7f"), ("measure", summary["measures"], "#.6g")]
    return [table for table in tables if table[1]]


def _print_omitted(summary: Summary) -> None:
    if (states := len(summary["states"])) > _MOST_ROWS:
        say(f"Only {_MOST_ROWS} of {states:,} states are shown; --json gives all.")


def _cells(entry: Summary, form: str) -> list[str]:
    status = entry.get("status")
    return [
        number(entry["long_run"], form),
        number(entry["stderr"], ".1e"),
        number(entry["exact"], form),
        number(entry["z"], "+.1f"),
        number(entry["horizon"], form),
        status if status in ("disagree", "too few visits", "not settled") else "",
    ]


def _readiness(entry: Summary, reference: str) -> str:
    if entry["long_run"] is None:
        text = f"{entry['horizon']:.6f} up to the horizon"
    else:
        text = f"{entry['long_run']:.6f}"
        text += "" if entry["stderr"] is None else f" ± {entry['stderr']:.6f} (one standard error)"
    return text if entry["exact"] is None else f"{text}; {reference} {entry['exact']:.6f}"
