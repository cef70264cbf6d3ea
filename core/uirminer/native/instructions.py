"""Machine operations that Python has no words for, as signatures with bodies in LLVM's assembly language."""

from collections.abc import Callable
from typing import Any

from uirminer.native.language import Array, Byte, Function, Int32, Record

LANES = 64
"""A word of bits selects from this many consecutive values."""
BYTES_PER_COPY = 16

BODIES: dict[Callable[..., Any], str] = {}
REACHES: dict[Callable[..., Any], dict[str, tuple[str, int, int]]] = {}
"""For checking bounds: an array's `(parameter, stride, count)` says that `count` items from `parameter * stride` on are
used. An array that is not named here has only its first item used."""
DECLARATIONS = """
declare i64 @llvm.ctpop.i64(i64)
declare i64 @llvm.cttz.i64(i64, i1)
declare <2 x double> @llvm.maxnum.v2f64(<2 x double>, <2 x double>)
declare i32 @llvm.vector.reduce.add.v64i32(<64 x i32>)
declare void @llvm.prefetch.p0(ptr, i32, i32, i32)
"""
_SELECT_LANES = """
    %mask = bitcast i64 %bits to <64 x i1>
    %from = getelementptr <64 x i32>, ptr %values, i64 %block
    %all = load <64 x i32>, ptr %from, align 4
    %chosen = select <64 x i1> %mask, <64 x i32> %all, <64 x i32> zeroinitializer
"""


def _instruction(body: str, **reaches: tuple[str, int, int]) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        BODIES[function], REACHES[function] = body, reaches
        return function

    return register


@_instruction("""
    %held = atomicrmw xchg ptr %flag, i64 1 acquire
    ret i64 %held
""")
def test_and_set(flag: Array[int]) -> int:
    """Atomically sets `flag[0]` to 1, and returns what it was."""
    raise NotImplementedError


@_instruction("""
    store atomic i64 0, ptr %flag release, align 8
    ret void
""")
def release(flag: Array[int]) -> None:
    """Clears `flag[0]`, and publishes what was written while it was set."""


@_instruction(
    "".join(
        f"""
        %line{line} = getelementptr [64 x i8], ptr %memory, i64 {line}
        call void @llvm.prefetch.p0(ptr %line{line}, i32 0, i32 3, i32 1)
        """
        for line in range(6)
    )
    + "ret void"
)
def prefetch(memory: Record) -> None:
    """Asks for six cache lines from a record on. They need not exist."""


@_instruction("""
    %count = call i64 @llvm.ctpop.i64(i64 %bits)
    ret i64 %count
""")
def count_bits(bits: int) -> int:
    raise NotImplementedError


@_instruction("""
    %place = call i64 @llvm.cttz.i64(i64 %bits, i1 false)
    ret i64 %place
""")
def lowest_bit(bits: int) -> int:
    raise NotImplementedError


@_instruction(
    f"""{_SELECT_LANES}
    %sum = call i32 @llvm.vector.reduce.add.v64i32(<64 x i32> %chosen)
    %wide = zext i32 %sum to i64
    ret i64 %wide
""",
    values=("block", LANES, LANES),
)
def sum_lanes(values: Array[Int32], block: int, bits: int) -> int:
    """The sum of `values[block * LANES + lane]` over the lanes whose bits are set."""
    raise NotImplementedError


@_instruction(
    f"""{_SELECT_LANES}
    %to = getelementptr <64 x i32>, ptr %totals, i64 %total_block
    %old = load <64 x i32>, ptr %to, align 4
    %new = add <64 x i32> %old, %chosen
    store <64 x i32> %new, ptr %to, align 4
    ret void
""",
    totals=("total_block", LANES, LANES),
    values=("block", LANES, LANES),
)
def add_lanes(totals: Array[Int32], total_block: int, values: Array[Int32], block: int, bits: int) -> None:
    """Adds one block of `values` to one block of `totals`, in the lanes whose bits are set."""


@_instruction(
    f"""
    %from = getelementptr i8, ptr %source, i64 %first
    %to = getelementptr i8, ptr %target, i64 %at
    %bytes = load <{BYTES_PER_COPY} x i8>, ptr %from, align 1
    store <{BYTES_PER_COPY} x i8> %bytes, ptr %to, align 1
    ret void
""",
    target=("at", 1, BYTES_PER_COPY),
    source=("first", 1, BYTES_PER_COPY),
)
def copy_bytes(target: Array[Byte], at: int, source: Array[Byte], first: int) -> None:
    """Copies `BYTES_PER_COPY` bytes. For short texts, copying too much is far quicker than counting."""


# Written as Python, this compiles to masked stores, which stall the next load of the same sums.
@_instruction("""
    %base_address = getelementptr <2 x double>, ptr %sums, i64 1
    %old = load <2 x double>, ptr %sums, align 8
    %old_base = load <2 x double>, ptr %base_address, align 8
    %flag = insertelement <2 x i64> poison, i64 %is_new, i32 0
    %flags = shufflevector <2 x i64> %flag, <2 x i64> poison, <2 x i32> zeroinitializer
    %mask = icmp ne <2 x i64> %flags, zeroinitializer
    %base = select <2 x i1> %mask, <2 x double> %old, <2 x double> %old_base
    %half = insertelement <2 x double> poison, double %first, i32 0
    %values = insertelement <2 x double> %half, double %second, i32 1
    %reached = fadd <2 x double> %base, %values
    %new = call nnan nsz <2 x double> @llvm.maxnum.v2f64(<2 x double> %old, <2 x double> %reached)
    store volatile <2 x double> %new, ptr %sums, align 8
    store volatile <2 x double> %base, ptr %base_address, align 8
    ret void
""")
def add_best(sums: Record, is_new: int, first: float, second: float) -> None:
    """For a record that starts with two sums and their two bases: `if is_new: base = sum`, then
    `sum = max(sum, base + value)`, for both at once. `is_new` is 0 or 1.
    """
