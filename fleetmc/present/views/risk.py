"""What `risk` returns."""

import math
from collections.abc import Iterator

from fleetmc.analysis.studies import risk
from fleetmc.present.document import Block, Document, Picture, Table
from fleetmc.present.plots.risk import risk_curves
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.viewable import Rows, Viewable
from fleetmc.present.wording import number, numbers, settings

_MEANINGS = {
    "false_failure": ("conditional, α", "P(rejected | inside)"),
    "undetected_failure": ("conditional, β", "P(accepted | outside)"),
    "alpha_plus_beta": ("sum", "α + β"),
    "outside_if_accepted": ("conditional", "P(outside | accepted)"),
    "specific_risk": ("conditional", "P(outside | read at the acceptance limit)"),
    "joint_false_reject": ("joint", "P(rejected and inside)"),
    "joint_false_accept": ("joint", "P(accepted and outside)"),
    "in_tolerance": ("", "P(inside)"),
    "accepted": ("", "P(accepted)"),
}
_MAIN_RISKS = ("false_failure", "undetected_failure", "joint_false_reject", "joint_false_accept")
_CURVE_RISKS = (*_MAIN_RISKS[:2], "alpha_plus_beta", *_MAIN_RISKS[2:])
_WHICH_RISKS = "Scenarios take the conditional α and β. Metrology standards quote the joint risks."


class Risk(Viewable, risk.Risk):
    """The chances that a check errs or, if keys were varied, a `curve` of them."""

    def records(self) -> Rows:
        single = self.to_dict().items()
        rows = self.curve or [{key: x for key, x in single if key not in ("notes", "parameters")}]
        # The sum comes last, so that the released columns keep their places.
        return [
            dict(sorted(row.items(), key=lambda it: it[0] == "alpha_plus_beta")) for row in rows
        ]

    def view(self) -> Document:
        if not ((rows := self.curve) and (keys := self.vary)):
            sections = {"The risks": list(self._point())}
            return Document("fleetmc risk", list(self._answer()), sections, self.notes)
        found = ["guard_band"] if self.require else []
        if "reading" in rows[0]:
            found.append("reading_outside")
        risks = ["specific_risk"] if rows[0]["in_tolerance"] is None else _CURVE_RISKS
        columns = list(dict.fromkeys([*keys, *found, *risks]))
        blocks: list[Block] = [
            Picture("risks", lambda: risk_curves(rows, keys, self.require)),
            Table(columns, [numbers(map(row.get, columns)) for row in rows], left=0),
            "false_failure (α) and undetected_failure (β) are conditional, unlike the joint risks.",
        ]
        answer = [f"These are the risks at {len(rows):,} values of {', '.join(keys)}."]
        if summed := [row for row in rows if row["alpha_plus_beta"] is not None]:
            least = min(summed, key=lambda row: row["alpha_plus_beta"])
            where = settings({key: least[key] for key in keys})
            answer.append(
                f"Among them α + β is least, {number(least['alpha_plus_beta'])}, at {where}."
            )
        return Document("fleetmc risk", answer, {"The risks": blocks}, self.notes)

    def _answer(self) -> Iterator[str]:
        if self.reading is not None:
            chances = numbers((self.reading_in_tolerance, self.reading_outside), ".4g")
            text = "A unit that reads {:.10g} is in tolerance with chance {}, and outside with {}."
            yield text.format(self.reading, *chances)
        if self.require:
            yield f"Guard band for {self.require}: {number(self.guard_band)}"
        alpha, beta = numbers((self.false_failure, self.undetected_failure), ".4g")
        if self.in_tolerance is None:
            risk = number(self.specific_risk, ".4g")
            yield f"A unit that reads at the acceptance limit is outside with chance {risk}."
        else:
            passes = f"passes with {beta}"
            yield f"A sound unit is rejected with chance {alpha}, and a failed one {passes}."
        if (self.lower, self.upper) != (None, None):
            accepted = _span(self.accept_lower, self.accept_upper)
            yield f"Sound {_span(self.lower, self.upper)}; accepted {accepted}."

    def _point(self) -> Iterator[Block]:
        risks = {name: getattr(self, name) or math.nan for name in _MAIN_RISKS}
        yield Picture("risks", lambda: bar_figure(risks, "probability"))
        if self.parameters:
            columns = ("count", "in_tolerance", *_MAIN_RISKS[:2])
            rows = [[part["name"], *numbers(map(part.get, columns))] for part in self.parameters]
            yield Table(["parameter", *columns], rows)
            yield f"The system, which needs {self.needed} of {self.count}:"
        rows = [[key, *_MEANINGS[key], number(getattr(self, key), ".8g")] for key in _MEANINGS]
        yield Table(
            ["name", "kind", "meaning", "probability"], [it for it in rows if it[-1] != "-"], left=3
        )
        if self.in_tolerance is not None:
            yield _WHICH_RISKS


def _span(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return f"up to {high:.10g}" if low is None else f"from {low:.10g} up"
    return f"from {low:.10g} to {high:.10g}"
