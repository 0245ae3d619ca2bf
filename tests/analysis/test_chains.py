import numpy as np
import pytest

from fleetmc.analysis.exact.chains import stationary_of
from fleetmc.analysis.exact.links import Links


def solved(size, *moves):
    """The stationary law of a chain given as (each node's target, its weight) pairs."""
    nodes = np.arange(size)
    targets, weights = zip(*moves, strict=True)
    chance = np.concatenate([np.broadcast_to(each, size) for each in weights])
    links = Links(np.tile(nodes, len(moves)), np.concatenate(targets), chance)
    return stationary_of(Links(*(each[chance > 0] for each in links)), nodes, size)


@pytest.mark.parametrize("size", [300, 5000])
def test_a_very_rare_first_node_overflows_nothing(size):
    nodes = np.arange(size)
    up, down = np.minimum(nodes + 1, size - 1), np.maximum(nodes - 1, 0)
    weights = solved(size, (up, 1000 / 1001), (down, 1 / 1001))
    assert weights[:-81:-1] == pytest.approx(0.999 * 1e-3 ** np.arange(80), rel=1e-10, abs=0)


@pytest.mark.parametrize(("every", "weight"), [(1, 0.2), (1, 1e-6), (100, 0.2)])
def test_chains_with_long_links(every, weight):
    """Flows that form cycles balance, so each node's weight can be chosen beforehand."""
    size, rng = 6000, np.random.default_rng(1)
    nodes, expected = np.arange(size), rng.uniform(1, 3, size)
    far = nodes.copy()
    far[::every] = rng.permutation(nodes[::every])
    flows = [(np.roll(nodes, by), flow) for by, flow in ((1, 0.3), (-1, 0.2), (3, 0.1), (-2, 0.2))]
    moves = [(target, flow / expected) for target, flow in [*flows, (far, weight)]]
    assert solved(size, *moves) == pytest.approx(expected / expected.sum(), rel=1e-9, abs=0)
