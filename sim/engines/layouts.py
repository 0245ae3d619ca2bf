"""A system's members, gates and ties, as the kernels read them."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from fleetmc.kernels import assembly as kernel
from fleetmc.kernels.arrays import Records
from fleetmc.kernels.assembly import NONE, Layout, System
from fleetmc.kernels.step import CLOCK, FIXED, StepTables
from fleetmc.sim.process import Process
from fleetmc.sim.systems.assembly import DEGRADED, DOWN, INTACT, Assembly
from fleetmc.sim.systems.part import CREWS, SIGNALS, Part


def for_systems(tables: StepTables, process: Process) -> StepTables:
    """The tables with signals that never fire by themselves."""
    signals = {n for n, name in enumerate(process.timer_names) if name.endswith(SIGNALS)}
    silent = np.flatnonzero([arc.timer in signals for arcs in process.arcs for arc in arcs])
    arcs = tables.arcs.copy()
    arcs["kind"][silent], arcs["scale"][silent] = FIXED, np.inf
    return tables._replace(arcs=arcs)


def lay_out(assembly: Assembly, process: Process, tables: StepTables, prefix: str = "") -> Layout:
    """`process` has the system's states under this `prefix`; its `tables` are `for_systems`."""
    parts = assembly.parts + assembly.helpers
    ends = list(accumulate(part.count for part in parts))
    members = {
        it.name: range(end - it.count, end) for it, end in zip(assembly.parts, ends, strict=False)
    }
    gates, inputs = _gates(assembly, members, ends[-1])
    feeds: list[list[int]] = [[] for _ in range(ends[-1])]
    for place, gate in enumerate(gates):
        for node in inputs[gate["inputs"] : gate["inputs_end"]]:
            if node < ends[-1]:
                feeds[node].append(place)

    ties, seats = np.zeros(len(process.names), kernel.TIE), np.zeros(ends[-1], kernel.SEAT)
    seats["feeds_end"] = np.cumsum([len(each) for each in feeds])
    seats["feeds"][1:] = seats["feeds_end"][:-1]
    for part, end in zip(parts, ends, strict=True):
        states = [process.place(f"{prefix}{part.name}.{name}") for name in part.process.names]
        for own, state in enumerate(states):
            _tie(ties[state], assembly, part, own, tables, state)
        seated, kin = seats[end - part.count : end], members[part.name]
        seated["start"], seated["part"] = states[part.start], list(members).index(part.name)
        seated["offset"], seated["kin"], seated["kin_end"] = (
            part.offsets or 0.0,
            kin.start,
            kin.stop,
        )

    design = np.zeros(1, kernel.DESIGN)
    own_states = (INTACT, DEGRADED if assembly.structure.spares_a_copy else DOWN, DOWN)
    for name, value in {
        "members": ends[-1],
        "top": gates.size - 2,
        "depth": max(_depths(gates)),
        "leaves": 1 << ends[-1].bit_length(),
        "pauses": assembly.pauses,
        "states": [process.place(prefix + name) for name in own_states],
    }.items():
        design[name] = value
    everyone = members | {CREWS: range(ends[-1])}
    pools = [(n, everyone[name].start, everyone[name].stop) for name, n in assembly.pools.items()]
    flat = np.array([gate for each in feeds for gate in each], np.int32)
    return Layout(
        design, ties, seats, flat, gates, np.array(inputs, np.int32), np.array(pools, kernel.POOL)
    )


def _gates(assembly: Assembly, members: dict[str, range], count: int) -> tuple[Records, list[int]]:
    structure, inputs = assembly.structure, list[int]()
    gates = np.zeros(len(structure.gates) + 1, kernel.GATE)
    gates["parent"] = gates.size - 1
    for place, gate in enumerate(structure.gates):
        gates[place]["inputs"] = len(inputs)
        for each in gate.inputs:
            inputs += members[each] if isinstance(each, str) else [count + each]
        gates["parent"][[it for it in gate.inputs if isinstance(it, int)]] = place
        gates[place]["inputs_end"] = len(inputs)
        gates[place]["margin"] = structure.width(gate) - gate.need
    return gates, inputs


def _depths(gates: Records) -> Iterator[int]:
    depths = {gates.size - 1: 0}
    for place in reversed(range(gates.size - 1)):
        depths[place] = depths[gates[place]["parent"]] + 1
        yield depths[place]


def _tie(
    row: Any, assembly: Assembly, part: Part, own: int, tables: StepTables, state: int
) -> None:
    """Fill the row of a part's `own` state, which is `state` in the tables."""
    process, tie, pools = part.process, part.tie(own), list(assembly.pools)
    first, answers, passing = tables.states[state]["arcs"], part.answers(own), process.passing[own]
    row["up"], row["passing"] = process.up[own] and not passing, passing
    row["pace"], row["rank"], row["failed"] = tie.pace, tie.rank, own in part.failed
    row["answers"] = [first + answers[it] if it in answers else NONE for it in SIGNALS]
    row["interval"] = part.interval if row["answers"][kernel.CHECKED] != NONE else 0.0
    row["wants"], row["holds"] = (pools.index(it) if it else NONE for it in (tie.wants, tie.holds))
    row["strikes"] = SIGNALS.index(tie.strikes) if tie.strikes else NONE
    row["pauses"] = assembly.pauses and row["up"]


def new_systems(layouts: Sequence[Layout], clocks: int, *shape: int) -> System:
    """Room for systems of any of these layouts."""

    def room(kind: Any, *own: int) -> Any:
        return np.zeros((*shape, *own), kind)

    members, gates, pools = map(
        max, zip(*((it.seats.size, it.gates.size, it.pools.size) for it in layouts), strict=True)
    )
    return System(
        room(kernel.HEAD, 1),
        room(kernel.MEMBER, members),
        room(CLOCK, members, clocks),
        room(np.int32, gates),
        room(np.int32, pools),
        room(np.uint64, 2 << members.bit_length()),
    )
