"""numba's pipeline, without the work that a kernel has no use for.

A kernel counts no references, and is optimised once, as a whole.
"""

import collections
import sys
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler, compiler_machinery, ir, lowering, typed_passes

from hwmodel.lanes.flow import loop_hints
from hwmodel.lanes.host import Lanes, vector_bytes
from hwmodel.lanes.static import StaticType


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Is optimised only as a whole."""

    def add_ir_module(self, ir_module: Any) -> None:
        for function in (f for f in ir_module.functions if f.blocks):
            # llvmlite writes an alignment only beside some other attribute.
            function.attributes.add("nounwind")
            if ir_module.name == "wrapper":
                # It only unpacks Python's arguments, yet can be as long as the kernel.
                function.attributes.add("noinline")
                function.attributes.add("optnone")
            else:
                # A vector that is spilt across two cache lines takes twice as long to store.
                function.attributes.alignstack = vector_bytes()
        super().add_ir_module(ir_module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = True
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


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


class _Lower(lowering.Lower):  # type: ignore[misc]
    """Gives LLVM less to do."""

    def post_block(self, block: Any) -> None:
        super().post_block(block)
        label = next(label for label, other in self.blocks.items() if other is block)
        if any(target <= label for target in block.terminator.get_targets()):
            self.builder.block.terminator.set_metadata("llvm.loop", loop_hints(self.module))

    def _find_singly_assigned_variable(self) -> None:
        """Keep large tuples off the stack, from where LLVM would take them field by field."""
        super()._find_singly_assigned_variable()
        targets = {
            label: [assignment.target.name for assignment in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        counts = collections.Counter(name for names in targets.values() for name in names)
        # Every path runs the first block, which holds the arguments.
        if not self.func_ir.func_id.is_generator:
            self._singly_assigned_vars |= {n for n in targets[min(targets)] if counts[n] == 1}

    def delvar(self, name: str) -> None:
        """There is no reference to release."""


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name, lowering_class = "hwmodel_lowering", _Lower


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    """Compiles a function that Python calls."""

    library_class = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        """Return numba's passes, with another lowering."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        """Compile one function."""
        if self.library_class is _KernelLibrary and sys.stderr and sys.stderr.isatty():
            # The escape clears the line, on which another process may show its progress.
            print(f"\r\x1b[Kcompiling {_title(func, self.state.args)}", file=sys.stderr)
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class PartCompiler(KernelCompiler):
    """Compiles a function that only kernels call."""

    library_class = _PartLibrary


def _title(function: Any, kinds: Any) -> str:
    """Name a kernel, and the lanes that its first `Static` argument is or has."""
    name = f"{function.__module__}.{function.__qualname__}".removeprefix("hwmodel.")
    static = next((kind.value for kind in kinds if isinstance(kind, StaticType)), None)
    lanes = getattr(static, "lanes", static)
    return f"{name} for {lanes.count} lanes of {lanes.dtype}" if isinstance(lanes, Lanes) else name
