"""This module opens DuckDB in a way that uses no network and prints nothing.

It is a module of its own so that code which seldom needs DuckDB can import it late.
"""

from contextlib import suppress

import duckdb

# DuckDB must not download or load extensions by itself. It must also not take an unknown table
# name in a query to mean the Python variable of that name.
_ISOLATING_SETTINGS = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "python_enable_replacements": "false",
}


def open_database(**settings: str) -> duckdb.DuckDBPyConnection:
    """Open an empty database in memory. The keywords are further settings of DuckDB."""
    database = duckdb.connect(config={**_ISOLATING_SETTINGS, **settings})
    # In Jupyter without ipywidgets, DuckDB has no progress bar and refuses to change this setting.
    with suppress(duckdb.InvalidInputException):
        database.execute("SET enable_progress_bar = false")
    return database
