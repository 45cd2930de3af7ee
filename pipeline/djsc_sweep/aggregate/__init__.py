"""This package runs SQL over a run's shards with DuckDB, for the summaries and for users' queries.

views        Opens a connection in which the stored tables can be queried.
traces       Declares the view that unfolds the sequences of users' solvers into steps.
query        Checks and runs a user's query.
summary_sql  Holds the queries behind the summaries `tradeoff`, `runtime` and `comparison`.
statistics   Declares the columns of the summaries, and computes them with confidence intervals.
summaries    Stores the summaries in the run, and reads them back while they are up to date.
"""
