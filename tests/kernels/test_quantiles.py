import numba
import numpy as np
import pytest
from scipy import stats

from fleetmc.kernels.leap.forest import SHORTCUT_HALF, SHORTCUT_OCTAVES, SHORTCUT_ROW, WAY
from fleetmc.kernels.quantiles import CELLS_PER_OCTAVE, hazard_at_time, look_up, quick_hazard_at
from fleetmc.sim import laws
from fleetmc.sim.engines.shortcuts import shortcuts
from fleetmc.sim.engines.tabulate import TableSet, cell_edges

CONTINUOUS = {
    "dn": (laws.DN(1, 0.8), stats.invgauss(0.64, scale=1 / 0.64)),
    "narrow dn": (laws.DN(1, 0.02), stats.invgauss(4e-4, scale=1 / 4e-4)),
    "wide dn": (laws.DN(1, 3), stats.invgauss(9, scale=1 / 9)),
    "dm": (laws.DM(1, 0.7), stats.fatiguelife(0.7)),
    "weibull": (laws.Weibull(0.3, 1), stats.weibull_min(0.3)),
    "gamma": (laws.Gamma(0.2, 1), stats.gamma(0.2)),
    "lognormal": (laws.Lognormal(0, 2), stats.lognorm(2)),
    "truncated": (laws.TruncatedNormal(1, 2), stats.truncnorm(-0.5, np.inf, 1, 2)),
    "kinked": (laws.parse_law(stats.triang(0.3, 1, 4)), stats.triang(0.3, 1, 4)),
}
TAILS = np.concatenate([np.geomspace(1e-15, 0.4999, 500), np.linspace(0.01, 0.4999, 500)])


def tabulated(law, argument, points):
    tables = TableSet()
    tables.add(laws.Empirical((1.0, 2.0, 4.0)), "cdf")  # so that offsets matter
    first = np.uint64(tables.add(law, argument))
    rows = tables.rows()
    return np.array([look_up(rows, first, x) for x in points])


@pytest.mark.parametrize("name", CONTINUOUS)
def test_tables_are_right_to_1e_10_in_probability_and_keep_their_tails(name):
    law, reference = CONTINUOUS[name]
    lower = reference.cdf(tabulated(law, "cdf", TAILS))
    upper = reference.sf(tabulated(law, "survival", TAILS))
    by_hazard = reference.sf(tabulated(law, "hazard", -np.log(TAILS)))
    for found in (lower, upper, by_hazard):
        assert np.abs(found - TAILS).max() < 1e-10
        np.testing.assert_allclose(found, TAILS, rtol=1e-8, atol=3e-15)


@pytest.mark.parametrize("low, high", [(0, 1), (0, 0.03), (0.2, 0.7), (0.9, 1), (0.4, 0.40001)])
@pytest.mark.parametrize("name", CONTINUOUS)
def test_shortcuts_are_right_to_1e_10_in_probability(name, low, high):
    law, reference = CONTINUOUS[name]
    tables, way = TableSet(), np.zeros(1, WAY)
    age, end = reference.ppf([low, high])
    window = {"below": low, "above": 1 - low, "mass": high - low, "age": age, "length": end - age}
    for key, value in (window | {"scale": 1, "table": tables.add(law, "cdf", "survival")}).items():
        way[key] = value
    rows = shortcuts(tables.rows(), way).reshape(2, SHORTCUT_HALF, SHORTCUT_ROW)
    edges = cell_edges(-1 - SHORTCUT_OCTAVES, SHORTCUT_OCTAVES, CELLS_PER_OCTAVE)
    distance = np.diff(edges)[:, None] * np.linspace(0, 1, 23)
    stays = sum(rows[..., power, None] * distance**power for power in range(6))
    tails = edges[:-1, None] + distance
    missed = reference.cdf(age + stays) - (low + (high - low) * np.array([tails, 1 - tails]))
    assert np.nanmax(np.abs(missed)) < 1e-10
    # Nearly all draws must be served, or they would be no shortcuts.
    assert (np.diff(edges) * np.isfinite(rows[..., 0])).sum() > 0.9


def test_observed_values_come_back_exactly_and_as_often_as_they_should():
    law = laws.Empirical((5.0, 7.0, 11.0), (1e-9, 0.3, 0.7 - 1e-9))
    points = [0.999e-9, 1.001e-9, 0.3, 0.3 + 2e-9]
    assert tabulated(law, "cdf", points).tolist() == [5, 7, 7, 11]


def test_the_share_that_never_fails_gets_infinity():
    law = laws.Fan(100, 0.8)
    never = stats.norm.cdf(-1 / 0.8)
    short, endless = tabulated(law, "survival", [never + 1e-6, never - 1e-9])
    assert endless == np.inf
    assert stats.norm.sf((short - 100) / (0.8 * short)) == pytest.approx(never + 1e-6, abs=1e-10)


def test_the_hazard_at_an_age_is_found_far_beyond_where_survival_underflows():
    tables = TableSet()
    first = np.uint64(tables.add(laws.Weibull(2, 1), "hazard"))
    for age in (1e-3, 1.0, 100.0):
        assert hazard_at_time(tables.rows(), first, age) == pytest.approx(age**2, rel=1e-9)


@numba.njit
def hazard_at(rows, ages, table, age):
    return quick_hazard_at(rows, ages, table, age)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_the_table_over_ages_is_right_to_1e_10_in_probability(name):
    law, reference = CONTINUOUS[name]
    tables = TableSet()
    first = np.uint64(tables.add_ages(law, 1.0)), np.uint64(tables.add(law, "hazard"))
    rows, ages = tables.rows(), tabulated(law, "hazard", np.geomspace(1e-15, 34, 1000))
    found = np.array([hazard_at(rows, *first, age) for age in ages])
    assert np.abs(np.exp(-found) - reference.sf(ages)).max() < 1e-10
