"""The errors that users are meant to see, and the wording they share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

COMMAND_LINE: ContextVar[str | None] = ContextVar("command line", default=None)
"""The command that is running, which reports record and errors complete; None in Python."""


class InputError(ValueError):
    """Bad input. Reads `source: key: problem`, where the problem gives the value and the fix."""

    def __init__(self, problem: str, key: str = "", source: str = "") -> None:
        super().__init__(problem, key, source)
        self.problem, self.key, self.source = problem, key, source

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.key, self.problem) if part)


class OutputError(OSError):
    """A result could not be written. Nothing that existed has been harmed."""


@contextmanager
def located(key: str = "", source: str = "") -> Iterator[None]:
    """Put any InputError raised inside under `key`, and in the file `source` if it has none."""
    try:
        yield
    except InputError as error:
        if not error.source:
            error.key = ".".join(part for part in (key, error.key) if part)
            error.source = source
            error.args = (error.problem, error.key, error.source)
        raise


def shown(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(names: Iterable[str], most: int = 24) -> str:
    """Names joined with commas; a long list is cut."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`, with the nearest one."""
    choices = list(choices)
    near = difflib.get_close_matches(str(name).lower()[:100], choices[:5000], n=1)
    if near:
        return f"unknown {what} {shown(name)}; did you mean {near[0]!r}?"
    fix = f"choose from {listed(choices)}" if choices else "none is defined"
    return f"unknown {what} {shown(name)}; {fix}"
