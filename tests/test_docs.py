"""The manual's commands and snippets run, each page in order in an empty folder.

A `toml` block that opens with `# NAME.toml`, and a block fenced as `csv NAME.csv`, are files.
"""

import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

from fleetmc.cli import COMMANDS
from fleetmc.sim.limits import LIMITS
from tests.blocks import blocks

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = ("decisions.md",)


def run_line(cli, line):
    """In this process, because starting one for each command would take most of the time."""
    line, _, allowed = line.partition("|| test $? = ")
    words = shlex.split(line, comments=True)
    if words[:1] != ["fleetmc"]:
        assert not words or words[0] in ("make", "python3", "pip", "."), f"cannot run {line}"
        return
    target = words[-1] if ">" in words else None
    outcome = cli(*words[1 : -2 if target else None])
    assert outcome.code == int(allowed or 0), (line, outcome.err)
    if target:
        Path(target).write_text(outcome.out, encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.name in SLOW)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_the_page_runs(cli, page):
    names = {}
    for kind, file, text in blocks(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif kind == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                run_line(cli, line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http|#)([^)#\s]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_notebook_runs_and_shows_tables_and_figures(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    shown = [cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"]
    fits, fit_plot, run, curve, optimum, profile = shown
    assert all("<table" in cell["text/html"] for cell in (fits, run, optimum))
    assert all("image/png" in cell for cell in (fit_plot, curve, profile))
    assert "Verdict: agree" in run["text/html"]  # false alarm: 0.1 %


def test_the_references_are_complete():
    import fleetmc

    def text(name):
        return (ROOT / name).read_text(encoding="utf-8")

    assert [name for name in COMMANDS if f"`{name}" not in text("docs/commands.md")] == []
    assert [name for name in fleetmc.__all__ if f"`{name}" not in text("docs/python.md")] == []
    assert [name for name in LIMITS if name.upper() not in text("docs/scenarios.md")] == []
    assert [page for page in PAGES[1:] if f"docs/{page.name}" not in text("README.md")] == []
