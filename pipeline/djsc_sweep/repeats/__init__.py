"""This package judges a user's function by its answers, by solving a few stored rows again.

Watching the files that a function opens cannot see everything that its answers depend on. Its
answers themselves show any change that matters to them, whatever the cause.

- `checks` has the two checks of a launch: one before it extends a run, and one at its end.
- `sampling` chooses the stored rows.
- `comparing` solves a row again, and compares the answers.

`store/repeatability.py` keeps what was found, and `report/repeatability.py` puts it into words.
"""
