"""Which rows are still to be computed, and in what portions."""
