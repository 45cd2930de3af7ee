"""This module finds the results in a notebook's caches that another process would not compute.

Each remembered call is made again in a fresh process. If it gives the same result, the helper is
pure, and the entry neither travels nor counts as an edit. Otherwise the cache holds state, such as
a model that was trained after `get_model()` returned it.
"""

import contextlib
import pickle

from .caches import CachedCall, can_be_filled
from .fresh_process import FreshValue, ask, digests_of_copies, fresh_results
from .pickling import Place, dumps


def results_of_fresh_calls(
    calls: list[CachedCall], changes: list[tuple[Place, object]], own_package: str
) -> dict[CachedCall, FreshValue]:
    """Return what the calls give in a process whose modules have received `changes`.

    A call is left out if it cannot be sent, or if it fails there.
    """
    calls_by_cache: dict[object, list[CachedCall]] = {}
    for call in calls:
        calls_by_cache.setdefault(call.cached, []).append(call)
    sent: list[CachedCall] = []
    pickles = []
    for calls_of_cache in calls_by_cache.values():
        with contextlib.suppress(Exception):  # An object may refuse to be pickled with any error.
            pickles.append((dumps(calls_of_cache), len(calls_of_cache)))
            sent += calls_of_cache
    if not sent:
        return {}
    values = ask(fresh_results, dumps(changes), pickles, own_package) or []
    return {call: value for call, value in zip(sent, values, strict=False) if value}


def changed_calls(
    digests: dict[CachedCall, str], fresh: dict[CachedCall, FreshValue], own_package: str
) -> list[CachedCall]:
    """Return the calls whose cached result, which has one of `digests`, is not the fresh one."""
    changed = [call for call in digests if call not in fresh or fresh[call].digest != digests[call]]
    # A copy of a notebook's class can have another digest than the class, so copies are compared.
    pickles = {}
    for call in changed:
        if call in fresh:
            with contextlib.suppress(Exception):
                pickles[call] = dumps(call.value())
    if not pickles:
        return changed
    copy_digests = ask(digests_of_copies, list(pickles.values()), own_package) or []
    pairs = zip(pickles, copy_digests, strict=False)
    unchanged = {call for call, digest in pairs if digest == fresh[call].digest}
    return [call for call in changed if call not in unchanged]


def can_be_restored(call: CachedCall) -> bool:
    """Return whether another process can put a result into its cache, and find it there again.

    It cannot if an argument equals only itself, as the `self` of a cached method usually does.
    """
    key = (call.arguments, call.keywords)
    try:
        return can_be_filled(call.cached) and bool(pickle.loads(dumps(key)) == key)
    except Exception:
        return False
