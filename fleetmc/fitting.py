"""Laws from field data."""

import copy
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fleetmc.analysis.estimation.summary import strict
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.records import Data, read_records
from fleetmc.analysis.fitting.summary import fit_summary
from fleetmc.fit_uncertainty import carried, life_key
from fleetmc.loading import Source, load
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.schema import validate


class Fits:
    """What `fit` returns."""

    def __init__(self, summary: Mapping[str, Any]) -> None:
        self._summary = summary
        self.fits: list[dict[str, Any]] = summary.get("fits", [])
        """One entry for each law, best first."""
        self.groups = {name: Fits(group) for name, group in summary.get("groups", {}).items()}
        """Each group's own fits, where `by` was given."""

    def __repr__(self) -> str:
        return f"<Fits {list(self.groups) or self._summary['life']}>"

    @property
    def life(self) -> dict[str, Any]:
        """The best law, as a value for a scenario's `life`."""
        if self.groups:
            raise InputError("each group has its own law; take it from `groups[NAME].life`")
        best = self.fits[0] if self.fits else self._summary
        if not best.get("parameters"):
            raise InputError(f"no law could be fitted; {best['reason']}")
        return {"law": best["law"], **best["parameters"]}

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        return copy.deepcopy(dict(self._summary))


def fit(
    data: Data,
    *,
    scenario: Source | None = None,
    key: str | None = None,
    plot: str | Path | None = None,
    force: bool = False,
    progress: bool = False,
    **options: Any,
) -> Fits:
    """Fit laws to lives, pass or fail results, or degradation paths.

    `data` is a file, or columns by name (a dict or a DataFrame). The other arguments are the
    options of `fleetmc fit`, such as `law="dn"`, `by="type"` or `false_failure=0.05`.
    """
    options = {name: value for name, value in options.items() if value is not None}
    if plot is not None:
        from fleetmc.present.plots.style import image_format
        from fleetmc.sim.files.drafts import Draft

        image_format(plot)
        Draft(plot, force).discard()
    if scenario is not None:
        scenario = load(scenario)
        if scenario.time_unit and "time_unit" in options:
            problem = f"the scenario sets the unit, {shown(scenario.time_unit)}; leave this out"
            raise InputError(problem, "time_unit")
        options.setdefault("time_unit", scenario.time_unit)
        carry = partial(carried, scenario, life_key(scenario, key), progress)
    elif key is not None:
        raise InputError("names a key of a scenario; give that with --scenario", "key")
    records = read_records(data, validate(FitOptions, options))
    summary = strict(fit_summary(records, (lambda best: {}) if scenario is None else carry))
    if plot is not None:
        from fleetmc.present.plots.fits import fit_figure
        from fleetmc.present.plots.style import save_figure

        save_figure(fit_figure(summary), plot, force)
    return Fits(summary)
