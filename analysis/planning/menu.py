"""A scenario's options year by year, and the scenario that a choice among them gives."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fleetmc.sim.coupled.coupling import Coupling
from fleetmc.sim.coupled.dates import Span
from fleetmc.sim.coupled.options import Option
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.scenario import Scenario


class Choice(NamedTuple):
    """Both count from 0."""

    option: int
    year: int


Counts = Mapping[Choice, int]
"""A programme. It has no count of 0."""


class Menu:
    def __init__(self, scenario: Scenario) -> None:
        with located(source=scenario.source):
            self.scenario, self.coupling = scenario, _plannable(scenario)
            self.options, self._calendar = self.coupling.options, self.coupling.calendar
            starts = list(self._calendar.year_starts(scenario.horizon).values())
            self.years = list(map(Span, starts, [*starts[1:], scenario.horizon]))
            self.choices = [
                choice for place, it in enumerate(self.options) for choice in self._open(place, it)
            ]

    def year_name(self, year: int) -> int:
        return self._calendar.first_year + year

    def _open(self, place: int, option: Option) -> Iterator[Choice]:
        developed = self.coupling.programme.available | {
            it.entry.type: self.years[
                min(it.years[0] - self.year_name(0), len(self.years) - 1)
            ].start
            for it in self.options
            if it.action == "development"
        }
        if option.action == "development":
            others = [it.entry.type for it in self.options[:place] if it.action == option.action]
            if option.entry.type in {*self.coupling.programme.available, *others}:
                problem = f"{option.entry.type} would be developed twice; keep one entry or option"
                raise InputError(problem, f"{option.key}.type")
        earliest = 0.0 if option.newcomer is None else developed.get(option.newcomer, 0.0)
        years = [
            year
            for year, span in enumerate(self.years)
            if self.year_name(year) in option.years and span.start >= earliest
        ]
        if not years:
            last = self.year_name(len(self.years) - 1)
            problem = f"none of its years is both in the plan, which ends in {last}, and after"
            raise InputError(f"{problem} its type's development; change year or until", option.key)
        return (Choice(place, year) for year in years)

    def span(self, choice: Choice) -> Span:
        span = self.years[choice.year]
        return Span(span.start, span.start) if self.options[choice.option].at_once else span

    def _when(self, choice: Choice) -> dict[str, Any]:
        """In the plainest form that a plan's entry has for it."""
        calendar, span, year = self._calendar, self.span(choice), self.year_name(choice.year)
        begins_anyway = self.options[choice.option].action in ("development", "servers")
        if begins_anyway or span == calendar.years(year, None)[0]:
            return {"year": year}
        if span.end > span.start:  # the horizon cuts the year short
            return {"time": span.start, "until": span.end}
        if calendar.start:
            return {"date": max(calendar.start, datetime.date(year, 1, 1))}
        return {"time": span.start}

    def scenario_with(self, counts: Counts, **run: int) -> Scenario:
        """With these counts as entries after its own; `run` sets keys of [run].

        The options stay, as the scenario may name their states; but a type is developed only once.
        """
        plan, done = dict(self.scenario.tables["plan"]), set()
        for choice, count in sorted(counts.items()):
            option = self.options[choice.option]
            entry = self._when(choice) | dict(option.keys)
            if option.action == "development":
                done.add(choice.option)
            else:
                entry["count"] = count
            plan[option.action] = [*plan.get(option.action, ()), entry]
        plan["option"] = [it for place, it in enumerate(plan["option"]) if place not in done]
        values = {f"run.{key}": it for key, it in run.items()}
        return self.scenario.with_values({"plan": plan, **values})

    def scenario_with_all(self) -> Scenario:
        """Each option once, as early as it can be; so it has every state that any programme has."""
        first = {choice.option: choice for choice in reversed(self.choices)}
        try:
            return self.scenario_with(dict.fromkeys(first.values(), 1))
        except InputError as error:
            raise InputError(error.problem, self._option_key(error.key), error.source) from None

    def _option_key(self, key: str) -> str:
        """The key of an added entry as that of its option."""
        for action in {it.action for it in self.options}:
            own = [it for it in self.options if it.action == action]
            for place, option in enumerate(own, len(getattr(self.coupling.plan, action)) + 1):
                if f"{key}.".startswith(entry := f"plan.{action}.{place}."):
                    return f"{option.key}.{key[len(entry) :]}".rstrip(".")
        return key


def _plannable(scenario: Scenario) -> Coupling:
    coupling = scenario.coupling
    if not (coupling and coupling.requirements):
        fix = "say what each year must achieve, as in [plan.require] ready = 1000"
        raise InputError(f"missing; {fix}", "plan.require")
    if not coupling.options:
        fix = 'say what may be chosen, as in [[plan.option]] action = "purchase"'
        raise InputError(f"missing; {fix}, or check the plan as it is with `run`", "plan.option")
    floors = {it.type for it in coupling.requirements if it.measure == "ready"}
    if not floors and any(it.action == "retirement" for it in coupling.options):
        problem = "with no floor on ready units, the cheapest programme may retire them all"
        raise InputError(f"missing; {problem}, so give one", "plan.require.ready")
    return coupling
