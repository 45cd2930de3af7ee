"""Hold a node table that gives each trial its own nodes, by a `trial` column or as a matrix.

A *drop* is the set of nodes of one trial, as in system-level simulation. A table of drops can have
millions of rows. Therefore a run keeps the rows in one file of their own, the manifest stores only
a description (`Drops`), and a task carries only the rows of its own trials (`DropRows`).
"""

import hashlib
import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError
from .caps import percent_of_band
from .headers import SERVICE
from .raw_table import check_node_count
from .trial_labels import label_text
from .values import ParameterValue

# An array cannot hold a relative cap such as `25 %`, so the caps take two columns. A row has its
# cap in `max_hz` or, as a percentage of the total bandwidth, in this column. The other one is NaN.
CAP_PERCENT = "max_percent"


class SizeGroup(NamedTuple):
    """Trials that have the same number of nodes, so that they can be solved as one batch."""

    positions: np.ndarray  # The position of each trial in the range that was asked for.
    nodes: int
    columns: dict[str, Floats]  # Each has the shape (trials, nodes). All caps are in Hz.


class DropRows(NamedTuple):
    """The rows of some consecutive trials.

    Trial `first_trial + i` has the rows from `starts[i]` up to `starts[i + 1]`. So `starts` has one
    more element than there are trials.
    """

    first_trial: int
    starts: np.ndarray
    columns: dict[str, Floats]  # For each key, one value for each row.

    def covers(self, trials: range) -> bool:
        """Return whether these rows include those of all of `trials`."""
        stop_trial = self.first_trial + len(self.starts) - 1
        return self.first_trial <= trials.start and trials.stop <= stop_trial

    def narrowed(self, trials: range) -> "DropRows":
        """Return only the rows of `trials`, which these rows must cover."""
        begin = trials.start - self.first_trial
        end = trials.stop - self.first_trial
        starts = self.starts[begin : end + 1]
        columns = {key: values[starts[0] : starts[-1]] for key, values in self.columns.items()}
        return DropRows(first_trial=trials.start, starts=starts - starts[0], columns=columns)

    def grouped_by_node_count(self, trials: range, total_hz: float) -> Iterator[SizeGroup]:
        """Yield `trials` in groups by their number of nodes, with relative caps turned into Hz."""
        selected = self.narrowed(trials)
        columns = _with_caps_in_hz(selected.columns, total_hz)
        node_counts = np.diff(selected.starts)
        for nodes in np.unique(node_counts).tolist():
            positions = np.flatnonzero(node_counts == nodes)
            rows = selected.starts[positions, None] + np.arange(nodes)
            group_columns = {key: values[rows] for key, values in columns.items()}
            yield SizeGroup(positions=positions, nodes=nodes, columns=group_columns)


@dataclass
class Drops:
    """The description of a table of drops, which loads the rows when they are first needed.

    The fields are stored in manifest.json under their names. Most fields and methods match those
    of `NodeTable`, so that a system can use either kind of table.
    """

    digest: str  # Identifies the rows, and names their file.
    keys: list[str]  # The parameters for which the table has a column.
    trials: int
    most_nodes: int  # The number of nodes in the largest trial.
    nodes: int | None  # The number of nodes in every trial, or None if the trials differ.
    extremes: dict[str, list[float]]  # [least, greatest] by key, or [] if all caps are relative.
    notes: list[str]  # Warnings about what was skipped or guessed in the file.
    scalars: dict[str, ParameterValue] = field(default_factory=dict)  # As in `NodeTable`.
    # The nodes that got the default cap in some trial, because only others have a cap stated.
    default_caps: list[int] = field(default_factory=list)
    # What `digest` would be without the column `service`, or None if there is no such column.
    digest_without_service: str | None = None

    def __post_init__(self) -> None:
        # These are not fields, so that they stay out of the manifest.
        self._rows: DropRows | None = None
        self._path: Path | None = None
        self._default_caps_by_trial: dict[int, list[int]] = {}

    def __getstate__(self) -> dict[str, object]:
        """Pickle only the description, since a task carries its own rows."""
        return {**self.__dict__, "_rows": None, "_path": None, "_default_caps_by_trial": {}}

    def digest_without(self, ignored: tuple[str, ...]) -> str:
        """Return the digest of all columns. Of those in `ignored`, only `service` is left out."""
        if SERVICE in ignored and self.digest_without_service:
            return self.digest_without_service
        return self.digest

    @property
    def file_name(self) -> str:
        """Return the name of the file in which a run keeps the rows."""
        return f"drops-{self.digest}.npz"

    def stored_in(self, folder: Path) -> "Drops":
        """Record that the file with the rows is in `folder`, and return this object."""
        self._path = folder / self.file_name
        return self

    def rows_of(self, trials: range) -> DropRows:
        """Return the rows of `trials`."""
        return self._all_rows().narrowed(trials)

    def default_caps_of(self, trial: int) -> list[int]:
        """Return the nodes that got the default cap in one trial of a file that was just read."""
        return self._default_caps_by_trial.get(trial, [])

    def numeric_columns(self, total_hz: float) -> dict[str, Floats]:
        """Return the least and the greatest value of each column, for use in warnings.

        If all caps are relative, `total_hz` stands for both extremes of `max_hz`.
        """
        return {key: np.array(pair or [total_hz, total_hz]) for key, pair in self.extremes.items()}

    def file_content(self) -> bytes:
        """Return the content of the file in which a run keeps the rows."""
        rows = self._all_rows()
        buffer = io.BytesIO()
        np.savez(buffer, starts=rows.starts, allow_pickle=False, **rows.columns)
        return buffer.getvalue()

    def _all_rows(self) -> DropRows:
        """Return the rows of all trials, and load them first if they are not in memory."""
        if self._rows is None:
            assert self._path is not None
            self._rows = _load_rows(self._path)
        return self._rows


def group_by_trial(
    trial_labels: np.ndarray,
    columns: dict[str, Floats],
    scalars: dict[str, ParameterValue],
    notes: list[str],
    source: str,
    default_cap_rows: Sequence[int] = (),
) -> Drops:
    """Sort the rows of a table by trial, and return them as `Drops`.

    `trial_labels` is the file's column `trial`, `columns` are its other columns, and `source` is
    its name. Trials are numbered from 0 in rising order of their labels. Within a trial, the nodes
    keep the order of the file. `default_cap_rows` are the rows for which the file states no cap.
    """
    order = np.argsort(trial_labels, kind="stable")
    distinct_labels, first_rows = np.unique(trial_labels[order], return_index=True)
    rows = DropRows(
        first_trial=0,
        starts=np.append(first_rows, len(trial_labels)),
        columns={key: columns[key][order] for key in sorted(columns)},
    )
    node_counts = np.diff(rows.starts)
    most_nodes = int(node_counts.max())
    check_node_count(most_nodes)

    trials = len(distinct_labels)
    if not np.array_equal(distinct_labels, np.arange(trials)):
        notes.append(
            f"its trials {label_text(distinct_labels[0])} to {label_text(distinct_labels[-1])} "
            f"are numbered 0 to {trials - 1} here."
        )

    default_caps = _nodes_by_trial(np.flatnonzero(np.isin(order, default_cap_rows)), rows.starts)
    keys = [key for key in rows.columns if key != CAP_PERCENT]
    drops = Drops(
        digest=_digest(rows),
        keys=keys,
        trials=trials,
        most_nodes=most_nodes,
        nodes=most_nodes if node_counts.min() == most_nodes else None,
        extremes={key: _extremes(rows.columns[key]) for key in keys},
        notes=[f"{source}: {note}" for note in notes],
        scalars=scalars,
        default_caps=sorted({node for nodes in default_caps.values() for node in nodes}),
    )
    if SERVICE in rows.columns:
        others = {key: values for key, values in rows.columns.items() if key != SERVICE}
        drops.digest_without_service = _digest(rows._replace(columns=others))
    drops._rows = rows
    drops._default_caps_by_trial = default_caps
    return drops


def _nodes_by_trial(sorted_rows: np.ndarray, starts: np.ndarray) -> dict[int, list[int]]:
    """Return, by trial, the numbers of the nodes that are in these rows of the sorted table."""
    trials = np.searchsorted(starts, sorted_rows, side="right") - 1
    nodes_by_trial: dict[int, list[int]] = {}
    for trial, node in zip(trials.tolist(), (sorted_rows - starts[trials]).tolist(), strict=True):
        nodes_by_trial.setdefault(trial, []).append(node)
    return nodes_by_trial


def split_caps(caps: Sequence[ParameterValue]) -> dict[str, Floats]:
    """Return the two columns `max_hz` and `CAP_PERCENT` for caps of which some may be relative."""
    in_hz = [np.nan if isinstance(cap, str) else cap for cap in caps]
    in_percent = [percent_of_band(cap) if isinstance(cap, str) else np.nan for cap in caps]
    return {"max_hz": np.array(in_hz, float), CAP_PERCENT: np.array(in_percent)}


def _with_caps_in_hz(columns: dict[str, Floats], total_hz: float) -> dict[str, Floats]:
    """Return the columns with `CAP_PERCENT` merged into `max_hz`."""
    if CAP_PERCENT not in columns:
        return columns
    merged = dict(columns)
    percent = merged.pop(CAP_PERCENT)
    relative_caps_hz = np.where(percent == 100.0, total_hz, total_hz * percent / 100.0)
    merged["max_hz"] = np.where(np.isnan(percent), merged["max_hz"], relative_caps_hz)
    return merged


def _digest(rows: DropRows) -> str:
    """Return a short hash of the keys, the trials' sizes and all values, in a fixed byte order."""
    digest = hashlib.sha256(json.dumps(list(rows.columns)).encode())
    digest.update(rows.starts.astype("<i8").tobytes())
    for values in rows.columns.values():
        digest.update(values.astype("<f8").tobytes())
    return digest.hexdigest()[:12]


def _extremes(values: Floats) -> list[float]:
    """Return the least and the greatest value apart from NaN, or [] if all values are NaN."""
    numbers = values[~np.isnan(values)]
    if len(numbers) == 0:
        return []
    return [float(numbers.min()), float(numbers.max())]


def _load_rows(path: Path) -> DropRows:
    """Read the rows of all trials from a file whose content came from `Drops.file_content`."""
    try:
        with np.load(path) as archive:
            columns = dict(archive)
        starts = columns.pop("starts")
    except Exception as error:  # A damaged archive fails in many ways.
        raise BadInputError(f"cannot read {path} ({error}); launch the sweep again") from None
    return DropRows(first_trial=0, starts=starts, columns=columns)
