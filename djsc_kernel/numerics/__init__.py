"""The mathematics that several solvers share. All of it is compiled by Numba.

Start with `problem.py`, which defines how a solver sees an instance.
"""
