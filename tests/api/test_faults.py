"""Crashes, interruptions, full disks and runs that collide."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fleetmc
from fleetmc.kernels import jit
from fleetmc.sim.files import checkpoint, drafts, store
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.tallies import Tallies

ROOT = Path(__file__).parents[2]
RUN = ("classical", "--units", 100_000, "--record", 10, "--out", "r.h5", "--json", "--quiet")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def numbers(summary):
    return {key: value for key, value in summary.items() if key not in ("seconds", "file")}


@pytest.fixture
def interrupted(cli, monkeypatch):
    """A run stopped by Ctrl-C halfway through adding a task's sums."""
    add = Tallies.add

    def add_then_stop(self, blocks, curve):
        add(self, blocks, curve)
        if self.blocks > 60:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Tallies, "add", add_then_stop)
        patch.setattr(checkpoint, "_COPY_SECONDS", 0)
        assert cli(*RUN).code == 130
    assert os.listdir() == ["r.h5.checkpoint"]


def test_resume_goes_on_from_the_checkpoint_to_the_identical_result(cli, interrupted, monkeypatch):
    added, add = [], Tallies.add
    monkeypatch.setattr(
        Tallies, "add", lambda self, *sums: added.append(self.blocks) or add(self, *sums)
    )
    resumed = cli(*RUN, "--resume", "--threads", 1).json()
    assert added[0] > 0 and os.listdir() == ["r.h5"]
    curve = fleetmc.open_result("r.h5").curve.share
    assert numbers(resumed) == numbers(cli(*RUN, "--force").json())
    assert np.array_equal(curve, fleetmc.open_result("r.h5").curve.share)


def test_sums_from_another_kernel_are_not_resumed():
    scenario = fleetmc.load("instrument", {"run.units": 2000})
    with Workers(1) as workers:
        released = vars(Simulation(scenario, "step").tally(workers))
        del released["kernel"]
        resumed = Simulation(scenario).tally(workers, Tallies.restored(released))
        assert np.array_equal(resumed.sums, Simulation(scenario).tally(workers).sums)


def test_resume_refuses_a_changed_scenario(cli, interrupted):
    cli(*RUN, "--resume", "--set", "interval=51").refused("different scenario", "--force")
    cli(*RUN, "--seed", 5).refused("different scenario", "--force")
    assert os.listdir() == ["r.h5.checkpoint"]
    assert cli(*RUN, "--seed", 5, "--force").code == 0


def test_resume_refuses_other_random_streams(cli, interrupted, monkeypatch):
    monkeypatch.setattr("fleetmc.api.run_file.STREAM_VERSION", -1)
    cli(*RUN, "--resume").refused("version")


def test_resume_refuses_a_damaged_checkpoint(cli, interrupted):
    Path("r.h5.checkpoint").write_bytes(Path("r.h5.checkpoint").read_bytes()[:500])
    cli(*RUN, "--resume").refused("damaged")


def test_resume_of_a_new_or_finished_run_gives_the_result(cli):
    new = cli(*RUN, "--resume").json()
    assert cli(*RUN, "--resume").json() == new
    cli(*RUN, "--resume", "--seed", 2).refused("different scenario")


@posix
@pytest.mark.parametrize("sign, code", [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_killed_process_is_resumed(cli, sign, code):
    arguments = [*map(str, RUN), "--units", "3e6", "--curve", "0"]
    eager = "from fleetmc.sim.files import checkpoint; checkpoint._SAVE_SECONDS = 0; "
    eager += "import fleetmc.cli; fleetmc.cli.main()"
    command = [sys.executable, "-c", eager, *arguments, "--threads", "1"]
    with subprocess.Popen(
        command,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not Path("r.h5.checkpoint").exists():
            time.sleep(0.005)
        process.send_signal(getattr(signal, sign))
    assert process.returncode == code and not Path("r.h5").exists()
    resumed = cli(*arguments, "--resume").json()
    assert os.listdir() == ["r.h5"]
    assert numbers(resumed) == numbers(cli(*arguments, "--force").json())


@pytest.mark.parametrize("room", [0, 3000, 60_000])
def test_a_disk_that_fills_gives_exit_3_and_keeps_the_earlier_result(cli, monkeypatch, room):
    cli(*RUN)
    earlier, forgiving = Path("r.h5").read_bytes(), store._Forgiving

    class Filling:
        def __init__(self, file):
            self.file = file

        def write(self, content):
            if self.file.tell() + len(content) > room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return self.file.write(content)

        def __getattr__(self, name):
            return getattr(self.file, name)

    monkeypatch.setattr(store, "_Forgiving", lambda file: forgiving(Filling(file)))
    cli(*RUN, "--force", "--seed", 2).refused("r.h5", "No space left", code=3)
    assert Path("r.h5").read_bytes() == earlier and not Path("r.h5.partial").exists()


@posix
@pytest.mark.parametrize(
    "options, words", [((), "would take about"), (("--compress",), "too large")]
)
def test_a_file_size_limit_gives_exit_3(cli, options, words):
    import resource

    cli(*RUN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5_000_000, limits[1]))
    try:
        outcome = cli(*RUN, "--force", "--record", 10_000, *options)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    outcome.refused(words, code=3)
    assert fleetmc.open_result("r.h5").to_dict()["recorded_units"] == 10


def test_a_run_that_cannot_fit_is_refused_with_its_size(cli):
    cli("fleet", "--units", 2e10, "--record", "all").refused("would take about", "TB", code=3)
    assert not os.listdir()


def test_a_missing_folder_gives_exit_3(cli):
    cli("classical", "--out", "nowhere/r.h5").refused("no such folder", code=3)


def test_two_runs_cannot_share_a_file(cli):
    with drafts.Draft("r.h5") as first:
        first.write(b"first")
        cli(*RUN, "--force").refused("another run", code=3)
    assert Path("r.h5").read_bytes() == b"first"


def test_a_file_that_appears_during_a_run_is_not_replaced(tmp_path):
    path = tmp_path / "r.h5"
    with pytest.raises(fleetmc.InputError, match="already exists"), drafts.Draft(path):
        path.write_text("theirs")
    assert path.read_text() == "theirs" and os.listdir(tmp_path) == ["r.h5"]


def test_kernels_work_where_no_cache_can_be_written(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(jit, "_cache_bases", lambda: [tmp_path / "file" / "folder"])
    monkeypatch.setattr(jit, "_cache_folder", jit._cache_folder.__wrapped__)
    assert jit.kernel(lambda x: x + 1)(1) == 2


def test_the_cache_changes_with_a_callee_in_another_file(monkeypatch, tmp_path):
    root = Path(
        shutil.copytree(ROOT / "kernels", tmp_path / "k", ignore=lambda *_: ["__pycache__"])
    )
    monkeypatch.setattr(jit, "_ROOT", root)
    before = jit._cache_folder.__wrapped__(root / "leap")
    (root / "streams.py").write_text("changed")
    assert jit._cache_folder.__wrapped__(root / "leap") != before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_trouble_on_standard_output_is_not_a_disagreement():
    command = [sys.executable, ROOT / "simulate.py", "examples"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (3, 1)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "arguments",
    [
        "run mine.toml --out mine.toml",
        "solve mine.toml --report mine.toml",
        "sweep mine.toml --vary interval=10,20 --csv mine.toml",
    ],
)
def test_force_does_not_replace_a_file_of_another_kind(cli, arguments):
    Path("mine.toml").write_text(text := cli("examples", "classical").out)
    cli(*arguments.split(), "--force").refused("mine.toml", "another kind")
    assert Path("mine.toml").read_text() == text
