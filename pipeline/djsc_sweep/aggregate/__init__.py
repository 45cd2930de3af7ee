"""SQL over the shards: the summaries, and users' own queries."""
