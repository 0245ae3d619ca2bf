"""What `plan` returns."""

from collections.abc import Iterator, Mapping, Sequence

from fleetmc.analysis.record import plain
from fleetmc.analysis.studies import plan
from fleetmc.present.document import Block, Document, Sections, Table
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.views import coupled, requirements
from fleetmc.present.wording import amount, counted
from fleetmc.present.workbook import Sheet
from fleetmc.sim.errors import listed

_VERBS = {
    "purchase": "buy",
    "modernization": "modernise",
    "retirement": "retire",
    "development": "develop",
    "servers": "servers of",
}


class Plan(Viewable, plan.Plan):
    """The programme's `actions`, what it would `spend`, and whether the requirements are `met`."""

    def records(self) -> Rows:
        return [dict(vars(it)) for it in self.actions]

    def sheets(self) -> Mapping[str, Sheet]:
        forecast, view = self.forecast, self.view()
        bands = forecast.series | {
            f"{name}.{key}": it
            for name, own in self.queues.items()
            for key, it in own.series.items()
        }
        columns = {
            name + suffix: values
            for name, band in bands.items()
            for suffix, values in (("", band.mean), (" low", band.low), (" high", band.high))
            if values
        }
        years: dict[str, Sequence[object]] = {
            "year": list(self._spending()),
            **self._counts(),
            "spend": [*self._spending().values()],
        }
        return {
            "programme": _sheet(years),
            "requirements": Sheet([it.to_dict() for it in self.requirements], {"chance": "0%"}),
            "spending": _sheet({"period": forecast.period, **(forecast.accounts or {})}),
            "forecast": _sheet({"period": forecast.period, **columns}),
            "summary": _sheet({"summary": [*view.answer, *view.notes, self._method()]}),
        }

    def view(self) -> Document:
        heading = "The programme" if self.met else "The nearest programme"
        sections: Sections = {heading: list(self._programme()), **coupled.sections(self.summary)}
        screen = [*sections[heading], *sections["Requirements"]]
        facts = {"Simulated": self._method(), "File": self.file}
        title, inputs = f"fleetmc plan: {self.scenario.source}", self.given_scenario.to_toml
        answer = list(self._answer())
        return Document(title, answer, sections, self.notes, facts, inputs, screen=screen)

    def _method(self) -> str:
        return (
            f"{counted(self.simulations, 'run')} of {self.replications:,} replications; "
            f"the figures are from the last, on the fresh seed {self.seed}"
        )

    def _spending(self) -> dict[int, float]:
        """By year."""
        years = dict.fromkeys((int(it.year) for it in self.requirements), 0.0)
        if spend := self.forecast.series.get("spend"):
            for period, money in zip(self.forecast.period, spend.mean, strict=True):
                year = int(period.partition("-")[0]) if self.forecast.step != "time" else min(years)
                years[year] += money
        return years

    def _counts(self) -> dict[str, list[int]]:
        """For each option that is used, its count in each year."""
        names = {it.option: _words(it) for it in sorted(self.actions, key=lambda it: it.option)}
        counts = {(it.option, it.year): it.count for it in self.actions}
        return {
            f"{name} (option {option})" if list(names.values()).count(name) > 1 else name: [
                counts.get((option, year), 0) for year in self._spending()
            ]
            for option, name in names.items()
        }

    def _programme(self) -> Iterator[Block]:
        columns = {"year": list(map(str, self._spending()))}
        for name, counts in self._counts().items():
            form = "+," if name.startswith(_VERBS["servers"]) else ","
            developing = name.startswith(_VERBS["development"])
            columns[name] = [
                "" if not it else "yes" if developing else f"{it:{form}}" for it in counts
            ]
        yield Table.of(columns | {"all spending": map(amount, self._spending().values())})
        if self.binding:
            rows = [[it.limit, _years(it.years)] for it in self.binding]
            yield Table(["limit that binds", "tight in"], rows, left=2)

    def _answer(self) -> Iterator[str]:
        cost = amount(self.spend)
        if self.discounted_spend is not None:
            cost += f", or {amount(self.discounted_spend)} discounted"
        if self.met:
            yield f"The cheapest programme found meets every requirement, and spends {cost}."
            yield from () if self.actions else ["It uses none of the options."]
        else:
            year = requirements.years([str(self.first_failing_year)])
            yield f"No programme was found that meets the requirements; {year} fails first."
            yield self._remedy()
            yield f"The nearest programme spends {cost}."
        if self.gap is not None:
            yield f"The lower bound is {amount(self.lower_bound)}, which is {self.gap:.2%} less."
        yield from list(requirements.outcome(self.requirements))[self.met :]
        if self.met and (least := min(self.requirements, key=lambda it: it.chance)).chance < 1:
            year = requirements.years([least.year])
            yield (
                f"Least sure is the limit on {least.measure} in {year}: "
                f"a real future keeps it with chance {least.chance:.0%}."
            )

    def _remedy(self) -> str:
        if self.further_budget is None:
            return "No limit on spending is the cause; relax a requirement, or widen the options."
        over = max(it.value - it.limit for it in self.requirements if it.measure.endswith("spend"))
        margin = self.further_budget - over
        part = f", of which {amount(margin)} is a margin for chance" if margin > over / 100 else ""
        if isinstance(self.least_budget, float):
            return f"The least budget that would do is {self.least_budget:,.10g} a year{part}."
        return f"Each yearly limit on spending must rise by {self.further_budget:,.10g}{part}."


def _words(action: plan.Action) -> str:
    age = f" up to age {action.up_to_age:g}" if action.up_to_age else ""
    into = f" into {action.into}" if action.into else ""
    return f"{_VERBS[action.action]} {action.workshop or action.type or 'units'}{age}{into}"


def _years(years: list[int]) -> str:
    whole = len(years) > 2 and years[-1] - years[0] == len(years) - 1
    return f"{years[0]} to {years[-1]}" if whole else listed(map(str, years))


def _sheet(columns: Mapping[str, Sequence[object]]) -> Sheet:
    rows = zip(*map(plain, columns.values()), strict=True)
    return Sheet([dict(zip(columns, row, strict=True)) for row in rows])
