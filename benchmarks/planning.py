"""`plan` on the bundled `strategy`, against one run of it and against the best steady plan."""

import json
import time
from functools import partial

from benchmarks.timing import at_least, at_most, fastest, fleetmc_process, report

_STEADY = [f"--set=plan.option.{place}.steady=true" for place in (1, 3, 4, 5)]


def main() -> None:
    calls = {name: partial(fleetmc_process, name, "strategy", "--json") for name in ("run", "plan")}
    run, plan = (it.value for it in fastest(calls, 2, time.perf_counter).values())
    chosen = json.loads(plan.output)
    steady = json.loads(fleetmc_process("plan", "strategy", "--json", *_STEADY).output)
    cost = chosen["discounted_spend"]
    rows = [
        ["run strategy", f"{run.seconds:.2f} s"],
        [f"plan strategy, in {chosen['simulations']} simulations", f"{plan.seconds:.2f} s"],
        ["that, against the run", *at_most(plan.seconds / run.seconds, 15)],
        ["its peak memory", *at_most(plan.megabytes, 1000, " MB")],
        ["every requirement is met; by the steady plan", f"{chosen['met']}; {steady['met']}"],
        ["its cost; above its bound", f"{cost:,.0f}; {chosen['gap']:.2%}"],
        [
            "the best steady plan's cost, against it",
            *at_least(steady["discounted_spend"] / cost, 1),
        ],
    ]
    if steady["lower_bound"]:
        rows.append(["the bound on all steady plans", *at_least(steady["lower_bound"] / cost, 1)])
    report("Choosing a programme, whole processes", ["", "measured", "target", ""], rows)


if __name__ == "__main__":
    main()
