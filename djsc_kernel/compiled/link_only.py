"""A Numba pipeline for functions that are only ever called by other compiled functions.

Numba optimises and generates machine code for each function together with everything it calls,
so a call chain five deep pays five times. Here that is left to the entry point, which cuts the
first compile to under half. It leans on Numba's internals, so other Numba releases than the
ones it is tested with take the usual pipeline: the same code, compiled more slowly.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED_NUMBA = {(0, 68)}


class _NoEnvironment:
    """Stands in for the code generator where Numba would point machine code at Python objects."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Library(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEnvironment(self._codegen)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _LinkOnly(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


PIPELINE = _LinkOnly if numba.version_info.short in TESTED_NUMBA else Compiler
