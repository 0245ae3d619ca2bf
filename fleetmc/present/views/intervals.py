"""What `intervals` returns."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields

from fleetmc.analysis.intervals import results
from fleetmc.analysis.intervals.lab_scenario import lab_scenario
from fleetmc.analysis.intervals.periods import in_words
from fleetmc.analysis.intervals.results import ModelInterval
from fleetmc.analysis.record import Record
from fleetmc.present.document import Block, Document, Picture, Sections, Table
from fleetmc.present.plots.intervals import intervals_figure, workload_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.views.intervals_method import aim, method
from fleetmc.present.wording import counted, number
from fleetmc.present.workbook import Sheet
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.version import VERSION

_ON_SCREEN, _MOST_ASSETS = 10, 25
_SHARES = ("reliability", "chance_of_meeting", "weight", "confidence", "share", "out_of_tolerance")


class Intervals(Viewable, results.Intervals):
    """A lab's `models` with their intervals, its `assets` with their dates, and its `workload`."""

    @property
    def scenario(self) -> Scenario:
        """The lab at the recommended intervals, for `run`."""
        return Scenario(lab_scenario(self), self.file)

    def records(self) -> Rows:
        return [_row(it) | {"life": _law(it)} for it in self.models]

    def sheets(self) -> Mapping[str, Sheet]:
        facts = {"Made": self._made, "Export": self._source, "Columns": self.read.roles}
        steps = [*facts.items(), *(("Answer", it) for it in self._answer())]
        steps += [("Warning", it) for it in self.notes] + [
            ("Reading", it) for it in self.read.notes
        ]
        tables = {
            "models": self.records(),
            "assets": list(map(_row, self.assets)),
            "workload": list(map(_row, self.workload)),
            "method": [{"step": k, "text": it} for k, it in [*steps, *method(self).items()]],
        }
        return {name: Sheet(rows, _formats(rows[0])) for name, rows in tables.items()}

    def view(self) -> Document:
        reading = [self._source, f"Columns: {self.read.roles}"]
        sections: Sections = {
            "Decisions": [
                self._decisions(self.models),
                Picture("intervals", lambda: intervals_figure(self), "The models with most units."),
            ],
            "What changes": [self._changes()],
            "Work by month": [Picture("workload", lambda: workload_figure(self)), self._months()],
            "What each interval rests on": [self._evidence()],
            "Assets": list(self._assets()),
            "Backtest": list(self._backtest()),
            "How the export was read": [*reading, *self.read.notes],
            "Method": [f"{step}. {text}" for step, text in method(self).items()],
        }
        by_change = sorted(self.models, key=_change, reverse=True)
        screen: list[Block] = [*reading, self._assumed(), *self.read.notes[: self.remarks][:5]]
        screen.append(self._decisions(by_change[:_ON_SCREEN]))
        more = f"These {_ON_SCREEN} of {len(by_change):,} models change most. "
        rest = "--report and --out have the rest, the due dates and all assumptions."
        screen.append(more + rest if len(by_change) > _ON_SCREEN else rest)
        title = f"Calibration intervals as of {self.as_of}. {self._made}"
        return Document(title, list(self._answer()), sections, self.notes, screen=screen)

    @property
    def _made(self) -> str:
        return f"Made on {datetime.date.today()} by fleetmc {VERSION}"

    @property
    def _source(self) -> str:
        size = f"{self.read.rows:,} rows, {len(self.assets):,} assets in use"
        return f"{self.file} ({self.read.form}): {size}, as of {self.as_of}"

    def _assumed(self) -> str:
        shares = [(it.adjust_share * it.checks, it.checks) for it in self.models]
        adjusted, checks = map(sum, zip(*shares, strict=True))
        errors = f"α = {self.false_failure:g} and β = {self.undetected_failure:g}"
        share = _percent(adjusted / checks, 0)
        return f"Assumed: {share} of passes are adjusted; checks have {errors}."

    def _answer(self) -> Iterator[str]:
        ratios = [it.recommended_days / it.current_days for it in self.models if it.units]
        shorter, longer = sum(it < 0.98 for it in ratios), sum(it > 1.02 for it in ratios)
        goal = f"Within {self.budget:,.0f} hours a year" if self.budget else f"For {aim(self)}"
        kept = len(ratios) - shorter - longer
        changes = f"shorten {counted(shorter, 'interval')}, lengthen {longer:,} and keep {kept:,}"
        yield f"{goal}: {changes}."
        new, old = self.recommended, self.current
        key = "end_of_period_reliability" if self.basis == "end" else "average_reliability"
        least = "at least " if all(it.best_days is None for it in self.models) else ""
        then, now = (_percent(getattr(it, key)) for it in (new, old))
        share = f"{least}{then} in tolerance (now {least}{now})"
        work = f"{new.checks_per_year:,.0f} checks a year (now {old.checks_per_year:,.0f})"
        if new.technicians is not None:
            work += (
                f", {new.hours_per_year:,.0f} hours and {counted(new.technicians, 'technician')}"
            )
            work += f" (now {old.technicians:,})"
        yield f"That gives {share}, for {work}."
        if self.budget and (short := sum(it.reliability < self.target for it in self.models)):
            yield f"The target of {aim(self)} is missed by {counted(short, 'model')}."
        flags = [it.flag for it in self.assets]
        backlog = f", {new.overdue_hours:,.0f} hours of work" if new.overdue_hours else ""
        yield (
            f"Due at once: {counted(new.overdue, 'asset')}{backlog}. Failing far more than their "
            f"model: {flags.count('fails more'):,}; far less: {flags.count('fails less'):,}."
        )
        yield self._backtest_line()

    def _backtest_line(self) -> str:
        if not (lab := self.backtest.lab):
            return f"Backtest: inconclusive, as {self.backtest.reason}."
        seen, foretold = (_percent(it / lab.checks) for it in (lab.passes, lab.expected))
        error = f"{100 * lab.deviation / lab.checks:.1f}"
        figures = f"{seen} passed last year, and earlier years foretell {foretold} ± {error}"
        return f"Backtest: {self.backtest.verdict}; {figures}."

    def _decisions(self, models: Sequence[ModelInterval]) -> Table:
        columns = {
            "model": [it.model for it in models],
            "rests on": [it.rests_on for it in models],
            "units": [f"{it.units:,}" for it in models],
            "passed": [_percent(it.observed_reliability) for it in models],
            "now": [in_words(it.current_days) for it in models],
            "adopt": [it.recommended for it in models],
            "reliability": [_percent(it.reliability) for it in models],
            f"best, days ({100 * self.confidence:g} % limits)": list(map(_best, models)),
            "A3": [number(it.a3_days, ",.0f") for it in models],
        }
        return Table.of(columns, left=2)

    def _changes(self) -> Table:
        def both(key: str, form: str) -> list[str]:
            values = (getattr(it, key) for it in (self.current, self.recommended))
            return [_percent(it) if form == "%" else number(it, form) for it in values]

        rows = [
            ["in tolerance when they come in", *both("end_of_period_reliability", "%")],
            ["in tolerance at any moment", *both("average_reliability", "%")],
            ["checks a year", *both("checks_per_year", ",.0f")],
            ["hours a year", *both("hours_per_year", ",.0f")],
            ["technicians", *both("technicians", ",.0f")],
            ["assets due at once", *both("overdue", ",.0f")],
        ]
        return Table(
            ["in the long run", "present", "recommended"], [it for it in rows if it[1] != "-"]
        )

    def _months(self) -> Table:
        forms = {"checks": ",.0f", "hours": ",.0f", "technicians": ".1f"}
        forms |= {"current_checks": ",.0f", "current_hours": ",.0f"}
        columns = {
            key.replace("current_", "present "): [
                number(getattr(it, key), form) for it in self.workload
            ]
            for key, form in forms.items()
        }
        return Table.of({"month": [it.period for it in self.workload]} | columns)

    def _evidence(self) -> Table:
        models = self.models
        columns = {
            "model": [it.model for it in models],
            "class": [it.model_class or "" for it in models],
            "life, days": list(map(_law, models)),
            "checks": [f"{it.checks:,}" for it in models],
            "failures": [f"{it.failures:,}" for it in models],
            "adjusted": [_percent(it.adjust_share, 0) for it in models],
            "own weight": [_percent(it.own_weight, 0) for it in models],
            "meets target": [_percent(it.chance_of_meeting, 0) for it in models],
            "A3 passes": [f"{it.a3_passes:,} of {it.a3_checks:,}" for it in models],
            "A3 Q": [number(it.a3_confidence, ".2f") for it in models],
        }
        return Table.of(columns, left=3)

    def _assets(self) -> Iterator[Block]:
        flagged = sorted((it for it in self.assets if it.flag), key=lambda it: -it.failures)
        risky = sorted(self.assets, key=lambda it: -(it.out_of_tolerance or 0))
        for assets, words in (
            (flagged, f"Far more or fewer failures than their model ({len(flagged):,}):"),
            (risky, f"The likeliest to be out of tolerance on {self.as_of}:"),
        ):
            shown = assets[:_MOST_ASSETS]
            columns = {
                "asset": [it.asset for it in shown],
                "model": [it.model for it in shown],
                "flag": [it.flag or "" for it in shown],
                "failures": [f"{it.failures} of {it.checks}" for it in shown],
                "expected": [number(it.expected_failures, ".1f") for it in shown],
                "last check": [str(it.last_check) for it in shown],
                "next due": [str(it.next_due) for it in shown],
                "out of tolerance": [_percent(it.out_of_tolerance, 0) for it in shown],
            }
            if shown:
                yield words
                yield Table.of(columns, left=3)
        yield "The workbook lists every asset."

    def _backtest(self) -> Iterator[Block]:
        yield self._backtest_line()
        if self.backtest.models:
            each = self.backtest.models
            columns = {
                "model": [it.model for it in each],
                f"checks from {self.backtest.since}": [f"{it.checks:,}" for it in each],
                "passed": [f"{it.passes:,}" for it in each],
                "foretold": [f"{it.expected:,.1f} ± {it.deviation:.1f}" for it in each],
                "p": [f"{it.p_value:.3f}" for it in each],
            }
            yield Table.of(columns)


def _row(record: Record) -> dict[str, object]:
    return {key.name: getattr(record, key.name) for key in fields(record)}


def _formats(row: Mapping[str, object]) -> dict[str, str]:
    forms = {key: "#,##0.0" for key in row if "hours" in key or "per_year" in key}
    forms |= {key: "#,##0" for key in row if key.endswith("_days")}
    forms |= {"technicians": "0.0", "expected_failures": "0.0"}
    return forms | {key: "0.0%" for key in row if key.endswith(_SHARES)}


def _law(model: ModelInterval) -> str:
    keys = (f"{key} {it:.4g}" for key, it in model.life.items() if key != "law")
    return f"{model.life['law']}: {', '.join(keys)}"


def _change(model: ModelInterval) -> float:
    return abs(model.checks_per_year - model.current_checks_per_year) * (model.hours_per_check or 1)


def _best(model: ModelInterval) -> str:
    low = number(model.low_days, ",.0f")
    if model.best_days is None:
        return f"over {low}"
    limits = f"over {low}" if model.high_days is None else f"{low} to {model.high_days:,.0f}"
    return f"{model.best_days:,.0f} ({limits})"


def _percent(share: float | None, digits: int = 1) -> str:
    return "-" if share is None else f"{100 * share:.{digits}f} %"
