"""This package finds, identifies and runs the solvers and utilities that users write themselves.

Each such function runs from its real files, in a process that it shares with no other function.
Its imports therefore work as in plain Python, and a crash or an endless loop costs only one row.

These modules describe a function before any row is computed:

- `code` defines `UserCode`, the record that a run keeps of a function.
- `finding` makes that record from a name such as `my_file.py:allocate`, and `objects` makes it
  from a function object, as a notebook passes one.
- `inspecting` loads the function once and completes the record, with the help of `file_search`.

These modules help `objects`:

- `pickling` carries a function object to its process, and `fingerprints` identifies it.
- `module_changes` finds what the notebook has changed in the user's modules. `reach` lists the
  variables to compare, and `fresh_process` imports the modules again to compare them with.
- `caches` and `cache_changes` do the same for the results that a `functools.cache` remembers.
- `process_values` knows the values that each process makes anew, and `stale_code` finds modules
  whose files have changed since their import.

These modules call a function. They run in the parent, which is the driver or a Ray worker:

- `process` sends the rows to the function and collects the answers.
- `child_process` starts, watches and ends the process.
- `placing` chooses between the function's real files and a copy of them.

These modules run in the child, which is the function's own process:

- `serving` is the main program. `loading` imports the function, and `calling` calls it for a row.
- `keywords` reads its signature, and `generators` seeds its random numbers for each row.
- `bytecode_cache` and `numba_internals` keep old versions of its code out of the process.
- `answers` checks what the function returns, and `tracing` notes the files that it opens.

Both sides use `messages`, which defines what they send to each other, and `libraries`, which tells
the user's files from installed ones.
"""
