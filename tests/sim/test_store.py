import shutil
import subprocess
import tomllib
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import fleetmc

VERSION_1 = Path(__file__).parent.parent / "data" / "format-1.h5"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "result.h5"
    fleetmc.run("fleet_mixed", units=300, record=100, out=path)
    return path


@pytest.fixture
def copy(stored, tmp_path):
    return Path(shutil.copy(stored, tmp_path / "copy.h5"))


@pytest.mark.parametrize(
    "name, options",
    [
        ("fleet", {"curve": 1095}),
        ("fleet_mixed", {"compress": True}),
        ("fan", {"horizon": 20}),
        ("classical_ageing", {"kernel": "step"}),
        ("instrument", {"curve": 333}),
        ("imperfect_c", {"horizon": 40}),
    ],
)
def test_the_trajectories_give_back_the_shares_and_the_curve(name, options, tmp_path):
    result = fleetmc.run(name, units=1500, record="all", out=tmp_path / "all.h5", **options)
    with h5py.File(result.path) as file:
        offset, time, state = (file["trajectories"][key][:] for key in ("offset", "time", "state"))
        horizon, reported = file.attrs["horizon"], file["summary/horizon"][:]
        points, curve = file["curve/time"][:], file["curve/share"][:]
        assert file["trajectories/unit"][:].tolist() == list(range(1500))
    total, counts = np.zeros(reported.size), np.zeros(curve.shape)
    for start, end in pairwise(offset):
        stays = np.diff(time[start:end], append=horizon)
        assert time[start] == 0 and stays.min() >= 0 and stays[-1] > 0
        total += np.bincount(state[start:end], stays, reported.size)
        last = np.searchsorted(time[start:end], points, side="right") - 1
        counts[np.arange(points.size), state[start:end][last]] += 1
    np.testing.assert_allclose(total / (1500 * horizon), reported, rtol=0, atol=1e-12)
    assert np.array_equal(counts / 1500, curve)
    assert result.to_dict()["transitions"] == time.size - 1500


def test_replay_gives_an_unrecorded_unit_the_history_it_would_have_had(stored, tmp_path):
    fleetmc.run("fleet_mixed", units=300, record="all", out=tmp_path / "all.h5")
    again, recorded = fleetmc.replay(stored, 299), fleetmc.replay(tmp_path / "all.h5", 299)
    assert (again.recorded, recorded.recorded) == (False, True)
    assert again.state == recorded.state
    assert np.array_equal(again.time, recorded.time)


@pytest.mark.parametrize("attribute, value", [("stream_version", 0), ("history_digest", "0")])
def test_replay_refuses_rather_than_give_another_history(cli, copy, attribute, value):
    with h5py.File(copy, "r+") as file:
        file.attrs[attribute] = value
    cli("replay", copy, "--unit", 200).refused("another history")
    assert cli("replay", copy, "--unit", 99).code == 0


def test_the_stored_scenario_repeats_the_run(stored):
    with h5py.File(stored) as file:
        scenario = tomllib.loads(file["scenario"].asstr()[()])
    assert fleetmc.run(scenario).states == fleetmc.open_result(stored).states


@pytest.mark.parametrize("record", [0, 5])
def test_xarray_opens_every_group(record, tmp_path):
    path = fleetmc.run("classical", units=50, record=record, out=tmp_path / "x.h5").path
    expected = {
        "states": ("up", ("name",)),
        "summary": ("long_run", ("state",)),
        "curve": ("share", ("time", "state")),
        "trajectories": ("time", ("event",)),
    }
    for group, (variable, dimensions) in expected.items():
        with xarray.open_dataset(path, group=group) as dataset:
            assert dataset[variable].load().dims == dimensions


@pytest.mark.skipif(not shutil.which("h5dump"), reason="h5dump is not installed")
def test_h5dump_reads_a_compressed_file(tmp_path):
    path = fleetmc.run("classical", units=5, compress=True, out=tmp_path / "x.h5").path
    dump = subprocess.run(["h5dump", path], capture_output=True, text=True, check=True)
    assert "verify_failed" in dump.stdout and not dump.stderr


def test_a_version_1_file_opens_whole(cli):
    result = fleetmc.open_result(VERSION_1)
    assert result.readiness.exact == pytest.approx(0.9275338276)
    assert result.curve.share.shape == (5, 28)
    assert [part.unit.tolist() for part in result.trajectories()] == [[0, 1]]
    assert result.scenario.units == 500
    assert cli("report", VERSION_1, "--out", "old.html").code == 0


def test_a_version_1_scenario_opens_whole():
    scenario = fleetmc.load(VERSION_1.with_suffix(".toml"))
    assert scenario.data == fleetmc.open_result(VERSION_1).scenario.data
    assert fleetmc.solve(scenario).readiness.exact == pytest.approx(0.9275338276)


def test_a_seed_still_gives_the_histories_of_the_version_1_file():
    """If this fails, raise STREAM_VERSION, say so in the changelog, and expect a refusal here."""
    old = fleetmc.open_result(VERSION_1)
    new = fleetmc.run(old.scenario)
    assert new.to_dict()["transitions"] == old.to_dict()["transitions"]
    assert new.readiness.horizon == pytest.approx(old.readiness.horizon, abs=1e-9)
    assert not fleetmc.replay(VERSION_1, 499).recorded


def truncate(path):
    path.write_bytes(path.read_bytes()[:50_000])


def change(edit):
    def apply(path):
        with h5py.File(path, "r+") as file:
            edit(file)

    return apply


def link_outside(file):
    del file["curve"]
    file["curve"] = h5py.ExternalLink("other.h5", "/curve")


def map_outside(file):
    layout = h5py.VirtualLayout((4,), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "data", (4,))
    file.create_virtual_dataset("curve/extra", layout)


def spoil_offsets(file):
    file["trajectories/offset"][1] = -5


@pytest.mark.parametrize(
    "damage, words",
    [
        (truncate, "truncated"),
        (Path.unlink, "no such file"),
        (lambda path: path.write_text("model = 1"), "not an HDF5 file"),
        (lambda path: h5py.File(path, "w").close(), "not a fleetmc result"),
        (change(lambda file: file.attrs.modify("format_version", 2)), "upgrade"),
        (change(lambda file: file.pop("scenario")), "/scenario is missing"),
        (change(link_outside), "external link"),
        (change(map_outside), "external file"),
        (
            change(lambda f: f.create_dataset("x", (4,), "u1", external=[("x", 0, 4)])),
            "external file",
        ),
        (change(spoil_offsets), "offsets"),
    ],
)
def test_bad_files_are_refused(cli, copy, damage, words):
    damage(copy)
    cli("replay", copy, "--unit", 0).refused("copy.h5", words)
