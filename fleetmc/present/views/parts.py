"""A system's parts, ranked by what they cost it in downtime."""

from collections.abc import Iterator

from fleetmc.analysis.measures import BY_PART, meaning
from fleetmc.analysis.results import Estimate, Summary
from fleetmc.present.document import Block, Picture, Table
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.wording import number

_MOST_ROWS = 30


def ranked(summary: Summary) -> dict[str, dict[str, Estimate]]:
    """Each part's measures, the greatest share of the downtime first; empty for other models."""
    names = [key.removesuffix(".birnbaum") for key in summary.measures if key.endswith(".birnbaum")]
    parts = {name: {it: summary.measures[f"{name}.{it}"] for it in BY_PART} for name in names}
    return dict(sorted(parts.items(), key=lambda part: -(best(part[1]["downtime_share"]) or 0)))


def best(estimate: Estimate) -> float | None:
    """The exact value, or else the simulated long run."""
    return estimate.long_run if estimate.exact is None else estimate.exact


def downtime_shares(summary: Summary) -> dict[str, float]:
    shares = {name: best(own["downtime_share"]) for name, own in ranked(summary).items()}
    return {name: share for name, share in shares.items() if share is not None}


def headline(summary: Summary) -> Iterator[str]:
    every, lasts = (summary.measures[it].value for it in ("mean_uptime", "mean_downtime"))
    if every is not None and lasts is not None:
        unit = f"{summary.time_unit}s" if summary.time_unit else "time units"
        up, down = (f"{it:,.0f}" if 100 <= it < 1e12 else f"{it:.3g}" for it in (every, lasts))
        yield f"On average it is up for {up} {unit}, and then down for {down}."
    shares = downtime_shares(summary)
    if len(shares) > 1 and any(shares.values()):
        leading = [f"{name} ({100 * it:.3g} %)" for name, it in shares.items() if it][:3]
        yield f"The parts with the greatest share of the downtime are {', '.join(leading)}."


def section(summary: Summary) -> Iterator[Block]:
    parts, shares = ranked(summary), downtime_shares(summary)
    if not any(best(estimate) is not None for own in parts.values() for estimate in own.values()):
        return
    if len(shares) > 1:
        yield Picture("parts", lambda: bar_figure(shares, "share of the system's downtime"))
    names = list(parts)[:_MOST_ROWS]
    yield Table.of(
        {"part": names} | {it: [_cell(parts[name][it]) for name in names] for it in BY_PART}
    )
    if len(parts) > len(names):
        yield f"These are the first {len(names)} of {len(parts):,} parts; --json gives all."
    yield from (f"{it}: {meaning(f'part.{it}').words}." for it in BY_PART)
    yield "Shares of the downtime need not sum to 1: mending either of a pair ends its outage."


def _cell(estimate: Estimate) -> str:
    text = number(best(estimate), "#.4g")
    if estimate.status == "disagree":
        return f"{text}, but simulated {number(estimate.long_run, '#.4g')}"
    return (
        text
        if estimate.exact is not None or not estimate.stderr
        else f"{text} ± {estimate.stderr:.2g}"
    )
