"""`plan` against textbook values, and against trying every programme."""

import itertools
import json

import openpyxl
import pytest
from pytest import approx

import fleetmc
from fleetmc import InputError
from fleetmc.cli import invoke
from fleetmc.sim.scenario_text import to_toml
from tests.api.coupled.fleets import checked, exponential, machine, renewed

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


def test_the_saved_scenario_gives_the_same_figures(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = to_toml(BUYING).replace("type.new", 'type."=<b>"').replace('"new"', '"=<b>"')
    (tmp_path / "it.toml").write_text(text)
    files = ["--save", "best.toml", "--out", "best.xlsx", "--report", "best.html"]
    assert invoke(["plan", "it.toml", *files, "--json", "--quiet"]) == 0
    printed, ran = json.loads(capsys.readouterr().out), fleetmc.run("best.toml").to_dict()
    assert printed["forecast"] == ran["forecast"] and printed["requirements"] == ran["requirements"]
    assert printed["spend"] == ran["measures"]["spend"]["horizon"]
    first = {"year": 1, "action": "purchase", "type": "=<b>", "count": 2, "option": 1}
    assert printed["actions"][0] == first and "ready" in [it["limit"] for it in printed["binding"]]
    assert next(openpyxl.load_workbook("best.xlsx")["programme"].values)[1] == "buy =<b>"
    assert "=&lt;b&gt;" in (tmp_path / "best.html").read_text(encoding="utf-8")


def growing(require, **option):
    buying = {"action": "purchase", "price": 100, "at_once": True} | option
    plan = {"years": 4, "require": require, "option": [buying]}
    return NEVER_FAILS | {"plan": plan, "run": {"units": 10, "replications": 2}}


def test_the_first_year_that_fails_and_the_least_budget():
    ready = [10, 12, 22, 23]
    found = fleetmc.plan(growing({"ready": ready, "spend": 250}))
    assert (found.met, found.first_failing_year, found.lower_bound) == (False, 3, None)
    assert found.least_budget == approx(400, 1e-3) and "least budget" in str(found)
    enough = fleetmc.plan(growing({"ready": ready, "spend": found.least_budget}))
    assert enough.met and enough.spend == 1300
    hopeless = fleetmc.plan(growing({"ready": ready, "spend": 250}, most=3))
    assert (hopeless.met, hopeless.least_budget) == (False, None)


def test_steady_counts_and_the_limits_that_bind():
    scenario = growing({"ready": [10, 12, 22, 23]}, most=6) | {"cost": {"discount": 0.1}}
    found = fleetmc.plan(scenario)
    assert counts_of(found, scenario) == (0, 6, 6, 1)
    assert [(it.limit, it.years) for it in found.binding] == [
        ("ready", [1, 3, 4]),
        ("plan.option.1.most", [2, 3]),
    ]
    steady = fleetmc.plan(fleetmc.load(scenario, {"plan.option.1.steady": True}))
    assert counts_of(steady, scenario) == (4, 4, 4, 4)


def test_the_cohorts_foretell_a_fleet_that_never_waits():
    """With its own entries, renewals, a development, spares, hours and costs by age all at once."""
    values = {
        "run": {"units": 2000, "replications": 16},
        "workshop.lab": {"servers": 500, "states": ["verify_working"], "open": "Mon-Fri 8-16"},
        "spares.boards.stock": 500,
        "type.analog.upkeep": [10, 10, 20, 20, 30, 30, 40, 50, 60],
        "type.analog.resale": [500, 400, 300, 200, 100],
        "cost.discount": 2e-4,
        "plan.start": "2027-04-15",
        "plan.years": 4,
        "plan.budget": None,
        "plan.resale_at_end": True,
        "plan.purchase": [{"date": "2028-02-01", "type": "gauge", "count": 90, "price": 50}],
        "plan.retirement": [{"year": 2028, "until": 2030, "type": "analog", "count": 150}],
        "plan.development": [{"date": "2029-07-01", "type": "digital", "replaces": "analog"}],
        "plan.require": {"ready": 1700},
        "plan.option": [{"action": "purchase", "type": "gauge", "price": 400}],
    }
    found = fleetmc.plan(fleetmc.load("programme", values))
    assert found.met and found.actions and found.gap < 0.015
    assert not any("proves nothing" in note for note in found.notes)


@pytest.mark.parametrize(
    "values, message",
    [
        ({"plan.option.1.type": "nwe"}, "plan.option.1.type: unknown type 'nwe'; did you mean"),
        ({"plan.option.2.into": "x"}, "plan.option.2.into: unknown type 'x'"),
        ({"plan.option.1.action": "buy"}, "plan.option.1.action: 'buy' is not allowed"),
        ({"plan.option.1.count": 5}, "`plan` chooses this"),
        ({"plan.option.1.year": 9}, "plan.option.1: none of its years"),
        ({"plan.option.1": {"action": "servers"}}, "plan.option.1.workshop: "),
        (
            {"plan.option.1": {"action": "development", "type": "new", "replaces": "old"}},
            "option.1",
        ),
        ({"plan.option": None}, "plan.option: missing"),
        ({"plan.require": None}, "plan.require: missing"),
        (
            {
                "plan.require.ready": None,
                "plan.option.1.action": "retirement",
                "plan.option.1.price": None,
            },
            "floor",
        ),
    ],
)
def test_bad_options_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        fleetmc.plan(fleetmc.load(BUYING, values))


def test_a_renewal_budget_spreads_the_modernisations():
    """It pays for ten a year, and a unit that waits for money is down."""
    option = {
        "action": "modernization",
        "type": "old",
        "into": "new",
        "price": 100,
        "at_once": True,
    }
    types = {"old": machine(exponential(4), 1), "new": machine(1e9, 1)}
    scenario = small(
        types, [{"type": "old", "count": 50}], {"ready": [30, 30, 44.5]}, option, years=3
    )
    values = {
        "plan.budget.per_year": 1000,
        "cost": {"discount": 3e-4, "rate": {"modernization": 1}},
    }
    found = fleetmc.plan(fleetmc.load(scenario, values))
    assert found.met and found.forecast.series["spend"].mean == approx([300, 1000, 1000])


def test_scarce_spares_favour_the_type_that_needs_none():
    types = {"frail": machine(exponential(200), 1), "sound": machine(1e9, 1)}
    options = [
        {"action": "purchase", "type": name, "price": price, "at_once": True}
        for name, price in (("frail", 100), ("sound", 130))
    ]
    spares = {"kit": {"states": ["repair"], "stock": 2, "lead_time": 200}}
    rows = [{"type": "frail", "count": 40}]
    found = fleetmc.plan(small(types, rows, {"ready": 36}, *options, spares=spares))
    bought = [sum(it.count for it in found.actions if it.type == name) for name in types]
    assert found.met and bought[0] <= 2 and found.spend < 130 * 17  # each frail one adds a half


def test_a_type_that_is_served_first_needs_servers_only_for_itself():
    """It keeps 2.5 servers busy, and the other type would keep 5 more."""
    types = dict.fromkeys(("first", "other"), machine(exponential(199), exponential(1)))
    rows = [{"type": "first", "count": 500}, {"type": "other", "count": 1000}]
    shop = {"servers": 6, "states": ["repair"], "priority": ["first"], "server_cost": 1}
    option = {"action": "servers", "shed": 5, "most": 3}
    require = {"first": {"readiness": 0.97}}
    found = fleetmc.plan(small(types, rows, require, option, years=3, workshop={"lab": shop}))
    assert found.met and found.queues["lab"].series["servers"].mean == approx([3, 3, 3])


def test_waves_of_work_do_not_make_a_feasible_fleet_look_hopeless():
    """Units that are bought at once fall due at once, which a year's mean load does not show."""
    shop = {"servers": 3, "states": ["verify_working"], "server_cost": 100}
    buying = {"action": "purchase", "price": 1000, "at_once": True}
    require = {"ready": [1940, 2200, 2600, 3000], "readiness": 0.95}
    plan = {"years": 4, "require": require, "option": [buying, {"action": "servers", "most": 3}]}
    fleet = {"workshop": {"lab": shop}, "inventory": {"stagger": True}, "plan": plan}
    size = {"run": {"units": 2000, "replications": 8}}
    found = fleetmc.plan(checked(interval=365, verification=exponential(0.5)) | fleet | size)
    assert found.met and sum(it.count for it in found.actions if it.action == "purchase") < 1400


def test_the_bundled_strategy_in_small():
    values = {"run.units": 2000, "run.replications": 8, "workshop.lab.servers": 4, "plan.years": 5}
    values |= {"plan.require": {"ready": [1960, 2000, 2100, 2200, 2300], "readiness": 0.975}}
    found = fleetmc.plan(fleetmc.load("strategy", values | {"plan.option.2.cost": 100}))
    assert found.met and all(it.holds for it in found.requirements) and found.gap < 0.1
    assert {"purchase", "development"} <= {it.action for it in found.actions}
    assert all(it.year >= 2029 for it in found.actions if "smart" in (it.type, it.into))
