"""Numba building blocks that the solvers share. Nothing here is public."""
