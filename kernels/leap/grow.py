"""Growing the trees of paths: always extend the likeliest path that still fits (Tunstall)."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.alias import ROOT_BITS, fill_alias
from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import inlined, kernel, whole
from fleetmc.kernels.leap.forest import (
    BINS,
    MOST_DRAWS,
    MOST_STEPS,
    NO_DRAW,
    NOWHERE,
    PLACE_SHIFT,
    SPLITS,
    UNSURE,
    WAY_SHIFT,
    Forest,
)

BUD = np.dtype([("chance", "f8"), ("node", "i4"), ("steps", "i2"), ("draws", "i2")])
"""Where the path up to a twig has come to."""
_TWIG_BITS = 32
_MARGIN = 1 / 16
"""Of a bin; far more than rounding can move a point."""


class Edges(NamedTuple):
    """The chain: node n has the edges from first[n] up to first[n + 1]."""

    first: Ints
    probability: Floats
    rarity: Ints
    """−log of the probability, rounded. Sums of whole numbers keep equally likely paths tied, so
    that a library's last bit cannot change the trees, and with them every history."""
    target: Ints
    way: Ints


class Nursery(NamedTuple):
    """Working storage. Tree k is that of node k, and tree nodes + k is its homing tree."""

    bits: Ints
    """Per tree, the log₂ of its number of leaves."""
    roots: Ints
    """Per tree, its root; 0 until it is needed."""
    queue: Ints
    buds: Records
    chances: Floats
    """Per leaf."""
    ends: Ints
    """Per leaf, the tree that comes next; NOWHERE for a leaf that is only padding."""
    order: Ints
    heap: Ints
    """Twigs that may yet be extended, each as its rarity above its number."""


@kernel
def grow(forest: Forest, edges: Edges, nursery: Nursery, start: int, home: int) -> tuple[int, ...]:
    """Fill `forest` with the trees that can follow the one at node `start`.

    Returns the numbers of leaves, of leaves outside homing trees, of twigs and of steps.
    """
    nodes, trees = edges.first.size - 1, (nursery.bits, nursery.roots, nursery.queue)
    queued, leaves, homing_from = whole(1), 1 << nursery.bits[start], 0
    twigs, steps = whole(1), whole(0)
    nursery.queue[0], nursery.roots[start] = start, nursery.bits[start]
    for homing in range(1 if home == NOWHERE else 2):
        done = 0
        if homing:
            # Any tree that a leap can end at may be the one from which a unit heads home.
            done = queued
            for place in range(done):
                if nursery.queue[place] != home and nursery.queue[place] != nodes - 1:
                    queued, leaves = _need(trees, nodes + nursery.queue[place], queued, leaves)
        while done < queued:
            tree = nursery.queue[done]
            done += 1
            first, size = nursery.roots[tree] >> ROOT_BITS, 1 << nursery.bits[tree]
            stop = home if homing else NOWHERE
            twigs = _grow_tree(
                forest.ways,
                forest.tips,
                forest.twigs,
                edges,
                nursery,
                tree % nodes,
                stop,
                first,
                size,
                twigs,
            )
            for leaf in range(first, first + size):
                if nursery.ends[leaf] == NOWHERE:
                    continue
                steps = _describe(forest, nursery.order, leaf, steps)
                if nursery.ends[leaf] == stop:
                    forest.leaves[leaf].duration = np.inf
                else:
                    following = nursery.ends[leaf] + homing * nodes
                    queued, leaves = _need(trees, following, queued, leaves)
                    forest.leaves[leaf].root = nursery.roots[following]
            fill_alias(forest.alias[first:], nursery.chances[first:], size, nursery.order)
        if not homing:
            homing_from = leaves
    for leaf in range(homing_from):
        if nursery.ends[leaf] != NOWHERE:
            forest.paths[leaf].homing_root = nursery.roots[nodes + nursery.ends[leaf]]
    return leaves, homing_from, twigs, steps


@inlined
def _need(trees: tuple[Ints, Ints, Ints], tree: int, queued: int, leaves: int) -> tuple[int, int]:
    bits, roots, queue = trees
    if roots[tree]:
        return queued, leaves
    queue[queued], roots[tree] = tree, (leaves << ROOT_BITS) | bits[tree]
    return queued + 1, leaves + (1 << bits[tree])


@inlined
def _sift_up(heap: Ints, size: int, key: int) -> None:
    """Push. Numba's `heapq` would add seconds to the first run's compiling."""
    while size and key < heap[(size - 1) >> 1]:
        heap[size], size = heap[(size - 1) >> 1], (size - 1) >> 1
    heap[size] = key


@inlined
def _sift_down(heap: Ints, size: int) -> None:
    """Drop the first key, which leaves `size` of them."""
    key, place = heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1 + (heap[2 * place + 2] < heap[2 * place + 1])
        if key <= heap[child]:
            break
        heap[place], place = heap[child], child
    heap[place] = key


@inlined
def _grow_tree(
    ways: Records,
    tips: Ints,
    links: Records,
    edges: Edges,
    nursery: Nursery,
    root: int,
    stop: int,
    first: int,
    size: int,
    twigs: int,
) -> int:
    buds, way_shift = nursery.buds, whole(stop != NOWHERE)
    buds[0].chance, buds[0].node, buds[0].steps, buds[0].draws = 1.0, root, 0, 0
    heap, pending, leaf, spare = nursery.heap, 1, first, size - 1
    heap[0] = 0
    while pending:
        pending -= 1
        rarity, twig = heap[0] >> _TWIG_BITS, heap[0] & ((1 << _TWIG_BITS) - 1)
        _sift_down(heap, pending)
        bud = buds[twig]
        low, high = edges.first[bud.node], edges.first[bud.node + 1]
        fits = bud.node != stop and high - low - 1 <= spare and bud.steps + 2 < MOST_STEPS
        if fits and bud.draws == MOST_DRAWS:
            for edge in range(low, high):
                fits = fits and not ways[edges.way[edge]].drawn
        if not fits:
            tips[leaf], nursery.ends[leaf] = twig, bud.node
            nursery.chances[leaf] = bud.chance
            leaf += 1
            continue
        spare -= high - low - 1
        for edge in range(low, high):
            way, grown = ways[edges.way[edge]], buds[twigs]
            links[twigs].parent, links[twigs].way = twig, edges.way[edge] + way_shift
            grown.node, grown.draws = edges.target[edge], bud.draws + way.drawn
            grown.steps = bud.steps + (way.state != NOWHERE) + (way.rest != NOWHERE)
            grown.chance = bud.chance * edges.probability[edge]
            _sift_up(heap, pending, (rarity + edges.rarity[edge]) << _TWIG_BITS | twigs)
            twigs, pending = twigs + 1, pending + 1
    for padding in range(leaf, first + size):
        nursery.ends[padding] = NOWHERE
    return twigs


@inlined
def _describe(forest: Forest, order: Ints, leaf: int, steps: int) -> int:
    """Spell out the path that ends at `leaf`; return the number of steps stored after it."""
    twig, depth = forest.tips[leaf], 0
    while twig:
        order[depth] = forest.twigs[twig].way
        twig, depth = forest.twigs[twig].parent, depth + 1
    path, offset, length, draws = forest.paths[leaf], 0.0, 0, 0
    for place in range(MOST_DRAWS):
        path.drawn_at[place] = NO_DRAW
    for place in range(depth - 1, -1, -1):
        way = forest.ways[order[place]]
        if way.drawn:
            job = (order[place] << WAY_SHIFT) | (draws << PLACE_SHIFT)
            forest.leaves[leaf].jobs[draws] = job + (0 if way.free else SPLITS)
            path.drawn_at[draws] = length
            draws += 1
        for state in (way.state, way.rest):
            if state != NOWHERE:
                forest.step_offset[steps + length], forest.step_state[steps + length] = (
                    offset,
                    state,
                )
                length += 1
        offset += way.fixed
    forest.step_offset[steps + length] = forest.leaves[leaf].duration = offset
    forest.leaves[leaf].draws, path.steps, path.length = draws, steps, length
    return steps + length + 1


@kernel
def sketch(paths: Records, step_offset: Floats, step_state: Ints, out: Ints) -> None:
    """Fill leaf × bin, which starts as UNSURE, for a forest with no free draws."""
    for leaf in range(out.shape[0]):
        path, drawn = paths[leaf], 0
        rate = (BINS - 1) / max(step_offset[path.steps + path.length], 1e-300)
        for event in range(path.length):
            step = path.steps + event
            start, end = step_offset[step] * rate, step_offset[step + 1] * rate
            split = drawn < MOST_DRAWS and event == path.drawn_at[drawn] + 1
            drawn += split
            for place in range(whole(start + 1 + _MARGIN), min(whole(end + 1 + _MARGIN), BINS - 1)):
                sure = place + 1 + _MARGIN < end and step_state[step] < UNSURE and not split
                out[leaf, place] = step_state[step] if sure else UNSURE + event
