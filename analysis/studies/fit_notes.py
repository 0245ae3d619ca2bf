"""What a user should hear about how a table was read, and before trusting its fit."""

from collections.abc import Iterator

import numpy as np

from fleetmc.analysis.fitting.lives import Lives
from fleetmc.analysis.fitting.paths import EQUAL_RATES, Paths
from fleetmc.analysis.fitting.reading.records import Records
from fleetmc.analysis.fitting.results import LawFit, Repeats
from fleetmc.analysis.fitting.sample import Sample
from fleetmc.sim.errors import listed, shown
from fleetmc.sim.tables import Column
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import OTHER, Meaning
from fleetmc.sim.tables.questions import as_flags

_POOR_FIT = 0.01
_CLOSE_AIC = 2.0
_FEW_FAILURES = 10
_MOST_GROUPS_TO_SUGGEST = 12


def reading_notes(records: Records) -> list[str]:
    columns, options = records.columns, records.columns.options
    notes = [*columns.table.notes, *columns.unused_note()]
    notes += filter(
        None,
        (
            _pooled(records, column)
            for column in columns.table.columns
            if column not in columns.used.values()
        ),
    )
    worded = (it for it in columns.used.values() if columns.means and len(it.different) < 1000)
    absent = columns.means.keys() - {word for it in worded for word in it.words.values()}
    if names := listed(
        shown(it)
        for it in sorted(absent - {OTHER, "adjusted"})
        if columns.means[it] != Meaning.SKIP
    ):
        notes.append(f"No column in use holds {names}, which --means explains.")
    if columns.table.skipped and options.skip_bad_rows:
        notes.append(
            "If the rows left out are unlike the rest, as survivors are, the fit is biased."
        )
    if records.kind != "checks":
        return notes
    if not (options.false_failure or options.undetected_failure):
        return [
            *notes,
            "Checks are taken to be free of error; see --false-failure and --undetected-failure.",
        ]
    return [
        *notes,
        f"Checks reject a sound unit with probability {options.false_failure:g}, "
        f"and pass a failed one with probability {options.undetected_failure:g}.",
    ]


def _pooled(records: Records, column: Column) -> str | None:
    """What an unused column's values may stand for, and the option that tells them apart."""
    kinds, size = len(column.different), len(column.table)
    if kinds < 2:
        return None
    stress = column.mentions(words.STRESS) and column.holds_numbers() and not column.empty.any()
    if stress and (records.kind != "checks" or kinds <= _MOST_GROUPS_TO_SUGGEST):
        relation = "arrhenius" if column.mentions(words.TEMPERATURE) else "power"
        flags = as_flags({"stress": f"{column.handle}:{relation}", "at": f"{column.handle}=VALUE"})
        return (
            f"The levels of {column} are pooled, so if it is a stress this law holds at none of "
            f"them; {flags} gives the law at one, and --by fits each apart."
        )
    if kinds > min(
        _MOST_GROUPS_TO_SUGGEST, size / 5 if not column.mentions(words.NAMES["cause"]) else size - 1
    ):
        return None
    if column.mentions(words.NAMES["cause"]) and records.kind in ("lives", "repairs"):
        return f"The causes in {column} are pooled; --cause with that name fits each."
    if "by" in records.columns.used or column.empty.any():
        return None
    return f"The {kinds} values of {column} are pooled; --by with that name fits each apart."


def fit_cautions(records: Records, sample: Sample, laws: list[LawFit], last: float) -> list[str]:
    """`last` is the age at which the records end."""
    best, counts, notes = laws[0], sample.counts, []
    failures = sum(counts.get(key, 0) for key in ("failures", "left_censored", "interval_censored"))
    of_readings = isinstance(sample.evidence, Paths) and (best.process or best.law == "drift")
    if (check := best.crossings) and not check.agrees:
        notes.append(
            f"{best.law} does not fit the crossings: by {check.time:.4g}, {check.observed:,} had "
            f"reached the limit where it expects {check.expected:.3g}. Do not rely on its lives; "
            "try the other laws, or one such as --law lognormal on the crossings alone."
        )
    if failures < _FEW_FAILURES and not of_readings:
        notes.append(f"With only {failures} failed, the intervals and the ranking are rough.")
    if (test := best.goodness_of_fit) and test.p_value < _POOR_FIT:
        advice = "look at the plot, and whether the records mix types or causes of failure"
        if test.test == EQUAL_RATES:
            advice = "units drift at different rates, so lives will spread more; see --law fan"
        notes.append(f"{best.law} fits poorly (p below {_POOR_FIT:g}): {advice}.")
    rivals = (it for it in laws[1:] if abs(it.aic - best.aic) < _CLOSE_AIC)
    if close := [it.law for it in rivals if not it.crossings or it.crossings.agrees]:
        notes.append(
            f"The records hardly tell {best.law} from {', '.join(close)}; "
            "only the limits of the time between checks allow for that choice."
        )
    if best.target_interval.estimate > last:
        notes.append(f"The records end at {last:.4g}; times beyond that are extrapolated.")
    if isinstance(sample.evidence, Lives) and sample.evidence.window:
        notes.append(
            "Units that outlast the cutoff are not on record, so their share rests on the law."
        )
    return [*notes, *_stress_cautions(records, sample, best)]


def _stress_cautions(records: Records, sample: Sample, best: LawFit) -> Iterator[str]:
    for stress in records.stresses:
        low, high = (end(stress.levels[sample.rows]) for end in (np.min, np.max))
        if not low <= stress.at <= high:
            yield (
                f"{stress.column!r} was tested from {low:g} to {high:g}, so the law at "
                f"{stress.at:g} rests on the {stress.relation} relation holding beyond that."
            )
    if (test := best.stress_relation) and test.p_value < _POOR_FIT:
        yield (
            f"The lives do not follow the relation to stress (p below {_POOR_FIT:g}); "
            "--by shows each level apart."
        )


def trend_cautions(repeats: Repeats | None) -> list[str]:
    if not (
        repeats
        and repeats.repair == "perfect"
        and repeats.trend
        and repeats.trend.p_value < _POOR_FIT
    ):
        return []
    way = "shorter" if repeats.trend.statistic > 0 else "longer"
    return [f"Each unit's lives grow {way}, so its repairs are not perfect; see --repair minimal."]
