"""The process in which one function of a user runs. `process.py` starts it and talks to it."""

import importlib
import importlib.machinery as machinery
import importlib.util
import inspect
import os
import pickle
import random
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from multiprocessing import connection
from pathlib import Path
from typing import Any

import numpy as np

from djsc_kernel.backend import instance_of, stopgap

from ..errors import BadInputError
from ..streams import forgiving_streams
from .answers import checked_answer, checked_utilities
from .messages import Failure, Load, Loaded, Reply, Request
from .tracing import Tracer, is_library

_RNG_STREAM = 0x726E67  # Keeps a solver's numbers apart from anything else seeded with the seed.


class _FreshLoader(machinery.SourceFileLoader):
    """Python's cache of bytecode misses an edit within the same second, so users' files skip it."""

    def path_stats(self, path: str) -> Any:
        if not is_library(path):
            raise OSError
        return super().path_stats(path)


def _import(load: Load) -> Callable[..., Any]:
    loaders = (
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_FreshLoader, machinery.SOURCE_SUFFIXES),
        (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
    )
    sys.path_hooks.insert(0, machinery.FileFinder.path_hook(*loaders))
    sys.path_importer_cache.clear()
    sys.path[:0] = load.import_paths
    if load.pickled:
        return pickle.loads(load.pickled)
    if not load.module.endswith(".py"):
        return getattr(importlib.import_module(load.module), load.function)
    path = Path(load.import_paths[0], load.module)
    name = path.stem
    if name in sys.modules or name in sys.stdlib_module_names or "." in name:
        name = "djsc_user_module"
    spec = importlib.util.spec_from_file_location(name, path, loader=_FreshLoader(name, str(path)))
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # A model that was pickled while this file ran as a script looks for its class in __main__.
    sys.modules["__main__"].__getattr__ = lambda name: getattr(module, name)  # type: ignore[method-assign]
    spec.loader.exec_module(module)
    return getattr(module, load.function)


def _keywords(function: Callable[..., Any], positional: int) -> dict[str, Any]:
    """Those it names, each with its default if that is a plain value."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return {}
    return {
        own.name: own.default if type(own.default) in (bool, int, float, str) else None
        for place, own in enumerate(parameters)
        if own.kind == own.KEYWORD_ONLY
        or (own.kind == own.POSITIONAL_OR_KEYWORD and place >= positional)
    }


def _failure(error: BaseException) -> Failure:
    described = traceback.TracebackException.from_exception(error)
    described.stack[:] = [
        f
        for f in described.stack
        if Path(f.filename).parent != Path(__file__).parent and not f.filename.startswith("<frozen")
    ]
    message = str(error) if isinstance(error, BadInputError) else f"{type(error).__name__}: {error}"
    message, own = message[:2000], [f for f in described.stack if not is_library(f.filename)]
    if own:
        message += f" ({Path(own[-1].filename).name}, line {own[-1].lineno})"
    detail = "".join(described.format()) if described.stack else ""
    return Failure("error", *(text.encode(errors="replace").decode() for text in (message, detail)))


def _answer(
    function: Callable[..., Any], named: dict[str, Any], request: Request, row: int
) -> Reply:
    instance, keywords = instance_of(request.batch, row), dict(request.keywords)
    seeds = np.random.SeedSequence([_RNG_STREAM, request.seed, int(request.trials[row])])
    state = int(seeds.spawn(1)[0].generate_state(1)[0])
    random.seed(state)  # For code that draws from the global generators.
    np.random.seed(state)
    if "rng" in named:
        keywords["rng"] = np.random.default_rng(seeds)
    if "nodes" in named:
        keywords["nodes"] = {name: values[row].copy() for name, values in request.nodes.items()}
    if request.alpha_and_p is None:
        assert instance.blocks and instance.block_hz
        widths = np.arange(instance.blocks + 1) * instance.block_hz
        returned = function(instance, np.repeat(widths[:, None], len(instance), axis=1), **keywords)
        return Reply(checked_utilities(returned, instance))
    start = time.perf_counter()
    returned = function(instance, *request.alpha_and_p, **keywords)
    runtime_s = time.perf_counter() - start
    return Reply(*checked_answer(returned, instance), runtime_s)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _serve(pipe: Any) -> None:
    load: Load = pipe.recv()
    os.chdir(load.cwd)
    stopgap.left_s = 0.0  # No row's time may come from a solver of ours that runs uncompiled.
    tracer, before = Tracer(set(load.known_files)), set(sys.path)
    try:
        function = _import(load)
        if not callable(function):
            raise BadInputError(f"{load.function} is not a function")
    except BaseException as error:
        pipe.send(_failure(error))
        return
    named = _keywords(function, load.positional)
    added = [os.path.abspath(entry) for entry in sys.path if entry not in before]
    pipe.send(Loaded(named, added, tracer.news()))
    while True:
        request: Request = pickle.loads(pipe.recv_bytes())
        for row in range(len(request.trials)):
            try:
                reply: Reply | Failure = _answer(function, named, request, row)
            except BaseException as error:
                reply = _failure(error)
            sys.stdout.flush()
            pipe.send((reply, tracer.news(), tracer.take_written()))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Its parent ends it.
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    kind = getattr(connection, "PipeConnection", connection.Connection)
    try:
        with forgiving_streams():
            _serve(kind(int(sys.argv.pop())))
    except (EOFError, ConnectionError):  # The parent has no more work.
        pass
