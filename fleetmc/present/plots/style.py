"""What all figures share: their look, literal text, and saving without overwriting."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from fleetmc.sim.errors import InputError
from fleetmc.sim.files.drafts import Draft

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#999933")
"""Okabe and Ito's, which stay apart for colour-blind readers."""
FORMATS = ("png", "svg", "pdf")

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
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
    with matplotlib.rc_context(_SETTINGS):
        yield Figure((width, height), layout="constrained")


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
    content = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        figure.savefig(
            content, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None
        )
    return content.getvalue()


def save_figure(figure: Figure, path: str | Path, force: bool = False) -> None:
    content = image_bytes(figure, image_format(path))
    with Draft(path, force) as draft:
        draft.write(content)
