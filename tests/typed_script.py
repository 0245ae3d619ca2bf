"""A user's script for mypy. It is never run: .ci/wheel checks it against the installed package.

In strict mode an ignore that is not needed is an error, so each line that has one must be rejected.
"""

import fleetmc
from fleetmc import laws, models

model = models.Classical(interval=50, life=laws.Weibull(2, 400), verification=1, repair=2.5)
result: fleetmc.Result = fleetmc.run(model, units=1e4, report="run.html")
share: float | None = result.states["working"].long_run
best = fleetmc.optimize(model, {"interval": (10, 200)}, require="lab_load<=0.02")
interval: float = best.parameters["interval"]
fits = fleetmc.fit({"hours": [1.0, 2.0]}, law="dn", by="type")
low, high = fits.groups["a"].laws[0].gamma_percent_life.interval
fleetmc.solve(fleetmc.load(model, {"life": fits.life})).plot().savefig("shares.png")
alpha: float | None = fleetmc.risk(tolerance=1, error_ratio=0.5).false_failure

fleetmc.optimise(model, {"interval": (10, 200)})  # type: ignore[attr-defined]
fleetmc.fit("lives.csv", lwa="dn")  # type: ignore[call-arg]
fleetmc.risk(tolerence=1)  # type: ignore[call-arg]
print(result.readyness)  # type: ignore[attr-defined]
print(result.readiness.longrun)  # type: ignore[attr-defined]
print(best.paramters)  # type: ignore[attr-defined]
print(fits.laws[0].aicc)  # type: ignore[attr-defined]
print(fleetmc.risk(tolerance=1, error=0.1).false_failures)  # type: ignore[attr-defined]
print(fleetmc.sweep(model, {"interval": [9]}).results[0].measure)  # type: ignore[attr-defined]
laws.Weibull(shape=2, scal=400)  # type: ignore[call-arg]
models.Basic(interval=9, life="long", verification=1, repair=2)  # type: ignore[arg-type]
