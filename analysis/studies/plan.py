"""The cheapest programme that meets a fleet's requirements in every year."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from fleetmc.analysis.planning.menu import Choice, Menu
from fleetmc.analysis.planning.proposals import Relaxed
from fleetmc.analysis.planning.search import Search
from fleetmc.analysis.planning.trial import Trial
from fleetmc.analysis.record import Record
from fleetmc.analysis.results import Estimate, Summary
from fleetmc.analysis.sections import Forecast, Queue, YearCheck
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario

_ERRORS = 3.0
"""The standard errors that are allowed for chance."""
_STEEP_DISCOUNT, _FAR = 0.5, 0.1
_BELOW_BOUND = 0.005
"""A programme that beats the cohorts' bound by this share does so for a reason."""


@dataclass(frozen=True)
class Action(Record):
    year: int
    action: str
    type: str | None
    count: int
    """Below 0 for servers that are let go."""
    option: int
    """Its place among the scenario's options, from 1."""
    into: str | None = None
    up_to_age: float | None = None
    workshop: str | None = None


@dataclass(frozen=True)
class Binding(Record):
    limit: str
    """A requirement's measure, a workshop, or an option's `most`."""
    years: list[int]


@dataclass(frozen=True, kw_only=True)
class Plan(Record):
    met: bool
    spend: float
    discounted_spend: float | None = None
    stderr: float
    """Of the discounted spending if there is a rate, or else of `spend`; so is `lower_bound`."""
    lower_bound: float | None
    gap: float | None
    """The distance from the bound, as a share of the programme's cost."""
    actions: list[Action]
    binding: list[Binding]
    first_failing_year: int | None
    least_budget: float | list[float] | None
    """The whole fleet's `plan.require.spend` with which this programme would do."""
    further_budget: float | None
    """What every yearly limit on spending would have to rise by."""
    requirements: list[YearCheck]
    forecast: Forecast
    queues: dict[str, Queue]
    measures: dict[str, Estimate]
    simulations: int
    replications: int
    seed: int
    notes: list[str]
    file: str | None = None
    scenario: Scenario = field(repr=False)
    """With the programme as entries of its plan; `run` gives the same figures for it."""
    given_scenario: Scenario = field(repr=False)
    summary: Summary = field(repr=False)


def plan(scenario: Scenario, workers: Workers, progress: Progress) -> Plan:
    if scenario.has_systems:
        problem = "no programme can be chosen for systems of parts"
        raise InputError(
            f"{problem}; write one out, and check it with `run`", source=scenario.source
        )
    menu = Menu(scenario)
    with located(source=scenario.source):
        search = Search(menu, workers, progress)
        trial = search.confirmed()
    summary, relaxed, proposal = trial.summary, trial.relaxed(0), trial.proposal
    assert summary.requirements and summary.forecast and summary.replications
    spend = summary.measures.get("spend", Estimate())
    discounted, met = summary.measures.get("discounted_spend"), relaxed == Relaxed.NOTHING
    bound = None
    if met and search.first.relaxed == Relaxed.NOTHING:
        bound = min(search.first.solution.bound, trial.cost)
    binding = search.proposer.binding(proposal) if met and not proposal.relaxed else iter(())
    further, least = _budget(trial) if relaxed == Relaxed.SPENDING else (None, None)
    return Plan(
        met=met,
        spend=spend.horizon or 0.0,
        discounted_spend=discounted.horizon if discounted else None,
        stderr=trial.cost_stderr,
        lower_bound=bound,
        gap=None
        if bound is None or _beats_bound(search, trial)
        else (trial.cost - bound) / (abs(trial.cost) or 1.0),
        actions=[
            _action(menu, it, proposal.counts[it]) for it in sorted(proposal.counts, key=_when)
        ],
        binding=[Binding(name, list(map(menu.year_name, years))) for name, years in binding],
        first_failing_year=None if met else _first_failing(menu, search, trial),
        least_budget=least,
        further_budget=further,
        requirements=summary.requirements,
        forecast=summary.forecast,
        queues=summary.queues or {},
        measures=summary.all_measures,
        simulations=search.simulations,
        replications=summary.replications,
        seed=trial.scenario.seed,
        notes=list(_notes(menu, search, trial)),
        scenario=trial.scenario,
        given_scenario=scenario,
        summary=summary,
    )


def _beats_bound(search: Search, trial: Trial) -> bool:
    leeway = _BELOW_BOUND * abs(trial.cost) + _ERRORS * trial.cost_stderr
    return search.first.solution.bound - trial.cost > leeway


def _when(choice: Choice) -> tuple[int, int]:
    return choice.year, choice.option


def _action(menu: Menu, choice: Choice, count: int) -> Action:
    option = menu.options[choice.option]
    kind, *more = map(option.keys.get, ("type", "into", "up_to_age", "workshop"))
    return Action(menu.year_name(choice.year), option.action, kind, count, choice.option + 1, *more)


def _first_failing(menu: Menu, search: Search, trial: Trial) -> int:
    year, kept = search.proposer.first_failing_year(search.latest.rows), search.years_kept()
    if year is None or kept > year:
        missed = int((trial.seen.margin < 0).any(axis=0).argmax())
        year = kept if missed < kept < len(menu.years) else missed
    return menu.year_name(year)


def _budget(trial: Trial) -> tuple[float, float | list[float] | None]:
    """The further money for each year, and the whole fleet's limits with it; rounded up."""
    assert trial.scenario.coupling
    further = trial.lacking(_ERRORS)[1]
    limits = next(
        (it.limits for it in trial.scenario.coupling.requirements if it.name == "spend"), []
    )
    step = 10.0 ** (math.floor(math.log10(max([0.0, *limits]) + further)) - 4)
    further = round(math.ceil(further / step) * step, 12)
    raised = [it + further for it in limits]
    return further, raised[0] if len(set(raised)) == 1 else raised or None


def _notes(menu: Menu, search: Search, trial: Trial) -> Iterator[str]:
    yield from menu.coupling.notes
    yield from trial.scenario.notes
    yield from (it for it in trial.summary.notes if it.startswith(("The queue", "The plan ")))
    relaxed = trial.relaxed(0)
    if relaxed > search.first.relaxed:
        yield (
            "It is waiting, or the margin for chance, that stands in the way. The search knows "
            "these only from the programmes that it has tried, so a better one may exist."
        )
    if not relaxed and _beats_bound(search, trial):
        yield (
            "The programme costs less than the cohorts foretell, as it does where waiting saves "
            "money. So the lower bound proves nothing, and a cheaper programme may exist."
        )
    if not relaxed and trial.cost - search.first.solution.bound > _FAR * abs(trial.cost):
        yield (
            "The programme is far above the lower bound, which counts little waiting. The search "
            "knows the queues only from the programmes that it has tried, so a cheaper may exist."
        )
    if not relaxed and (rival := search.rival(trial)):
        yield (
            f"This is a close call: a programme that costs {trial.cost - rival.cost:,.0f} less "
            "is within two standard errors of holding. Raise run.replications to tell."
        )
    for place, option in enumerate(menu.options):
        counts = [count for it, count in trial.proposal.counts.items() if it.option == place]
        if option.action in ("purchase", "modernization") and "price" not in option.keys:
            yield f"{option.key} has no price, and so is taken to be free."
        elif option.most is None and max(counts, default=0) >= search.model.room:
            yield f"{option.key} pays for itself without end; check its price, or give it a `most`."
    if not any(it.measure == "ready" for it in menu.coupling.requirements):
        yield "Nothing requires a number of ready units; see plan.require.ready."
    rate = menu.scenario.cost.discount if menu.scenario.cost else 0.0
    if (yearly := rate * menu.coupling.calendar.year_of_age()) > _STEEP_DISCOUNT:
        yield (
            f"cost.discount is per unit of time, so this is {yearly:.0%} a year, and later years "
            f"hardly count. For 5 % a year give {0.05 * rate / yearly:.3g}."
        )
