"""Decides which rows a launch has to compute, and in what portions.

`extension.py` checks that a spec may continue an existing run. `coverage.py` records which trials
the run already has. `backlog.py` hands out the other trials in chunks.
"""
