"""Reachability and closed classes of a directed graph given as lists of successors."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

Successors = Sequence[Sequence[int]]


def reachable(successors: Successors, sources: Iterable[int]) -> set[int]:
    seen = set(sources)
    pending = list(seen)
    while pending:
        for target in successors[pending.pop()]:
            if target not in seen:
                seen.add(target)
                pending.append(target)
    return seen


def predecessors(successors: Successors) -> list[list[int]]:
    before: list[list[int]] = [[] for _ in successors]
    for source, targets in enumerate(successors):
        for target in targets:
            before[target].append(source)
    return before


def closed_classes(successors: Successors) -> list[list[int]]:
    """The sets of nodes that communicate and cannot be left, each in order."""
    return _closed_classes(tuple(map(tuple, successors)))


# A sweep asks about the same shape thousands of times.
@lru_cache(maxsize=4)
def _closed_classes(successors: Successors) -> list[list[int]]:
    size = len(successors)
    if len(reachable(predecessors(successors), [0])) == size:
        # The usual case needs no SciPy: node 0 can be reached from everywhere.
        return [sorted(reachable(successors, [0]))]
    from scipy.sparse import csgraph, csr_array

    source = np.repeat(np.arange(size, dtype=np.int32), [len(each) for each in successors])
    target = np.fromiter(chain.from_iterable(successors), np.int32)
    links = csr_array((np.ones(source.size), (source, target)), shape=(size, size))
    _, component = csgraph.connected_components(links, connection="strong")
    leaky = component[source[component[source] != component[target]]]
    classes: dict[int, list[int]] = {}
    for node in np.flatnonzero(~np.isin(component, leaky)):
        classes.setdefault(component[node], []).append(int(node))
    return list(classes.values())
