"""The search on functions whose optima are known."""

import math

import pytest
from pytest import approx

from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.landscape import Landscape
from fleetmc.analysis.optimisation.parameters import Axis
from fleetmc.analysis.optimisation.search import search

SQUARE = [Axis("x", -5, 5, given=4), Axis("y", -5, 5, given=4)]


def found(axes, measures, minimize="f", require=(), noisy=False):
    seen = {}

    def values_at(point):
        seen[point] = values = measures(*point)
        return values and values | {axis.key: it for axis, it in zip(axes, point, strict=True)}

    land = Landscape(axes, Goal.parse(None, minimize, require), values_at, noisy)
    search(land)
    return land.best, len(seen)


def test_the_deepest_of_many_dips():
    def rastrigin(*point):
        return {"f": sum((x - 1) ** 2 - 10 * math.cos(2 * math.pi * (x - 1)) for x in point)}

    assert found(SQUARE[:1], rastrigin)[0] == approx([1], abs=1e-5)
    assert found(SQUARE, rastrigin)[0] == approx([1, 1], abs=1e-4)


def test_a_narrow_curved_valley():
    best, _ = found(SQUARE, lambda x, y: {"f": 1 + (1 - x) ** 2 + 100 * (y - x * x) ** 2})
    assert best == approx([1, 1], abs=1e-2)


def test_along_a_curved_edge_of_invalid_values():
    best, _ = found(SQUARE, lambda x, y: {"f": x + 2 * y} if x * x + y * y <= 5 else None)
    assert best == approx([-1, -2], abs=1e-3)


def test_a_small_feasible_region_that_the_scan_misses():
    def measures(x, y):
        return {"f": x, "g": (x - 2) ** 2 + (y + 3) ** 2}

    assert found(SQUARE, measures, require="g<=0.0001")[0] == approx([1.99, -3], abs=1e-4)


def test_a_whole_key_that_a_continuous_one_must_follow():
    axes = [Axis("n", 1, 500, True, 3), Axis("t", 0.1, 1000, given=5)]
    best, _ = found(
        axes, lambda n, t: {"f": 1 + 50 * math.log(n * t / 90) ** 2 + (n / 37 - 1) ** 2}
    )
    assert best == approx([37, 90 / 37], abs=1e-3)


def test_whole_keys_that_trade_against_each_other():
    axes = [Axis("a", 1, 200, True, 150), Axis("b", 1, 200, True, 150)]
    best, _ = found(axes, lambda a, b: {"f": 7 * a + b, "g": a * b}, require="g>=700")
    assert best == (10, 70)


@pytest.mark.parametrize("least", [1, 2, 37, 199, 200])
def test_the_fewest_that_suffice_take_a_bisection(least):
    axes = [Axis("n", 1, 200, True, 20)]
    best, runs = found(axes, lambda n: {"g": n / least}, "n", "g>=1", noisy=True)
    assert best == (least,)
    assert runs <= 11
