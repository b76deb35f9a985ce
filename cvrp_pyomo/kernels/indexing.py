"""A numba pipeline in which an index is never negative, unless it is written with a minus sign.

numba lets every signed index count from the end, as Python does. That test costs a fifth of the
time of the inner loops, and keeps LLVM from vectorising them. `make test-indices` checks that no
kernel relies on it.
"""

from typing import Any

from numba.core import compiler, compiler_machinery, ir, typed_passes, types

_Compiler: Any = compiler.Compiler
_machinery: Any = compiler_machinery
_ir: Any = ir
_types: Any = types


@_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(_machinery.FunctionPass):  # type: ignore[misc]
    _name = "cvrp_pyomo_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for access in (*block.find_exprs("getitem"), *block.find_insts(_ir.SetItem)):
                signature = state.calltypes[access]
                array, index, *value = signature.args
                if isinstance(array, _types.Array) and not _has_minus(state.func_ir, access.index):
                    del state.calltypes[access]
                    arguments = array, _unsigned(index), *value
                    state.calltypes[access] = signature.replace(args=arguments)
        return True


def _has_minus(function: Any, variable: Any) -> bool:
    for value in function._definitions[variable.name]:
        if isinstance(value, _ir.Const):
            if any(isinstance(one, int) and one < 0 for one in _parts(value.value)):
                return True
        elif isinstance(value, _ir.Expr) and value.op == "build_tuple":
            return any(_has_minus(function, item) for item in value.items)
        elif isinstance(value, _ir.Expr) and value.op == "unary":
            return True
    return False


def _parts(constant: Any) -> tuple[Any, ...]:
    return constant if isinstance(constant, tuple) else (constant,)


def _unsigned(index: Any) -> Any:
    if isinstance(index, _types.BaseTuple):
        return _types.BaseTuple.from_types([*map(_unsigned, index)])
    return _types.uintp if isinstance(index, _types.Integer) else index


class KernelCompiler(_Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(_UnsignedIndices, typed_passes.NoPythonSupportedFeatureValidation)
        passes.finalize()
        return [passes]
