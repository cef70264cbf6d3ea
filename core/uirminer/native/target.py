"""What the kernels are compiled for: a processor, and whether they check their bounds."""

import functools
import os
from typing import Any, NamedTuple

CHECKS_BOUNDS = os.environ.get("UIRMINER_CHECK_BOUNDS", "") not in ("", "0")
"""A slow mode for tests, in which a kernel that indexes outside an array ends the process and says where."""


class Target(NamedTuple):
    triple: str
    processor: str
    features: str

    def machine(self) -> Any:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        return llvm.Target.from_triple(self.triple).create_target_machine(
            self.processor, self.features, opt=3, jit=True
        )

    def load(self, code: bytes) -> Any:
        """Makes an object file runnable, for as long as the returned engine lives."""
        import llvmlite.binding as llvm

        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), self.machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine


@functools.cache
def host() -> Target:
    import llvmlite.binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features of every processor.
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)
