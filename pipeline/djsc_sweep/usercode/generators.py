"""This module seeds the random generators of a user's function anew for each row.

A generator that is seeded once, when its module is imported, starts the same stream in each worker
and after each resume. Different trials would then get the same draws. So before each call, every
generator that can be found is seeded from the sweep's seed and the trial.

The libraries' global generators get a seed that depends on nothing else. A generator object also
keeps the influence of the seed that the user gave it, so two of them stay independent.
"""

import contextlib
import gc
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .numba_internals import seed_numba

# NumPy takes 128 bits from the system if it is given no seed. A smaller seed is the user's choice.
_CHOSEN_SEED_LIMIT = 2**96

_GENERATOR_TYPES = (np.random.BitGenerator, np.random.RandomState, random.Random)

# The generator objects that the function's import has made, each with the numbers that stand for
# its own seed. A process serves only one function.
_own_generators: list[tuple[Any, list[int]]] = []


def chosen_seed(bit_generator: np.random.BitGenerator) -> list[int] | None:
    """Return numbers that stand for the seed that the user gave, or None if none was given.

    They stay the same when numbers are drawn. A `RandomState` does not remember its seed.
    """
    seeds = bit_generator.seed_seq
    if not isinstance(seeds, np.random.SeedSequence):
        return None
    if isinstance(seeds.entropy, int) and seeds.entropy >= _CHOSEN_SEED_LIMIT:
        return None
    return seeds.generate_state(4).tolist()


@contextlib.contextmanager
def collecting_generators() -> Iterator[None]:
    """Note the generators that are made inside the `with` statement, for `seed_generators`."""
    # The garbage collector does not list frozen objects, so only the new ones are searched.
    gc.freeze()
    try:
        yield
        new_objects = gc.get_objects()
    finally:
        gc.unfreeze()
    for generator in _generators_among(new_objects):
        _own_generators.append((generator, _own_seed(generator)))


def _generators_among(objects: list[Any]) -> list[Any]:
    """Return the generators that can be seeded, among some objects."""
    found = [value for value in objects if issubclass(type(value), _GENERATOR_TYPES)]
    if torch := sys.modules.get("torch"):
        # The garbage collector knows PyTorch's generators only through the objects that hold them.
        held = {id(value): value for value in gc.get_referents(*objects)}
        held.pop(id(torch.default_generator), None)
        found += [value for value in held.values() if type(value) is torch.Generator]

    # A `RandomState` is seeded as a whole, with the bit generator that is inside it.
    legacy = [value for value in found if isinstance(value, np.random.RandomState)]
    inner_ids = {id(part) for part in gc.get_referents(*legacy)}
    return [
        value
        for value in found
        if id(value) not in inner_ids and not isinstance(value, random.SystemRandom)
    ]


def _own_seed(generator: Any) -> list[int]:
    """Return numbers that stand for the seed of a generator that has just been loaded."""
    if isinstance(generator, np.random.BitGenerator):
        # One without a seed stays unseeded, even if its state came along from a notebook.
        return chosen_seed(generator) or np.random.SeedSequence().generate_state(4).tolist()
    if isinstance(generator, np.random.RandomState):
        return list(generator.bytes(8))
    if isinstance(generator, random.Random):
        return [generator.getrandbits(64)]
    return [generator.initial_seed()]


def seed_generators(seeds: np.random.SeedSequence) -> None:
    """Seed the global generators and the function's own, from the seeds of one row."""
    (child_seeds,) = seeds.spawn(1)
    row_seed = child_seeds.generate_state(4).tolist()
    random.seed(row_seed[0])
    np.random.seed(row_seed[0])
    seed_numba(row_seed[1])
    if torch := sys.modules.get("torch"):
        torch.manual_seed(row_seed[2])
    for generator, own_seed in _own_generators:
        _seed_in_place(generator, np.random.SeedSequence([*row_seed, *own_seed]))


def _seed_in_place(generator: Any, seeds: np.random.SeedSequence) -> None:
    """Give a generator a new state, so that all who hold the generator draw from that state."""
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(seeds).state
    elif isinstance(generator, np.random.RandomState):
        kind = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])
        generator.set_state(np.random.RandomState(kind(seeds)).get_state(legacy=False))
    elif isinstance(generator, random.Random):
        generator.seed(seeds.generate_state(4).tobytes())
    else:
        generator.manual_seed(int(seeds.generate_state(1, np.uint64)[0]))
