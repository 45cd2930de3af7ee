"""The branch and bound behind `exact`. docs/algorithms.md proves its bound. Nothing is public."""
