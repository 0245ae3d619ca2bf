import random

import pytest

import fleetmc
from fleetmc import InputError
from tests.api.systems.diagrams import part, system

PARTS = {"a": part(0.1, 0.9), "b": part(0.1, 0.9), "c": part(0.1, 0.9, count=3)}


@pytest.mark.parametrize(
    "up, readiness",
    [
        ("a or b and 1 of c", 1 - 0.1 * (1 - 0.9 * 0.999)),
        ("(a OR b) AND 2 OF c", 0.99 * 0.972),
        ("4 of (a, b, c)", 0.9**5 + 5 * 0.9**4 * 0.1),
        ("2 of (a, b, 1 of c)", 0.81 + 0.18 * 0.999),
        ("a and\n b and c", 0.9**5),
    ],
)
def test_meanings(up, readiness):
    assert fleetmc.solve(system(up, **PARTS)).readiness.exact == pytest.approx(readiness)


def test_a_counted_part_named_alone_is_noted():
    assert "all 3 of them" in fleetmc.load(system("a and b and c", **PARTS)).notes[0]


@pytest.mark.parametrize(
    "up, message",
    [
        ("a and bb and c", "up: character 7: unknown part 'bb'; did you mean 'b'"),
        ("a and c", "part.b: `up` does not use this part"),
        ("a and b and 4 of c", "`4 of` is not possible, as there are 3; give 1 to 3"),
        ("0 of (a, b, c)", "give 1 to 5"),
        ("a and (b or c", r"character 7: this \( is never closed"),
        ("a and b) or c", r"character 8: this \) closes no bracket"),
        ("(" * 40 + "a and b and c" + ")" * 40, "levels of brackets is above the limit of 32"),
        ("a & b & c", "'&' comes where and, or or the end should"),
        ("a and not b", "'not' comes where a part should"),
        ("a and b and", "the end comes where a part should"),
        ("", "it is empty"),
        ("__import__('os').abort()", "unknown part '__import__'"),
        ("9" * 5000 + " of c", "is not possible"),
    ],
)
def test_faults_are_named(up, message):
    with pytest.raises(InputError, match=message):
        fleetmc.load(system(up, **PARTS))


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"standby": {"running": 4}}, "part.c.standby.running: 4 is more than the count"),
        ({"standby": {}}, "`2 of` is not possible, as 1 run at a time"),
        ({"stagger": True}, "part.c.stagger: there are no checks"),
        ({"evident_share": 0.5}, "part.c.interval: missing"),
        ({"common_cause": 2}, "part.c.common_cause: 2 is not a probability"),
        ({"count": 10**6}, "parts is above the limit"),
        ({"life": {"law": "unknown", "mean": 5}}, "part.c.life: the law .* is not known"),
        ({"model": "system"}, "a part cannot be a system"),
        ({"model": "basic", "standby": {}}, "part.c.standby: a part with a model of its own"),
    ],
)
def test_faults_in_a_parts_keys(keys, message):
    with pytest.raises(InputError, match=message):
        fleetmc.load(system("a and b and 2 of c", **PARTS | {"c": PARTS["c"] | keys}))


def test_a_mutated_expression_is_solved_or_refused_in_one_line():
    draw, solved = random.Random(1), 0
    words = [
        "a",
        "b",
        "c",
        "and",
        "or",
        "of",
        "(",
        ")",
        ",",
        "1",
        "2",
        "7",
        "é",
        "-",
        "²",
        "\0",
        "",
    ]
    for _ in range(400):
        tokens = ["a", "and", "(", "b", "or", "2", "of", "(", "a", ",", "c", ")", ")"]
        for _ in range(draw.randint(1, 2)):
            at = draw.randrange(len(tokens))
            tokens[at : at + draw.randint(0, 1)] = [draw.choice(words)]
        try:
            assert 0 < fleetmc.solve(system(" ".join(tokens), **PARTS)).readiness.exact < 1
            solved += 1
        except InputError as error:
            assert error.key.startswith(("up", "part.")) and "\n" not in str(error)
    assert 10 < solved < 200
