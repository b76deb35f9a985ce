"""Print pip constraints that pin each dependency to its lowest allowed version."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["gurobi"]:
    print(requirement.replace(">=", "=="))
