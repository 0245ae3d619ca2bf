"""A model in Graphviz's DOT language."""

from collections.abc import Iterator

from fleetmc.present.plots.diagram import look
from fleetmc.sim.laws import Fixed
from fleetmc.sim.process import PRIVATE, Arc, Process


def dot_text(process: Process) -> str:
    lines = ["rankdir=LR", 'node [shape=box, style="rounded,filled", fontname="Helvetica"]']
    lines.append('edge [fontname="Helvetica", fontsize=10]')
    for place, (name, state) in enumerate(zip(process.names, process.states, strict=True)):
        text = [name]
        if state.label not in (None, name):
            text.append(f"reported as {state.label}")
        if state.time is not None:
            fixed = isinstance(state.time, Fixed)
            text.append(f"time {state.time.mean():g}" if fixed else f"time: {state.time.name}")
        colours = f'fillcolor="{look(state).fill}", color="{look(state).line}"'
        border = ", penwidth=2.5" if place in process.start else ""
        lines.append(f"s{place} [label={_quoted(*text)}, {colours}{border}]")
    for place, arcs in enumerate(process.arcs):
        for arc in arcs:
            for target, caption in zip(arc.targets, _captions(process, arc), strict=True):
                lines.append(f"s{place} -> s{target} [label={_quoted(caption)}]")
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _captions(process: Process, arc: Arc) -> Iterator[str]:
    timer = "" if arc.timer == PRIVATE else process.timer_names[arc.timer]
    for start, weight in zip((0.0, *arc.weights), arc.weights, strict=False):
        branch = f"at age {start:g} to {weight:g}" if arc.by_age else f"{weight:.4g}"
        branch = "at a higher price" if arc.price and start == weight else branch
        yield f"{timer} {branch if len(arc.targets) > 1 else ''}".strip()


def _quoted(*lines: str) -> str:
    """Graphviz reads backslashes and HTML entities even inside quotes."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'
