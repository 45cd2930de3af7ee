"""The only module that uses private names of Numba. Both shortcuts change only how long it takes.

- Numba optimises and generates machine code for each function together with everything it
  calls, so a call chain five deep pays five times. `INNER_OPTIONS` leaves that to the entry point.
- Before it loads cached code, Numba imports its whole compiler and SciPy. `load_lightly` does not.

A release of Numba that these are not tested with, or that lacks a name, takes the plain path.
"""

from collections.abc import Callable
from typing import Any

import numba

TESTED = (0, 68)


def _shortcuts() -> tuple[dict[str, Any], dict[str, Any], Callable[[Any], None]]:
    from numba.core.caching import FunctionCache
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
    from numba.core.runtime import rtsys

    class NoEnvironment:
        """Stands in for the code generator where Numba would point code at Python objects."""

        def __init__(self, codegen: Any) -> None:
            self._codegen = codegen

        def __getattr__(self, name: str) -> Any:
            return getattr(self._codegen, name)

        def set_env(self, name: str, environment: Any) -> None:
            pass

    class Library(JITCodeLibrary):
        @property
        def codegen(self) -> Any:
            return NoEnvironment(self._codegen)

        def _optimize_functions(self, ll_module: Any) -> None:
            ll_module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

    class LinkOnly(Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), "inner")
            return super().define_pipelines()

    class LightCache(FunctionCache):
        def load_overload(self, sig: Any, target_context: Any) -> Any:
            rtsys.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)

    def load_lightly(dispatcher: Any) -> None:
        if type(getattr(dispatcher, "_cache", None)) is FunctionCache:
            dispatcher._cache.__class__ = LightCache

    inner = {"no_cpython_wrapper": True, "pipeline_class": LinkOnly}
    return inner | {"_nrt": True}, inner | {"_nrt": False}, load_lightly


def _choose() -> tuple[dict[str, Any], dict[str, Any], Callable[[Any], None]]:
    try:
        if numba.version_info.short == TESTED:
            return _shortcuts()
    except (ImportError, AttributeError):
        pass
    return {}, {}, lambda dispatcher: None


# `LEAF_OPTIONS` also leaves out reference counting.
INNER_OPTIONS, LEAF_OPTIONS, load_lightly = _choose()
