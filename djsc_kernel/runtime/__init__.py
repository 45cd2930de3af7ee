"""How the kernel is compiled and run: Numba's settings, its cache, deadlines and Ctrl-C.

Nothing here knows the model. Start with `jit.py`, which explains the decorators that all compiled
functions carry.
"""
