"""What `sensitivity` returns."""

from fleetmc.analysis.studies import sensitivity
from fleetmc.present.document import Block, Document, Picture, Table
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.wording import explained, number, numbers


class Sensitivity(Viewable, sensitivity.Sensitivity):
    """How much a measure responds to each number of a scenario; see `elasticities`."""

    def records(self) -> Rows:
        return [{"key": key, **slope.to_dict()} for key, slope in self.parameters.items()]

    def view(self) -> Document:
        slopes, first = self.parameters.values(), next(iter(self.parameters), None)
        columns = {
            "key": list(self.parameters),
            "value": numbers(slope.value for slope in slopes),
            "derivative": numbers((slope.derivative for slope in slopes), "+.4g"),
            "elasticity": numbers((slope.elasticity for slope in slopes), "+.4g"),
            "its std error": numbers((slope.stderr for slope in slopes), ".1e"),
        }
        bars = {key: slope.elasticity for key, slope in self.parameters.items()}
        blocks: list[Block] = [
            Picture("elasticities", lambda: bar_figure(bars, f"elasticity of {self.measure}")),
            Table.of(columns),
            "An elasticity is the measure's change, in per cent, when a key rises by 1 %.",
        ]
        answer = [f"{explained(self.measure)} is {number(self.value, '.7g')} ({self.method})."]
        if first and self.elasticities[first]:
            answer.append(f"The largest elasticity is that for {first}.")
        title = f"fleetmc sensitivity: {self.scenario.source}"
        return Document(title, answer, {"The keys": blocks}, self.notes, {}, self.scenario.to_toml)
