"""A DuckDB connection that stays offline and quiet."""

from contextlib import suppress

import duckdb

_SEALED = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "python_enable_replacements": "false",
}


def open_database(**settings: str) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(config={**_SEALED, **settings})
    # In Jupyter without ipywidgets there is no bar, and this setting cannot be touched.
    with suppress(duckdb.InvalidInputException):
        database.execute("SET enable_progress_bar = false")
    return database
