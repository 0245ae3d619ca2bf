"""What `fit` returns."""

import math
from collections.abc import Iterator, Mapping

from fleetmc.analysis.fitting import results
from fleetmc.analysis.fitting.results import Interval, LawFit
from fleetmc.analysis.record import Json
from fleetmc.present.document import Block, Document, Note, Picture, Sections, Table
from fleetmc.present.plots.fits import fit_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.wording import in_time_unit, number, settings

_KINDS = {
    "lives": "lives",
    "repairs": "repeated failures",
    "checks": "pass or fail results",
    "paths": "degradation paths",
}
_COEFFICIENTS = {
    "arrhenius": "activation energy, eV",
    "power": "exponent of the life",
    "linear": "change of ln life per unit",
}


class Fits(Viewable, results.Fits):
    """The fitted `laws`, best first, and the best as a `life` for a scenario."""

    groups: Mapping[str, "Fits"]

    @property
    def fits(self) -> list[Json]:
        """The `laws`, and then the `unfitted` ones, as the JSON gives them."""
        return self.to_dict().get("fits", [])

    def records(self) -> Rows:
        return [
            ({} if group.group is None else {"group": group.group})
            | {"law": fit.law, "log_likelihood": fit.log_likelihood, "aic": fit.aic}
            | {"fit_p": _p_value(fit), **fit.parameters}
            for group in self.groups.values() or [self]
            for fit in group.laws
        ]

    def view(self) -> Document:
        read, inputs = self.read, self.given_scenario.to_toml if self.given_scenario else None
        sections: Sections = {
            "The records": [
                f"{self.file}: {read.rows:,} rows of {_KINDS[read.kind]} ({read.form})",
                f"Columns: {read.roles}{in_time_unit(self.time_unit)}",
                Picture("fit", lambda: fit_figure(self), "The laws against what the records show."),
            ]
        }
        if self.groups:
            answer = [f"The records of {len(self.groups)} groups were fitted apart."]
            splitting = read.columns.get("cause") or read.columns["by"]
            if "cause" in read.columns:
                answer, sections["All causes"] = list(self._answer()), list(self._tables())
            for name, group in self.groups.items():
                answer.append(f"{name}: {' '.join(group._answer())}")
                notes = map(Note, group._cautions())
                sections[f"{splitting}: {name}"] = [*group._tables(), *notes]
        else:
            answer, sections["The fit"] = list(self._answer()), list(self._tables())
        title, cautions = f"fleetmc fit: {self.file}", read.notes + self._cautions()
        return Document(title, answer, sections, cautions, inputs=inputs)

    @property
    def _level(self) -> str:
        return f"{100 * self.confidence:g} % interval"

    def _cautions(self) -> list[str]:
        return [*(self.notes or ()), *(self.scenario.notes if self.scenario else ())]

    @property
    def _best(self) -> LawFit | None:
        return self.all_causes or next(iter(self.laws), None)

    def _answer(self) -> Iterator[str]:
        if not (best := self._best):
            yield (
                f"No life is given: {self.reason}."
                if self.groups
                else "No law could be fitted to these records."
            )
            return
        life = best.gamma_percent_life
        levels = {each.column: each.at for each in self._stresses}
        where = f" at {settings(levels, 'g')}" if levels else ""
        if self.all_causes:
            yield f"A unit fails at the first of {len(self.groups)} causes{where}."
        elif best.crossings and not best.crossings.agrees:
            yield f"The {best.law} law does not fit the readings' crossings; do not rely on it."
        else:
            yield f"The {best.law} law fits best{where}, with {settings(best.parameters, '.4g')}."
        alone = "With no other cause, " if self.group and "cause" in self.read.columns else ""
        yield f"{alone}{life.percent:g} % of units last to {self._in_words(life)}."
        if checks := self.check_interval:
            adjusted = f"{100 * checks.adjust_share:.3g} %" if checks.adjust_share else "none"
            yield (
                f"For {100 * checks.reliability:g} % to come in sound, check every "
                f"{self._in_words(checks)}, if {adjusted} of those that pass are adjusted."
            )
        if interval := self.scenario and self.scenario.best_interval:
            edge = " That is at the edge of the search, so the true best may lie beyond it."
            text = f"The best {interval.key} is {self._in_words(interval)}."
            yield text + edge if interval.at_edge else text

    @property
    def _stresses(self) -> list[results.StressEffect]:
        fits = next(iter(self.groups.values()), self)
        return (fits.laws[0].stress if fits.laws else None) or []

    def _in_words(self, found: Interval) -> str:
        estimate, ends = _cells(found)
        return f"{estimate} ({self._level} {ends})"

    def _tables(self) -> Iterator[Block]:
        if self.counts is None:
            yield f"Not fitted: {self.reason}"
            return
        yield f"Found: {self.found}"
        if self.laws:
            header = ["law", "parameters", "log-likelihood", "AIC", "fit p"]
            header += ["crossings p"] if any(it.crossings for it in self.laws) else []
            yield Table(header, [_ranked(it)[: len(header)] for it in self.laws], left=2)
        yield from (f"{law}: {reason}" for law, reason in self.unfitted.items())
        if best := self._best:
            yield Table([f"best: {best.law}", "estimate", self._level], list(self._details(best)))
        if self.repeats:
            yield from _repeats(self.repeats)
        if best:
            times = self.repeats and self.repeats.repair_times
            yield from ("For a scenario:", str(self.life_line), *([times.repair] if times else []))

    def _details(self, best: LawFit) -> Iterator[list[str]]:
        for key, value in best.parameters.items():
            yield [key, *_cells(Interval(value, best.intervals[key]))]
        for each in best.stress or ():
            yield [f"{each.column}: {_COEFFICIENTS[each.relation]}", *_cells(each)]
        for key, value in (best.process or {}).items():
            yield [f"readings' {key}", number(value), ""]
        life, target = best.gamma_percent_life, best.target_interval
        yield [f"life that {life.percent:g} % survive", *_cells(life)]
        yield [f"age that {100 * target.reliability:g} % of new units reach", *_cells(target)]
        if checks := self.check_interval:
            yield [f"interval for reliability {checks.reliability:g} at checks", *_cells(checks)]
        if effect := self.scenario:
            yield [f"readiness of {effect.name}", *_cells(effect.readiness, ".5f")]
            if (interval := effect.best_interval) and effect.best_readiness:
                edge = ", at the edge of the search" if interval.at_edge else ""
                yield [f"best {interval.key} (now {interval.given:g}{edge})", *_cells(interval)]
                yield ["readiness at the best", *_cells(effect.best_readiness, ".5f")]


def _p_value(fit: LawFit) -> float:
    return fit.goodness_of_fit.p_value if fit.goodness_of_fit else math.nan


def _ranked(fit: LawFit) -> list[str]:
    keys = ", ".join(f"{key} {value:.6g}" for key, value in fit.parameters.items() if value)
    tests = [_p_value(fit), fit.crossings.p_value if fit.crossings else math.nan]
    sizes = number(fit.log_likelihood, ".4f"), number(fit.aic, ".2f")
    return [fit.law, keys, *sizes, *map(_as_p, tests)]


def _as_p(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, ".3f")


def _repeats(repeats: results.Repeats) -> Iterator[Block]:
    count = repeats.mean_cumulative_count
    places = sorted({round((len(count.time) - 1) * part / 5) for part in range(1, 6)})
    columns = count.time, count.mean, count.standard_error
    rows = [[number(column[place], ".4g") for column in columns] for place in places]
    yield Table(["age", "mean failures per unit", "standard error"], rows)
    if trend := repeats.trend:
        way = "failures come faster" if trend.statistic > 0 else "failures come slower"
        verdict = f"{way} with age" if trend.p_value < 0.05 else "none is shown"
        figures = f"z = {trend.statistic:.2f}, p {_as_p(trend.p_value)}"
        yield f"Trend: {verdict} ({trend.test} test, {figures})"
    if times := repeats.repair_times:
        yield f"Repair times: {times.count:,}, mean {times.mean:.4g}, median {times.median:.4g}"


def _cells(found: Interval, form: str = ".6g") -> tuple[str, str]:
    ends = (format(end, form) if math.isfinite(end) else "no bound" for end in found.interval)
    estimate = "never" if found.estimate == math.inf else number(found.estimate, form)
    return estimate, " to ".join(ends)
