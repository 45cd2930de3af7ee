"""The model of nodes that each get a bandwidth x and a power y. Such a problem is called *joint*.

- `problem.py` turns the nodes of an instance into a `JointProblem`.
- `level.py` has a node's level as a function of x and y, and the least power for its floors.
- `least_power.py` finds the bandwidths with which the floors need the least power in all.
- `repair.py` turns any proposal into a feasible allocation.
- `restrictions.py` fixes the powers or the bandwidths of a problem, or ties them together.
- `outage.py` derives the bounds of a batch, and says why an instance has no feasible allocation.
"""
