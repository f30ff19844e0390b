"""Where a result came from: the commit, the machine, the versions, and what it cost."""

import platform
import re
import resource
import subprocess
import sys
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from experiments import ROOT

PACKAGES = ("numpy", "numba", "scipy", "casadi", "gurobipy", "pyscipopt", "rotorpy", "papermill", "snakemake")
_CODE = (
    "dvop_lib",
    "dvop_planner",
    "experiments",
    "notebooks",
    "Snakefile",
    ":!experiments/results",
    ":!experiments/benchmarks/results",
)


def git(*arguments: str) -> str | None:
    """Return what git prints, or None where it fails, as in an unpacked archive."""
    if not (ROOT / ".git").exists():
        return None
    try:
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=True, encoding="utf-8").stdout
    except (OSError, subprocess.CalledProcessError):
        return None


def commit() -> str:
    name = git("rev-parse", "--short=12", "HEAD")
    if name is None:
        return "unknown"
    changes = git("--no-optional-locks", "status", "--porcelain", "--", *_CODE)
    return name.strip() + ("-modified" if changes else "")


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor() or platform.machine()


def origin() -> dict[str, str]:
    started = datetime.now(UTC).isoformat(timespec="seconds")
    machine = {"started": started, "commit": commit(), "processor": processor(), "python": platform.python_version()}
    return machine | {package: version(package) for package in PACKAGES}


def cost() -> dict[str, float]:
    """Return the CPU time and peak memory of this process together with its finished children."""
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    megabyte = 1024**2 if sys.platform == "darwin" else 1024
    return {
        "cpu_seconds": round(sum(usage.ru_utime + usage.ru_stime for usage in usages), 1),
        "peak_mb": round(sum(usage.ru_maxrss for usage in usages) / megabyte),
    }
