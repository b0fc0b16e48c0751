"""The rounded product of 16-bit fixed-point numbers, which LLVM does not make from generic instructions."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from .vector_type import I32, as_vector, shuffle

ONE = 32767
"""As near to 1 as a factor can be."""

# By the CPU's feature or family: LLVM's name of the instruction, and its lanes.
_INSTRUCTIONS = {
    "+avx512bw": ("llvm.x86.avx512.pmul.hr.sw.512", 32),
    "+avx2": ("llvm.x86.avx2.pmul.hr.sw", 16),
    "+ssse3": ("llvm.x86.ssse3.pmul.hr.sw.128", 8),
    "aarch64": ("llvm.aarch64.neon.sqrdmulh.v8i16", 8),
    "arm64": ("llvm.aarch64.neon.sqrdmulh.v8i16", 8),
}


def split(builder: Any, vector: Any, count: int) -> list[Any]:
    size = vector.type.count // count
    return [shuffle(builder, vector, vector, range(size * index, size * (index + 1))) for index in range(count)]


def join(builder: Any, parts: Sequence[Any]) -> Any:
    while len(parts) > 1:
        parts = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def emit_scaled(context: Any, builder: Any, a: Any, b: Any) -> Any:
    triple, _, features = context.codegen().magic_tuple()
    traits, count = {triple.partition("-")[0], *features.split(",")}, a.type.count
    for trait, (name, lanes) in _INSTRUCTIONS.items():
        if trait in traits and lanes <= count:
            kind = ir.VectorType(a.type.element, lanes)
            function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind, kind]), name)
            pairs = zip(split(builder, a, count // lanes), split(builder, b, count // lanes), strict=True)
            return join(builder, [builder.call(function, pair) for pair in pairs])
    wide = ir.VectorType(I32, count)
    product = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    half, bits = (ir.Constant(wide, [value] * count) for value in (1 << 14, 15))
    return builder.trunc(builder.ashr(builder.add(product, half), bits), a.type)


@intrinsic
def scaled(typing: Any, vector: Any, factor: Any) -> Any:
    """`vector * factor / 2¹⁵` of int16, rounded. They must not both be −2¹⁵."""

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return emit_scaled(context, builder, values[0], as_vector(context, builder, values[1], call.args[1], vector))

    return vector(vector, factor), lower
