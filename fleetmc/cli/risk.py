"""`fleetmc risk`."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fleetmc
from fleetmc.cli import _choices as choices
from fleetmc.cli import _options as common
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.keys import parse_value

_LAW = "a deviation, a file of samples, or a law such as '{law=\"uniform\", half_width=0.1}'."
_REQUIRE = "Find the guard band for a risk: 'joint_false_accept<=0.001', 'specific_risk<=0.02'."
_VARY = "Give a curve over V1,V2,… or LOW:HIGH:N, as in tolerance=0.5:3:26. Two give surfaces."


def _option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text)


def command(
    check: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A TOML file with the options as keys.")
    ] = None,
    tolerance: Annotated[float | None, _option("δ", "Sound within ±δ of the nominal.")] = None,
    error_ratio: Annotated[
        float | None, _option("Z", "The error's deviation over the value's.")
    ] = None,
    nominal: Annotated[float | None, _option("X", "The nominal value; 0 by default.")] = None,
    lower: Annotated[float | None, _option("X", "A lower limit, in place of δ.")] = None,
    upper: Annotated[float | None, _option("X", "An upper limit, in place of δ.")] = None,
    value: Annotated[str | None, _option("LAW", f"The true value (default 1): {_LAW}")] = None,
    error: Annotated[str | None, _option("LAW", "The error, likewise, in place of Z.")] = None,
    in_tolerance: Annotated[
        float | None, _option("P", "The share of sound units, in place of --value.")
    ] = None,
    cpk: Annotated[float | None, _option("X", "Their capability, in place of --value.")] = None,
    tur: Annotated[
        float | None, _option("X", "The test uncertainty ratio, in place of --error.")
    ] = None,
    coverage: Annotated[
        float | None, _option("K", "The TUR's coverage factor; 2 by default.")
    ] = None,
    reading: Annotated[float | None, _option("X", "Give the risk of this one reading.")] = None,
    value_column: Annotated[str | None, _option("NAME", "The column of value samples.")] = None,
    error_column: Annotated[str | None, _option("NAME", "The column of error samples.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The tables' decimal mark.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbooks' sheet.")] = None,
    bias: Annotated[float | None, _option("X", "Added to every reading.")] = None,
    guard_band: Annotated[float | None, _option("X", "Accept only this far inside.")] = None,
    accept_lower: Annotated[float | None, _option("X", "The lowest accepted reading.")] = None,
    accept_upper: Annotated[float | None, _option("X", "The highest accepted reading.")] = None,
    count: Annotated[int | None, _option("N", "A system of N such parameters.")] = None,
    needed: Annotated[int | None, _option("K", "How many must be sound; all by default.")] = None,
    require: Annotated[str | None, _option("'RISK<=X'", _REQUIRE)] = None,
    vary: Annotated[list[str] | None, _option("KEY=VALUES", _VARY)] = None,
    csv: Annotated[Path | None, _option("FILE", "Write the results as CSV.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the curves as PNG, SVG or PDF.")] = None,
    report: common.Report = None,
    settings: common.Set = None,
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Give the chances that a tolerance check rejects a sound unit or passes a failed one.

    The simple form is `fleetmc risk --tolerance 1 --error-ratio 0.5`: the value is normal with
    deviation 1, and is read with a normal error.
    """
    changes = common.assignments(settings, "--set", "parameter.2.tolerance=1.5")
    if not (check or changes or vary) and (tolerance, lower, upper) == (None, None, None):
        raise InputError("describe the check, as in `fleetmc risk --tolerance 1 --error-ratio 0.5`")
    curves = {
        key: [parse_value(str(number)) for number in choices.values(text, "--vary")]
        for key, text in common.assignments(vary, "--vary", "tolerance=0.5:3:26").items()
    }
    values = {key: parse_value(text) for key, text in changes.items()}
    laws = {"value": _law(value), "error": _law(error)}
    common.call(fleetmc.risk, locals(), values=values, vary=curves, **laws)


def _law(text: str | None) -> Any:
    law = None if text is None else parse_value(text)
    if isinstance(law, str) and not os.path.exists(law):
        raise InputError(f"{shown(text)} is no number, file or valid TOML; give {_LAW}")
    return Path(law).absolute() if isinstance(law, str) else law
