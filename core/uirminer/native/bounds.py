"""The mode in which kernels check their bounds, which `UIRMINER_CHECK_BOUNDS=1` turns on.

Kernels do no arithmetic on addresses, so every array that they see was handed over by Python. In this mode Python
hands over the address of an `Extent` instead, and each use of the array goes through one checking function. No kernel
has to be written differently for it.
"""

import ctypes
from typing import Any

import numpy as np

CHECK = "uirminer_check_bounds"
C_LIBRARY = {"abort", "dprintf"}
_REPORT = "uirminer: out of bounds in %s: index %lld, but there is room for %lld\n\0"

# Given an array, an index and the size of an item, this returns the array's real address or ends the process.
# An address that Python set without `bind` has no tag in its lowest bit. It passes unchecked, unless it is null.
DEFINITION = f"""
@uirminer_report = private constant [{len(_REPORT)} x i8] c"{_REPORT[:-2]}\\0A\\00"
declare i32 @dprintf(i32, ptr, ...)
declare void @abort()
define ptr @{CHECK}(ptr %array, i64 %index, i64 %item_size, ptr %place) noinline {{
start:
    %address = ptrtoint ptr %array to i64
    %is_tagged = trunc i64 %address to i1
    br i1 %is_tagged, label %measure, label %untagged
untagged:
    %is_null = icmp eq i64 %address, 0
    br i1 %is_null, label %fail, label %pass
measure:
    %data_field = getelementptr i8, ptr %array, i64 -1
    %size_field = getelementptr i8, ptr %array, i64 7
    %data = load ptr, ptr %data_field
    %size = load i64, ptr %size_field
    %count = udiv i64 %size, %item_size
    %is_inside = icmp ult i64 %index, %count
    br i1 %is_inside, label %pass, label %fail
pass:
    %result = phi ptr [%array, %untagged], [%data, %measure]
    ret ptr %result
fail:
    %room = phi i64 [0, %untagged], [%count, %measure]
    call i32 (i32, ptr, ...) @dprintf(i32 2, ptr @uirminer_report, ptr %place, i64 %index, i64 %room)
    call void @abort()
    unreachable
}}
"""


class Extent(ctypes.Structure):
    """Where an array is and how many bytes it has. It keeps the array alive."""

    _fields_ = (("data", ctypes.c_size_t), ("size", ctypes.c_size_t))

    def __init__(self, array: Any) -> None:
        if not isinstance(array, np.ndarray):
            super().__init__(ctypes.addressof(array), ctypes.sizeof(array))
        elif array.flags.c_contiguous:
            super().__init__(array.ctypes.data, array.nbytes)
        else:
            raise TypeError("kernels take only contiguous arrays")
        self.array = array

    @property
    def tagged_address(self) -> int:
        return ctypes.addressof(self) + 1
