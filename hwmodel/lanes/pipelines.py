"""numba's pipeline, without the work that it repeats for each function that another one calls."""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Is optimised only as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _PartLibrary(_KernelLibrary):
    """Is neither optimised nor turned into machine code, since each caller does both."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # numba looks up the function's environment among the compiled symbols, and nothing else.
        self._finalized = True
        whole, self._shared_module = self._final_module, self._get_module_for_linking()
        names = [var.name for var in whole.global_variables if "NumbaEnv" in var.name]
        stub = "".join(f'@"{name}" = common global ptr null\n' for name in names)
        self._final_module = binding.parse_assembly(stub)
        self._final_module.name, self._final_module.triple = whole.name, whole.triple
        super()._finalize_final_module()


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    """Compiles a function that Python calls."""

    library_class = _KernelLibrary

    def compile_extra(self, func: Any) -> Any:
        """Compile one function."""
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class PartCompiler(KernelCompiler):
    """Compiles a function that only kernels call."""

    library_class = _PartLibrary
