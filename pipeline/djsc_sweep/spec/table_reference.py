"""Reads the value of the key `node_table`, which says where a node table is and how to read it.

The value is either a file name, or a TOML table such as `{ file = "a.xlsx", sheet = "Sites" }`.
"""

import dataclasses
from typing import NamedTuple

from ..errors import BadInputError, did_you_mean
from ..inputs.raw_table import TableOptions

_KEYS = ("file", "sheet", "encoding", "columns", "transpose")


class TableReference(NamedTuple):
    """The file of a node table as the spec names it, and the options for reading that file."""

    file: str
    options: TableOptions

    @property
    def label(self) -> str:
        """Return the table's name in the column `node_table`, such as `a.xlsx[Sites]`."""
        if self.options.sheet is None:
            return self.file
        return f"{self.file}[{self.options.sheet}]"


def table_reference(written: object) -> TableReference:
    """Check the value that a spec has for `node_table`, and return it as a reference."""
    fields = dict(written) if isinstance(written, dict) else {"file": written}
    for key in fields:
        if key not in _KEYS:
            raise BadInputError(f"unknown key {key!r}; {did_you_mean(key, _KEYS)}")

    options = layout_options(fields.pop("columns", {}), fields.pop("transpose", False))
    text_fields = {key: value for key, value in fields.items() if isinstance(value, str)}
    if "file" not in fields or len(text_fields) < len(fields):
        raise BadInputError(
            f'must be a file name, or a table such as {{ file = "a.xlsx", sheet = "A" }}, '
            f"not {written!r}"
        )
    options = dataclasses.replace(
        options, sheet=text_fields.get("sheet"), encoding=text_fields.get("encoding")
    )
    return TableReference(file=text_fields["file"], options=options)


def layout_options(columns: object, transpose: object) -> TableOptions:
    """Check the values of `columns` and `transpose`, and return them as options."""
    if not isinstance(columns, dict) or not all(isinstance(key, str) for key in columns.values()):
        raise BadInputError(
            'columns must map headers to keys, as in { "Range (km)" = "comm_range" }'
        )
    if not isinstance(transpose, bool):
        raise BadInputError(f"transpose must be true or false, not {transpose!r}")
    mapping = {str(header): key for header, key in columns.items()}
    return TableOptions(columns=mapping, transpose=transpose)
