"""Read a node table from JSON. `documents.py` describes the layouts that the nodes may have."""

import json

from ..errors import BadInputError
from .array_table import ArrayTable
from .documents import dict_without_repeats, table_from_document
from .matrices import UNNAMED_MATRIX, name_for_unnamed_matrix
from .raw_table import RawTable, TableOptions

# An integer with this many digits or more is read as a float. Python refuses to parse a very long
# integer, and cannot convert one of more than about 308 digits to a float later.
_LONG_INTEGER_DIGITS = 300


def read_json_table(
    text: str, source: str, options: TableOptions, notes: list[str]
) -> RawTable | ArrayTable:
    """Return the table of nodes in a JSON text."""
    try:
        document = json.loads(text, object_pairs_hook=dict_without_repeats, parse_int=_read_integer)
        if isinstance(document, list) and document and isinstance(document[0], list):
            document = {name_for_unnamed_matrix(source, options) or UNNAMED_MATRIX: document}
        return table_from_document(document, options, notes)
    except json.JSONDecodeError as error:
        raise BadInputError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise BadInputError("the JSON is nested too deeply") from None


def _read_integer(digits: str) -> int | float:
    return int(digits) if len(digits) < _LONG_INTEGER_DIGITS else float(digits)
