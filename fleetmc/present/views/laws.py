"""What `law` returns."""

from fleetmc.analysis.studies import laws
from fleetmc.present.document import Block, Document, Picture, Table
from fleetmc.present.plots.laws import law_figure, path_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.wording import number

_FUNCTIONS = ("cdf", "survival", "density", "hazard")


def _flat(law: laws.LawFigures) -> dict[str, float]:
    figures = {"mean": law.mean, "standard deviation": law.sd}
    figures |= {"share that never fails": law.never} if law.never else {}
    figures |= {f"{percent} % life": it for percent, it in law.gamma_percent_lives.items()}
    figures |= {f"quantile {chance}": it for chance, it in law.quantiles.items()}
    return figures | {
        f"{it} at {row.time:g}": getattr(row, it) for row in law.at for it in _FUNCTIONS
    }


def _text(value: float) -> str:
    return "infinite" if value == float("inf") else number(value, ",.6g")


class Laws(Viewable, laws.Laws):
    """The figures of one or more laws, under `laws`."""

    seed: int

    def records(self) -> Rows:
        return [{"law": law.name, **_flat(law)} for law in self.laws]

    def view(self) -> Document:
        several, flats = len(self.laws) > 1, list(map(_flat, self.laws))
        rows = list(dict.fromkeys(name for flat in flats for name in flat))
        columns = {
            f"law {place}" if several else "value": [_text(flat.get(it, 0.0)) for it in rows]
            for place, flat in enumerate(flats, 1)
        }
        by_name = {law.name: law.distribution for law in self.laws}
        label = f"time ({self.time_unit})" if self.time_unit else "time"
        caption = "Units drift until they reach the limit. The dashed line is their mean path."
        blocks: list[Block] = [
            Picture("law", lambda: law_figure(by_name, label)),
            Table.of({"figure": rows} | columns),
            "The γ % life is the time that γ % of units survive.",
            Picture("paths", lambda: path_figure(by_name, label, self.seed), caption),
        ]
        answer = [
            f"{f'Law {place}, ' if several else ''}{law.name}: the mean is {_text(law.mean)}, "
            f"and the median {_text(law.quantiles['0.5'])}."
            for place, law in enumerate(self.laws, 1)
        ]
        return Document("fleetmc law", answer, {"The figures": blocks}, self.notes)
