"""A system's `up` expression, parsed into gates that each need so many of their inputs."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.limits import enforce

KEYWORDS = ("and", "or", "of")
_TOKEN = re.compile(r"[\w-]+|\S")
_END = ""
_ADVICE = 'join parts with and, or and k of, as in "a and (b or c) and 2 of (d, e, f)"'

Input = str | int
"""A part, each of whose copies is an input; or the place of an earlier gate."""


class Gate(NamedTuple):
    need: int
    inputs: tuple[Input, ...]


class Copies(NamedTuple):
    number: int
    running: int | None = None
    """If the others stand by."""


class Structure:
    """The gates, each after its inputs. The system is up when the last one is."""

    def __init__(self, text: str, parts: Mapping[str, Copies]) -> None:
        self.counts = {name: it.number for name, it in parts.items()}
        self.standing_by = {name for name, it in parts.items() if it.running}
        parser = _Parser(text, parts)
        self.gates, self.in_series = parser.gates, parser.in_series
        """`in_series` has the parts of several copies that are named without a number."""
        self.order = list(dict.fromkeys(token for token, _ in parser.tokens if token in parts))
        """The parts, as the expression first names them."""

    def width(self, gate: Gate) -> int:
        return sum(self.counts[it] if isinstance(it, str) else 1 for it in gate.inputs)

    def is_up(self, sound: Mapping[str, int]) -> bool:
        """Given how many copies of each part are up."""
        value: dict[Input, int] = dict(sound.items())
        for place, (need, inputs) in enumerate(self.gates):
            value[place] = sum(map(value.__getitem__, inputs)) >= need
        return bool(value[len(self.gates) - 1])

    @cached_property
    def spares_a_copy(self) -> bool:
        """Whether the system can be up while something in it is down."""
        counts = self.counts
        return any(self.is_up(counts | {name: counts[name] - 1}) for name in counts)


class _Parser:
    """By recursive descent. `and` binds tighter than `or`."""

    def __init__(self, text: str, parts: Mapping[str, Copies]) -> None:
        self._parts, self._at = parts, 0
        self.tokens = [(it.group(), it.start() + 1) for it in _TOKEN.finditer(text)]
        self.tokens.append((_END, len(text) + 1))
        self.gates: list[Gate] = []
        self.in_series: dict[str, None] = {}
        if len(self.tokens) == 1:
            raise InputError(f"it is empty; {_ADVICE}")
        top = self._any(0)
        if self._peek() == ")":
            raise self._error("this ) closes no bracket; remove it, or add a (")
        if self._peek() != _END:
            raise self._unexpected("and, or or the end")
        if isinstance(top, str):
            self._gate(1, [top])

    def _peek(self, ahead: int = 0) -> str:
        return self.tokens[min(self._at + ahead, len(self.tokens) - 1)][0]

    def _takes(self, word: str) -> bool:
        found = self._peek().lower() == word
        self._at += found
        return found

    def _error(self, problem: str, at: int | None = None) -> InputError:
        return InputError(f"character {self.tokens[self._at if at is None else at][1]}: {problem}")

    def _unexpected(self, wanted: str) -> InputError:
        found = shown(self._peek()) if self._peek() else "the end"
        return self._error(f"{found} comes where {wanted} should; {_ADVICE}")

    def _gate(self, need: int, inputs: list[Input]) -> int:
        self.gates.append(Gate(need, tuple(inputs)))
        return len(self.gates) - 1

    def _several(self, item: Callable[[int], Input], separator: str, depth: int) -> list[Input]:
        items = [item(depth)]
        while self._takes(separator):
            items.append(item(depth))
        return items

    def _any(self, depth: int) -> Input:
        items = self._several(self._all, "or", depth)
        return self._gate(1, items) if items[1:] else items[0]

    def _all(self, depth: int) -> Input:
        items = self._several(self._term, "and", depth)
        return self._gate(len(items), items) if items[1:] else items[0]

    def _term(self, depth: int) -> Input:
        if self._peek() == "(":
            return self._bracketed(lambda inner: [self._any(inner)], depth)[0]
        if self._peek().isascii() and self._peek().isdecimal():
            return self._vote(depth)
        count, running = self._parts[name := self._name()]
        if count > 1 and running is None:
            self.in_series[name] = None
        return self._gate(running or count, [name]) if count > 1 else name

    def _name(self) -> str:
        name = self._peek()
        if name not in self._parts:
            if name.lower() in (*KEYWORDS, "not") or not re.match(r"\w", name):
                raise self._unexpected("a part")
            raise self._error(unknown("part", name, self._parts))
        self._at += 1
        return name

    def _bracketed(self, read: Callable[[int], list[Input]], depth: int) -> list[Input]:
        enforce("nesting", depth + 1, "levels of brackets", "remove some")
        opened = self._at
        self._at += 1
        items = read(depth + 1)
        if self._peek() == _END:
            raise self._error("this ( is never closed; add a )", opened)
        if not self._takes(")"):
            raise self._unexpected("and, or or )")
        return items

    def _vote(self, depth: int) -> int:
        start, digits = self._at, self._peek().lstrip("0")[:9] or "0"
        self._at += 1
        if not self._takes("of"):
            raise self._unexpected("of")
        lone = self._peek() != "(" or (self._peek(1) in self._parts and self._peek(2) == ")")
        item = self._named if lone else self._voter
        if self._peek() == "(":
            items = self._bracketed(lambda inner: self._several(item, ",", inner), depth)
        else:
            items = [item(depth)]
        copies = [self._parts[it] if isinstance(it, str) else Copies(1) for it in items]
        most = sum(it.running or it.number for it in copies)
        if not 1 <= int(digits) <= most:
            there = f"{most} run at a time" if copies[0].running else f"there are {most}"
            raise self._error(f"`{digits} of` is not possible, as {there}; give 1 to {most}", start)
        return self._gate(int(digits), items)

    def _named(self, depth: int) -> Input:
        return self._name()

    def _voter(self, depth: int) -> Input:
        """In a list each copy of a part has a vote, but a standby group has one in all."""
        copies = self._parts.get(self._peek())
        if copies and copies.running is None and self._peek(1) in (",", ")"):
            return self._name()
        return self._any(depth)
