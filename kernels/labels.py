"""Turning recorded states into the reported ones."""

from fleetmc.kernels.arrays import Ints
from fleetmc.kernels.jit import kernel


@kernel
def relabel(states: Ints, label_of: Ints, out: Ints) -> None:
    """`out[:] = label_of[states]`, without NumPy's copy of the indices to 64 bits."""
    for event in range(states.size):
        out[event] = label_of[states[event]]
