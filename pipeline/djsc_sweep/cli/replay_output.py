"""Print the outcome of `replay`, which solves the instance of a stored row again."""

import json

from ..replaying import Replay
from ..spec.method import Method
from .terminal import print_table, say

# The columns whose stored and new values are printed side by side, if there is a new value.
SHOWN_COLUMNS = (
    "status",
    "objective",
    "efficiency",
    "fairness",
    "upper_bound",
    "unspent_hz",
    "nodes_below_floor",
    "repaired_hz",
    "repaired_w",
    "runtime_s",
    "extras",
    "error",
)


def print_replay(replay: Replay, method: Method) -> None:
    """Print the row's settings, its stored and new values, and whether they match.

    A frontier has a row for each of its points. Only the first is printed, but all are compared.
    """
    stored_row = replay.stored[0] if replay.stored else {}
    new_row = replay.recomputed[0]

    settings = {"nodes": new_row["nodes"], "trial": new_row["trial"], **method.identity}
    say(", ".join(f"{key} = {value}" for key, value in settings.items()))
    say()
    lines = [
        [column, str(stored_row.get(column)), str(new_row[column])]
        for column in SHOWN_COLUMNS
        if new_row.get(column) is not None
    ]
    print_table(["", "Stored", "Now"], lines, text_columns=3)
    say()

    differences = replay.differences()
    if differences:
        say(f"It differs in {', '.join(differences)}.")
    elif stored_row:
        say("It matches the stored row.")
    else:
        say("The run does not hold this row yet.")


def print_replay_json(replay: Replay, method: Method) -> None:
    """Print the new row as a JSON object, or the points of a frontier as a list of objects."""
    document = replay.recomputed if method.is_frontier else replay.recomputed[0]
    print(json.dumps(document))
