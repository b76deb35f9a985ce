"""What pyproject.toml must say for a wheel to be whole."""

import tomllib
from pathlib import Path

import cvrp_pyomo

ROOT = Path(__file__).parents[1]
CONFIG = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_every_source_folder_is_a_listed_package() -> None:
    """setuptools leaves an unlisted folder out of the wheel with no warning."""
    setuptools = CONFIG["tool"]["setuptools"]
    folders = {
        ".".join((package, *file.parent.relative_to(ROOT / top).parts)): file.parent
        for package, top in setuptools["package-dir"].items()
        for file in (ROOT / top).rglob("*.py")
    }
    assert sorted(setuptools["packages"]) == sorted(folders)
    del folders["cvrp_pyomo._examples"], folders["cvrp_pyomo._instances"]  # copied, not imported
    assert all((folder / "__init__.py").exists() for folder in folders.values())


def test_every_public_name_loads() -> None:
    assert [getattr(cvrp_pyomo, name).__name__ for name in cvrp_pyomo.__all__] == dir(cvrp_pyomo)


def test_every_dependency_has_a_floor() -> None:
    project = CONFIG["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["gurobi"]
    assert [requirement for requirement in needed if ">=" not in requirement] == []
