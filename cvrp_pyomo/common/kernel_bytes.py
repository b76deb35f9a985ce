"""A compiled kernel as bytes, in a form that loads faster than numba's own.

numba would parse the kernel's bitcode, which only another kernel's compilation needs. And it would
import each module that the kernel took code from, for globals that compiled code never reads.
"""

import io
import pickle
from functools import cache, partial
from typing import Any

from llvmlite import binding
from numba.core import compiler, serialize

LAYOUT = 2

_llvm: Any = binding


def frozen(compiled: Any) -> bytes:
    module, dumps = compiled.library._get_module_for_linking(), vars(serialize)["dumps"]
    symbols = *module.functions, *module.global_variables
    defined = {one.name for one in symbols if not one.is_declaration}
    return bytes(dumps((defined, *compiled._reduce())))


def thawed(context: Any, data: bytes) -> Any:
    defined, (name, kind, (code, bitcode)), *rest = _Unpickler(io.BytesIO(data)).load()
    context.codegen()._engine._defined_symbols |= defined
    rebuild: Any = compiler.CompileResult._rebuild
    compiled = rebuild(context, (name, kind, (code, _no_bitcode())), *rest)
    compiled.library._get_module_for_linking = cache(partial(_llvm.parse_bitcode, bitcode))
    return compiled


@cache
def _no_bitcode() -> bytes:
    return bytes(_llvm.parse_assembly("").as_bitcode())


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name != "_rebuild_env":
            return found
        return lambda origin, *rest: found(
            "numba" if origin.startswith("numba.") else origin, *rest
        )
