"""Families of synthetic scenarios. Some know their answer without the package's solvers."""

import math
from itertools import product
from typing import NamedTuple

from scipy import integrate

from tests.soak.draws import mean_of, scipy_twin


class Case(NamedTuple):
    tables: dict
    shares: dict | None = None
    """The long-run shares of some states."""
    failed_at_first: float | None = None
    """The share of an inventory that has failed by time 0."""


def _errors(draw):
    return {"false_failure": draw.maybe(1e-3, 0.15), "undetected_failure": draw.maybe(0.01, 0.3)}


def _serviced(draw, longest=1e4):
    interval = draw.between(1, 700)
    return {
        "interval": draw.interval(interval),
        "life": draw.drifting(interval * draw.between(1, draw.one_of(20, 20, longest))),
        "verification": draw.time(interval * draw.between(1e-4, 0.03)),
        "repair": draw.time(interval * draw.between(1e-3, 0.3)),
    }


def _clock(draw):
    return {"clock": draw.one_of("renew", "age")}


def classical(draw):
    keys = {"model": "classical", **_serviced(draw), **_errors(draw), **_clock(draw)}
    mixed = {"preventive_every": draw.one_of(1, 3, 8), "preventive": keys["verification"]}
    return Case(keys | draw.one_of({}, {}, mixed, {"evident_share": 0.4}))


def small_checks(draw):
    keys = _serviced(draw) | _clock(draw)
    recheck = {"model": "recheck", "recheck": keys["verification"], **_errors(draw)}
    five = {"model": "five_state", "check_alarm_rate": draw.between(1e-3, 0.1)}
    return Case(keys | draw.one_of({"model": "basic"}, recheck, five))


def instrument(draw):
    keys = _serviced(draw, 300) | _errors(draw) | {"bad_repair": draw.maybe(0.01, 0.1)}
    return Case(keys | {"model": "instrument", "evident": draw.life(draw.between(300, 3e4))})


def redundant(draw):
    """Down to an unavailability of 1e-8."""
    interval = draw.between(10, 1e4)
    keys = {"model": "redundant", "channels": draw.one_of(2, 3), "interval": interval}
    life = draw.with_mean(interval * draw.between(3, 5e3))
    verification = interval * draw.maybe(1e-8, 1e-3)
    return Case(keys | {"life": life, "verification": verification, "run": {"units": 100_000}})


def _groups(draw):
    interval, groups = draw.between(10, 400), []
    for _ in range(draw.one_of(2, 3)):
        times = {key: draw.time(interval / 40) for key in ("verification", "repair")}
        life = draw.life(interval * draw.between(2, 40))
        keys = {"interval": interval, "life": life, "degrade_failed": draw.maybe(0.01, 0.3)}
        groups.append(keys | times | _errors(draw))
        interval = round(interval * 0.7, 1)
    del groups[-1]["degrade_failed"]
    return groups


def fan(draw):
    groups = _groups(draw)
    shared = [g | {"share": p} for g, p in zip(groups, draw.shares(len(groups)), strict=True)]
    return Case({"model": "fan", "group": shared, **_clock(draw)})


def fleet(draw):
    groups = _groups(draw)
    for group in groups[:-1]:
        group["degrade_rate"] = draw.between(1e-3, 0.1) / group["interval"]
    groups[-1] |= {"diagnose_share": 0.3, "diagnosis": 1, "overhaul_share": 0.4, "overhaul": 9}
    renewal = {"purchase": {"share": 1, "time": draw.time(20)}}
    return Case({"model": "fleet", "group": groups, "renewal": renewal, **_clock(draw)})


def _renewed(draw):
    size = draw.between(10, 1e4)
    times = {key: draw.time(size * draw.between(1e-4, 0.05)) for key in ("repair", "preventive")}
    return size, times | {"life": draw.life(size), "interval": size * draw.between(0.05, 2)}


def simple_policy(draw):
    size, keys = _renewed(draw)
    check = {"verification": size / 500, "evident_share": draw.one_of(0, 0.5, 1)}
    kind = {"share": 1, "repair": draw.life(size / 30), "limit": size / 20, "lead_time": size / 40}
    watched = {"life": {"law": "dn", "mu": size, "nu": 0.4}, "warning_level": 0.6}
    lives = {key: keys[key] for key in ("life", "repair")}
    return Case(
        draw.one_of(
            keys | {"model": "age_replacement"},
            keys | check | _errors(draw) | {"model": "inspection"},
            keys | check | watched | {"model": "condition"},
            {"model": "repair_limit", "life": keys["life"], "kind": [kind | {"price": 9}]},
            lives | {"model": "reliability_control", "watched": 50, "window": size},
        )
    )


def series(draw):
    size, keys = _renewed(draw)
    sizes = [size, *(size * draw.between(1, draw.one_of(10, 1e4)) for _ in range(2))]
    blocks = [{"life": draw.life(each), "repair": draw.time(each / 100)} for each in sizes]
    planned = {"interval": size * draw.between(0.5, 1e3), "preventive": keys["preventive"]}
    return Case({"model": "series", "block": blocks} | draw.one_of({}, planned))


def minimal_repair(draw):
    size, keys = _renewed(draw)
    keys["life"] = draw.with_mean(size)
    price = {"base": 80, "per_age": draw.maybe(1, 50) / size, "replacement": 900}
    power = draw.one_of(0.5, 1, 2)
    price |= {"per_removed": 200 / size**power, "power": power}
    aged = {"model": "virtual_age", "life": keys["life"], "repair": keys["repair"], "price": price}
    aged |= draw.one_of({}, {"threshold": size * draw.between(0.8, 2.5)})
    keys |= {"model": "imperfect", "interval": size * draw.between(0.05, 0.8)}
    return Case(
        draw.one_of(
            keys | {"variant": "A", "no_effect": draw.between(0.05, 0.5)},
            keys | {"variant": "B", "age_removed": keys["interval"] / 2, "replace_every": 5},
            keys | {"variant": "C", "spend": draw.between(2, 9), "full_cost": 10},
            aged | {"rule": draw.one_of("optimal", "minimal", "perfect")},
            aged | {"rule": draw.one_of("kijima1", "kijima2"), "degree": draw.between(0.1, 1)},
        )
    )


def environment(draw):
    size, count = draw.between(100, 1e4), draw.one_of(1, 2)
    life = draw.one_of({"law": "exponential", "mean": size}, draw.with_mean(size))
    repair = {"law": "exponential", "mean": size * draw.between(1e-3, 0.05)}
    rise = draw.between(1e-2, 10) / size
    levels = [{"name": "calm", "rise": rise}, {"name": "hostile", "hazard": 5, "fall": 4 * rise}]
    sets = [{"life": life, "repair": repair}] * count
    return Case({"model": "environment", "set": sets, "level": levels})


def parts_in_series(draw):
    """Parts age only while the unit works, so each takes repair/life of the working time."""
    first, spread = draw.between(1, 100), draw.between(1, 1e4)
    lives = [first, first * spread, first * draw.between(1, spread)]
    repairs = [life * draw.between(1e-5, 0.05) for life in lives]
    timers = {f"part{k}": draw.with_mean(life) for k, life in enumerate(lives)}
    timers["part0"] = draw.one_of(timers["part0"], first)
    states = {"working": {"up": True, "on": {name: f"new_{name}" for name in timers}}}
    for name, repair in zip(timers, repairs, strict=True):
        states[f"new_{name}"] = {
            "time": draw.one_of(repair, draw.with_mean(repair)),
            "to": "working",
        }
    ratios = [1, *(repair / life for repair, life in zip(repairs, lives, strict=True))]
    shares = {name: ratio / sum(ratios) for name, ratio in zip(states, ratios, strict=True)}
    return Case({"model": "graph", "timer": timers, "state": states}, shares)


def parts_in_parallel(draw):
    """Each part fails and is repaired on its own, so the shares are products."""
    first = draw.between(1, 100)
    lives = [first, first * draw.between(1, 1e3)]
    repairs = [life * draw.between(1e-4, 0.3) for life in lives]
    timers = {f"life{k}": draw.with_mean(life) for k, life in enumerate(lives)}
    timers |= {f"fix{k}": draw.one_of(t, draw.with_mean(t)) for k, t in enumerate(repairs)}
    states, shares = {}, {}
    for name in map("".join, product("ud", repeat=2)):
        on, share = {}, 1.0
        for k, part in enumerate(name):
            flipped = name[:k] + {"u": "d", "d": "u"}[part] + name[k + 1 :]
            on[f"life{k}" if part == "u" else f"fix{k}"] = flipped
            share *= (lives if part == "u" else repairs)[k] / (lives[k] + repairs[k])
        states[name], shares[name] = {"up": "u" in name, "on": on}, share
    return Case({"model": "graph", "timer": timers, "state": states}, shares)


def cold_standby(draw):
    """The M/G/1 queue of two units: down for the part of a repair that outlasts a life."""
    life = draw.between(10, 1e4)
    fix = draw.with_mean(1.0)
    down = mean_of(lambda time: time + life * math.expm1(-time / life), fix)
    states = {
        "two": {"up": True, "on": {"life": "one"}},
        "one": {"up": True, "on": {"life": "none", "fix": "two"}},
        "none": {"on": {"fix": "one"}},
    }
    timers = {"life": {"law": "exponential", "mean": life}, "fix": fix}
    tables = {"model": "graph", "timer": timers, "state": states, "run": {"units": 20_000}}
    return Case(tables, {"none": down / (life + down)})


def two_regimes(draw):
    """An ageing part under a mode that seldom changes, and that decides how long repairs take."""
    life, stay = draw.between(1, 100), draw.between(1, 3e3)
    stays, repairs = [life * stay, life * stay * draw.between(0.1, 3)], [life / 100, life / 10]
    timers, states, ratios = {"life": draw.with_mean(life)}, {}, {}
    for k in (0, 1):
        timers[f"mode{k}"] = draw.with_mean(stays[k])
        states[f"up{k}"] = {"up": True, "on": {"life": f"fix{k}", f"mode{k}": f"up{1 - k}"}}
        states[f"fix{k}"] = {"time": repairs[k], "to": f"up{k}"}
        ratios |= {f"up{k}": stays[k], f"fix{k}": stays[k] * repairs[k] / life}
    shares = {name: ratio / sum(ratios.values()) for name, ratio in ratios.items()}
    return Case({"model": "graph", "timer": timers, "state": states}, shares)


def rare_switch(draw):
    """Two modes, alike but for their repairs, that a life changes by being very short or long."""
    shape, chance = draw.between(1.5, 4), draw.between(1e-9, 1e-2)
    life, by_age = {"law": "weibull", "shape": shape, "scale": 10}, draw.one_of(True, False)
    limit = 10 * (-math.log(chance) if by_age else chance) ** (1 / shape)
    stay, repairs = scipy_twin(life).mean(), [0.1, 5]
    if not by_age:
        stay = integrate.quad(scipy_twin(life).sf, 0, limit)[0]
    states, ratios = {}, {}
    for k, repair in enumerate(repairs):
        on = {"life": f"up{1 - k}", "due": f"fix{k}"}
        if by_age:
            on = {"life": {"ages": [limit], "states": [f"fix{k}", f"up{1 - k}"]}}
        states[f"up{k}"] = {"up": True, "on": on, "restart": list(on)}
        states[f"fix{k}"] = {"time": repair, "to": f"up{k}"}
        ratios |= {
            f"up{k}": stay,
            f"fix{k}": repair * (1 - chance if by_age else math.exp(-chance)),
        }
    timers = {"life": life} | ({} if by_age else {"due": limit})
    shares = {name: ratio / sum(ratios.values()) for name, ratio in ratios.items()}
    return Case({"model": "graph", "timer": timers, "state": states}, shares)


def workshop(draw):
    size, units = draw.between(10, 1e3), draw.one_of(5, 20, 60)
    repair = {"law": "exponential", "mean": size * draw.between(1e-4, 0.1)}
    states = {
        "working": {"up": True, "time": draw.life(size), "to": "repair"},
        "repair": {"time": repair, "to": "working", "role": "repair"},
    }
    crew = {"servers": draw.one_of(1, 2, 4), "states": ["repair"]}
    run = {"units": units, "replications": 64}
    run |= draw.one_of({}, {"horizon": size * draw.between(0.1, 100)})
    return Case({"model": "graph", "state": states, "workshop": {"crew": crew}, "run": run})


def inventory(draw):
    """Sound at its last check, a unit has since failed by the chance 1 − S(then + gap)/S(then)."""
    interval, clock = draw.between(30, 700), draw.one_of("renew", "age")
    life = draw.with_mean(interval * draw.between(1, 30))
    twin, gap = scipy_twin(life), interval * draw.between(0.1, 5)
    then, hazard = (interval / 10 if clock == "age" else 0.0), draw.between(0.01, 150)
    while then and twin.logsf(then) > -hazard:
        then *= 1.05
    row = {"age": then + gap, "since_verification": gap, "count": 50}
    keys = {"model": "classical", "clock": clock, "interval": interval, "life": life}
    keys |= {"verification": interval / 100, "repair": interval / 30, "inventory": {"rows": [row]}}
    run = {"replications": 64} | draw.one_of({}, {"horizon": interval * draw.between(1, 300)})
    failed = -math.expm1(twin.logsf(then + gap) - twin.logsf(then))
    return Case(keys | {"run": run}, failed_at_first=failed)


FAMILIES = [
    *(classical, classical, small_checks, instrument, redundant, fan, fleet),
    *(simple_policy, simple_policy, series, minimal_repair, minimal_repair, environment),
    *(parts_in_series, parts_in_parallel, cold_standby, two_regimes, rare_switch),
    *(workshop, inventory),
]
