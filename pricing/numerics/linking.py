"""Compiling a function that only kernels call.

numba optimises every function together with all that it calls, and turns it into machine code, though for such a
function that code is never run. Under nested calls the same work is done at every depth. This leaves it to the kernel,
which saves about a fifth of the time. It overrides two of numba's private steps; if a later numba has no such steps,
they are simply not skipped.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkedOnly(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Give the engine only the variables in which numba will store each function's environment."""
        whole = self._final_module
        variables = (str(each) for each in whole.global_variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._variables, self._final_module = self._final_module, whole


class LinkingCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
