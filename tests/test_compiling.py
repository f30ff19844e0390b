import os
import shutil
import subprocess
import sys
from pathlib import Path

import dvop_lib

CALLER = """
from dvop_lib.callee import answer
from dvop_lib.compiling import kernel

@kernel
def ask():
    return answer()
"""
CALLEE = """
from dvop_lib import constants
from dvop_lib.compiling import inlined

@inlined
def answer():
    return constants.ANSWER + {}
"""


def test_the_cache_is_used_and_follows_callees_and_constants_in_other_files(tmp_path):
    package = Path(shutil.copytree(Path(dvop_lib.__file__).parent, tmp_path / "dvop_lib"))
    (package / "caller.py").write_text(CALLER)

    def ask(constant, addend, cache="cache"):
        (package / "constants.py").write_text(f"ANSWER = {constant}")
        (package / "callee.py").write_text(CALLEE.format(addend))
        command = [sys.executable, "-B", "-c", "from dvop_lib.caller import ask; print(ask())"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache), "PYTHONPATH": str(tmp_path)}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), "compiling the solver" in done.stderr, "cannot write" in done.stderr

    assert ask(40, 1) == (41, True, False)
    assert ask(40, 1) == (41, False, False)
    assert ask(40, 2) == (42, True, False)
    assert ask(50, 2) == (52, True, False)
    assert ask(50, 2, cache="dvop_lib/caller.py/not-a-folder") == (52, True, True)
