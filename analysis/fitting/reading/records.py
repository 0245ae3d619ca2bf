"""From a user's table to the evidence for each group in it."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.reading.check_records import read_checks
from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.analysis.fitting.reading.kinds import find_kind
from fleetmc.analysis.fitting.reading.life_records import read_lives
from fleetmc.analysis.fitting.reading.life_samples import LifeRecords
from fleetmc.analysis.fitting.reading.path_records import read_paths
from fleetmc.analysis.fitting.reading.repair_records import read_repairs
from fleetmc.analysis.fitting.reading.stress_records import read_stresses
from fleetmc.analysis.fitting.sample import Sample, Sampler
from fleetmc.analysis.fitting.stress import Stress
from fleetmc.kernels.arrays import Ints
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.limits import enforce
from fleetmc.sim.schema import validate
from fleetmc.sim.tables import Column, Data, Dialect, Table, read_table
from fleetmc.sim.tables.questions import BadRows, Choice, Options, Question, answered, merged
from fleetmc.sim.tables.vocabulary import NAMES

_READERS: dict[str, Callable[[Columns], Sampler]] = {
    "lives": read_lives,
    "repairs": read_repairs,
    "checks": read_checks,
    "paths": read_paths,
}
_ONLY_FOR = {
    "false_failure": ["checks"],
    "undetected_failure": ["checks"],
    "adjusted": ["checks"],
    "power": ["paths"],
    "cause": ["lives", "repairs"],
    "cutoff": ["lives"],
    "repair": ["repairs"],
    "restored": ["repairs"],
    "repair_time": ["repairs"],
}
_HOW_TO_GET = {
    "checks": "pass or fail results, and there are none; name them with --passed or --failed",
    "paths": "degradation paths, and there are none; name their column with --reading",
    "lives": "lives, and these records are not read as such; leave it out",
    "repairs": "repeated failures, and these records are not read as such; see --repair",
}
NO_CAUSE = "(no cause)"
Given = TypeVar("Given", bound=FitOptions)
Found = TypeVar("Found")


class Records(NamedTuple):
    kind: str
    columns: Columns
    samples: dict[str | None, Sample | str]
    """Each group's or cause's sample, or why it has none. None stands for the whole table."""
    stresses: list[Stress]

    @property
    def by_cause(self) -> bool:
        return "cause" in self.columns.used


def read_records(data: Data, options: FitOptions, spell: Callable[[Options], str]) -> Records:
    """If the table leaves a doubt, the error gives the options to add, as `spell` writes them."""
    return read_with(_records, data, options, spell)


def read_with(
    reader: Callable[[Table, Given], Found],
    data: Data,
    options: Given,
    spell: Callable[[Options], str],
) -> Found:
    """As `read_records`, for any reader whose options are a fit's, or more."""
    expect = [name for role in (*options.roles, "limit") for name in NAMES.get(role, ())]
    expect += [name for role in options.roles if (name := getattr(options, role))]
    table_in = cache(partial(read_table, data, expect))

    def read(more: Options) -> Found:
        whole = validate(type(options), merged(dict(options), more)) if more else options
        return table_in(Dialect.of(whole)).read_by(lambda table: reader(table, whole))

    return answered(read, spell)


def _records(table: Table, options: FitOptions) -> Records:
    columns = Columns(table, options)
    groups, stresses = _groups(columns), read_stresses(columns)
    cause = columns.take("cause")
    kind = find_kind(columns)
    for key, kinds in _ONLY_FOR.items():
        if getattr(options, key) not in (None, 0, "none") and kind not in kinds:
            table.refuse(f"--{key.replace('_', '-')} applies to {_HOW_TO_GET[kinds[0]]}")
    sampler = _READERS[kind](columns)
    if (options.as_of or options.until) and (
        "date" not in columns.used or "time" in columns.used or kind in ("checks", "paths")
    ):
        table.refuse("--as-of and --until end lives that are counted from dates, and these are not")
    if isinstance(sampler, LifeRecords) and "by" in columns.used and columns.is_open("cause"):
        _check_not_causes(columns, sampler)
    samples = {name: _sample(sampler, rows, name) for name, rows in groups.items()}
    if cause:
        assert isinstance(sampler, LifeRecords)
        if None not in groups:
            raise InputError("missing; with causes, fit one group of `by` at a time", "group")
        samples |= _causes(cause, sampler, groups[None])
    if all(isinstance(sample, str) for sample in samples.values()):
        table.refuse("no group can be fitted; for {!r}, {}".format(*next(iter(samples.items()))))
    return Records(kind, columns, samples, stresses)


def _sample(sampler: Sampler, rows: Ints, name: str | None) -> Sample | str:
    try:
        return sampler(rows)
    except InputError as error:
        if name is None or isinstance(error, BadRows):
            raise
        return f"{error.key}: {error.doubt if isinstance(error, Question) else error.problem}"


def _groups(columns: Columns) -> dict[str | None, Ints]:
    if not (column := columns.take("by")):
        return {None: np.arange(len(columns.table))}
    if columns.is_open("cause") and column.mentions(NAMES["cause"]):
        _ask_if_causes(columns, column)
    names, place = column.groups()
    if (wanted := columns.options.group) is not None:
        folded = [name.casefold() for name in names]
        if wanted.casefold() not in folded:
            columns.table.refuse(unknown("group", wanted, names))
        return {None: np.flatnonzero(place == folded.index(wanted.casefold()))}
    enforce("groups", len(names), f"groups in {column}", "split by another column")
    rows = np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1])
    return dict(zip(names, rows, strict=True))


def _check_not_causes(columns: Columns, records: LifeRecords) -> None:
    """Groups are causes if none of them holds both failures and survivors."""
    column, spans = columns.used["by"], records.spans
    group, running = column.levels[1][spans.row], np.isinf(spans.upper)
    failing, lasting = (np.bincount(group, side * spans.count) > 0 for side in (~running, running))
    if lasting.sum() == 1 and failing.sum() > 1 and not (failing & lasting).any():
        _ask_if_causes(columns, column)


def _ask_if_causes(columns: Columns, column: Column) -> None:
    ways = [
        Choice(
            "they are causes that compete in every unit", {"by": "none", "cause": column.handle}
        ),
        Choice("they are separate groups of units", {"cause": "none"}),
    ]
    doubt = (
        f"the values of {column} look like causes of failure, which --by would fit far too short"
    )
    columns.table.ask(doubt, ways)


def _causes(column: Column, records: LifeRecords, rows: Ints) -> dict[str | None, Sample | str]:
    """Each cause's sample, in which a unit that failed otherwise is one still running."""
    spans = records.spans
    failed = np.isfinite(spans.upper) & (spans.count > 0) & np.isin(spans.row, rows)
    if (vague := failed & ((spans.lower < spans.upper) | np.isfinite(spans.cutoff))).any():
        problem = "is not the exact, untruncated time that causes need; fit all causes together"
        column.table.refuse(f"the life in row {column.table.rows[spans.row[vague][0]]} {problem}")
    names, place = column.levels
    found = np.unique(place[spans.row[failed]]).tolist()
    enforce("groups", len(found), f"causes in {column}", "name another column")
    return {
        names[it] or NO_CAUSE: _sample(records.of_cause(place == it), rows, names[it])
        for it in found
    }
