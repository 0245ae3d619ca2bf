"""What `compare` returns."""

import math

from fleetmc.analysis.studies import compare
from fleetmc.present import wording
from fleetmc.present.document import Block, Document, Picture, Sections, Table
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.views.summary import model_picture
from fleetmc.present.wording import number, numbers


class Comparison(Viewable, compare.Comparison):
    """Maintenance policies, each at its best, in a `ranking`."""

    def records(self) -> Rows:
        return [
            {"policy": entry.policy, **entry.parameters, **entry.measures}
            | {"gain": self.gains[entry.policy], "pays": entry.policy in self.paying}
            for entry in self.ranking
        ]

    def view(self) -> Document:
        measure, ranking, best = self.objective.measure, self.ranking, self.ranking[0]
        columns = {"policy": list(self.gains), "best settings": list(map(_settings, ranking))}
        for name in sorted(best.measures, key=measure.__ne__):
            columns[name] = numbers((entry.measures[name] for entry in ranking), "#.6g")
        gains = {policy: number(self.gains[policy], "+.3g") for policy in self.paying}
        columns["gain"] = [gains.get(entry.policy, "none") for entry in ranking]
        values = {entry.policy: entry.measures[measure] for entry in ranking}
        blocks: list[Block] = [
            Picture(
                "policies", lambda: bar_figure(values, wording.with_unit(measure, self.time_unit))
            ),
            Table.of(columns, left=2),
            f"The gain is in {wording.explained(measure)}, over running to failure.",
            Table(["not compared", "why"], list(self.not_applicable.items()), left=2),
        ]
        answer, chosen = [f"The best policy is {self.best}."], self.best
        if self.best in self.paying and math.isfinite(gain := self.gains[self.best]):
            answer.append(f"It is {gain:.3g} better in {measure} than running to failure.")
        if best.parameters:
            chosen += f", with {_settings(best)}{wording.in_time_unit(self.time_unit)}"
        model = model_picture(lambda: best.scenario, self.solution)
        sections: Sections = {"The policies": blocks, "The best policy": [model]}
        title = f"fleetmc comparison: {best.scenario.source}"
        facts = {"Best": chosen, "File": self.file}
        return Document(title, answer, sections, self.notes, facts, best.scenario.to_toml)


def _settings(entry: compare.Ranked) -> str:
    """With an endless interval, the other keys mean nothing."""
    endless = math.inf in entry.parameters.values()
    return wording.settings({"interval": math.inf} if endless else entry.parameters, ".4g")
