"""Print the lowest declared version of each dependency that the tests need, as pip constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["cluster"], *extras["test"]):
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
