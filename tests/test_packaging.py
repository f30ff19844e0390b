import ast
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = SETTINGS["project"]
DECLARED = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
PINS = (ROOT / "requirements.txt").read_text().splitlines()
PACKAGES = {"dvop_lib", "dvop_planner"}
FIRST_SOLVE = """
    (plan := dv.solve(dv.instances.tsiligirides_set_2(10), "exact")).reward,
    plan.status,
    len(dvop_planner.fast.annealing.anneal.stats.cache_misses),  # which another process has compiled
"""


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements}


def imports(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.slow
def test_the_library_needs_just_what_it_imports():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    imported = {name.split(".")[0] for file in files for name in imports(file)}
    owners = packages_distributions()
    needed = names(owners[name][0] for name in imported - sys.stdlib_module_names - PACKAGES)
    assert needed == names(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["maps"])


def test_every_dependency_has_a_lower_bound_and_a_pin_above_it():
    pins = [Requirement(pin) for pin in PINS]
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in pins)
    for declared in map(Requirement, DECLARED):
        versions = [str(pin.specifier).removeprefix("==") for pin in pins if pin.name == declared.name]
        assert str(declared.specifier).startswith(">="), declared
        assert versions and all(version in declared.specifier for version in versions), declared


def test_the_conda_environment_stands_alone_and_has_the_pins_of_the_declared_packages():
    """Snakemake copies the file elsewhere, so it can refer to no other. `make pins` rewrites it."""
    python, pip, packages = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert (python, pip) == ("python" + PROJECT["requires-python"], "pip")
    assert packages == {"pip": [pin for pin in PINS if names([pin]) <= names(DECLARED)]}


def test_every_room_has_its_place_in_the_order_of_imports():
    layout = SETTINGS["tool"]["importlinter"]["contracts"][0]
    placed = {room for layer in layout["layers"] for room in layer.split(" | ")}
    rooms = {f"{package}.{room.name}" for package in PACKAGES for room in pkgutil.iter_modules([ROOT / package])}
    assert rooms == placed - {"experiments"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "use", "expected"),
    [
        ("wheel", FIRST_SOLVE, "115.0 optimal 0"),
        ("git", "dv.route.__module__", "dvop_planner.planning.route"),
    ],
    ids=["wheel", "git"],
)
def test_it_installs_and_works_outside_the_checkout_without_writing_there(source, use, expected, tmp_path):
    """The dependencies are this environment's."""
    copy, site = tmp_path / "source", tmp_path / "site packages"
    for name in PACKAGES:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, copy)

    def run(*command, **options):
        return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout

    uv = sys.executable, "-m", "uv"
    if source == "wheel":
        run(*uv, "build", "--wheel", "--python", sys.executable, "--out-dir", tmp_path, copy)
        [package] = tmp_path.glob("*.whl")
    else:
        for command in ["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "test"]:
            run("git", *command, cwd=copy)
        package = f"git+{copy.as_uri()}"
    run(*uv, "pip", "install", "--python", sys.executable, "--no-deps", "--target", site, package)
    installed = set(site.rglob("*"))
    script = tmp_path / "with_no_main_guard.py"
    script.write_text(f"import dvop_lib as dv, dvop_planner\nprint(dv.__file__, dvop_planner.__file__, {use})")
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = run(sys.executable, "-B", script, cwd=tmp_path, env=environment)
    assert printed.count(str(site)) == 2 and expected in printed
    assert set(site.rglob("*")) == installed
