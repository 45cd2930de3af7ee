"""What an instance is: its parameters, each node's utility, rate floors, blocks and link budgets.

`parameters.py` declares every parameter, and `curve.py` turns a node's parameters into its utility.
Those two files are where a change to the model is made. Nothing here knows a solver.
"""
