"""What `optimize` returns."""

import math
from collections.abc import Iterator

from fleetmc.analysis.studies import optimize
from fleetmc.present import wording
from fleetmc.present.document import Block, Document, Picture, Sections, Table
from fleetmc.present.plots.optima import optimum_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.views.summary import model_picture
from fleetmc.present.wording import number, numbers, setting, settings

_BOUNDS = {"low": "on its low bound", "high": "on its high bound", "validity": "at its valid limit"}


class Optimum(Viewable, optimize.Optimum):
    """The best `parameters`, with their `measures` and the `scenario` that has them."""

    def records(self) -> Rows:
        return [
            {"key": key, "given": self.given.parameters[key], "optimum": value}
            | ({"rounded": self.rounded.parameters[key]} if self.rounded else {})
            | dict(zip(("flat_low", "flat_high"), self.ranges.get(key, ()), strict=False))
            for key, value in self.parameters.items()
        ]

    def view(self) -> Document:
        model = model_picture(lambda: self.scenario, self.solution)
        sections: Sections = {
            "The optimum": list(self._tables()),
            "The model at the optimum": [model],
        }
        facts: dict[str, str | None] = {}
        if (run := self.confirmation) and self.method == "exact":
            facts["Verdict"] = f"{wording.verdict(run.verdict)}, with {run.units:,} units"
        elif run:
            searched = f"{self.evaluations} runs with common random numbers"
            facts["Simulated"] = f"{searched}; the measures are from a fresh seed, {run.seed}"
        title, inputs = f"fleetmc optimum: {self.scenario.source}", self.given_scenario.to_toml
        facts["File"] = self.file
        return Document(title, list(self._answer()), sections, self.notes, facts, inputs)

    def _answer(self) -> Iterator[str]:
        yield f"The best setting is {settings(self.parameters, '.4g')}."
        name, gain = self.objective.measure, self.gain
        best = (self.measures | self.parameters)[name]
        text = f"There, {wording.explained(name)} is {setting(best, '.7g')}"
        if math.isfinite(gain):
            change = f"which is {abs(gain):.4g} {'better' if gain > 0 else 'worse'} than"
            text += f", {change if gain else 'the same as'} the scenario as given"
            text += "" if self.given.meets_requirements else " (that one misses a requirement)"
        yield f"{text}."
        if self.rounded and self.rounded.parameters != self.parameters:
            yield f"Round numbers do almost as well: {settings(self.rounded.parameters)}."
        for need in self.requirements:
            binds = "binds" if need.binds else "does not bind"
            yield f"{need.requirement} {binds}: {number(need.value)} against {number(need.limit)}."

    def _tables(self) -> Iterator[Block]:
        caption = "What is lost by moving one key away from its optimum."
        yield Picture("optimum", lambda: optimum_figure(self), caption)
        near, run = self.rounded, self.confirmation
        yield Table.of(
            {
                "key": self.parameters,
                "as given": numbers(self.given.parameters.values()),
                "optimum": map(setting, self.parameters.values()),
                "rounded": map(setting, near.parameters.values()) if near else (),
                "flat range": (
                    " to ".join(setting(end, ".4g") for end in self.ranges.get(key, ()))
                    for key in self.parameters
                ),
                "": (_BOUNDS.get(self.at_bound.get(key, ""), "") for key in self.parameters),
            }
        )
        names = [name for name, value in self.measures.items() if value is not None]
        yield Table.of(
            {
                "measure": names,
                "unit": wording.units(names, self.scenario.time_unit),
                "as given": numbers(map(self.given.measures.get, names), "#.7g"),
                "optimum": numbers(map(self.measures.get, names), "#.7g"),
                "rounded": numbers(map(near.measures.get, names), "#.7g") if near else (),
                "simulated": numbers(map(run.measures.get, names), "#.7g")
                if run and self.solution
                else (),
                "std error": numbers(map(run.stderr.get, names), ".1e") if run else (),
            },
            left=2,
        )
        if self.ranges:
            also = "; so do the round numbers, all together" if near else ""
            loss = f"{self.loss:.2g} of {self.objective.measure}"
            yield f'Moved alone, a key anywhere in its "flat range" loses at most {loss}{also}.'
