"""A node table with a `trial` column, which gives each trial its own nodes.

It can have millions of rows. So a run keeps it in one file of its own, the manifest only describes
it, and a task carries only the rows of its trials.
"""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError
from .raw_table import check_node_count

MAX_ROWS = 20_000_000
CAP_PERCENT = "max_percent"  # Beside `max_hz`: where it is not NaN, the cap is this share.


class Slice(NamedTuple):
    first: int  # Its first trial.
    starts: np.ndarray  # Where each trial's rows start, and where the last one's end.
    columns: dict[str, Floats]

    def covers(self, trials: range) -> bool:
        return self.first <= trials.start and trials.stop < self.first + len(self.starts)

    def narrowed(self, trials: range) -> "Slice":
        starts = self.starts[trials.start - self.first : trials.stop - self.first + 1]
        columns = {key: values[starts[0] : starts[-1]] for key, values in self.columns.items()}
        return Slice(trials.start, starts - starts[0], columns)

    def by_size(self, trials: range, total_hz: float) -> Iterator[tuple[Any, int, dict[str, Any]]]:
        """For each number of nodes: the places in `trials` that have it, and their columns."""
        _, starts, columns = self.narrowed(trials)
        if (percent := columns.pop(CAP_PERCENT, None)) is not None:
            shares = np.where(percent == 100.0, total_hz, total_hz * percent / 100.0)
            columns["max_hz"] = np.where(np.isnan(percent), columns["max_hz"], shares)
        sizes = np.diff(starts)
        for size in np.unique(sizes).tolist():
            places = np.flatnonzero(sizes == size)
            rows = starts[places, None] + np.arange(size)
            yield places, size, {key: values[rows] for key, values in columns.items()}


@dataclass
class Drops:
    digest: str
    keys: list[str]
    trials: int
    most_nodes: int
    nodes: int | None  # None if the trials differ in it.
    extremes: dict[str, list[float]]  # Each key's least and greatest value.
    notes: list[str]
    scalars: dict[str, Any] = field(default_factory=dict)
    default_caps: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._source: Slice | Path | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_source": None}

    def digest_without(self, ignored: tuple[str, ...]) -> str:
        return self.digest

    @property
    def file_name(self) -> str:
        return f"drops-{self.digest}.npz"

    def stored_in(self, folder: Path) -> "Drops":
        self._source = folder / self.file_name
        return self

    def _whole(self) -> Slice:
        if isinstance(path := self._source, Path):
            try:
                with np.load(path) as stored:
                    arrays = dict(stored)
                self._source = Slice(0, arrays.pop("starts"), arrays)
            except Exception as error:  # A damaged archive fails in many ways.
                raise BadInputError(
                    f"cannot read {path} ({error}); launch the sweep again"
                ) from None
        assert isinstance(self._source, Slice)
        return self._source

    def slice(self, trials: range) -> Slice:
        return self._whole().narrowed(trials)

    def numbers(self, total_hz: float) -> dict[str, Floats]:
        """For warnings: the extremes of each column."""
        return {key: np.array(pair or [total_hz] * 2) for key, pair in self.extremes.items()}

    def encoded(self) -> bytes:
        whole, sink = self._whole(), io.BytesIO()
        np.savez(sink, starts=whole.starts, allow_pickle=False, **whole.columns)
        return sink.getvalue()


def group_by_trial(
    labels: Floats,
    columns: dict[str, Floats],
    scalars: dict[str, Any],
    notes: list[str],
    source: str,
) -> Drops:
    """Trials are counted from 0 in rising order of their label. Nodes keep the file's order."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    starts = np.append(starts, len(labels))
    columns = {key: columns[key][order] for key in sorted(columns)}
    sizes = np.diff(starts)
    check_node_count(int(sizes.max()))
    if not np.array_equal(distinct, np.arange(len(distinct))):
        notes.append(
            f"its trials {distinct[0]:g} to {distinct[-1]:g} are numbered 0 to "
            f"{len(distinct) - 1} here."
        )
    digest = hashlib.sha256(json.dumps(list(columns)).encode() + starts.astype("<i8").tobytes())
    for values in columns.values():
        digest.update(values.astype("<f8").tobytes())
    known = {key: v[~np.isnan(v)] for key, v in columns.items() if key != CAP_PERCENT}
    drops = Drops(
        digest.hexdigest()[:12],
        list(known),
        len(distinct),
        int(sizes.max()),
        int(sizes[0]) if np.ptp(sizes) == 0 else None,
        {key: [float(v.min()), float(v.max())] if len(v) else [] for key, v in known.items()},
        [f"{source}: {note}" for note in notes],
        scalars,
    )
    drops._source = Slice(0, starts, columns)
    return drops


def split_caps(caps: list[Any]) -> dict[str, Floats]:
    """The columns for caps among which are `none` and `25 %`."""
    percent = [
        float(c.removesuffix("%").replace("none", "100")) if isinstance(c, str) else np.nan
        for c in caps
    ]
    hz = [np.nan if isinstance(cap, str) else cap for cap in caps]
    return {"max_hz": np.array(hz, float), CAP_PERCENT: np.array(percent)}
