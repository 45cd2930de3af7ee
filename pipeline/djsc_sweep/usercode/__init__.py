"""Users' solvers and utilities. Each runs from its real files, in a process of its own."""
