"""This package computes the rows of a task and encodes them as one shard.

The same code runs in the driver's process and on a Ray worker. Each module below calls the next:

- `remote` runs a task on a Ray worker, and sends the driver reports while the task runs.
- `task` works through the chunks of a task until its time is up.
- `solving` draws the instances of a chunk, and sets aside those that are not valid.
- `batch_solver` solves the valid instances with each method, and computes the reference values.
- `user_rows` calls a user's solver or utility, and `fan_out` spreads one heavy instance over Ray.
- `repair` judges the allocations of a user's solver, and repairs their rounding errors.

The results travel back as `solved_rows.SolvedRows`, which `rows` turns into an Arrow table.
`activity` holds a description of the current step, for whoever waits for the task.
"""
