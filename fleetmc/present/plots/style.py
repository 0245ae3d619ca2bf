"""What all figures share: their look, literal text, and their bytes."""

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleetmc.sim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    # For annotations, so that showing a result as text does not load Matplotlib.
    Axes = Figure = Any

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#999933")
"""Okabe and Ito's, which stay apart for colour-blind readers."""
FORMATS = ("png", "svg", "pdf")
_MOST_BARS = 24

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "font.size": 10,
    "svg.fonttype": "none",
    "svg.hashsalt": "fleetmc",
}


@contextmanager
def styled(width: float = 7.0, height: float = 4.0) -> Iterator[Figure]:
    """A new figure, sized in inches; draw on it inside the `with` block."""
    from matplotlib import rc_context

    from fleetmc.present.plots.inline import InlineFigure

    with rc_context(_SETTINGS):
        yield InlineFigure((width, height), layout="constrained")


def shades(colour_map: str, places: Any) -> list[Any]:
    from matplotlib import colormaps

    return colormaps[colour_map](places).tolist()


def bar_figure(values: Mapping[str, float], label: str, logarithmic: bool = False) -> Figure | None:
    """A bar for each of the first values, from the top down."""
    names = [name for name in values if math.isfinite(values[name])][:_MOST_BARS]
    if not names:
        return None
    scale = "log" if logarithmic and any(values[name] > 0 for name in names) else "linear"
    with styled(9.0, 1.0 + 0.28 * len(names)) as figure:
        axes = figure.add_subplot(ylim=(len(names) - 0.5, -0.5), xscale=scale)
        axes.set_xlabel(literal(label))
        axes.barh(range(len(names)), [values[name] for name in names], height=0.7)
        axes.set_yticks(range(len(names)), [short(name) for name in names])
    return figure


def short(name: str) -> str:
    return literal(name if len(name) <= 32 else name[:31] + "…")


def literal(text: str) -> str:
    """Users' text, so that Matplotlib neither reads it as mathematics nor hides it from legends."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def image_format(path: str | Path) -> str:
    """The format that the file's ending names. Call it before long work, to refuse early."""
    if (kind := Path(path).suffix[1:].lower()) not in FORMATS:
        raise InputError(
            "unknown picture format; end the name in .png, .svg or .pdf", source=str(path)
        )
    return kind


def image_bytes(figure: Figure, kind: str) -> bytes:
    from matplotlib import rc_context

    content = io.BytesIO()
    with rc_context(_SETTINGS):
        figure.savefig(
            content, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None
        )
    return content.getvalue()
