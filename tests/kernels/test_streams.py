"""Statistical tests here have a false-alarm rate of 1e-4 each."""

import numpy as np
from scipy import stats

from fleetmc.kernels.streams import STRIDE, mix, uniform, unit_stream
from fleetmc.sim.engines.base import stream_key


def counter(start, steps):
    return np.uint64((int(start) + steps * int(STRIDE)) % 2**64)


def test_splitmix64_known_answers():
    # The outputs of Vigna's reference generator for the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [mix(counter(1234567, step)) for step in (1, 2, 3)] == expected


def test_uniform_is_never_0_or_1():
    assert mix(np.uint64(0)) == 0
    assert uniform(np.uint64(0)) == 2.0**-53


def test_neighbouring_units_seeds_and_draws_are_independent():
    def draws(seed, step):
        key = stream_key(seed)
        return np.array([uniform(counter(unit_stream(key, unit), step)) for unit in range(20_000)])

    first = draws(1, 0)
    assert stats.kstest(first, "uniform").pvalue > 1e-4
    for other in (np.roll(first, 1), draws(1, 1), draws(2, 0)):
        cells = np.histogram2d(first, other, bins=10, range=[(0, 1)] * 2)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 1e-4
