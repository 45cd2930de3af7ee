"""Runs the tasks of a launch: in this process, on a private Ray, or on a Ray cluster.

A *private Ray* is one that a launch starts on this machine for itself, and stops at its end.

Start reading at `computing.py`, which chooses where the rows are computed. `driver.py` has the loop
that hands out tasks and stores their rows. It talks to a `Pool`, which is one of those in
`pool.py`, `background_pool.py` and `ray_pool.py`.
"""
