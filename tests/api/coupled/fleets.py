"""Scenarios that the tests of coupled fleets share."""

import fleetmc


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def machine(life, repair):
    return {
        "model": "graph",
        "state": {
            "working": {"up": True, "time": life, "to": "repair"},
            "repair": {"role": "repair", "time": repair, "to": "working"},
        },
    }


def crews(units, servers, life=10, repair=4, **run):
    return machine(exponential(life), exponential(repair)) | {
        "workshop": {"crew": {"servers": servers, "states": ["repair"]}},
        "run": {"units": units, **run},
    }


def checked(**keys):
    """Verified every 100 days, and never failing unless `keys` say so."""
    return {
        "model": "classical",
        "time_unit": "day",
        "clock": "renew",
        "interval": 100,
        "life": exponential(1e15),
        "verification": 1,
        "repair": 5,
        **keys,
    }


def renewed(life=100, **keys):
    """Bought anew whenever it fails."""
    return {
        "model": "graph",
        "state": {
            "working": {"up": True, "time": life, "to": "purchase"},
            "purchase": {"role": "purchase", "time": 1, "to": "working"},
        },
        **keys,
    }


def run(scenario, values=None, **options):
    return fleetmc.run(fleetmc.load(scenario, values), threads=1, **options).to_dict()


def near(entry, expected, other_error=0.0, field="long_run"):
    """Within 4.5 standard errors: a false alarm in under 1 of 10,000 with 64 replications."""
    error = entry["stderr" if field == "long_run" else "horizon_stderr"]
    return abs(entry[field] - expected) <= 4.5 * (error**2 + other_error**2) ** 0.5


def series(summary, name):
    return summary["forecast"]["series"][name]["mean"]
