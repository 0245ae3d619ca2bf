"""Any scenario written out as a user's graph, laid out as a person would write it."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from fleetmc.sim.coupled.equipment import Equipment
from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import AgeChange, ByAge, Graph, State, Target, Timer
from fleetmc.sim.laws import Law, parse_law
from fleetmc.sim.scenario import Scenario

_LINE = 100


def graph_text(scenario: Scenario) -> str:
    """Each model becomes a graph; costs, workshops and the other tables stay as they are."""
    if scenario.has_systems:
        problem = "a system is many graphs, and not one; --svg draws its blocks"
        raise InputError(problem, source=scenario.source)
    coupling = scenario.coupling
    data = coupling.resolved(scenario.tables) if coupling else scenario.tables
    models: Mapping[str, Equipment | Scenario] = coupling.types if coupling else {"": scenario}
    replaced = {key for each in models.values() for key in type(each.model).model_fields}
    kept = {key: data[key] for key in data if key not in {"model", "type", *replaced}}
    tables = {key: value for key, value in kept.items() if isinstance(value, Mapping)}
    opening = {key: kept[key] for key in kept if key not in tables}
    if "" in models:
        blocks = list(_graph((), models[""].process.graph, opening))
    else:
        blocks = list(_table((), opening))
        for name, model in models.items():
            share = {"share": data["type"][name].get("share")}
            blocks += _graph(("type", name), model.process.graph, share)
    for name, table in tables.items():
        blocks += _table((name,), table)
    return "\n\n".join(filter(None, blocks)) + "\n"


def _graph(path: tuple[str, ...], graph: Graph, others: Mapping[str, Any]) -> Iterator[str]:
    start = _target(graph.start, graph) if graph.start else None
    yield from _table(path, {"model": "graph", **others, "start": start})
    if graph.timers:
        yield from _table((*path, "timer"), {name: _timer(it) for name, it in graph.timers.items()})
    for name, state in graph.states.items():
        yield from _table((*path, "state", name), _state(state, graph))


def _timer(timer: Timer) -> Any:
    return timer.law.spec() | {"keeps_age": True} if timer.keeps_age else timer.law


def _state(state: State, graph: Graph) -> dict[str, Any]:
    keys = {
        "label": state.label,
        "role": state.role,
        "up": state.up,
        "restart": list(state.restart),
        "age": {timer: _change(change) for timer, change in state.age.items()},
        "hazard": state.hazard,
        "on": {timer: _target(target, graph) for timer, target in state.on.items()},
        "time": state.time,
        "to": state.to and _target(state.to, graph),
        "cost_rate": state.cost_rate,
        "entry_cost": state.entry_cost,
    }
    return {key: value for key, value in keys.items() if value}


def _change(change: AgeChange) -> dict[str, Any]:
    usual = AgeChange._field_defaults
    return {key: value for key, value in change._asdict().items() if value != usual[key]}


def _target(target: Target, graph: Graph) -> Any:
    if isinstance(target, str):
        return target
    if isinstance(target, ByAge):
        price = target.price and target.price._asdict()
        prices = [each._asdict() for each in target.prices] or None
        return {"ages": target.limits, "states": target.targets, "price": price, "prices": prices}
    # Fifteen digits drop the noise of 1 − 0.05 − 0.2.
    shares = {name: float(f"{p:.15g}") for name, p in target.items() if name in graph.states}
    return next(iter(shares)) if len(shares) == 1 else shares


def _table(path: tuple[str, ...], keys: Mapping[str, Any]) -> Iterator[str]:
    """A table's block, and one more for each table inside that is too long for a line."""
    lines, long = [f"[{'.'.join(map(_key, path))}]"] if path else [], {}
    for key, value in keys.items():
        if value is None:
            continue
        line = f"{_key(key)} = {_inline(value)}"
        if len(line) > _LINE and isinstance(value, list) and isinstance(value[0], Mapping):
            lines += [f"{_key(key)} = [", *(f"    {_inline(item)}," for item in value), "]"]
        # Timers and `on` keep their order, which decides ties.
        elif (
            len(line) > _LINE and isinstance(value, Mapping) and not {"on", "timer"} & {*path[-1:]}
        ):
            long[key] = value
        else:
            lines.append(line)
    yield "\n".join(lines)
    for key, value in long.items():
        yield from _table((*path, key), value)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _inline(value: Any) -> str:
    if isinstance(value, Law) or hasattr(value, "cdf"):
        value = parse_law(value).spec()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        pairs = (f"{_key(k)} = {_inline(v)}" for k, v in _natural(value).items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, bool | int | float):
        return repr(value).lower().removesuffix(".0")
    if isinstance(value, date):
        return value.isoformat()
    return '"' + "".join(map(_character, str(value))) + '"'


def _natural(keys: Mapping[str, Any]) -> Mapping[str, Any]:
    """An exponential law by its mean, where that is the round number."""
    if keys.get("law") == "exponential" and "rate" in keys:
        mean = float(f"{1 / keys['rate']:.10g}")
        if 1 / mean == keys["rate"]:
            return {("mean" if k == "rate" else k): mean if k == "rate" else keys[k] for k in keys}
    return keys


def _character(char: str) -> str:
    if char in '"\\':
        return "\\" + char
    return char if char.isprintable() else f"\\U{ord(char):08X}"
