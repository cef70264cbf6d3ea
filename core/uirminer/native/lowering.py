"""Teaches Numba the records and arrays of `language`."""

import ctypes
import operator
import re
from typing import Annotated, Any, get_args, get_origin

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from uirminer.native import bounds, language
from uirminer.native.target import CHECKS_BOUNDS

_WORD = ir.IntType(64)


class Address(types.Type):  # type: ignore[misc]
    """Numba's type for a reference to a record, or for an array."""

    def __init__(self, annotation: Any) -> None:
        self.annotation = annotation
        self.item: Any = get_args(annotation)[0] if get_origin(annotation) is language.Array else None
        super().__init__(name=str(annotation))

    def can_convert_to(self, context: Any, other: Any) -> Any:
        """Any record passes for a `Record`."""
        return Conversion.safe if other == Address(language.Record) and _is_record(self.annotation) else None

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return "".join(filter(str.isalnum, self.name)), ()


register_model(Address)(models.OpaqueModel)


def numba_type(annotation: Any) -> Any:
    """In memory and across the C interface, a truth value is a whole word."""
    if annotation in (int, bool) or get_origin(annotation) is Annotated:
        return types.int64
    if get_origin(annotation) is tuple:
        return types.Tuple([numba_type(item) for item in get_args(annotation)])
    return types.float64 if annotation is float else Address(annotation)


def _is_record(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, language.Record)


def _stored_as(context: Any, annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return ir.IntType(8 * item_size(annotation))
    return context.get_value_type(numba_type(annotation))


def _load(context: Any, builder: Any, address: Any, annotation: Any) -> Any:
    value = builder.load(builder.bitcast(address, _stored_as(context, annotation).as_pointer()))
    return builder.sext(value, _WORD) if get_origin(annotation) is Annotated else value


def _store(context: Any, builder: Any, address: Any, annotation: Any, value: Any) -> None:
    stored = _stored_as(context, annotation)
    narrowed = builder.trunc(value, stored) if get_origin(annotation) is Annotated else value
    builder.store(narrowed, builder.bitcast(address, stored.as_pointer()))


def _field_address(builder: Any, base: Any, owner: Address, name: str) -> Any:
    return builder.gep(base, [_WORD(getattr(owner.annotation, name).offset)], inbounds=True)


def item_size(item: Any) -> int:
    return ctypes.sizeof(item if _is_record(item) else language.c_type(item))


def _item_address(context: Any, builder: Any, base: Any, array: Address, index: Any) -> Any:
    size = item_size(array.item)
    if CHECKS_BOUNDS:
        place = context.insert_const_string(builder.module, _kernel_name(builder.function.name))
        signature = ir.FunctionType(base.type, [base.type, _WORD, _WORD, place.type])
        check = cgutils.get_or_insert_function(builder.module, signature, bounds.CHECK)
        base = builder.call(check, [base, index, _WORD(size), place])
    return builder.gep(base, [builder.mul(index, _WORD(size), flags=["nsw"])], inbounds=True)


def _kernel_name(mangled: str) -> str:
    """Numba writes `a.bc` as `_ZN1a2bc`, followed by more that starts with a letter."""
    names, rest = [], mangled.removeprefix("_ZN")
    while length := re.match(r"\d+", rest):
        end = length.end() + int(length[0])
        names.append(rest[length.end() : end])
        rest = rest[end:]
    return ".".join(names)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Address

    def generic_resolve(self, owner: Address, name: str) -> Any:
        annotation = owner.annotation.__annotations__.get(name)
        return None if annotation is None else numba_type(annotation)


def _get_field(context: Any, builder: Any, owner: Address, base: Any, name: str) -> Any:
    return _load(context, builder, _field_address(builder, base, owner, name), owner.annotation.__annotations__[name])


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    owner, given = signature.args
    annotation = owner.annotation.__annotations__[name]
    value = context.cast(builder, arguments[1], given, numba_type(annotation))
    _store(context, builder, _field_address(builder, arguments[0], owner, name), annotation, value)


def _type_get_item(_: Any) -> Any:
    return lambda array, index: numba_type(array.item) if isinstance(array, Address) else None


def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = signature.args
    address = _item_address(
        context, builder, arguments[0], array, context.cast(builder, arguments[1], index, types.int64)
    )
    return address if _is_record(array.item) else _load(context, builder, address, array.item)


def _type_set_item(_: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, Address) else None


def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    array, index, given = signature.args
    address = _item_address(
        context, builder, arguments[0], array, context.cast(builder, arguments[1], index, types.int64)
    )
    _store(context, builder, address, array.item, context.cast(builder, arguments[2], given, numba_type(array.item)))


infer_getattr(_Fields)
lower_cast(Address, Address)(lambda context, builder, given, wanted, value: value)
lower_getattr_generic(Address)(_get_field)
lower_setattr_generic(Address)(_set_field)
type_callable(operator.getitem)(_type_get_item)
lower_builtin(operator.getitem, Address, types.Integer)(_get_item)
type_callable(operator.setitem)(_type_set_item)
lower_builtin(operator.setitem, Address, types.Integer, types.Any)(_set_item)
