"""Loads parts of the compiled kernels into the process as they are needed, and has the missing ones compiled."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

from uirminer.native import cache
from uirminer.native.parts import PARTS, Part, part_of, parts_for
from uirminer.native.target import CHECKS_BOUNDS, host

_SECONDS_PER_LOOK = 0.1
_loading = threading.Lock()
_engines: dict[Part, Any] = {}


class CompileError(RuntimeError):
    """The kernels could not be compiled. The text holds what the compiler said."""


def needs_compiling(kind: str | None = None) -> bool:
    """Whether some of the miner must still be compiled, as happens once after installing.

    `kind` narrows the question to what a search for "window" or "timed" rules needs.
    """
    return any(map(_is_missing, parts_for(kind)))


def warm_up(kind: str | None = None) -> None:
    """Compiles or loads the miner now, so that the first search does not wait for it.

    `kind` narrows this to what a search for "window" or "timed" rules needs.
    """
    _load(parts_for(kind))


def address_of(module: str, symbol: str) -> int:
    part = part_of(module)
    # Whoever needs this part needs those too, and compiling them side by side is quicker than one by one.
    companions = [other for other in PARTS if set(part.kinds) <= set(other.kinds)]
    _load(companions if _is_missing(part) else [part])
    return int(_engines[part].get_function_address(symbol))


def _is_missing(part: Part) -> bool:
    return part not in _engines and cache.read(part, host()) is None


def _load(parts: list[Part]) -> None:
    # A search whose parts are loaded does not wait while another thread compiles others.
    if all(part in _engines for part in parts):
        return
    with _loading:
        codes = {part: cache.read(part, host()) for part in parts if part not in _engines}
        for part, code in _compile([part for part, cached in codes.items() if cached is None]):
            cache.write(part, host(), code)
            codes[part] = code
        _engines.update({part: host().load(code) for part, code in codes.items() if code})


def _compile(parts: list[Part]) -> Iterator[tuple[Part, bytes]]:
    """Runs the compiler in processes of its own, so that it takes neither this one's GIL nor its memory.

    Each takes a few hundred megabytes, so no more run at once than there are cores. The largest parts start first.
    """
    waiting = sorted(parts, key=lambda part: sum(source.stat().st_size for source in cache.sources(part)))
    running: dict[Part, Any] = {}
    with contextlib.ExitStack() as stack:
        while waiting or running:
            while waiting and len(running) < (os.cpu_count() or 1):
                part = waiting.pop()
                running[part] = _start_compiler(part, stack)
            for part, compiler in list(running.items()):
                if code := _code_if_done(part, compiler):
                    del running[part]
                    yield part, code


def _code_if_done(part: Part, compiler: Any) -> bytes | None:
    from subprocess import TimeoutExpired

    try:
        output, errors = compiler.communicate(timeout=_SECONDS_PER_LOOK)
    except TimeoutExpired:
        return None
    if code := cache.unseal(part, host(), output):
        return code
    cause = _cause(compiler.returncode, errors.decode(errors="replace").strip())
    raise CompileError(f"the miner could not be compiled: {cause}")


def _start_compiler(part: Part, stack: contextlib.ExitStack) -> Any:
    from subprocess import DEVNULL, PIPE, Popen

    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["UIRMINER_CHECK_BOUNDS"] = str(int(CHECKS_BOUNDS))
    environment["PYTHONPATH"] = os.pathsep.join([str(cache.PACKAGE.parent), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-m", "uirminer.native.compiler", part.modules[0]]
    try:
        compiler = stack.enter_context(Popen(command, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=PIPE))
    except OSError as error:
        raise CompileError(f"the miner could not be compiled: cannot start {sys.executable!r}: {error}") from error
    stack.callback(compiler.kill)
    return compiler


def _cause(status: int, said: str) -> str:
    if status == 0:
        return "the compiler's output was damaged, or the package changed while this process ran"
    if status < 0:
        return f"signal {-status} ended the compiler. If that is 9, the likely cause is too little memory.\n{said}"
    return f"the compiler ended with status {status}.\n{said}"
