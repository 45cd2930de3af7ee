"""What an earlier release has pickled still loads. Runs store users' functions as pickles."""

import pickle

import pytest

import djsc_kernel
from support import DATA


def released_objects():
    return pickle.loads((DATA / "objects-0.2.pickle").read_bytes())


def test_public_names_stay_in_their_modules():
    """The fingerprint of a user's function holds the module of each of our names that it uses."""
    content = (DATA / "objects-0.2.pickle").read_bytes()
    for public in released_objects()["names"]:
        assert public is getattr(djsc_kernel, public.__name__)
        assert public.__module__.encode() in content


def test_instances_load_and_have_the_same_optimum():
    for instance, solution in released_objects()["solved"]:
        again = djsc_kernel.solve(instance)
        assert again.allocation_hz == pytest.approx(solution.allocation_hz, rel=1e-9)
        assert again.objective == pytest.approx(solution.objective, rel=1e-12)
