"""Each kind of result in plain words, from its JSON."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from fleetmc.present.document import Answer

Summary = Mapping[str, Any]

_VERDICTS = {
    "agree": "The simulation agrees with {} in every state that could be judged.",
    "disagree": "The simulation disagrees with {}: they differ by more than chance allows.",
    "inconclusive": "Too little was simulated to judge {}.",
    "unchecked": "There is no exact solution to check this against.",
}


def _percent(share: float) -> str:
    """With enough digits to tell it from 100 %."""
    decimals = next((d for d in range(2, 8) if 1 - share >= 10.0 ** -(d + 1)), 2)
    return f"{100 * share:.{decimals}f} %"


def _value(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= value < 1e9 else f"{value:.4g}"
    return "infinity" if value is None else f"{value:,}" if type(value) is int else str(value)


def _settings(parameters: Summary) -> str:
    return ", ".join(f"{key} = {_value(value)}" for key, value in parameters.items())


def best_known(entry: Summary) -> float | None:
    """The simulated long-run value, or else the one up to the horizon, or else the exact one."""
    values = (entry.get(field) for field in ("long_run", "horizon", "exact"))
    return next((value for value in values if value is not None), None)


def of_run(summary: Summary) -> Answer:
    """Also of `solve`, whose summary has no verdict."""
    readiness, details = summary["readiness"], []
    if (share := best_known(readiness)) is None:
        return Answer("This model has no exact solution.", [], summary["notes"])
    settled = readiness.get("long_run") is not None or readiness.get("horizon") is None
    when = "In the long run" if settled else "Up to the horizon"
    if "verdict" in summary:
        theirs = summary.get("checked_against") == "user"
        reference = "the shares that you gave" if theirs else "the exact solution"
        details += [_precision(summary, settled), _VERDICTS[summary["verdict"]].format(reference)]
    if losses := _largest_losses(summary["states"]):
        details.append(f"The most time is lost in {losses}.")
    if (cost := best_known(summary["measures"].get("cost_rate", {}))) is not None:
        details.append(f"A unit costs {cost:.4g} per {summary['time_unit'] or 'unit of time'}.")
    for name, queue in summary.get("queues", {}).items():
        if queue.get("saturates") is not None:
            since = "from time" if summary["forecast"]["step"] == "time" else "in"
            details.append(f"The workshop {name} saturates {since} {queue['saturates']}.")
    return Answer(
        f"{when}, a unit is ready {_percent(share)} of the time.", details, summary["notes"]
    )


def _largest_losses(states: Summary) -> str:
    """With the groups and types of each state together, and only for units in the fleet."""
    shares = {name: best_known(it) or 0.0 for name, it in states.items()}
    shares |= dict.fromkeys(("planned", "retired"), 0.0)
    total, lost = sum(shares.values()), defaultdict[str, float](float)
    for name, share in shares.items():
        if share and not states[name]["up"]:
            lost[name.rpartition(".")[2]] += share / total
    largest = sorted(lost, key=lambda name: -lost[name])[:3]
    return ", ".join(f"{name} ({100 * lost[name]:.2g} %)" for name in largest)


def _precision(summary: Summary, settled: bool) -> str:
    stderr = summary["readiness"].get("stderr" if settled else "horizon_stderr")
    unit = f" (time unit: {summary['time_unit']})" if summary["time_unit"] else ""
    size = f"{summary['units']:,} units simulated to time {summary['horizon']:,g}"
    text = f"That comes from {size}{unit}"
    return text + (
        f", with a standard error of {100 * stderr:.2g} percentage points." if stderr else "."
    )


def of_optimum(summary: Summary) -> Answer:
    name, gain = summary["objective"]["measure"], summary["gain"]
    best = (summary["measures"] | summary["parameters"])[name]
    text = f"There, {name} is {'infinite' if best is None else format(best, '.6g')}"
    if gain:
        text += f", which is {abs(gain):.3g} {'better' if gain > 0 else 'worse'} than as given"
    details = [f"{text}."]
    if rounded := summary["rounded"]:
        details.append(f"Round numbers do almost as well: {_settings(rounded['parameters'])}.")
    binding = (it["requirement"] for it in summary["requirements"] if it["binds"])
    details += [f"The requirement {requirement} holds it back." for requirement in binding]
    details += [f"{key} sits at the edge of its range." for key in summary["at_bound"]]
    if summary["method"] == "exact" and (run := summary.get("confirmation")):
        details.append(_VERDICTS[run["verdict"]].format("the exact solution"))
    return Answer(
        f"The best setting is {_settings(summary['parameters'])}.", details, summary["notes"]
    )


def of_sweep(summary: Summary) -> Answer:
    name = summary["shown"][0]
    points = [it for it in summary["points"] if it["measures"].get(name) is not None]
    if not points:
        return Answer(f"No point of this sweep gives {name}.", [], summary["notes"])
    if summary["keys"] == ["run.units"] and all(it.get("error") is not None for it in points):
        return _of_fleet_sizes(points, summary["notes"])
    low, high = (pick(points, key=lambda it: it["measures"][name]) for pick in (min, max))
    span = f"{low['measures'][name]:.6g} to {high['measures'][name]:.6g}"
    how = "solved exactly" if summary["method"] == "exact" else "simulated"
    details = [
        f"It is highest at {_settings(high['parameters'])}.",
        f"It is lowest at {_settings(low['parameters'])}.",
        f"{len(points):,} of {len(summary['points']):,} points were {how}.",
    ]
    return Answer(
        f"Over {', '.join(summary['keys'])}, {name} runs from {span}.", details, summary["notes"]
    )


def _of_fleet_sizes(points: list[Summary], notes: list[str]) -> Answer:
    largest = max(points, key=lambda it: it["units"])
    agreeing = sum(it["verdict"] == "agree" for it in points)
    return Answer(
        f"With {largest['units']:,} units, simulated readiness is within "
        f"{abs(largest['error']):.1e} of the exact value.",
        [
            f"That took {largest['seconds']:.2g} seconds.",
            f"The simulation agrees with the exact solution at {agreeing} of {len(points)} sizes.",
        ],
        notes,
    )


def of_fit(summary: Summary) -> Answer:
    groups = summary.get("groups", {None: summary})
    found = {name: _of_group(group, summary["confidence"]) for name, group in groups.items()}
    if None in found:
        return Answer(found[None][0], found[None][1:], summary.get("notes", ()))
    details = [f"{name}: {' '.join(sentences[:2])}" for name, sentences in found.items()]
    return Answer(f"The records of {len(found)} groups were fitted apart.", details)


def _of_group(group: Summary, confidence: float) -> list[str]:
    best = next(iter(group.get("fits", ())), None)
    if not (best and best["parameters"]):
        return ["No law could be fitted to these records."]

    def estimate(entry: Summary) -> str:
        low, high = map(_value, entry["interval"])
        return f"{_value(entry['estimate'])} ({100 * confidence:g} % interval {low} to {high})"

    life, target = best["gamma_percent_life"], best["target_interval"]
    sentences = [
        f"The {best['law']} law fits best, with {_settings(best['parameters'])}.",
        f"{life['percent']:g} % of units last to {estimate(life)}.",
        f"Reliability falls to {target['reliability']:g} after {estimate(target)}.",
    ]
    if interval := group.get("scenario", {}).get("best_interval"):
        sentences.append(f"The best {interval['key']} is {estimate(interval)}.")
    return sentences


def of_comparison(summary: Summary) -> Answer:
    best, name = summary["ranking"][0], summary["objective"]["measure"]
    details = (
        [f"Its best setting is {_settings(best['parameters'])}."] if best["parameters"] else []
    )
    if best["pays"] and best["gain"] is not None:
        details.append(f"It is {abs(best['gain']):.3g} better in {name} than running to failure.")
    return Answer(f"The best policy is {summary['best']}.", details, summary["notes"])
