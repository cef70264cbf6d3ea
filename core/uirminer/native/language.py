"""What kernels are written in: typed Python over records and raw arrays.

Kernels allocate nothing, raise nothing and check no bounds. Their callers own the memory and size it first. In
return there is no reference counting in the inner loops, and the compiled code needs no run-time library. Tests
also run them in a mode that does check bounds: see `bounds`.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Generic, TypeVar, get_args, get_origin

import numpy as np

from uirminer.native import loader
from uirminer.native.bounds import Extent
from uirminer.native.target import CHECKS_BOUNDS

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])
RecordType = TypeVar("RecordType", bound="type[Record]")

Int32 = Annotated[int, ctypes.c_int32]
Byte = Annotated[int, ctypes.c_int8]
"""Signed integers that are stored narrow. Kernels always compute in 64 bits."""

KERNELS: list[Callable[..., Any]] = []
ENTRIES: list[Callable[..., Any]] = []


class Array(Generic[T]):
    """The address of a run of numbers or records. Indexing an array of records gives a reference, not a copy."""

    def __getitem__(self, index: int) -> T:
        raise TypeError("only kernels index raw arrays")

    def __setitem__(self, index: int, value: T) -> None:
        raise TypeError("only kernels index raw arrays")


class Record(ctypes.Structure):
    """A C structure that Python and kernels share. Fields start as zero; arrays and records are held by address."""

    __slots__ = ("_extents",)  # Kept out of `vars`, which holds only what was bound.
    dtype: ClassVar[np.dtype[Any]]

    def __init__(self, **fields: Any) -> None:
        super().__init__()
        self.bind(**fields)

    def bind(self, **fields: Any) -> None:
        """Sets fields, and keeps whatever they point at alive."""
        vars(self).update(fields)
        if CHECKS_BOUNDS:
            fields = {name: _measured(value, type(self).__annotations__.get(name)) for name, value in fields.items()}
            self._extents: dict[str, Any] = getattr(self, "_extents", {}) | fields
        for name, value in fields.items():
            setattr(self, name, _by_address(value))


def c_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[1]
    if annotation is float:
        return ctypes.c_double
    return ctypes.c_int64 if annotation in (int, bool) else ctypes.c_size_t


def record(cls: RecordType) -> RecordType:
    """Lays out a `Record` from its annotations."""
    cls._fields_ = [(name, c_type(annotation)) for name, annotation in cls.__annotations__.items()]
    cls.dtype = np.dtype(cls)
    return cls


def kernel(function: Function) -> Function:
    """Marks a function that other kernels call."""
    KERNELS.append(function)
    return function


def entry(function: Callable[..., int]) -> Callable[..., int]:
    """Marks a kernel that Python calls, with contiguous NumPy arrays for its arrays. The call releases the GIL."""
    ENTRIES.append(function)

    @functools.cache
    def compiled() -> Any:
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *map(c_type, parameters(function)))
        return signature(loader.address_of(function.__module__, symbol(function)))

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        if CHECKS_BOUNDS:
            arguments = tuple(map(_measured, arguments, parameters(function)))
        return int(compiled()(*map(_by_address, arguments)))

    return call


def parameters(function: Callable[..., Any]) -> list[Any]:
    return [annotation for name, annotation in function.__annotations__.items() if name != "return"]


def symbol(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}".replace(".", "_")


def _measured(value: Any, annotation: Any) -> Any:
    is_memory = isinstance(value, np.ndarray | ctypes.Structure | ctypes.Array)
    return Extent(value) if is_memory and get_origin(annotation) is Array else value


def _by_address(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, Extent):
        return value.tagged_address
    return ctypes.addressof(value) if isinstance(value, ctypes.Structure | ctypes.Array) else value
