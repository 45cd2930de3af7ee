"""Two shortcuts that make Numba quicker. This is the only module that uses its private names.

- Numba optimises each function together with all that it calls, and generates machine code for
  it. A chain of five calls is therefore optimised five times. With `INNER_OPTIONS` or
  `LEAF_OPTIONS`, that work is done once, for the `entry` at the top of the chain.
- Before Numba loads cached code, it imports its whole compiler and SciPy. After
  `load_cache_lightly`, it does not.

Neither changes a result. With a release of Numba that they are not tested with, or one that lacks
a name, the shortcuts are left out. Numba's private classes have no types, so they are `Any` here.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba

TESTED_VERSION = (0, 68)


class _Shortcuts(NamedTuple):
    inner_options: dict[str, Any]  # Keywords for `numba.njit`.
    leaf_options: dict[str, Any]  # The same, and without reference counting.
    load_cache_lightly: Callable[[Any], None]  # Takes the dispatcher of a cached function.


def _link_only_compiler() -> type:
    """Return a Numba compiler whose output is only fit to be linked into another function."""
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class CodegenWithoutEnvironment:
        """Numba's code generator, without the step that points machine code at Python objects."""

        def __init__(self, codegen: Any) -> None:
            self._codegen = codegen

        def __getattr__(self, name: str) -> Any:
            return getattr(self._codegen, name)

        def set_env(self, name: str, environment: object) -> None:
            pass

    class UnoptimisedLibrary(JITCodeLibrary):
        """Holds the code of one function, and neither optimises it nor generates machine code."""

        @property
        def codegen(self) -> CodegenWithoutEnvironment:
            return CodegenWithoutEnvironment(self._codegen)

        def _optimize_functions(self, ll_module: Any) -> None:
            ll_module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

    class LinkOnlyCompiler(Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = UnoptimisedLibrary(self.state.targetctx.codegen(), "inner")
            return super().define_pipelines()

    return LinkOnlyCompiler


def _light_cache_loader() -> Callable[[Any], None]:
    """Return a function that makes a dispatcher load its cache without importing the compiler."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class LightCache(FunctionCache):
        def load_overload(self, sig: Any, target_context: Any) -> Any:
            rtsys.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)

    def use_light_cache(dispatcher: Any) -> None:
        if type(getattr(dispatcher, "_cache", None)) is FunctionCache:
            dispatcher._cache.__class__ = LightCache

    return use_light_cache


def _available_shortcuts() -> _Shortcuts:
    """Return the shortcuts if this release of Numba allows them, and else ones that do nothing."""
    try:
        if numba.version_info.short == TESTED_VERSION:
            options = {"no_cpython_wrapper": True, "pipeline_class": _link_only_compiler()}
            return _Shortcuts(
                inner_options=options | {"_nrt": True},
                leaf_options=options | {"_nrt": False},
                load_cache_lightly=_light_cache_loader(),
            )
    except (ImportError, AttributeError):
        pass
    return _Shortcuts({}, {}, lambda dispatcher: None)


_SHORTCUTS = _available_shortcuts()
INNER_OPTIONS = _SHORTCUTS.inner_options
LEAF_OPTIONS = _SHORTCUTS.leaf_options
load_cache_lightly = _SHORTCUTS.load_cache_lightly
