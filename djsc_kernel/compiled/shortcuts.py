"""Two shortcuts through Numba's internals, which change how long it takes and not what it makes.

- Numba optimises and generates machine code for each function together with everything it
  calls, so a call chain five deep pays five times. `PIPELINE` leaves that to the entry point.
- Before it loads cached code, Numba imports its whole compiler and SciPy. `load_lightly` does not.

Releases of Numba that these are not tested with take the usual, slower ways.
"""

from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

_IS_TESTED = numba.version_info.short == (0, 68)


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


class _LightCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


PIPELINE = _LinkOnly if _IS_TESTED else Compiler


def load_lightly(dispatcher: Any) -> None:
    if _IS_TESTED and type(getattr(dispatcher, "_cache", None)) is FunctionCache:
        dispatcher._cache.__class__ = _LightCache
