import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.experimental import jitclass

import dvop_lib
from dvop_lib.runtime import compiling

ROOT = Path(dvop_lib.__file__).parents[1]
CALLER = """
from dvop_planner.callee import answer
from dvop_lib.runtime.compiling import kernel

@kernel
def ask():
    return answer()
"""
CALLEE = """
from dvop_lib import constants
from dvop_lib.runtime.compiling import inlined

@inlined
def answer():
    return constants.ANSWER + {}
"""


@pytest.mark.slow
def test_the_cache_is_used_and_follows_callees_and_constants_in_other_files_of_both_packages(tmp_path):
    library = Path(shutil.copytree(Path(dvop_lib.__file__).parent, tmp_path / "dvop_lib"))
    planner = tmp_path / "dvop_planner"
    planner.mkdir()
    (planner / "__init__.py").touch()
    (planner / "caller.py").write_text(CALLER)

    def ask(constant, addend, cache="cache"):
        (library / "constants.py").write_text(f"ANSWER = {constant}")
        (planner / "callee.py").write_text(CALLEE.format(addend))
        command = [sys.executable, "-B", "-c", "from dvop_planner.caller import ask; print(ask())"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache), "PYTHONPATH": str(tmp_path)}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), "compiling the solver" in done.stderr, "cannot write" in done.stderr

    assert ask(40, 1) == (41, True, False)
    assert ask(40, 1) == (41, False, False)
    assert ask(40, 2) == (42, True, False)
    assert ask(50, 2) == (52, True, False)
    assert ask(50, 2, cache="dvop_planner/caller.py/not-a-folder") == (52, True, True)


READ_PAST_THE_END = """
import numpy as np
from dvop_lib.runtime.compiling import kernel

@kernel
def third(values):
    return values[2]

try:
    print(third(np.arange(3)[:2]))
except IndexError:
    print("out of bounds")
"""


@pytest.mark.slow
def test_kernels_with_and_without_bounds_checks_are_cached_apart(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(READ_PAST_THE_END)

    def run(check):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": check, "PYTHONPATH": str(ROOT)}
        return subprocess.check_output([sys.executable, script], env=os.environ | settings, text=True).strip()

    assert [run("0"), run("1"), run("0")] == ["2", "out of bounds", "2"]


def double(number):
    return 2 * number


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_cache_folder", lambda source: str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))]
)
def test_a_damaged_cache_is_compiled_again_and_mended(suffix, damage, cache):
    compiling.kernel(double)(1)
    [file] = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    for hits in 0, 1:
        compiled = compiling.kernel(double)
        assert compiled(21) == 42
        assert compiled.stats.cache_hits.total() == hits


def test_a_cache_that_can_no_longer_be_written_does_not_stop_the_run(cache, caplog):
    compiled = compiling.kernel(double)
    shutil.rmtree(cache)
    cache.touch()
    assert compiled(21) == 42
    assert "the next run compiles again" in caplog.text


def test_the_users_own_jitclass_compiles():
    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self, count):
            self.count = count

    assert Counter(3).count == 3


def test_compiling_shows_its_progress_and_stays_off_the_clock(cache, monkeypatch):
    shown = []
    monkeypatch.setattr(compiling._Notice._line, "show", shown.append)
    monkeypatch.setattr(double, "__module__", "dvop_lib.numbers")
    before = compiling.compiler_time.wall
    compiling.kernel(double)(1)
    assert len(shown) == 1 and shown[0].endswith("functions done, now in dvop_lib.numbers")
    assert compiling.compiler_time.wall > before


def test_every_import_of_ours_is_followed_however_it_is_wrapped():
    for source in (file for package in compiling._PACKAGES for file in (compiling._ROOT / package).rglob("*.py")):
        statements = [node for node in ast.parse(source.read_bytes()).body if isinstance(node, ast.ImportFrom)]
        files = {compiling._ROOT / f"{node.module.replace('.', '/')}.py" for node in statements}
        assert set(filter(Path.is_file, files)) <= set(compiling._imports(source)), source
