"""A command takes three new files, as docs/architecture.md says, and no change to any other."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
FILES = {
    "analysis/studies/size.py": """
from dataclasses import dataclass
from fleetmc.analysis.record import Record

@dataclass(frozen=True)
class Size(Record):
    states: int

def size(scenario):
    return Size(len(scenario.process.labels))
""",
    "fleetmc/present/views/size.py": """
from fleetmc.analysis.studies import size
from fleetmc.present.document import Document
from fleetmc.present.viewable import Viewable

class Size(Viewable, size.Size):
    def records(self):
        return [self.to_dict()]

    def view(self):
        return Document("fleetmc size", [f"It has {self.states} states."], {})
""",
    "fleetmc/cli/size.py": """
import fleetmc
from fleetmc.cli import _options as common

def size(scenario, report=None):
    from fleetmc.analysis.studies import size
    from fleetmc.present.outputs import outputs
    from fleetmc.present.views.size import Size

    with outputs(False, report=report) as write:
        write(result := Size.of(size.size(fleetmc.load(scenario))))
    return result

def command(
    scenario: common.ScenarioName,
    report: common.Report = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
):
    '''Count the states.'''
    common.call(size, locals())
""",
}


def test_three_files_make_a_command(tmp_path):
    for folder in ("fleetmc", "analysis", "sim", "kernels"):
        # Without the links, as in a checkout on Windows.
        skipped = shutil.ignore_patterns("__pycache__", "analysis", "sim", "kernels")
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=skipped)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def fleetmc(*arguments):
        command = [sys.executable, "-m", "fleetmc", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    assert "Count the states." in fleetmc("--help")
    assert fleetmc("size", "classical") == "It has 6 states.\n"
    assert json.loads(fleetmc("size", "basic", "--json", "--report", "it.html")) == {"states": 3}
    assert "<h1>It has 3 states.</h1>" in (tmp_path / "it.html").read_text(encoding="utf-8")
