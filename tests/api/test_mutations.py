"""Whatever is done to a scenario, it gives a result or one line and exit 2."""

import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetmc.bundled import example_names, example_path
from fleetmc.sim.keys import leaves, with_value

# Solving these takes seconds, which is too long for dozens of tries.
SLOW = {"programme", "strategy", "virtual_age", "environment_ageing", "inspection_schedule"}
NUMBERS = [0, 1, -1, 0.5, 2, 1e-9, 1e9, 1e-100, 1e100, 1e308, 2**63 - 1, float("inf"), float("nan")]
OTHERS = [None, True, "", "working", "dn", [], [1, 2], {}, {"law": "fan", "mu": 50, "nu": 1}]
OTHERS += [{"law": "empirical", "times": [0, 3]}, {"law": "unknown", "mean": 5}]
SMALL = ("--units", 40, "--record", 2, "--curve", 3, "--force", "--threads", 1)


def check(cli, monkeypatch, command):
    # Lower limits keep the legal runs short.
    monkeypatch.setenv("FLEETMC_MAX_TRANSITIONS", "3e6")
    outcome = cli(command, "mutant.toml", "--json", "--quiet", *(SMALL if command == "run" else ()))
    if outcome.code == 2:
        outcome.refused("mutant.toml")
    else:
        assert outcome.code in (0, 1)
        assert "readiness" in outcome.json()


@pytest.mark.parametrize("name", sorted(set(example_names()) - SLOW))
@settings(max_examples=12)
@given(data=st.data())
def test_changed_values(cli, monkeypatch, name, data):
    tables = tomllib.loads(example_path(name).read_text(encoding="utf-8"))
    keys = [key for key, _ in leaves(tables)]
    keys += [key.rpartition(".")[0] for key in keys if "." in key]
    value = data.draw(st.sampled_from(NUMBERS) | st.sampled_from(OTHERS))
    mutant = with_value(tables, data.draw(st.sampled_from(keys)), value)
    Path("mutant.toml").write_text(tomli_w.dumps(mutant), encoding="utf-8")
    check(cli, monkeypatch, data.draw(st.sampled_from(["run", "solve"])))


@settings(max_examples=150)
@given(start=st.integers(0, 1100), length=st.integers(0, 30), inserted=st.binary(max_size=3))
def test_changed_bytes(cli, monkeypatch, start, length, inserted):
    text = example_path("fleet_mixed").read_bytes()
    Path("mutant.toml").write_bytes(text[:start] + inserted + text[start + length :])
    check(cli, monkeypatch, "solve")
