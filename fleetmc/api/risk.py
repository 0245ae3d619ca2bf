"""The risks of a tolerance check."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from fleetmc.analysis.studies import risk as risks
from fleetmc.present.outputs import outputs
from fleetmc.present.views.risk import Risk
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.files.drafts import File
from fleetmc.sim.keys import Tables
from fleetmc.sim.metrology.tolerance import Parameter
from fleetmc.sim.scenario_text import changed, parse_toml
from fleetmc.sim.text_files import read_text

Function = TypeVar("Function", bound=Callable[..., Risk])


def _taking_dotted_keys(function: Function) -> Function:
    """Programs for version 0.1.0 pass what belongs in `values` as `**{"error.sd": 2}`."""

    @wraps(function)
    def call(*arguments: Any, **keys: Any) -> Risk:
        dotted = {key: keys.pop(key) for key in list(keys) if "." in key}
        values = {key: value for key, value in dotted.items() if value is not None}
        return function(*arguments, **keys | {"values": {**(keys.get("values") or {}), **values}})

    return cast(Function, call)


@_taking_dotted_keys
def risk(
    check: Tables | File | None = None,
    *,
    tolerance: float | None = None,
    error_ratio: float | None = None,
    nominal: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    value: object = None,
    error: object = None,
    tur: float | None = None,
    coverage: float | None = None,
    cpk: float | None = None,
    reading: float | None = None,
    bias: float | None = None,
    guard_band: float | None = None,
    accept_lower: float | None = None,
    accept_upper: float | None = None,
    count: int | None = None,
    needed: int | None = None,
    parameter: Sequence[Tables] | None = None,
    name: str | None = None,
    in_tolerance: float | None = None,
    false_failure: float | None = None,
    undetected_failure: float | None = None,
    values: Tables | None = None,
    value_column: str | None = None,
    error_column: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    require: str | None = None,
    vary: Mapping[str, Iterable[float]] | None = None,
    csv: File | None = None,
    plot: File | None = None,
    report: File | None = None,
    force: bool = False,
) -> Risk:
    """The chances that a tolerance check rejects a sound unit, and that it passes a failed one.

    The simple form is `risk(tolerance=1, error_ratio=0.5)`: the value is normal with deviation 1,
    and is read with a normal error.

    Args:
        check: A TOML file or a dictionary with the keys from `tolerance` to `undetected_failure`.
            The arguments add to it.
        tolerance: A unit is sound within this of the nominal value.
        error_ratio: A normal error's deviation, as a share of the value's.
        nominal: The nominal value; 0 by default.
        lower: A lower limit, in place of `tolerance`.
        upper: An upper limit, in place of `tolerance`.
        value: The law of the true value: a normal law's deviation (1 by default), a law's table,
            a SciPy law, samples, or a file of samples.
        error: The law of the error, likewise, in place of `error_ratio`.
        tur: The test uncertainty ratio, in place of `error`: the span of the limits over twice the
            expanded uncertainty.
        coverage: That uncertainty's coverage factor; 2 by default.
        cpk: The capability of normal values, in place of `value`.
        reading: One reading, whose chance of being in tolerance is wanted.
        bias: What is added to every reading.
        guard_band: Readings pass only this far inside the limits.
        accept_lower: The lowest reading that passes, in place of `guard_band`.
        accept_upper: The highest reading that passes, in place of `guard_band`.
        count: Check a system of so many such parameters.
        needed: How many of a system's parameters must be sound; all by default.
        parameter: A system's unlike parameters, each a dictionary of these same keys.
        name: The parameter's name in the result.
        in_tolerance: The chance that a unit is sound. With limits, it stands for `value`.
        false_failure: For a parameter whose risks are known, the chance of a false rejection.
        undetected_failure: For that parameter, the chance that it passes when failed.
        values: Dotted keys to set, as in {"parameter.2.tolerance": 1.5}.
        value_column: The column of the file that `value` names.
        error_column: The column of the file that `error` names.
        decimal: "point" or "comma", where those files' decimal mark could be either.
        sheet: Those workbooks' sheet.
        require: Find the guard band that gives this risk, as in "joint_false_accept<=0.001"
            or, for the acceptance limit of a single reading, "specific_risk<=0.02".
        vary: Each key's values, for a curve over every combination of them.
        csv: A CSV file to write the results to.
        plot: A .png, .svg or .pdf file to draw the curves in, or the surfaces over two keys with
            more than five values each.
        report: An HTML report to write.
        force: Replace files that exist.
    """
    arguments = locals()
    keys = {
        key: arguments[key] for key in (*Parameter.model_fields, "needed", "parameter", "reading")
    }
    for key, column in (("value", value_column), ("error", error_column)):
        if isinstance(keys[key], File):
            table = {"file": keys[key], "column": column, "decimal": decimal, "sheet": sheet}
            keys[key] = {name: given for name, given in table.items() if given}
        elif column:
            raise InputError(f"there is no table to take the column {shown(column)} from; give one")
    if plot and not vary:
        raise InputError("there is no curve to draw; add --vary tolerance=0.5:3:26", "--plot")
    source = str(check) if isinstance(check, File) else ""
    data = parse_toml(read_text(Path(check)), source) if isinstance(check, File) else check
    given = {key: keys[key] for key in keys if keys[key] is not None} | dict(values or {})
    with outputs(force, csv=csv, plot=plot, report=report) as write:
        found = risks.risk(changed(data or {}, given, source), source, require, vary)
        write(result := Risk.of(found))
    return result
