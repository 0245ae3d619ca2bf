"""Refusals that a user can settle with options, and the whole commands that would settle them."""

import heapq
import json
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from fleetmc.sim.errors import COMMAND_LINE, InputError

T = TypeVar("T")
Options = Mapping[str, Any]
_MOST_WAYS = 6
_MOST_TRIALS = 30
_MOST_BAD = 0.1


class Blank(str):
    """A value that only the user can fill in, such as a date."""


class Choice(NamedTuple):
    when: str
    """What must be so for these options to be right; it follows "if"."""
    options: Options


class Question(InputError):
    """A table that could be read in several ways. The likeliest of the `choices` comes first."""

    def __init__(
        self, problem: str, key: str = "", source: str = "", choices: Sequence[Choice] = ()
    ) -> None:
        super().__init__(_with_ways(problem, choices, as_flags), key, source)
        self.doubt, self.choices = problem, choices


class BadRows(InputError):
    """Names the first of the rows, at `places` in their table, that have one fault."""

    places: Sequence[int] = ()
    share = 0.0
    reason = ""
    meant = False
    """Whether the user has said that such rows are to be left out."""


def as_flags(options: Options) -> str:
    """Options as a command line writes them."""
    words = []
    for key, value in options.items():
        flag = f"--{key.strip('_').replace('_', '-')}"
        if isinstance(value, Mapping):
            value = [f"{name}={each}" for name, each in value.items()]
        for each in map(str, value if isinstance(value, list) else [value]):
            words += [f"{flag}={each}"] if each.startswith("-") else [flag, each]
    return shlex.join(words)


def _inline(value: object) -> str:
    """A value as TOML writes it."""
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False, default=str)
    names = (it if re.fullmatch(r"\w+", str(it), re.A) else _inline(it) for it in value)
    pairs = zip(names, map(_inline, value.values()), strict=True)
    return f"{{ {', '.join(f'{name} = {text}' for name, text in pairs)} }}"


def as_table(given: Options, more: Options, key: str) -> str:
    """The table `key`, with `more` options than those `given`, as a line of a TOML file."""
    return f"{key} = {_inline(merged(given, more))}"


def as_settings(given: Options, more: Options, key: str) -> str:
    """The same change to a scenario, as the command with --set or else as dotted keys."""
    values = {f"{key}.{name}": _inline(merged(given, more)[name]) for name in more}
    if line := COMMAND_LINE.get():
        return f"{line} {as_flags({'set': values})}"
    return "`, `".join(f"{name} = {value}" for name, value in values.items())


def as_arguments(options: Options) -> str:
    """Options as a call in Python writes them."""
    return ", ".join(f"{key}={value!r}" for key, value in options.items())


def as_given(options: Options) -> str:
    """These further options as the user would give them: on the command line, or in the call."""
    line = COMMAND_LINE.get()
    return f"{line} {as_flags(options)}" if line else as_arguments(options)


def merged(first: Options, second: Options) -> dict[str, Any]:
    """Both sets of options; lists and tables are joined, and else the second wins."""
    options = dict(first)
    for key, value in second.items():
        if isinstance(value, list | dict) and options.get(key):
            value = [*options[key], *value] if isinstance(value, list) else options[key] | value
        options[key] = value
    return options


def answered(read: Callable[[Options], T], spell: Callable[[Options], str]) -> T:
    """`read({})`, or a refusal that gives the options with which it would succeed.

    Each choice is tried, and followed through any further questions, so that the user is asked
    once. `spell` writes options as the user would type them.
    """
    try:
        return read({})
    except Question as question:
        ways, fault = _ways(read, question)
        doubt = f"{question.doubt}. {fault}" if fault else question.doubt
        problem = _with_ways(doubt, ways if ways or fault else question.choices[:_MOST_WAYS], spell)
        raise InputError(problem, question.key, question.source) from None


def _ways(read: Callable[[Options], object], question: Question) -> tuple[list[Choice], str]:
    """The chains of choices that end in no question, those with the fewest unlikely ones first.

    Also the fault in the cells, if any, that stops a likelier chain than these.
    """
    ways: list[Choice] = []
    fault = ""
    waiting: list[tuple[int, tuple[int, ...], Choice]] = [
        (rank, (rank,), choice) for rank, choice in enumerate(question.choices)
    ]
    tried: list[Options] = []
    while waiting and len(tried) < _MOST_TRIALS and len(ways) < _MOST_WAYS:
        cost, path, way = heapq.heappop(waiting)
        if way.options in tried:
            continue
        tried.append(way.options)
        try:
            if not _has_blank(way.options):
                read(way.options)
        except Question as further:
            for rank, (when, options) in enumerate(further.choices):
                chain = Choice(f"{way.when} and {when}", merged(way.options, options))
                heapq.heappush(waiting, (cost + rank, (*path, rank), chain))
            continue
        except BadRows as bad:
            # A fault in a few cells does not make the choice wrong.
            if len(bad.places) > 1 and bad.share > _MOST_BAD:
                if not (ways or fault):
                    fault = f"Where {way.when}, {bad.key} is at fault: {bad.problem}"
                continue
        except InputError:
            continue
        ways.append(way)
    return ways, fault


def _has_blank(value: object) -> bool:
    if isinstance(value, Mapping):
        return any(map(_has_blank, value.values()))
    return isinstance(value, Blank)


def _with_ways(problem: str, ways: Sequence[Choice], spell: Callable[[Options], str]) -> str:
    return ". ".join([problem, *(f"If {way.when}: `{spell(way.options)}`" for way in ways)])
