"""How a run stands against `[plan.require]`, year by year."""

from collections.abc import Iterator, Sequence

from fleetmc.analysis.results import Summary
from fleetmc.analysis.sections import YearCheck
from fleetmc.present.document import Block, Sections, Table
from fleetmc.present.wording import amount, number
from fleetmc.sim.errors import listed

_CLOSE = 2.0
"""In standard errors."""


def sections(summary: Summary) -> Sections:
    if not summary.requirements:
        return {}
    blocks: list[Block] = [_table(*it) for it in _by_measure(summary.requirements).items()]
    blocks.append(
        'A year is judged by the mean of the replications. The "chance" is that of one real future '
        "keeping the limit."
    )
    return {"Requirements": blocks}


def outcome(checks: Sequence[YearCheck]) -> Iterator[str]:
    if all(it.holds for it in checks):
        yield "Every requirement holds in every year."
    for measure, own in _by_measure(checks).items():
        if missed := [it for it in own if not it.holds]:
            worst = max(missed, key=lambda it: abs(it.value - it.limit))
            yield (
                f"The limit on {measure} is missed in {years([it.year for it in missed])}: "
                f"{figure(measure, worst.value)} against {figure(measure, worst.limit)}"
                + (f" in {years([worst.year])}." if len(missed) > 1 else ".")
            )
        if close := [it.year for it in own if _is_close(it)]:
            yield f"The limit on {measure} is a close call in {years(close)}; add replications."


def years(names: Sequence[str]) -> str:
    """Those that count from 1 would not be known for years."""
    word = "" if len(names[0]) == 4 else "year " if len(names) == 1 else "years "
    return word + listed(names, 12)


def _is_close(check: YearCheck) -> bool:
    return abs(check.value - check.limit) < _CLOSE * check.stderr


def figure(measure: str, value: float | None) -> str:
    if measure.endswith("readiness"):
        return number(value, ".4f")
    return (
        number(value, ",.2f") if measure.endswith("ready") and (value or 0) < 1e4 else amount(value)
    )


def _by_measure(checks: Sequence[YearCheck]) -> dict[str, list[YearCheck]]:
    found: dict[str, list[YearCheck]] = {}
    for check in checks:
        found.setdefault(check.measure, []).append(check)
    return found


def _table(measure: str, checks: Sequence[YearCheck]) -> Table:
    side = "at most" if measure.endswith("spend") else "at least"
    return Table.of(
        {
            "year": (it.year for it in checks),
            measure: (figure(measure, it.value) for it in checks),
            "std error": (
                number(it.stderr, ".2g") if it.stderr < 10 else amount(it.stderr) for it in checks
            ),
            side: (figure(measure, it.limit) for it in checks),
            "chance": (f"{it.chance:.0%}" for it in checks),
            "": ("" if it.holds else "missed" for it in checks),
        }
    )
