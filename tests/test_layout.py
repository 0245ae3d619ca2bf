import ast
import graphlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import fleetmc

ROOT = Path(__file__).parent.parent
LAYERS = ["kernels", "sim", "analysis", "fleetmc"]


def sources(layer):
    """Not following the links inside fleetmc/."""
    inner = {ROOT / "fleetmc" / name for name in LAYERS}
    return [path for path in (ROOT / layer).rglob("*.py") if inner.isdisjoint(path.parents)]


def own_imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from ([*name.split("."), ""][1:] for name in names if name.startswith("fleetmc"))


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_point_one_way(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    assert sources(layer)
    for path in sources(layer):
        assert all(parts[0] in allowed for parts in own_imports(path)), path


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return tuple(part for part in parts if part not in ("fleetmc", "__init__"))


def first_circle(imports):
    """Among the modules and folders of any one folder. Imports inside functions count too."""
    needs = defaultdict(set)
    for importer, imported in imports:
        shared = next(n for n in range(1, 9) if importer[:n] != imported[:n])
        needs[importer[:shared]].add(imported[:shared])
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return {".".join(name) for name in error.args[1]}


def test_imports_form_no_circle():
    paths = {module_name(path): path for layer in LAYERS for path in sources(layer)}
    imports = [
        (name, max((tuple(parts[:n]) for n in range(len(parts), -1, -1)), key=paths.__contains__))
        for name, path in paths.items()
        for parts in own_imports(path)
    ]
    assert len(imports) > 1000
    assert first_circle(imports) is None


def test_a_circle_through_a_folder_is_found():
    imports = [(("sim", "a"), ("sim", "b", "x")), (("sim", "b", "y"), ("sim", "a"))]
    assert first_circle(imports) == {"sim.a", "sim.b"}


def test_kernels_call_only_what_their_cache_is_keyed_on():
    packages = {path.parent.name for path in sources("kernels")} - {"kernels"}
    for path in sources("kernels"):
        assert {parts[1] for parts in own_imports(path)} & packages <= {path.parent.name}, path


def test_every_public_name_exists():
    assert all(getattr(fleetmc, name) for name in fleetmc.__all__)


@pytest.mark.parametrize(
    "arguments, unwanted",
    [(["--help"], {"numba", "scipy", "numpy"}), (["solve", "fleet"], {"numba", "matplotlib"})],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    code = (
        f"import sys, fleetmc.cli; assert not fleetmc.cli.invoke({arguments}); print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    assert unwanted.isdisjoint(done.stdout.decode().splitlines()[-1].split())
