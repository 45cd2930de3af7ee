"""Read matrices of trials × nodes, with the vectors and the single values that stand beside them.

Each row of a matrix is a trial and each column is a node, unless the user asks to transpose it. A
file does not show which way round is meant, so a note always says how the matrix was taken.
"""

import math
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ..errors import BadInputError, join_with_and, plural
from .array_table import ArrayColumn, ArrayTable
from .column_keys import is_node_parameter, node_key
from .columns import SAMPLE_ROWS, read_headings
from .headers import NAME, TRIAL, Heading
from .raw_table import MAX_DROPS_ROWS, RawTable, TableOptions, check_node_count, is_same_header
from .stored_units import unit_in_file_name, with_unit_attached

# What a message calls a matrix that has no name in its file.
UNNAMED_MATRIX = "matrix"

HOW_TO_TRANSPOSE = "--transpose, or transpose = true in a spec's node_table"


class MatrixShape(NamedTuple):
    """The size of a table of drops in which all trials have equally many nodes."""

    trials: int
    nodes: int

    def __str__(self) -> str:
        trials = f"{self.trials:,} {plural('trial', self.trials)}"
        return f"{trials} of {self.nodes:,} {plural('node', self.nodes)}"


def shape_text(shape: tuple[int, ...]) -> str:
    """Return a shape as in `30,000 × 10`."""
    return " × ".join(f"{length:,}" for length in shape)


def matrix_shape(name: str, shape: tuple[int, ...], options: TableOptions) -> MatrixShape:
    """Return the trials and nodes of an array, or raise if it cannot be a matrix of them.

    Only the shape is needed, so an array can be refused before it is loaded.
    """
    described = f"{name} is {shape_text(shape)}"
    if len(shape) > 2:
        raise BadInputError(
            f"{described}, but a matrix of trials × nodes has two dimensions. Reduce any others, "
            "such as antennas or subcarriers, to one value for each trial and node"
        )
    if 0 in shape:
        raise BadInputError(f"{described}, so there are no nodes")
    if math.prod(shape) > MAX_DROPS_ROWS:
        raise BadInputError(f"{described}, which is past the limit of {MAX_DROPS_ROWS:,} values")
    taken = MatrixShape(*(shape[::-1] if options.transpose else shape))
    try:
        check_node_count(taken.nodes)
    except BadInputError:
        raise BadInputError(
            f"{described} and is read as {taken}, which is past the limit on nodes. "
            f"{_other_way_round(options)}"
        ) from None
    return taken


def orientation_note(subject: str, shape: MatrixShape, options: TableOptions) -> str:
    """Return the note that says which way round the matrices were taken."""
    row, column = ("node", "trial") if options.transpose else ("trial", "node")
    note = f"reading {subject} as {shape}: each row is a {row}, and each column a {column}."
    return note if options.transpose else f"{note} {_other_way_round(options)}."


def name_for_unnamed_matrix(source: str, options: TableOptions) -> str | None:
    """Return the name of the only array in a file, or None if the user maps its columns by number.

    The array answers to whichever single name the user maps. Otherwise it has the file's name.
    A unit in the file's name is kept in either case.
    """
    if options.maps_by_number:
        return None
    file_name = PurePath(source).stem
    if len(options.columns) != 1:
        return file_name
    (name,) = options.columns
    if is_same_header(name, file_name):
        return name
    unit = unit_in_file_name(file_name, node_key(name, options) or "")
    return with_unit_attached(name, unit, file_name)


def unknown_matrices_error(shapes: Mapping[str, tuple[int, ...]]) -> BadInputError:
    """Return the error for a file that has matrices, none of which has the name of a key."""
    described = join_with_and(f"{name!r} ({shape_text(shape)})" for name, shape in shapes.items())
    return BadInputError(
        f"it holds {described}, but nothing that has the name of a key. "
        + matrix_mapping_advice(next(iter(shapes)))
    )


def matrix_mapping_advice(name: str) -> str:
    """Return advice on how to say which key a matrix holds."""
    return (
        "To read a matrix of trials × nodes, map it to its key. For example:\n"
        f'  on the command line  --column "{name}=comm_channel"\n'
        f'  in a spec            node_table = {{ file = "…", columns = {{ "{name}" = '
        '"comm_channel" } }'
    )


def table_from_matrices(
    arrays: Mapping[str, np.ndarray], options: TableOptions, notes: list[str]
) -> ArrayTable:
    """Return the table for named arrays of any dimension, of which some are matrices of keys."""
    shapes = {
        name: matrix_shape(name, array.shape, options)
        for name, array in arrays.items()
        if array.ndim > 1 and is_node_parameter(name, options)
    }
    largest = max(shapes, key=lambda name: math.prod(shapes[name]))
    shape = shapes[largest]

    fitted = {}
    for name, array in arrays.items():
        key = node_key(name, options)
        matrix = _fitted(array.T if options.transpose else array, shape, key)
        if matrix is None and key is not None:
            size = f"is {shape_text(array.shape)}" if array.ndim > 1 else f"has {array.size} values"
            raise BadInputError(
                f"{largest} is {shape_text(arrays[largest].shape)} and is read as {shape}, but "
                f"{name} {size}. Beside a matrix, a key has a matrix of the same shape, a value "
                f"for each node, or a single value. {_other_way_round(options)}"
            )
        fitted[name] = np.full((1, 1), "", object) if matrix is None else matrix

    full_matrices = [name for name in shapes if shapes[name] == shape]
    notes.append(orientation_note(join_with_and(full_matrices), shape, options))
    sample = _sample_of(fitted, shape)
    headings = read_matrix_headings(sample, options, notes)

    def locate(header: str, row: int) -> str:
        return f"trial {row // shape.nodes}, node {row % shape.nodes} (counted from 0)"

    return matrix_table(sample, headings, list(fitted.values()), shape, locate, notes)


def read_matrix_headings(
    sample: RawTable, options: TableOptions, notes: list[str]
) -> list[Heading]:
    """Return the headings as `read_headings` does, for a table whose trials need no labels."""
    # A blank column `trial` is lent to the table, which otherwise looks like one large network.
    sample.headers.append(TRIAL)
    for row in sample.rows:
        row.append("")
    *headings, _ = read_headings(sample, options, notes)
    sample.headers.pop()
    for row in sample.rows:
        row.pop()
    return headings


def matrix_table(
    sample: RawTable,
    headings: list[Heading],
    matrices: list[np.ndarray],
    shape: MatrixShape,
    locate: Callable[[str, int], str],
    notes: list[str],
) -> ArrayTable:
    """Return the table that has a matrix for each column of `sample`.

    Each matrix can be broadcast to `shape`. Without labels, the trials are numbered from 0.
    """
    columns = [
        _flattened(header, heading, matrix, shape)
        for header, heading, matrix in zip(sample.headers, headings, matrices, strict=True)
        # A single `trial` is no label, but a count or the variable of a loop.
        if heading.holds_numbers and not (heading.key == TRIAL and matrix.size < shape.trials)
    ]
    if all(column.heading.key != TRIAL for column in columns):
        numbers = np.arange(shape.trials).reshape(-1, 1)
        columns.append(_flattened(TRIAL, Heading(TRIAL, ""), numbers, shape))
    if any(heading.key == NAME for heading in headings):
        notes.append("the nodes of a matrix are numbered from 0, so their names are not used.")
    return ArrayTable(columns, sample, locate, trials=shape.trials)


def _other_way_round(options: TableOptions) -> str:
    """Return advice for the case that a matrix was taken the wrong way round."""
    if options.transpose:
        return "If each row is a trial, do not transpose it"
    return f"If each row is a node, transpose the matrix, or use {HOW_TO_TRANSPOSE}"


def _fitted(array: np.ndarray, shape: MatrixShape, key: str | None) -> np.ndarray | None:
    """Return the array in a form that can be broadcast to `shape`, or None if it does not fit."""
    if array.size == 1:
        return array.reshape(1, 1)
    is_vector = array.size in array.shape
    if key == TRIAL and is_vector:
        return array.reshape(-1, 1) if array.size == shape.trials else None
    if array.shape in (shape, (shape.trials, 1)):
        return array
    if is_vector and array.size == shape.nodes:
        return array.reshape(1, -1)
    return None


def _sample_of(matrices: Mapping[str, np.ndarray], shape: MatrixShape) -> RawTable:
    """Return the first rows of the table, from which the meaning of its columns is decided."""
    columns = [
        np.broadcast_to(matrix, shape).flat[:SAMPLE_ROWS].tolist() for matrix in matrices.values()
    ]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return RawTable(list(matrices), rows, row_numbers=list(range(len(rows))), is_sheet=False)


def _flattened(
    header: str, heading: Heading, matrix: np.ndarray, shape: MatrixShape
) -> ArrayColumn:
    """Return a matrix as a column that has a row for each node of each trial."""
    if matrix.shape == shape:
        return ArrayColumn(header, heading, matrix.ravel())
    indices = np.arange(matrix.size).reshape(matrix.shape)
    return ArrayColumn(header, heading, matrix.ravel(), np.broadcast_to(indices, shape).ravel())
