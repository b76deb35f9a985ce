"""A numba pipeline for functions that only kernels call, which makes no machine code for them.

Each kernel links its callees' bitcode and gets its own copy, so theirs would never run.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen

from cvrp_pyomo.kernels.indexing import KernelCompiler

_Library: Any = codegen.JITCodeLibrary


class _BitcodeLibrary(_Library):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The kernel's own passes go over all that it has linked."""

    def _finalize_final_module(self) -> None:
        """The JIT gets only the variables through which numba hands over environments."""
        whole: Any = vars(self)["_final_module"]
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        kept = (str(one) for one in whole.global_variables if one.name.startswith("_ZN08NumbaEnv"))
        self._final_module = stub = binding.parse_assembly("\n".join(kept))
        stub.name, stub.triple, stub.data_layout = whole.name, whole.triple, whole.data_layout
        super()._finalize_final_module()


class CalleeCompiler(KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _BitcodeLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
