"""What all solvers are built from. Compiled by Numba; see `jit.py`."""
