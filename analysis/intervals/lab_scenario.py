"""The lab at its recommended intervals, as a scenario."""

import datetime
from collections import Counter

from fleetmc.analysis.intervals.results import Intervals
from fleetmc.sim.keys import Tables

_YEARS = 20
OPENING = """\
# A lab's models at their recommended intervals, and its assets, as `fleetmc intervals` found them.
# A check takes its hours of work. Nothing waits, and repairs take no time: the export does not say.
"""


def lab_scenario(found: Intervals) -> Tables:
    names: dict[str, str] = {}
    for model in (it.model for it in found.models if it.units):
        name = "".join(char if char.isprintable() else "?" for char in model)
        names[model] = name if name == model else f"{name} ({len(names) + 1})"
    types = {
        names[it.model]: {
            "interval": it.recommended_days,
            "life": it.life,
            "adjust_share": it.adjust_share,
            "verification": round((it.hours_per_check or 0.0) / 24, 6),
        }
        for it in found.models
        if it.units
    }
    start = found.as_of + datetime.timedelta(days=1)
    alike = Counter(
        (names[it.model], round(age) + 1, (start - it.last_check).days)
        for it, age in zip(found.assets, found.ages, strict=True)
    )
    keys = "type", "age", "since_verification", "count"
    rows = [dict(zip(keys, (*row, count), strict=True)) for row, count in alike.items()]
    return {
        "model": "classical",
        "clock": "age",
        "time_unit": "day",
        "repair": 0,
        "false_failure": found.false_failure,
        "undetected_failure": found.undetected_failure,
        "type": types,
        "plan": {"start": start, "years": _YEARS},
        "inventory": {"rows": rows},
    }
