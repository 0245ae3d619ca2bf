"""The sections that only some results of independent units have."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fleetmc.analysis.results import CostEstimate, Estimate, Summary
from fleetmc.analysis.sections import (
    Guarantee,
    RepairDegree,
    Schedule,
    ScheduleStep,
    Spread,
    TransientShares,
)
from fleetmc.present.document import Block, Note, Picture, Sections, Table
from fleetmc.present.plots.runs import curve_figure
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.wording import number, numbers

_MOST_STATES, _MOST_TIMES, _MOST_COSTS, _MOST_STEPS, _PARTIAL_ROWS = 60, 6, 30, 24, 8


def sections(summary: Summary) -> Sections:
    found = {
        "The exact transient solution": summary.transient
        and _transient(summary.transient, summary),
        "The guarantee": summary.guarantee and _guarantee(summary.guarantee),
        "The inspection schedule": summary.schedule and _schedule(summary.schedule),
        "The degree of repair": summary.repair_degree and _repair_degree(summary.repair_degree),
        "Costs": _costs(summary.costs, summary) if summary.costs else None,
        "The spread across units": summary.spread and _spread(summary.spread),
    }
    return {heading: list(blocks) for heading, blocks in found.items() if blocks}


def _transient(section: TransientShares, summary: Summary) -> Iterator[Block]:
    if section.verdict:
        yield (
            f"Transient check: {section.verdict} ({section.tests:,} tests of the curve and the "
            f"horizon shares, with {section.false_alarm_rate:.1%} false alarms in all)"
        )
        yield (
            f"Largest |z|: {number(section.largest_curve_z, '.1f')} on the curve and "
            f"{number(section.largest_horizon_z, '.1f')} to the horizon, against a limit of about "
            f"{section.critical_z:.1f}. The exact curve is within {max(section.error):.0e}."
        )
        return
    states, order = section.states, np.argsort(section.time)
    curve = np.array(section.time)[order], np.array(list(states.values())).T[order]
    yield Picture("transient", lambda: curve_figure(summary, *curve))
    kept = set(sorted(states, key=lambda name: -max(states[name]))[:_MOST_STATES])
    rows = [[name, *numbers(shares, ".7f")] for name, shares in states.items() if name in kept]
    rows.append(["readiness", *numbers(section.readiness, ".7f")])
    rows.append(["readiness, averaged from 0", *numbers(section.average_readiness, ".7f")])
    rows.append(["estimated error", *numbers(section.error, ".0e")])
    rows.insert(0, ["share of a new fleet at time", *numbers(section.time, "g")])
    for first in range(1, len(section.time) + 1, _MOST_TIMES):
        header, *cells = ([row[0], *row[first : first + _MOST_TIMES]] for row in rows)
        yield Table(header, cells)
    if len(states) > _MOST_STATES:
        yield f"These are the fullest {_MOST_STATES} of {len(states):,} states; --json gives all."


def _guarantee(guarantee: Guarantee) -> Iterator[Block]:
    least = number(guarantee.readiness, ".7f")
    yield f"Guaranteed readiness: {least}. To simulate the worst case, use:"
    for key, law in guarantee.worst_laws.items():
        yield f'{key} = {{ law = "empirical", times = {law["times"]}, weights = {law["weights"]} }}'


def _schedule(schedule: Schedule) -> Iterator[Block]:
    runs: list[list[ScheduleStep]] = []
    for step in schedule.intervals:
        falls = runs and 0 < (step.interval or 0) < (runs[-1][-1].interval or 0)
        if falls and len(schedule.intervals) > _MOST_STEPS:
            runs[-1].append(step)
        else:
            runs.append([step])
    yield "The best schedule: after each renewal, look up the time left in the period."
    yield Table(["time left", "next check after"], list(map(_schedule_row, runs)), left=2)
    if len(runs) < len(schedule.intervals):
        yield "Within a row the interval falls with the time left; --json gives every step."
    yield (
        f"Up time in a period: {schedule.up_time:.6g} on this schedule, "
        f"{schedule.best_fixed.up_time:.6g} at a fixed interval of "
        f"{schedule.best_fixed.interval:g}, and {schedule.unchecked_up_time:.6g} with no checks."
    )


def _schedule_row(run: Sequence[ScheduleStep]) -> list[str]:
    def span(first: float, last: float | None) -> str:
        return f"{first:g}" if first == last else f"{first:g} to {last:g}"

    first, last = run[0], run[-1]
    interval = span(first.interval, last.interval) if first.interval else "no more checks"
    return [span(first.time_left[1], last.time_left[0]), interval]


def _repair_degree(section: RepairDegree) -> Iterator[Block]:
    rows = []
    for action in section.actions:
        (low, high), age, removed = action.ages, action.age, action.removed
        if age and removed:
            places = {(len(age) - 1) * row // (_PARTIAL_ROWS - 1) for row in range(_PARTIAL_ROWS)}
            rows += [[f"{age[k]:.4g}", f"remove {removed[k]:.4g} of it"] for k in sorted(places)]
        else:
            ages = f"beyond {low:.4g}" if high is None else f"{low:.4g} to {high:.4g}"
            rows.append([ages, "minimal repair" if action.action == "minimal" else "replace"])
    yield Table(["age at failure", "best action"], rows, left=2)
    rules = sorted(section.rules, key=lambda rule: rule.cost)
    rows = [[rule.rule, number(rule.setting, ".4g"), number(rule.cost, "#.6g")] for rule in rules]
    yield Table(["rule", "best threshold or degree", f"{section.criterion} of [price]"], rows)


def _costs(costs: Mapping[str, CostEstimate], summary: Summary) -> Iterator[Block]:
    if all(cost.value is None for cost in costs.values()):
        return
    names = sorted(costs, key=lambda name: -abs(costs[name].value or 0))
    size = {name: costs[name].value or 0.0 for name in names}
    total, rows = sum(size.values()), [costs[name] for name in names[:_MOST_COSTS]]
    label = f"cost of one unit per {summary.time_unit or 'unit of time'}"
    yield Picture("costs", lambda: bar_figure(size, label), "What the costs are for.")
    yield Table.of(
        {
            "cost rate by state or account" if summary.forecast else "cost rate by state": names[
                :_MOST_COSTS
            ],
            "long run": numbers((row.long_run for row in rows), "#.6g"),
            "std error": numbers((row.stderr for row in rows), ".1e"),
            "exact": numbers((row.exact for row in rows), "#.6g"),
            "for time": numbers((row.exact_for_time for row in rows), "#.4g"),
            "for visits": numbers((row.exact_for_visits for row in rows), "#.4g"),
            "to horizon": numbers((row.horizon for row in rows), "#.6g"),
            "share": numbers(((row.value or 0) / total for row in rows if total > 0), ".1%"),
        }
    )
    whole = summary.measures.get("cost_rate", Estimate()).value or total
    if abs(whole - total) > 1e-6 * abs(whole):
        yield f"A further {whole - total:#.4g} belongs to no state."
    if len(costs) > _MOST_COSTS:
        yield f"These are the dearest {_MOST_COSTS} of {len(costs):,} states; --json gives all."


def _spread(spread: Spread) -> Iterator[Block]:
    for whose, table in (("one unit", spread.unit), ("the fleet's total", spread.fleet)):
        rows = [[name, *numbers((row.p5, row.p50, row.p95), ",.7g")] for name, row in table.items()]
        yield Table([f"{whose}, to the horizon", "5 %", "50 %", "95 %"], rows)
    yield f"Whatever the fleet's size, these percentiles come from {spread.sample:,} histories."
    yield from map(Note, spread.notes)
