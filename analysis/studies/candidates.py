"""The policies that `compare` tries: which apply to a situation, and the scenario of each."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from pydantic import Field

from fleetmc.analysis.optimisation.parameters import Axis
from fleetmc.sim.cost import Cost
from fleetmc.sim.errors import InputError, listed, located, shown, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.laws import DM, DN
from fleetmc.sim.models._checks import CheckErrors
from fleetmc.sim.schema import Duration, Interval, Positive, Probability, validate

BASELINE = "run_to_failure"

_EVIDENT_SHARE = {
    "age_replacement": 1.0,
    "condition": 1.0,
    "reliability_control": 1.0,
    "inspection": 0.0,
    "classical": 0.0,
}
"""The models that serve as input, and the share of failures that each takes to show at once."""
_CHOSEN_HERE = {"model", "run", "interval", "preventive_every", "warning_level", "clock"}
_UNUSED = {"period", "step", "watched", "window", "confidence", "failure_risk"}
_PRICED = (
    *("working", "failed", "undetected", "verify_working", "verify_failed"),
    *("preventive", "repair", "minimal_repair"),
)
_NEED_MORE = {
    "imperfect": "needs the effect of imperfect preventive work",
    "virtual_age": "needs the price of each degree of repair",
    "repair_limit": "needs the lead times and prices of spares",
}
_MOST_CHECKS = 24
"""Between two preventive renewals."""


class Situation(CheckErrors):
    """One life law, and one set of times and costs."""

    life: Interval
    repair: Duration
    preventive: Duration | None = None
    verification: Duration | None = None
    minimal_repair: Duration | None = None
    evident_share: Probability
    reading: Literal["highest", "present"] | None = None
    mission: Positive | None = None
    time_unit: str | None = None
    cost: Cost = Field(default_factory=Cost)


class Candidate(NamedTuple):
    tables: Tables
    """Its scenario, but for the costs."""
    axes: list[Axis]
    priced_as: Mapping[str, str] = {}
    """States that bear the costs of a state of another name."""


def read_situation(data: Tables) -> tuple[Situation, Tables]:
    """The situation that a scenario's tables describe, and those of the tables that do so."""
    model = data.get("model", "age_replacement")
    if not isinstance(model, str) or model not in _EVIDENT_SHARE:
        problem = f"{shown(model)} has no single life and set of times to compare policies on"
        raise InputError(f"{problem}; give one of {listed(_EVIDENT_SHARE)}", "model")
    tables = {"evident_share": _EVIDENT_SHARE[model]}
    tables |= {key: data[key] for key in data if key not in _CHOSEN_HERE | _UNUSED}
    if "warning" in tables:
        raise InputError("policies are compared on one `life`; give that instead", "warning")
    situation = validate(Situation, tables)
    if not 0 < situation.life.mean() < math.inf:
        raise InputError("this law has no mean above 0; give one that has", "life")
    for part, prices in (("rate", situation.cost.rate), ("entry", situation.cost.entry)):
        with located(f"cost.{part}"):
            for name in prices:
                if name not in _PRICED:
                    raise InputError(unknown("state", name, _PRICED))
    return situation, tables


def candidates(situation: Situation, tables: Tables) -> dict[str, Candidate | str]:
    """Each policy, from the simplest on, or, if it does not apply, the reason."""
    life, evident = situation.life, situation.evident_share
    interval, between_checks = _intervals(situation)
    level = Axis("warning_level", 0.02, 0.98, given=0.5)
    checks = Axis("preventive_every", 1, _MOST_CHECKS, True, 2)
    false_failure, undetected = situation.errors()

    def scenario(model: str, *keys: str, **more: Any) -> Tables:
        given = {key: tables[key] for key in ("time_unit", *keys) if key in tables}
        return {"model": model} | given | more

    def needs(*keys: str) -> str:
        missing = [f"`{key}`" for key in keys if getattr(situation, key) is None]
        noun = "times" if len(missing) > 1 else "time"
        return f"needs the {noun} {' and '.join(missing)}" if missing else ""

    hides = "needs every failure to show at once (evident_share = 1)" if evident < 1 else ""
    shows = "has nothing to find, as every failure shows at once" if evident == 1 else ""
    no_hazard = "needs a life with a hazard" if life.atoms()[0].size else ""
    drifts = isinstance(life, DN | DM)
    no_path = "" if drifts else 'needs a life with law = "dn", whose drift can be watched'

    renewal = ("life", "repair", "preventive", "mission")
    checking = ("verification", *CheckErrors.model_fields)
    block = {key: tables[key] for key in ("life", "repair")}
    minimal = {"variant": "A", "repair": tables.get("minimal_repair")}
    watched = {"warning_level": 0.5, "undetected_failure": undetected, "evident_share": evident}
    watched |= {"false_failure": false_failure} if false_failure else {}
    timed = {"interval": life.mean()}
    aged = timed | {"clock": "age"} | ({"evident_share": evident} if evident else {})
    found: dict[str, Candidate | str] = {
        BASELINE: Candidate(
            scenario("age_replacement", *renewal) if evident == 1 else _unchecked(tables), []
        ),
        "age_replacement": hides
        or needs("preventive")
        or Candidate(scenario("age_replacement", *renewal, **timed), [interval]),
        "block_replacement": hides
        or needs("preventive")
        or no_hazard
        or Candidate(scenario("series", *renewal[2:], block=[block], **timed), [interval]),
        "minimal_repair": hides
        or needs("preventive", "minimal_repair")
        or no_hazard
        or Candidate(
            scenario("imperfect", *renewal, **timed, **minimal),
            [interval],
            {"repair": "minimal_repair"},
        ),
        "checks_only": shows
        or needs("verification")
        or Candidate(scenario("classical", *renewal[:2], *checking, **aged), [between_checks]),
        "inspection": needs("verification", "preventive")
        or Candidate(
            scenario("inspection", *renewal, *checking, "evident_share", **timed), [between_checks]
        ),
        "mixed": shows
        or needs("verification", "preventive")
        or Candidate(
            scenario("classical", *renewal[:3], *checking, preventive_every=2, **aged),
            [between_checks, checks],
        ),
        "condition": no_path
        or needs("verification", "preventive")
        or Candidate(
            scenario("condition", *renewal, "verification", "reading", **timed, **watched),
            [between_checks, level],
        ),
    }
    return found | {
        name: f"{why}; run `optimize` on its own model" for name, why in _NEED_MORE.items()
    }


def _intervals(situation: Situation) -> tuple[Axis, Axis]:
    """The ranges searched for an interval between renewals, and for one between checks."""
    mean, oldest = situation.life.mean(), float(situation.life.time_at_hazard(25.0))
    whole = Axis("interval", 1e-6 * mean, min(2 * oldest, 1e4 * mean), given=mean, unbounded=True)
    # Very many checks in a life are slow to solve, so stop well below the rule of thumb.
    check = situation.verification.mean() if situation.verification else 0.0
    thumb = math.sqrt(2 * check * mean) or mean
    return whole, replace(whole, low=max(min(thumb / 8, mean / 100), 1e-5 * mean))


def _unchecked(tables: Tables) -> Tables:
    """With no checks, the first failure that hides is never repaired."""
    fails = {"repair": tables["evident_share"], "failed": 1 - tables["evident_share"]}
    states = {
        "working": {"up": True, "time": tables["life"], "to": fails},
        "repair": {"time": tables["repair"], "to": "working", "role": "repair"},
        "failed": {"role": "hidden_failure"},
    }
    return {"model": "graph", "state": states}
