"""What all solvers have in common: how one is declared, set up, run and measured.

`declaration.py` says what a solver must provide, and `solving.py` runs one on a batch of instances.
"""
