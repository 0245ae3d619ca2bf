"""`plan` against textbook values, and against trying every programme."""

import itertools

import pytest
from pytest import approx

import fleetmc
from fleetmc import InputError
from tests.api.coupled.fleets import exponential, machine, renewed

NEVER_FAILS = machine(1e9, 1) | {"time_unit": "year"}


def replacement(ages, most=None, order_cost=0):
    """Trick's case. A fourth year's upkeep is prohibitive."""
    rows = [{"age": age, "count": count} for age, count in ages.items()]
    buying = {"action": "purchase", "price": 1000, "order_cost": order_cost, "most": most}
    selling = [{"action": "retirement", "at_once": True, "up_to_age": it} for it in (1, 2, 3)]
    return NEVER_FAILS | {
        "upkeep": [60, 80, 120, 1e5],
        "resale": [800, 600, 500],
        "inventory": {"rows": rows},
        "plan": {
            "years": 5,
            "resale_at_end": True,
            "require": {"ready": sum(ages.values())},
            "option": [buying | {"at_once": True}, *selling],
        },
        "run": {"replications": 2},
    }


@pytest.mark.parametrize(
    "ages, keys, least",
    [
        ({3: 1}, {}, 1280 - 500),  # the old unit is sold on the first day, which Trick leaves out
        ({1: 2, 2: 5, 3: 3}, {}, 6460),
        ({1: 2, 2: 5, 3: 3}, {"most": 4}, 6540),
        ({1: 2, 2: 5, 3: 3}, {"order_cost": 300}, 7360),
        ({1: 2, 2: 5, 3: 3}, {"most": 4, "order_cost": 300}, 8040),
    ],
)
def test_the_textbook_s_least_costs(ages, keys, least):
    found = fleetmc.plan(replacement(ages, **keys))
    assert found.met and found.spend == approx(least) and found.lower_bound == approx(least, 1e-4)


def entries(scenario, counts):
    """The scenario with these counts, one for each option and year, written as a user would."""
    plan = {key: it for key, it in scenario["plan"].items() if key != "option"}
    years = range(1, plan["years"] + 1)
    cases = itertools.product(scenario["plan"]["option"], years)
    for (option, year), count in zip(cases, counts, strict=True):
        entry = {key: it for key, it in option.items() if key not in ("action", "most")}
        entry |= {"year": year} | ({} if option["action"] == "development" else {"count": count})
        plan[option["action"]] = plan.get(option["action"], []) + [entry] * bool(count)
    return scenario | {"plan": plan}


def tried(scenario):
    """The cost and the counts of every programme that meets the requirements, cheapest first."""
    options, found = scenario["plan"]["option"], []
    ranges = [
        range(it.get("most", 1) + 1) for it in options for _ in range(scenario["plan"]["years"])
    ]
    for counts in itertools.product(*ranges):
        try:
            ran = fleetmc.run(entries(scenario, counts), threads=1, curve=0)
        except InputError:  # developed twice, or bought before that
            continue
        if all(it.holds for it in ran.requirements):
            cost = ran.measures.get("discounted_spend") or ran.measures.get("spend")
            found.append((cost.horizon if cost else 0.0, counts))
    return sorted(found)


def counts_of(found, scenario):
    chosen = {(it.option, it.year): it.count for it in found.actions}
    options, years = len(scenario["plan"]["option"]), scenario["plan"]["years"]
    return tuple(chosen.get((1 + o, 1 + y), 0) for o in range(options) for y in range(years))


def small(types, rows, require, *options, years=2, **tables):
    plan = {"years": years, "require": require, "option": list(options)}
    fixed = {"time_unit": "day", "type": types, "inventory": {"rows": rows}, "plan": plan}
    return fixed | {"run": {"replications": 64}} | tables


BUYING = small(
    {"old": machine(exponential(30), 10), "new": machine(exponential(300), 3)},
    [{"type": "old", "count": 6}],
    {"ready": [5.05, 6.68], "readiness": [0.7, 0.825]},
    {"action": "purchase", "type": "new", "price": 1000, "most": 2},
    {"action": "modernization", "type": "old", "into": "new", "price": 400, "most": 2},
    cost={"entry": {"repair": 5}, "discount": 3e-4},
)
STAFFING = small(
    {"unit": machine(exponential(20), exponential(2))},
    [{"count": 18}],
    {"ready": [15.2, 17.1]},
    {"action": "purchase", "price": 500, "most": 2},
    {"action": "servers", "price": 100, "most": 2},
    workshop={"crew": {"servers": 1, "states": ["repair"], "server_cost": 3}},
    cost={"discount": 3e-4},
)
DEVELOPING = small(
    {"old": renewed(exponential(200)), "new": renewed(exponential(2000))},
    [{"type": "old", "count": 30}],
    {"ready": [29, 29, 30.2], "spend": [6000, 9000, 9000]},
    {"action": "development", "type": "new", "replaces": "old", "cost": 3000},
    {"action": "purchase", "type": "new", "price": 200, "most": 1},
    years=3,
    cost={"entry": {"old.purchase": 100, "new.purchase": 150}},
)


@pytest.mark.parametrize("scenario", [BUYING, STAFFING, DEVELOPING])
def test_the_programme_is_the_one_found_by_trying_all(scenario):
    """The runners-up, and the cheaper programmes that fail, are many standard errors away."""
    found, (cost, counts) = fleetmc.plan(scenario), tried(scenario)[0]
    assert found.met and counts_of(found, scenario) == counts and any(counts)
    assert found.lower_bound <= (found.discounted_spend or found.spend) == approx(cost)
