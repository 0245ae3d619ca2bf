"""The tables of a result file as CSV text, a piece at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fleetmc.analysis.logbook import RESULTS, Logbook
from fleetmc.analysis.record import Json
from fleetmc.analysis.results import Summary
from fleetmc.analysis.sections import Forecast, Queue
from fleetmc.present.csv_text import BYTE_ORDER_MARK, csv_file, csv_rows
from fleetmc.sim.files.store import SUMMARY_FIELDS
from fleetmc.sim.files.stored import StoredResult

Pieces = Iterator[tuple[str, int]]
"""Text, with the number of rows in it that are not the header."""
_EVENTS = 2**16
_CELLS = 2**18


def _whole(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Pieces:
    yield csv_file([header, *rows]), len(rows)


def _header(names: Sequence[str], later: Iterable[str] = ()) -> tuple[str, int]:
    """The first line of a file in which the texts `later` will stand."""
    plain = all(text.isascii() for text in (*names, *later))
    return ("" if plain else BYTE_ORDER_MARK) + csv_rows([names]), 0


def summary_table(summary: Summary) -> Pieces:
    fields = (*SUMMARY_FIELDS, "status")
    rows = [
        [kind, name, *(getattr(estimate, field, None) for field in fields)]
        for kind, estimates in (("state", summary.states), ("measure", summary.all_measures))
        for name, estimate in estimates.items()
    ]
    return _whole(["kind", "name", *fields], rows)


def curve_table(stored: StoredResult) -> Pieces:
    time, share = stored.curve()
    yield _header(["time", *stored.state_names])
    step = 1 + _CELLS // len(stored.state_names)
    for start in range(0, time.size, step):
        part = slice(start, start + step)
        rows = zip(time[part].tolist(), share[part].tolist(), strict=True)
        yield csv_rows([at, *shares] for at, shares in rows), time[part].size


def trajectory_table(stored: StoredResult) -> Pieces:
    yield _header(["unit", "time", "state"], stored.state_names)
    names = [csv_rows([[name]]) for name in stored.state_names]
    for part in stored.histories(events=_EVENTS):
        rows = zip(part.owners().tolist(), part.time.tolist(), part.state.tolist(), strict=True)
        yield "".join([f"{unit},{at!r},{names[state]}" for unit, at, state in rows]), part.time.size


def verification_table(stored: StoredResult, logbook: Logbook) -> Pieces:
    yield _header(["unit", "time", "result", "calendar_time"])
    for part in stored.histories(events=_EVENTS):
        entries = logbook.entries(part, stored.summary["horizon"])
        rows = zip(*(column.tolist() for column in entries), strict=True)
        lines = [f"{unit},{at:.9g},{RESULTS[code]},{day:.9g}\n" for unit, at, code, day in rows]
        yield "".join(lines), len(lines)


def forecast_table(forecast: Forecast, queues: Mapping[str, Queue]) -> Pieces:
    """A row for each period; each mean is followed by the ends of its band, if it has one."""
    parts = [("types", forecast.types), ("groups", forecast.groups)]
    parts += [(name, queue.series) for name, queue in queues.items()]
    bands = forecast.series | {f"{part}.{key}": each[key] for part, each in parts for key in each}
    columns: Json = {"period": forecast.period, "start": forecast.start}
    for name, band in bands.items():
        for key, column in replace(band, stderr=None).to_dict().items():
            columns[name if key == "mean" else f"{name}_{key}"] = column
    return _whole(list(columns), list(zip(*columns.values(), strict=True)))
