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
from fleetmc.sim.errors import InputError

_KINDS = {"lives": "lives", "checks": "pass or fail results", "paths": "degradation paths"}


class Fits(Viewable, results.Fits):
    """The fitted `laws`, best first, and the best as a `life` for a scenario."""

    groups: Mapping[str, "Fits"]

    @property
    def fits(self) -> list[Json]:
        """The `laws`, and then the `unfitted` ones, as the JSON gives them."""
        return self.to_dict().get("fits", [])

    @property
    def life(self) -> Json:
        """The best law, as a value for a scenario's `life`."""
        if self.groups:
            raise InputError("each group has its own law; take it from `groups[NAME].life`")
        if not self.laws:
            reason = self.reason or next(iter(self.unfitted.values()))
            raise InputError(f"no law could be fitted; {reason}")
        return {"law": self.laws[0].law, **self.laws[0].parameters}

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
        columns = ", ".join(f"{role} = {name!r}" for role, name in read.columns.items())
        sections: Sections = {
            "The records": [
                f"{self.file}: {read.rows:,} rows of {_KINDS[read.kind]} ({read.form})",
                f"Columns: {columns}{in_time_unit(self.time_unit)}",
                Picture("fit", lambda: fit_figure(self), "The laws against what the records show."),
            ]
        }
        if self.groups:
            answer = [f"The records of {len(self.groups)} groups were fitted apart."]
            for name, group in self.groups.items():
                answer.append(f"{name}: {' '.join(group._answer())}")
                notes = map(Note, group._cautions())
                sections[f"{read.columns['by']}: {name}"] = [*group._tables(), *notes]
        else:
            answer, sections["The fit"] = list(self._answer()), list(self._tables())
        title, cautions = f"fleetmc fit: {self.file}", read.notes + self._cautions()
        return Document(title, answer, sections, cautions, inputs=inputs)

    @property
    def _level(self) -> str:
        return f"{100 * self.confidence:g} % interval"

    def _cautions(self) -> list[str]:
        return [*(self.notes or ()), *(self.scenario.notes if self.scenario else ())]

    def _answer(self) -> Iterator[str]:
        if not self.laws:
            yield "No law could be fitted to these records."
            return
        best = self.laws[0]
        life, target = best.gamma_percent_life, best.target_interval
        yield f"The {best.law} law fits best, with {settings(best.parameters, '.4g')}."
        yield f"{life.percent:g} % of units last to {self._in_words(life)}."
        if not self.group:
            yield f"Reliability falls to {target.reliability:g} after {self._in_words(target)}."
        if interval := self.scenario and self.scenario.best_interval:
            edge = " That is at the edge of the search, so the true best may lie beyond it."
            text = f"The best {interval.key} is {self._in_words(interval)}."
            yield text + edge if interval.at_edge else text

    def _in_words(self, found: Interval) -> str:
        estimate, ends = _cells(found)
        return f"{estimate} ({self._level} {ends})"

    def _tables(self) -> Iterator[Block]:
        if self.counts is None:
            yield f"Not fitted: {self.reason}"
            return
        counts = (f"{kind.replace('_', '-')} {n:,}" for kind, n in self.counts.items() if n)
        yield f"Found: {', '.join(counts)}"
        if self.laws:
            header = ["law", "parameters", "log-likelihood", "AIC", "fit p"]
            yield Table(header, list(map(_ranked, self.laws)), left=2)
        yield from (f"{law}: {reason}" for law, reason in self.unfitted.items())
        if self.laws:
            header = [f"best: {self.laws[0].law}", "estimate", self._level]
            yield Table(header, list(self._details(self.laws[0])))
            yield from ("For a scenario:", str(self.life_line))

    def _details(self, best: LawFit) -> Iterator[list[str]]:
        for key, value in best.parameters.items():
            yield [key, *_cells(Interval(value, best.intervals[key]))]
        for key, value in (best.process or {}).items():
            yield [f"readings' {key}", number(value), ""]
        life, target = best.gamma_percent_life, best.target_interval
        yield [f"life that {life.percent:g} % survive", *_cells(life)]
        yield [f"interval for reliability {target.reliability:g}", *_cells(target)]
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
    test = "<0.001" if _p_value(fit) < 0.001 else number(_p_value(fit), ".3f")
    return [fit.law, keys, number(fit.log_likelihood, ".4f"), number(fit.aic, ".2f"), test]


def _cells(found: Interval, form: str = ".6g") -> tuple[str, str]:
    ends = (format(end, form) if math.isfinite(end) else "no bound" for end in found.interval)
    estimate = "never" if found.estimate == math.inf else number(found.estimate, form)
    return estimate, " to ".join(ends)
