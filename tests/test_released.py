"""Every released command line still gives its released JSON. Keys and notes may be added only.

`python -m tests.test_released` adds the JSON of command lines that the fixture does not have yet.
Numbers are compared to six digits, since their last bits depend on the CPU and the libraries, and
the ends of searches to three.
"""

import contextlib
import io
import json
import shlex
import shutil
import tempfile
from pathlib import Path

import pytest

from fleetmc.cli import invoke

DATA = Path(__file__).resolve().parent / "data"
FIXTURE = DATA / "released.json"
EFFORTS = {"evaluations", "seconds", "units_per_second", "transitions_per_second", "speedup"}
FILES = {
    "claim.json": '{"working": 0.9061, "failed": 0.0581}',
    "lives.csv": "type,hours,failed\n"
    + "".join(f"{'ab'[n % 2]},{40 + 13 * n + n * n},{int(n % 5 > 0)}\n" for n in range(30))
    + "c,50,0\n",
    "wear.csv": "unit,hours,wear\n"
    + "".join(
        f"{u},{t},{t * (9 + u) + (u * t) % 3}\n" for u in range(1, 6) for t in range(0, 25, 5)
    ),
    "system.toml": "error_ratio = 0.5\n[[parameter]]\ntolerance = 1\ncount = 2\n"
    "[[parameter]]\nin_tolerance = 0.9\nfalse_failure = 0.1\n",
}
COSTS = "--set cost.entry.repair=40 --set cost.income=2 --set cost.discount=0.01"
PLAN = "--set run.units=200 --set run.replications=3 --set plan.purchase.1.count=20"
COMMAND_LINES = [
    "run classical --units 3000 --record 5",
    "run classical --units 3000 --against claim.json",
    f"run basic --units 300 --transient --curve 3 --horizon 200 {COSTS}",
    "run instrument --precision 0.01 --horizon 2000",
    "run instrument --precision 0.01 --horizon 2000 --kernel step",
    "run workshop --set run.replications=4 --horizon 2000 --precision 0.004",
    f"run programme {PLAN} --set plan.years=3",
    f"solve classical --at 10,100 --mission 5 {COSTS}",
    "solve workshop",
    "solve recheck --set 'life={law=\"unknown\", mean=12000, sd=6000}'",
    "solve inspection_schedule",
    "solve virtual_age --set points=20",
    "sweep classical --vary interval=0,20,40 --measure failed --csv it.csv",
    "sweep classical --vary run.units=1e3,2e3 --no-plot",
    "sweep classical --capacity 100,80 --no-plot",
    "optimize classical --vary interval=1:200 --require 'lab_load<=0.02' --confirm --units 2000",
    "optimize classical --vary interval=1:inf --minimize lab_load --save best.toml",
    "optimize workshop --vary workshop.crew.servers=1:9 --minimize workshop.crew.servers "
    "--require 'readiness>=0.3' --simulate --set run.replications=4 --horizon 2000",
    "sensitivity classical",
    "sensitivity basic --simulate --units 1000",
    "compare age_replacement --save best.toml",
    "risk --tolerance 1 --error-ratio 0.5",
    "risk --upper 1 --error 0.2 --require 'joint_false_accept<=0.001'",
    "risk system.toml",
    "risk --error-ratio 0.5 --vary tolerance=1,2",
    "fit lives.csv --law weibull --scenario classical",
    "fit lives.csv --law exponential --by type",
    "fit wear.csv --law fan --limit 200",
    "report stored.h5 --plots plots",
    "export stored.h5",
    "replay stored.h5 --unit 499",
    "graph basic",
    "examples five_state",
    "bench classical --units 1000 --threads 1",
]


def printed_json(line):
    """In the present folder, which must be empty."""
    shutil.copy(DATA / "format-1.h5", "stored.h5")
    for name, text in FILES.items():
        Path(name).write_text(text)
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert invoke([*shlex.split(line), "--json", "--quiet"]) == 0
    return json.loads(out.getvalue())


def differences(now, released, relative, path=""):
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            if key not in now:
                yield f"{path}.{key} is gone"
            elif key == "notes":
                yield from (
                    f"{path}: the note {it!r} is gone" for it in value if it not in now[key]
                )
            elif key not in EFFORTS:
                yield from differences(now[key], value, relative, f"{path}.{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(now) == len(released):
        for place, pair in enumerate(zip(now, released, strict=True)):
            yield from differences(*pair, relative, f"{path}.{place}")
    elif now != (pytest.approx(released, relative, 1e-9) if type(released) is float else released):
        yield f"{path} is {now!r}, and was {released!r}"


@pytest.mark.parametrize("line", COMMAND_LINES)
def test_the_json_is_as_released(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = json.loads(FIXTURE.read_text(encoding="utf-8"))[line]
    searched = line.startswith(("optimize", "compare", "fit", "sensitivity")) or "capacity" in line
    assert list(differences(printed_json(line), released, 1e-3 if searched else 1e-6)) == []


def test_a_lost_key_and_a_changed_number_are_noticed():
    found = differences({"a": [1.0, 2.0], "new": 1}, {"a": [1.0, 2.001], "b": None}, 1e-6)
    assert list(found) == [".a.1 is 2.0, and was 2.001", ".b is gone"]


if __name__ == "__main__":
    kept = json.loads(FIXTURE.read_text(encoding="utf-8")) if FIXTURE.exists() else {}
    for line in COMMAND_LINES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            if line not in kept:
                short = json.dumps(printed_json(line))
                kept[line] = json.loads(short, parse_float=lambda x: float(f"{float(x):.9g}"))
    lines = (f"{json.dumps(line)}: {json.dumps(value)}" for line, value in kept.items())
    FIXTURE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
