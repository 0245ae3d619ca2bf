"""The result of `sweep`, for a reader."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from fleetmc.display.terminal import number, print_notes, print_table, say

Summary = Mapping[str, Any]
T = TypeVar("T")
_MOST_ROWS = 60


def print_sweep(summary: Summary) -> None:
    points, keys = summary["points"], summary["keys"]
    if len(points) > _MOST_ROWS and len(keys) == 2 and not summary["together"]:
        _print_matrix(summary)
    else:
        rows = [_row(summary, point) for point in _thinned(points, _MOST_ROWS)]
        header = max(rows, key=len)
        cells = ([row.get(column, "-") for column in header] for row in rows)
        print_table([title for title, _ in header], cells, left=0)
    say()
    if len(points) > _MOST_ROWS:
        say(f"These are some of {len(points):,} points; --csv and --json give all.")
    _print_extremes(summary)
    if invalid := [point for point in points if "invalid" in point]:
        say(f"Invalid points: {len(invalid):,} of {len(points):,}.")
        for point in _thinned(invalid, 3):
            say(f"  At {_where(point)}: {point['invalid']}")
    if summary["method"] == "simulated":
        say('"±" is one standard error.')
    print_notes(summary["notes"])
    for kind, path in summary["files"].items():
        say(f"{'CSV: ' if kind == 'csv' else 'Plot:'} {path}")


def _thinned(items: Sequence[T], most: int) -> Sequence[T]:
    if len(items) <= most:
        return items
    return [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]


def _text(value: Any) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _where(point: Summary) -> str:
    return ", ".join(f"{key} = {_text(value)}" for key, value in point["parameters"].items())


def _row(summary: Summary, point: Summary) -> dict[tuple[str, str], str]:
    """Cells by column. A column is its title and what it belongs to, since titles repeat."""
    row = {(key, "key"): _text(value) for key, value in point["parameters"].items()}
    for key, value in point.get("optimum", {}).items():
        row[key, "key"] = "infinity" if value is None else _text(value)
    by_size = "run.units" in summary["keys"] and point.get("error") is not None
    names = ["readiness"] if by_size else summary["shown"]
    for name in names:
        row[name, "measure"] = number(point["measures"].get(name), "#.6g")
        if "stderr" in point and (len(names) <= 3 or name == names[0]):
            row["±", name] = number(point["stderr"].get(name), ".1e")
    if point.get("error") is not None:
        row["exact readiness", ""] = number(point["exact"]["readiness"], "#.6g")
        row["error", ""] = number(point["error"], "+.1e")
        row["verdict", ""] = point["verdict"]
    if "run.units" in summary["keys"] and "seconds" in point:
        row["seconds", ""] = f"{point['seconds']:.3g}"
        row["units per second", ""] = f"{point['units_per_second']:,.0f}"
    return row


def _print_matrix(summary: Summary) -> None:
    (down, across), name = summary["keys"], summary["shown"][0]
    cells: dict[str, dict[str, str]] = {}
    for point in summary["points"]:
        row, column = (_text(point["parameters"][key]) for key in (down, across))
        cells.setdefault(row, {})[column] = number(point["measures"].get(name), "#.6g")
    columns = _thinned(list(next(iter(cells.values()))), 8)
    say(f"{name}, with {across} across")
    rows = ([row, *(cells[row][it] for it in columns)] for row in _thinned(list(cells), 20))
    print_table([down, *columns], rows, left=0)


def _print_extremes(summary: Summary) -> None:
    name = summary["shown"][0]
    known = [point for point in summary["points"] if point["measures"].get(name) is not None]
    if len(known) > 10 and not any(key.startswith("run.") for key in summary["keys"]):
        for word, pick in (("Highest", max), ("Lowest", min)):
            point = pick(known, key=lambda it: it["measures"][name])
            say(f"{word} {name}: {point['measures'][name]:#.6g}, at {_where(point)}.")
