"""Where this package departs from Numba's own compiler and cache. Only `jit` uses it.

Numba would optimise each step and turn it into machine code, and then do both again in every step
and kernel that calls it. Here that is done once, in the kernel, and no loop is unrolled. It takes
half the time, and the kernels run as fast.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core import caching, codegen, compiler

from estimators.cache import folder


class _KernelCode(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=1)
        tuning.loop_vectorization = True
        tuning.loop_unrolling = tuning.loop_interleaving = False
        passes = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class _StepCode(_KernelCode):
    """Code that is only ever linked into other code. It has no address to be told of anything."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(compiler.Compiler):
    """The `pipeline_class` of a function that Python calls."""

    code: type[_KernelCode] = _KernelCode

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class StepCompiler(KernelCompiler):
    """The `pipeline_class` of a function that only compiled code calls."""

    code = _StepCode


class _Locator(caching.InTreeCacheLocator):
    def __init__(self, function: Any, source: str) -> None:
        super().__init__(function, source)
        self._cache_path = str(folder(function.__module__))


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """Keeps a kernel in the `folder` of its module. Numba has one setting for all modules."""

    _impl_class = _Files
