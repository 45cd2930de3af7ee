"""This package reads and writes a run directory. docs/runs.md describes the format.

A run keeps its rows in Parquet files that are called shards. One launch at a time writes to a run,
and any number of programs may read the run meanwhile.

What is stored:
    schema, shard         The columns of the tables, and the format of one shard.
    ledger                The name and checksum of every shard.
    manifest              The spec and the launches. `manifest_inputs` adds the spec's inputs.
    repeatability         Whether users' functions repeat their answers. The manifest holds it.
    code_store            Copies of the files of users' functions.
Writing:
    lock, lock_file       The run lock, which keeps a second launch out.
    writer                Commits shards, and repairs a damaged run.
    staging               Lets a worker put its shard into the directory for the driver to commit.
Reading:
    inventory             Which rows exist, and which shards are damaged.
    reading, node_rows    The stored tables, and the table `nodes` that is derived from them.
    backfill              Fills in the columns that old rows lack.
    database              Opens DuckDB.
"""
