"""Limits set well above real use, so that a slip is refused at once and does not hang."""

import math
import os

from fleetmc.sim.errors import InputError

LIMITS = {
    "file_bytes": 5e8,
    "nesting": 32,
    "states": 1e6,
    "groups": 1000,
    "parts": 2000,
    "law_shapes": 2000,
    "carried_timers": 2000,
    "transitions": 1e13,
    "unit_transitions": 1e8,
    "curve_cells": 5e7,
    "sweep_points": 1e6,
    "coupled_units": 2e7,
    "calendar_days": 4e5,
}


def enforce(name: str, amount: float, what: str, fix: str = "") -> None:
    """Refuse an `amount` of `what` that is above the limit `name`."""
    variable = f"FLEETMC_MAX_{name.upper()}"
    text = os.environ.get(variable)
    try:
        most = LIMITS[name] if text is None else float(text)
    except ValueError:
        most = math.nan
    if not most > 0:
        raise InputError(f"{text!r} is not a positive number", variable, "environment")
    if amount > most:
        raise InputError(
            f"{amount:,.7g} {what} is above the limit of {most:,.7g}; "
            f"{fix + ', or ' if fix else ''}raise it with the environment variable {variable}"
        )
