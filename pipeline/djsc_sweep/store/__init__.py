"""The run directory. docs/runs.md describes the format."""
