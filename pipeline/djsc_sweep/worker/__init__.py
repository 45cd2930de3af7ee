"""What a worker does: it solves a task's rows and encodes them as one shard."""
