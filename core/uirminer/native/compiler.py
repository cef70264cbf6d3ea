"""Compiles one part of the kernels with Numba, into an object file that needs only the C library.

`python -m uirminer.native.compiler MODULE` compiles the part that holds the module, checks that the code loads, and
writes it to standard output, sealed. It rebinds the kernels' names, and so runs in a process of its own.
"""

import ctypes
import dis
import functools
import gc
import importlib
import os
import sys
from collections.abc import Callable
from typing import Any, get_args, get_origin

import llvmlite.binding as llvm
import numba

from uirminer.native import bounds, cache, instructions, language
from uirminer.native.lowering import item_size, numba_type
from uirminer.native.parts import Part, part_of
from uirminer.native.target import CHECKS_BOUNDS, Target, host

# None of these fast-math flags lets LLVM reorder a sum.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"nnan", "nsz"}}
_C_LIBRARY = {"exp", "log", "log1p", "memcpy", "memmove", "memset", "pow", "sqrt"}


def compile_part(part: Part, target: Target) -> bytes:
    # The whole is optimised once it is linked. Numba would go over each kernel again for every caller.
    os.environ["NUMBA_OPT"] = "0"
    numba.config.reload_config()
    machine = target.machine()
    program = _instructions()
    program.triple, program.data_layout = machine.triple, str(machine.target_data)
    for function in _entries(part):
        module = _compile_entry(function)
        module.triple, module.data_layout = program.triple, program.data_layout
        program.link_in(module)
    # With nothing else visible, LLVM can see that no kernel raises, and drops Numba's calls into Python.
    _hide_all_but(program, set(map(language.symbol, _entries(part))))
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    # Most loops here are short, and the set-up of a vector loop would outweigh its body.
    tuning.slp_vectorization, tuning.loop_vectorization = True, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(program, passes)
    # That a large kernel never raises can come to light too late for the passes above to make use of it.
    tidying = llvm.create_new_module_pass_manager()
    tidying.add_ipsccp_pass()
    tidying.add_simplify_cfg_pass()
    tidying.add_global_dead_code_eliminate_pass()
    tidying.run(program, passes)
    _require_self_contained(program)
    program.verify()
    return bytes(machine.emit_object(program))


def _entries(part: Part) -> list[Callable[..., Any]]:
    modules = {importlib.import_module(f"uirminer.kernels.{name}").__name__ for name in part.modules}
    return [function for function in language.ENTRIES if function.__module__ in modules]


def _instructions() -> Any:
    texts = [instructions.DECLARATIONS, *map(_define, instructions.BODIES)]
    if CHECKS_BOUNDS:
        _declare_to_numba(bounds.CHECK)
        texts.append(bounds.DEFINITION)
    return llvm.parse_assembly("\n".join(texts))


def _define(function: Callable[..., Any]) -> str:
    symbol, annotations = language.symbol(function), dict(function.__annotations__)
    kinds = {int: "i64", float: "double", None: "void"}
    result, parameters, checks = kinds[annotations.pop("return")], [], []
    for name, annotation in annotations.items():
        if CHECKS_BOUNDS and get_origin(annotation) is language.Array:
            checks.append(_check_reach(function, name))
            parameters.append(f"ptr %{name}.0")
        else:
            parameters.append(f"{kinds.get(annotation, 'ptr')} %{name}")
    body = "\n".join([*checks, instructions.BODIES[function]])
    return f"""
        @{symbol}.0 = private constant [{len(function.__name__) + 1} x i8] c"{function.__name__}\\00"
        define {result} @{symbol}({", ".join(parameters)}) alwaysinline {{ {body} }}
    """


def _check_reach(function: Callable[..., Any], name: str) -> str:
    """Checks the last item that an instruction uses of an array, and gives the array's real address its usual name."""
    parameter, stride, count = instructions.REACHES[function].get(name, (None, 0, 1))
    size, place = item_size(get_args(function.__annotations__[name])[0]), f"@{language.symbol(function)}.0"
    return f"""
        %{name}.first = mul i64 {f"%{parameter}" if parameter else 0}, {stride}
        %{name}.last = add i64 %{name}.first, {count - 1}
        %{name} = call ptr @{bounds.CHECK}(ptr %{name}.0, i64 %{name}.last, i64 {size}, ptr {place})
    """


def _declare_to_numba(symbol: str) -> None:
    """Numba links the code for its own use too. That copy never runs, but each name in it must lead somewhere."""
    llvm.add_symbol(symbol, ctypes.addressof(ctypes.c_char()))


def _compile_entry(function: Callable[..., Any]) -> Any:
    _bind_callees(function)
    compiled = numba.cfunc(numba.int64(*_argument_types(function)), **_OPTIONS)(function)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.get_function(compiled.native_name).name = language.symbol(function)
    _hide_all_but(module, {language.symbol(function)})
    return module


def _bind_callees(function: Callable[..., Any]) -> None:
    for name in (step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"):
        callee = function.__globals__.get(name)
        if any(callee is known for known in (*language.KERNELS, *instructions.BODIES)):
            function.__globals__[name] = _compile_callee(callee)


@functools.cache
def _compile_callee(function: Callable[..., Any]) -> Any:
    """Compiles once, for the annotated types. Left to itself, Numba would compile again for each constant argument."""
    if function in instructions.BODIES:
        _declare_to_numba(language.symbol(function))
        result = numba.void if function.__annotations__["return"] is None else numba.int64
        return numba.types.ExternalFunction(language.symbol(function), result(*_argument_types(function)))
    _bind_callees(function)
    return numba.njit(_argument_types(function), no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def _argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    return tuple(map(numba_type, language.parameters(function)))


def _hide_all_but(module: Any, visible: set[str]) -> None:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in visible:
            value.linkage = "internal"


def _require_self_contained(program: Any) -> None:
    needed = {function.name for function in program.functions if function.is_declaration}
    foreign = sorted(name for name in needed - _C_LIBRARY - bounds.C_LIBRARY if not name.startswith("llvm."))
    if foreign:
        raise RuntimeError(f"a kernel allocates or raises: with Numba {numba.__version__} it needs {foreign}")


def _require_loadable(part: Part, code: bytes) -> None:
    """LLVM ends the process if code does not load. Better this process than every one that reads the cache."""
    engine = host().load(code)
    for symbol in map(language.symbol, _entries(part)):
        if not engine.get_function_address(symbol):
            raise RuntimeError(f"the compiled code lacks {symbol}")


def main(module: str) -> None:
    gc.disable()  # The process is short-lived, and collecting would take a good part of its time.
    part = part_of(module)
    cache.fingerprint(part, host())  # Taken now and remembered, in case a source is edited during the compile.
    code = compile_part(part, host())
    _require_loadable(part, code)
    # Start-up code may have replaced `sys.stdout`, so this writes to the descriptor itself.
    with open(1, "wb", closefd=False) as output:
        output.write(cache.seal(part, host(), code))


if __name__ == "__main__":
    main(sys.argv[1])
