"""Systems for the tests: written out, or drawn with an evaluator of their own."""

import itertools
import math
import tomllib

COLD_PAIR = """
up = "pump"
crews = 1
[part.pump]
count = 2
life = { law = "exponential", rate = 1e-5 }
repair = { law = "lognormal", mu = 2, sigma = 0.8 }
standby = { running = 1 }
"""
TESTED_PAIR = """
up = "1 of valve"
[part.valve]
count = 2
life = { law = "exponential", rate = 2e-6 }
repair = 0
interval = 8760
"""


def written(text):
    return {"model": "system", **tomllib.loads(text)}


def system(up, *, crews=None, ageing="always", **parts):
    return {"model": "system", "up": up, "ageing": ageing, "part": parts} | (
        {"crews": crews} if crews else {}
    )


def exponential(rate):
    return {"law": "exponential", "rate": rate}


def part(failure_rate, repair_rate, **keys):
    return {"life": exponential(failure_rate), "repair": exponential(repair_rate), **keys}


def near(estimate, value):
    """Wrongly false about once in 15,000 times."""
    return abs(estimate.long_run - value) <= 4 * estimate.stderr


def drawn_expression(random, counts, depth=3):
    """Its text, and a function of the numbers of copies that are up."""
    if not depth or random.random() < 0.25:
        name = random.choice(list(counts))
        need = random.randint(1, counts[name])
        return f"({need} of {name})", lambda up: up[name] >= need
    texts, tests = zip(
        *(drawn_expression(random, counts, depth - 1) for _ in range(random.randint(2, 3))),
        strict=True,
    )
    need = random.randint(1, len(texts))
    text = f"{need} of ({', '.join(texts)})"
    if need in (1, len(texts)):
        text = (" or " if need == 1 else " and ").join(texts)
    return f"({text})", lambda up: sum(test(up) for test in tests) >= need


def drawn_system(random):
    """Independent exponential parts, and the function that says when the system is up."""
    counts = {name: random.choice([1, 1, 2]) for name in "abcde"}
    text, is_up = drawn_expression(random, counts)
    parts = {
        name: part(random.uniform(0.01, 0.1), random.uniform(0.1, 0.5), count=count)
        for name, count in counts.items()
        if f"of {name})" in text
    }
    return system(text, **parts), is_up


def enumerated(scenario, is_up):
    """The measures, from every combination of the copies' states."""
    copies = [name for name, keys in scenario["part"].items() for _ in range(keys["count"])]
    rates = {
        name: (it["life"]["rate"], it["repair"]["rate"]) for name, it in scenario["part"].items()
    }
    found = dict.fromkeys(["unavailability", "outage_rate"], 0.0)
    found |= {f"{name}.{it}": 0.0 for name in rates for it in ("birnbaum", "downtime_share")}

    def works(states):
        return is_up(
            {
                name: sum(s for s, it in zip(states, copies, strict=True) if it == name)
                for name in rates
            }
        )

    for states in itertools.product([0, 1], repeat=len(copies)):
        chance = math.prod(
            rates[it][s] / sum(rates[it]) for s, it in zip(states, copies, strict=True)
        )
        found["unavailability"] += chance * (not works(states))
        decisive = [
            (name, states[n])
            for n, name in enumerate(copies)
            if works((*states[:n], 1, *states[n + 1 :]))
            != works((*states[:n], 0, *states[n + 1 :]))
        ]
        for name, up in decisive:
            found[f"{name}.birnbaum"] += chance / copies.count(name)
            found["outage_rate"] += chance * up * rates[name][0]
        for name in {name for name, up in decisive if not up}:
            found[f"{name}.downtime_share"] += chance
    for name in rates:
        found[f"{name}.downtime_share"] /= found["unavailability"]
    return found
