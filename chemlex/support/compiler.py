"""Numba's compiler, without the work that a first run would wait for in vain.

Left alone, Numba optimises every function and makes machine code of it, and then does both again
within each of its callers. Here a function that a kernel calls is a *part*: it is only simplified,
and the kernel that Python calls is optimised once, as a whole.
"""

from __future__ import annotations

import gc
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # it unpacks Python's arguments: long, and run once a call
            for function in module.functions:
                if function.name.startswith("_ZN7cpython"):
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        """Numba would set up its passes for each declaration too."""
        defined = [function for function in module.functions if not function.is_declaration]
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(SimpleNamespace(functions=defined))


class _PartLibrary(_Library):
    """Code that never reaches the processor by itself."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(Compiler):
    library = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # Compiling makes millions of objects, and each collection walks all that is imported.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _PartCompiler(_KernelCompiler):
    library = _PartLibrary


class Part(CPUDispatcher):
    """A function that only kernels can call."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options = _COMMON | {"no_cpython_wrapper": True} | options
        super().__init__(function, {}, options, _PartCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile anew for each constant among the arguments."""
        return super().get_call_template([types.unliteral(each) for each in args], kws)


class Kernel(CPUDispatcher):
    """A function that Python calls, without the GIL. To other kernels it is a part."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._part = Part(function, **options)
        super().__init__(function, {}, _COMMON | {"nogil": True} | options, _KernelCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._part)


_COMMON = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
