"""The bundled example scenarios."""

from itertools import takewhile
from pathlib import Path

from fleetmc.sim.errors import InputError, unknown

FOLDER = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def data_names() -> list[str]:
    """The synthetic tables that go with the examples."""
    return sorted(path.name for path in FOLDER.glob("*.csv"))


def example_path(name: str) -> Path:
    if name in data_names():
        return FOLDER / name
    if (stem := name.removesuffix(".toml")) not in example_names():
        raise InputError(unknown("example", name, [*example_names(), *data_names()]))
    return FOLDER / f"{stem}.toml"


def examples() -> dict[str, str]:
    """Each bundled example's name, with the comment that opens it."""
    summaries = {}
    for name in example_names():
        lines = example_path(name).read_text(encoding="utf-8").splitlines()
        comment = takewhile(lambda line: line.startswith("# "), lines)
        summaries[name] = " ".join(line[2:] for line in comment)
    return summaries
