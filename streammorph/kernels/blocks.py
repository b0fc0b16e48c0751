"""An 8×8 block as one vector of 64 floats, row after row, and its cosine transform.

The transform is emitted as LLVM instructions directly: written as helpers, it would take numba seconds to compile.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .jit import Array, helper
from .simd import _loader, convert, load8, permutation
from .vector_type import call_llvm, shuffle

Rows = Sequence[Any]

_BASIS = [[math.cos((2 * x + 1) * u * math.pi / 16) / (2 if u else math.sqrt(8)) for x in range(8)] for u in range(8)]

load64 = _loader(lambda array: 64)
joined = permutation(lambda count: range(2 * count))
"""Two vectors laid end to end."""


def _on_rows(emit: Callable[[Any, Rows], Rows]) -> Any:
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        parts = emit(builder, [shuffle(builder, values[0], values[0], range(8 * y, 8 * y + 8)) for y in range(8)])
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        return parts[0]

    return intrinsic(lambda typing, block: (block(block), lower))


def _combination(builder: Any, rows: Rows, factors: Sequence[float]) -> Any:
    constants = [ir.Constant(rows[0].type, [factor] * 8) for factor in factors[: len(rows)]]
    result = builder.fmul(rows[0], constants[0])
    for row, constant in zip(rows[1:], constants[1:], strict=True):
        result = call_llvm(builder, "fmuladd", [row, constant, result])
    return result


def _fold(builder: Any, rows: Rows) -> tuple[Rows, Rows]:
    pairs = [(rows[i], rows[-1 - i]) for i in range(len(rows) // 2)]
    return [builder.fadd(*pair) for pair in pairs], [builder.fsub(*pair) for pair in pairs]


def _forward(builder: Any, rows: Rows) -> Rows:
    even, odd = _fold(builder, rows)
    twice_even, twice_odd = _fold(builder, even)
    return [_combination(builder, odd if u % 2 else twice_odd if u % 4 else twice_even, _BASIS[u]) for u in range(8)]


def _inverse(builder: Any, rows: Rows) -> Rows:
    def part(frequencies: Sequence[int], count: int) -> Rows:
        chosen = [rows[u] for u in frequencies]
        return [_combination(builder, chosen, [_BASIS[u][x] for u in frequencies]) for x in range(count)]

    def unfold(even: Rows, odd: Rows) -> Rows:
        pairs = list(zip(even, odd, strict=True))
        return [builder.fadd(*pair) for pair in pairs] + [builder.fsub(*pair) for pair in reversed(pairs)]

    return unfold(unfold(part((0, 4), 2), part((2, 6), 2)), part((1, 3, 5, 7), 4))


def _transposed(builder: Any, rows: Rows) -> Rows:
    # Three rounds, each of which is one instruction for each row.
    rounds = (
        ((0, 2, 4, 6), 1, (0, 8, 1, 9, 4, 12, 5, 13), 2),
        ((0, 1, 4, 5), 2, (0, 1, 8, 9, 4, 5, 12, 13), 2),
        ((0, 1, 2, 3), 4, (0, 1, 2, 3, 8, 9, 10, 11), 4),
    )
    rows = list(rows)
    for firsts, apart, order, shift in rounds:
        for y in firsts:
            a, b = rows[y], rows[y + apart]
            rows[y], rows[y + apart] = shuffle(builder, a, b, order), shuffle(builder, a, b, [i + shift for i in order])
    return [rows[y] for y in (0, 2, 1, 3, 4, 6, 5, 7)]


def _beside(builder: Any, rows: Rows) -> Rows:
    before, after = (1, 0, 1, 2, 3, 4, 5, 6), (1, 2, 3, 4, 5, 6, 7, 6)
    across = [builder.fadd(shuffle(builder, row, row, before), shuffle(builder, row, row, after)) for row in rows]
    return [builder.fadd(across[y], builder.fadd(rows[before[y]], rows[after[y]])) for y in range(8)]


transform = _on_rows(_forward)
"""The orthonormal DCT-II of each column."""
inverse = _on_rows(_inverse)
transposed = _on_rows(_transposed)
neighbour_sum = _on_rows(_beside)
"""The sum of each lane's four neighbours in the block, mirrored at its sides."""


@helper
def load_block(plane: Array, y: int, x: int) -> Array:
    a = joined(load8(plane, (y, x)), load8(plane, (y + 1, x)))
    b = joined(load8(plane, (y + 2, x)), load8(plane, (y + 3, x)))
    c = joined(load8(plane, (y + 4, x)), load8(plane, (y + 5, x)))
    d = joined(load8(plane, (y + 6, x)), load8(plane, (y + 7, x)))
    return convert(joined(joined(a, b), joined(c, d)), np.float32)
