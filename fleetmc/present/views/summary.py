"""The view of a run's or an exact solution's numbers."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from fleetmc.analysis.measures import BY_PART, BY_TYPE, meaning
from fleetmc.analysis.results import RARE_EVENTS, Estimate, Summary
from fleetmc.present import wording
from fleetmc.present.document import Block, Document, Picture, Sections, Table
from fleetmc.present.plots.blocks import block_diagram
from fleetmc.present.plots.diagram import state_diagram
from fleetmc.present.plots.runs import check_figure
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.views import coupled, requirements, sections
from fleetmc.present.views import parts as of_systems
from fleetmc.present.wording import number, numbers
from fleetmc.sim.scenario import Scenario

_MOST_ROWS, _MOST_PLANNED = 60, 12
_FLAGGED = ("disagree", "too few visits", "not settled")


def summary_view(summary: Summary, name: str, model: Picture, pictures: Sections) -> Document:
    """`pictures` are further sections, to follow the main tables."""
    heading = {None: "Exact shares", "unchecked": "Shares and measures"}.get(summary.verdict)
    parts: Sections = {"The model": [model]}
    parts[heading or "Simulated against exact"] = list(_main(summary, name))
    if ranking := list(of_systems.section(summary)):
        parts["The parts"] = ranking
    parts |= pictures | sections.sections(summary)
    fleet = coupled.sections(summary)
    # Under a plan, the years ahead are the answer.
    parts = parts | fleet if summary.warm_up else fleet | parts
    theirs = summary.checked_against == "user"
    reference = "the shares that you gave" if theirs else "the exact solution"
    facts = {
        "Readiness": _readiness(summary.readiness, "yours" if theirs else "exact"),
        "Verdict": summary.verdict and wording.verdict(summary.verdict, reference),
    }
    return Document(f"fleetmc report: {name}", list(_answer(summary)), parts, summary.notes, facts)


def model_picture(scenario: Callable[[], Scenario | None], summary: Summary | None) -> Picture:
    def draw() -> str | None:
        if not (loaded := scenario()):
            return None
        if assembly := loaded.model.assembly():
            blamed = of_systems.downtime_shares(summary) if summary else {}
            return block_diagram(assembly.structure, blamed)
        shares = {name: state.value for name, state in summary.states.items()} if summary else {}
        return state_diagram(loaded.process, shares)

    caption = "The states that a unit passes through, each with its share of the time."
    if summary and summary.model == "system":
        caption = "The system is up while a path of parts that are up leads from left to right."
    return Picture("model", draw, caption)


def _answer(summary: Summary) -> Iterator[str]:
    readiness = summary.readiness
    if (share := readiness.value) is None:
        yield "There is no exact readiness for this model."
        return
    settled = readiness.long_run is not None or readiness.horizon is None
    # Enough digits to tell the share from 100 %.
    decimals = next((d for d in range(2, 14) if 1 - share >= 10.0 ** -(d + 1)), 2)
    yield from coupled.worst_periods(summary)
    yield from requirements.outcome(summary.requirements) if summary.requirements else ()
    when = "In the long run" if settled else "Up to the horizon"
    yield f"{when}, a unit is ready {100 * share:.{decimals}f} % of the time."
    if summary.model == "system":
        yield from of_systems.headline(summary)
    elif losses := _largest_losses(summary):
        yield f"The most time is lost in {losses}."
    if (cost := summary.measures.get("cost_rate", Estimate()).value) is not None:
        yield f"A unit costs {cost:.4g} per {summary.time_unit or 'unit of time'}."
    for name, queue in (summary.queues or {}).items():
        if summary.forecast and queue.saturates:
            yield f"The workshop {name} {coupled.saturation(queue, summary.forecast)}."


def _largest_losses(summary: Summary) -> str:
    """With the groups and types of each state together, and only for units in the fleet."""
    shares = {name: state.value or 0.0 for name, state in summary.states.items()}
    shares |= dict.fromkeys(("planned", "retired") if summary.forecast else (), 0.0)
    lost: dict[str, float] = {}
    for name, share in shares.items():
        if share and not summary.states[name].up:
            kind = name.rpartition(".")[2]
            lost[kind] = lost.get(kind, 0.0) + share
    total, largest = sum(shares.values()), Counter(lost).most_common(3)
    return ", ".join(f"{name} ({100 * share / total:.2g} %)" for name, share in largest)


def _readiness(estimate: Estimate, reference: str) -> str | None:
    if estimate.long_run is not None:
        text, stderr = number(estimate.long_run, ".6f"), estimate.stderr
    elif estimate.horizon is not None:
        text, stderr = (
            f"{number(estimate.horizon, '.6f')} up to the horizon",
            estimate.horizon_stderr,
        )
    else:
        return None if estimate.exact is None else f"{number(estimate.exact, '.7f')} (exact)"
    text += (
        ""
        if stderr is None
        else f" ± {stderr:{'.6f' if stderr >= 5e-6 else '.1e'}} (one standard error)"
    )
    return (
        text if estimate.exact is None else f"{text}; {reference} {number(estimate.exact, '.6f')}"
    )


def _main(summary: Summary, name: str) -> Iterator[Block]:
    states, measures = summary.states, dict(summary.measures)
    by_type = {
        kind: own
        for kind in (summary.forecast.types if summary.forecast else ())
        if (own := {it: measures.pop(key) for it in BY_TYPE if (key := f"{kind}.{it}") in measures})
    }
    for part in of_systems.ranked(summary):
        for each in BY_PART:
            del measures[f"{part}.{each}"]
    largest = sorted(states, key=lambda name: -(states[name].value or 0))
    largest.sort(key=lambda name: states[name].status != "disagree")
    if summary.seconds:
        unit, took = wording.in_time_unit(summary.time_unit), summary.seconds.simulate
        yield f"{name}: {summary.units:,} units to time {summary.horizon:,g}{unit}"
        yield f"{summary.transitions:,} transitions in {took:.2f} s on the {summary.kernel} kernel"
        if summary.method == RARE_EVENTS:
            yield "Outages are too rare to wait for, so the long run comes from forcing them."
        caption = (
            "The verdict rests on the differences: all must lie in the band that chance allows."
        )
        yield Picture("check", lambda: check_figure(summary), caption)
    if summary.readiness.long_run is None:
        shares = {name: share for name in largest if (share := states[name].value) is not None}
        yield Picture("shares", lambda: bar_figure(shares, "share of time", logarithmic=True))
    most = _MOST_PLANNED if summary.forecast and not summary.warm_up else _MOST_ROWS
    kept = largest[:most] if len(states) > most else list(states)
    shown = {name: states[name] for name in kept}
    exact = "yours" if summary.checked_against == "user" else "exact"
    yield from _table({"state's share of time": list(shown)}, shown, ".7f", exact)
    # A run's table is too wide for the words too.
    words = [] if summary.verdict else [meaning(name).words for name in measures]
    units = wording.units(measures, summary.time_unit)
    names = {"measure": list(measures), "what it is": words, "unit": units}
    yield from _table(names, measures, "#.6g", "exact" if exact == "exact" else "yours or exact")
    if by_type:
        yield _type_table(by_type)
    if len(states) > most:
        yield f"Only {most} of {len(states):,} states are shown; --json gives all."
    if summary.readiness.long_run is not None:
        yield '"long run" and "to horizon" are simulated; only the latter includes the start-up.'


def _type_table(by_type: Mapping[str, Mapping[str, Estimate]]) -> Table:
    kinds = list(by_type)[:_MOST_ROWS]
    columns = {
        name: [requirements.figure(name, by_type[it].get(name, Estimate()).horizon) for it in kinds]
        for name in BY_TYPE
    }
    return Table.of({"type, to the horizon": kinds} | columns)


def _table(
    names: dict[str, list[str]], estimates: Mapping[str, Estimate], form: str, exact: str
) -> Iterator[Table]:
    rows = estimates.values()
    if any(row.value is not None for row in rows):
        columns = {
            "long run": numbers((row.long_run for row in rows), form),
            "std error": numbers((row.stderr for row in rows), ".1e"),
            exact: numbers((row.exact for row in rows), form),
            "z": numbers((row.z for row in rows), "+.1f"),
            "to horizon": numbers((row.horizon for row in rows), form),
            "": [row.status if row.status in _FLAGGED else "" for row in rows],
        }
        yield Table.of(names | columns, len(names))
