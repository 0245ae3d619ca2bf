"""The least readiness over all life laws with a given mean, or mean and deviation.

If a life is drawn afresh on each entry to one state and races a fixed deadline T there, a cycle's
length and up time are both linear in F = P(life ≤ T) and E[life; life ≤ T]. Three solutions give
the coefficients. Readiness is then a ratio of two linear functionals of the law, and its minimum
is a linear programme over point masses (Charnes and Cooper).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.long_run import Exact, long_run
from fleetmc.analysis.exact.moments import Piecewise, worst_law
from fleetmc.analysis.sections import Guarantee
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.keys import get_value, leaves
from fleetmc.sim.laws import Empirical, Fixed, Unknown, parse_law
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError

_PROBES = ((0.2, 0.25), (0.6, 0.25), (0.6, 0.75), (0.35, 0.6))
"""Chances of failing, each with its time as a share of T. The fourth checks the other three."""
_NOTE = (
    "A life is unknown, so this readiness is a guarantee: the least over all laws with those "
    "moments. The other figures are those of the worst law, and are not bounds themselves."
)
_MEAN_ONLY_NOTE = (
    "A mean alone guarantees no readiness: nearly every life may end at once, while a rare one "
    "lasts long enough to keep up the mean. Give sd as well."
)


class _Life(NamedTuple):
    key: str
    law: Unknown
    state: str
    deadline: float


def guaranteed(scenario: Scenario) -> Exact:
    """The long run under the worst laws, which the section `guarantee` gives by key."""
    lives = _unknown_lives(scenario)
    laws = {life.key: _probe(life, *_PROBES[0]) for life in lives}
    # With several lives this is policy iteration: it ends when no one law can be made worse.
    least = np.inf
    for _ in range(1 if len(lives) == 1 else 50):
        for life in lives:
            laws[life.key] = worst_law(life.law, *_cycle(scenario, laws, life))
        worst = scenario.with_values(laws)
        exact = long_run(worst.process)
        assert exact.shares is not None
        before, least = least, float(exact.shares @ worst.process.up)
        if least > before - 1e-10:
            break
    result = _on_states_of(scenario, worst, exact)
    result.notes.append(_NOTE)
    if least < 1e-5 and any(life.law.sd is None for life in lives):
        result.measures["readiness"] = least = 0.0
        result.notes.append(_MEAN_ONLY_NOTE)
    result.guarantee = Guarantee(least, {key: law.spec() for key, law in laws.items()})
    return result


def _refusal(key: str, reason: str) -> InputError:
    return InputError(f'law = "unknown" cannot be bounded here: {reason}', key)


def _unknown_lives(scenario: Scenario) -> list[_Life]:
    keys = [
        key.removesuffix(".law")
        for key, value in leaves(scenario.tables)
        if isinstance(value, Unknown) or (key.endswith(".law") and value == "unknown")
    ]
    # Each life is marked with a law of its own, to find where the model puts it.
    marks = {key: Unknown(1.0 + place) for place, key in enumerate(keys)}
    process = scenario.with_values(marks).process
    lives = []
    for key, mark in marks.items():
        places = [
            (k, arc) for k, arcs in enumerate(process.arcs) for arc in arcs if arc.law == mark
        ]
        if any(arc.timer in carried for _, arc in places for carried in process.carried):
            raise _refusal(
                key, 'the life runs on across checks; use clock = "renew", or name a law'
            )
        if len(places) != 1:
            raise _refusal(key, "it must time exactly one state that units reach; name a law")
        state, own = places[0]
        others = [arc.law for arc in process.arcs[state] if arc is not own]
        if not others or process.carried[state] or not all(isinstance(it, Fixed) for it in others):
            raise _refusal(key, "it must be a life that races a fixed interval; name a law")
        deadline = min(law.mean() for law in others)
        law = parse_law(get_value(scenario.tables, key))
        assert isinstance(law, Unknown)
        lives.append(_Life(key, law, process.names[state], deadline))
    return lives


def _probe(life: _Life, chance: float, share: float) -> Empirical:
    return Empirical((share * life.deadline, 2 * life.deadline), (chance, 1 - chance))


def _cycle(
    scenario: Scenario, laws: Mapping[str, Empirical], life: _Life
) -> tuple[Piecewise, Piecewise]:
    """The mean up time and length of a cycle from the life's state, given how long it lasts."""
    cycles = []
    for probe in _PROBES:
        process = scenario.with_values({**laws, life.key: _probe(life, *probe)}).process
        try:
            with located(life.key):
                exact = long_run(process)
        except NotRegenerativeError as reason:
            raise _refusal(life.key, f"{reason}; name a law") from None
        assert exact.shares is not None and exact.visit_rates is not None
        if not (entries := exact.visit_rates[process.names.index(life.state)]):
            raise _refusal(life.key, f"units leave {life.state} for good; name any law for it")
        cycles.append([exact.shares @ process.up / entries, 1 / entries])
    terms = np.array([[1, chance, chance * share] for chance, share in _PROBES])
    fitted = np.linalg.solve(terms[:3], cycles[:3])
    if not np.allclose(terms[3] @ fitted, cycles[3], rtol=1e-7, atol=0):
        raise _refusal(life.key, "this model's cycle is not linear in the law; name a law")
    up, length = (Piecewise(life.deadline, *each) for each in fitted.T.tolist())
    return up, length


def _on_states_of(scenario: Scenario, worst: Scenario, exact: Exact) -> Exact:
    """A solution laid out on the scenario's own states, of which the worst law may miss some."""
    place = {name: row for row, name in enumerate(scenario.process.names)}
    rows = [place[name] for name in worst.process.names]
    shares, rates = np.zeros((2, len(place)))
    shares[rows], rates[rows] = exact.shares, exact.visit_rates
    return Exact(shares, rates)
