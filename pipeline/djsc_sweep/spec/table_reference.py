"""How a spec names a node table: by its file, or by a table that also says how to read it."""

from typing import Any, NamedTuple

from ..errors import BadInputError, suggestion
from ..inputs.raw_table import TableOptions

_KEYS = ("file", "sheet", "encoding", "columns")


class TableReference(NamedTuple):
    file: str
    options: TableOptions

    @property
    def label(self) -> str:
        """Its value in the column `node_table`."""
        return self.file if self.options.sheet is None else f"{self.file}[{self.options.sheet}]"


def table_reference(written: Any) -> TableReference:
    given = dict(written) if isinstance(written, dict) else {"file": written}
    if unknown := [key for key in given if key not in _KEYS]:
        raise BadInputError(f"unknown key {unknown[0]!r}; {suggestion(unknown[0], _KEYS)}")
    columns = given.pop("columns", {})
    if "file" not in given or not all(isinstance(value, str) for value in given.values()):
        raise BadInputError(
            f'must be a file name, or a table such as {{ file = "a.xlsx", sheet = "A" }}, '
            f"not {written!r}"
        )
    if not isinstance(columns, dict) or not all(isinstance(to, str) for to in columns.values()):
        raise BadInputError(
            'columns must map headers to keys, as in { "Range (km)" = "comm_range" }'
        )
    return TableReference(given.pop("file"), TableOptions(columns, **given))
