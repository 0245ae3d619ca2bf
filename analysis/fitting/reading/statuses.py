"""Reading the columns that say how each life ended, or what each check found."""

import re
from collections import Counter

import numpy as np

from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.kernels.arrays import Ints
from fleetmc.sim.errors import listed, shown
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import (
    EMPTY,
    NO_FAILURE,
    OTHER,
    PASSED_AND_ADJUSTED,
    TICKS,
    Meaning,
    meanings_of,
    word_of,
)
from fleetmc.sim.tables.questions import Choice

FAILING = (Meaning.FAILED, Meaning.LEFT, Meaning.INTERVAL)
_SOUND = (Meaning.RUNNING, Meaning.PASS, Meaning.PASS_ADJUSTED)
_MOST_WORDS_TO_NAME = 4
_NO_CHECK = re.compile(rf"^({EMPTY}|n/?a|not .*(ed|done)|pending|open|cancel.*|sched.*)$", re.I)


def statuses(columns: Columns, column: Column, yes_fails: bool, sound: Meaning) -> Ints:
    """Each row's `Meaning`, where all that is not a failure or a start is `sound`."""
    found = column.meanings(columns.means)
    if yes_fails and set(column.words.values()) <= {*TICKS, EMPTY}:
        found[column.empty & (found == Meaning.UNKNOWN)] = Meaning.NO
    yes, no = (Meaning.FAILED, sound) if yes_fails else (sound, Meaning.FAILED)
    found = np.select([found == Meaning.YES, found == Meaning.NO], [yes, no], found)
    if sound == Meaning.RUNNING:
        # Only in a log of repairs can a row start a life.
        unclear = [Meaning.MENDED] + ([] if columns.options.repair else [Meaning.NEW])
        found[np.isin(found, unclear)] = Meaning.UNKNOWN
        found[np.isin(found, _SOUND)] = sound
    else:
        found[np.isin(found, FAILING)] = Meaning.FAILED
        found[found == Meaning.RUNNING] = sound
    if (unknown := found == Meaning.UNKNOWN).any():
        errors = np.array([cell.startswith(("#", "=")) for cell in column.cells])
        column.check(~(unknown & errors), "is an error, and not a status; correct it")
        _ask_meanings(column, found, sound.name.lower())
    return found


def _ask_meanings(column: Column, found: Ints, sound: str) -> None:
    places = np.flatnonzero(found == Meaning.UNKNOWN)
    spelt: dict[str, str] = {}
    for cell in dict.fromkeys(column.cells[place] for place in places.tolist()):
        spelt.setdefault(column.words[cell], cell.strip() or EMPTY)
    names = [spelt[word] for word in sorted(spelt, key=lambda word: (word != EMPTY, word))]
    if sound == "pass":  # most checks pass
        often = Counter(spelt[column.words[column.cells[place]]] for place in places.tolist())
        names.sort(key=lambda name: -often[name])
    # Which of the words mark sound units, the likeliest guess first.
    singles = [[name] for name in names[:_MOST_WORDS_TO_NAME]]
    guesses = [*singles, *([it for it in names if [it] != single] for single in singles)]
    fails, lasts = np.isin(found, FAILING).any(), np.isin(found, _SOUND).any()
    if lasts:
        guesses = [[], names, *guesses]
    elif fails:
        guesses = [names, *guesses, []]
    if hinted := [name for name in names if name == EMPTY or NO_FAILURE.search(name)]:
        guesses = [hinted, *([*hinted, *it] for it in singles if it[0] not in hinted), *guesses]
    choices = []
    for guess in dict.fromkeys(map(tuple, guesses)):
        rest = [name for name in names if name not in guess]
        if not (fails or rest) or len(guess) > 2 * _MOST_WORDS_TO_NAME:
            continue
        rest = rest if len(rest) <= _MOST_WORDS_TO_NAME else [OTHER]
        means = dict.fromkeys(guess, sound) | dict.fromkeys(rest, "failed")
        sides = ((guess, sound), (rest, "failed"))
        when = ", ".join(f"{listed(side)} = {word}" for side, word in sides if side)
        choices.append(Choice(when, {"means": means}))
    checks = [] if sound != "pass" or TICKS & set(column.words.values()) else names
    if adjusted := [name for name in checks if PASSED_AND_ADJUSTED.search(name)]:
        after = {"means": dict.fromkeys(adjusted, "pass-adjusted")}
        choices.insert(0, Choice(f"{listed(adjusted)} came in good, and was then adjusted", after))
    if unjudged := [name for name in checks if _NO_CHECK.search(name)]:
        skipping = {"means": dict.fromkeys(unjudged, "skip")}
        choices.insert(0, Choice(f"rows with {listed(unjudged)} are no checks", skipping))
    more = f", nor is {listed(map(shown, names[1:]), 8)}" if len(names) > 1 else ""
    first = next(
        place for place in places.tolist() if spelt[column.words[column.cells[place]]] == names[0]
    )
    column.ask(first, f"is not understood{more}", choices)


def is_unsigned(columns: Columns, column: Column, names: tuple[str, ...]) -> bool:
    """Whether the column has one of these vague names, and its cells say no more than yes or no."""
    said = meanings_of(set(column.words.values()), columns.means).values()
    return column.is_named(names) and set(said) <= {Meaning.YES, Meaning.NO}


def event_choices(column: Column) -> list[Choice]:
    """The ways to take a column for what tells failures from units still running."""
    said = contents.said_in(column)
    if not said <= {Meaning.YES, Meaning.NO}:
        return [Choice(f"{column} says which units failed", {"event": column.handle})]
    return [
        Choice(f"1 or yes in {column} is a failure", {"event": column.handle}),
        Choice(f"1 or yes in {column} is a unit still running", {"censored": column.handle}),
    ]


def endings(columns: Columns) -> Ints | None:
    """The `Meaning` of each life's end; None if no column says."""
    named = [role for role in ("event", "censored") if columns.given.get(role)]
    event, censored = (
        columns.take(role) if role in named or not named else None for role in ("event", "censored")
    )
    if censored and not (named or event) and is_unsigned(columns, censored, words.UNSIGNED):
        doubt = f"{censored} may mark failures or units still running"
        columns.table.ask(doubt, event_choices(censored))
    by_event = statuses(columns, event, True, Meaning.RUNNING) if event else None
    if not censored:
        return by_event if event else _by_cause(columns)
    by_censored = statuses(columns, censored, False, Meaning.RUNNING)
    if by_event is None:
        return by_censored
    if (differ := (by_event == Meaning.RUNNING) != (by_censored == Meaning.RUNNING)).any():
        assert event
        choices = [
            Choice(f"{it} is right", {role: it.handle, "ignore": [other.handle]})
            for role, it, other in (("event", event, censored), ("censored", censored, event))
        ]
        censored.ask(int(np.argmax(differ)), f"contradicts {event}", choices)
    return by_event


def _by_cause(columns: Columns) -> Ints | None:
    """With no other status, a unit has failed if its row gives a cause."""
    if not (cause := columns.used.get("cause")) or "event" in columns.given:
        return None
    said = cause.meanings(columns.means)
    words_said = np.array([cause.words[cell] for cell in cause.cells])
    # Lone letters name modes as often as they stand for "censored".
    running = np.isin(said, [*_SOUND, Meaning.NO]) & (np.char.str_len(words_said) > 1)
    running |= np.isin(words_said, [EMPTY, "0", "-"]) & (said != Meaning.FAILED)
    running |= np.isin(words_said, [word for word, it in columns.means.items() if it in _SOUND])
    unclear = [
        it for it in cause.levels[0] if NO_FAILURE.search(it) and word_of(it) not in columns.means
    ]
    if unclear := [it for it in unclear if not running[np.argmax(words_said == word_of(it))]]:
        ways = [
            Choice(f"{listed(unclear)} = {meaning}", {"means": dict.fromkeys(unclear, meaning)})
            for meaning in ("running", "failed")
        ]
        columns.table.ask(f"{listed(map(shown, unclear))} in {cause} may be no failure", ways)
    if not running.any():
        names = cause.levels[0][:_MOST_WORDS_TO_NAME]
        choices = [
            Choice(f"{it} is a unit still running", {"means": {it: "running"}}) for it in names
        ]
        doubt = f"nothing in {cause} marks a unit as still running"
        columns.table.ask(doubt, [Choice("every row is a failure", {"event": "none"}), *choices])
    return np.where(running, Meaning.RUNNING, np.where(said == Meaning.NEW, said, Meaning.FAILED))
