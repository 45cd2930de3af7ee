"""Read what people write: text, numbers, units and node tables.

`units.read_quantity` reads one value such as `10 MHz`, and `node_table.parse_node_table` reads a
file with a row for each node. A node table passes through these steps:

1. The file becomes a `RawTable` of headers and entries (`raw_table.py`). Text (`delimited_text.py`)
   and XLSX (`workbook.py`) go through `sheets.py`. JSON (`json_file.py`), MATLAB (`matlab.py`) and
   Parquet (`parquet.py`) go through `documents.py`.
2. Each column gets a key and a unit (`columns.py`, with `headers.py` and `header_hints.py`).
3. Each entry becomes a value (`entries.py`, with `values.py`, `caps.py` and `numerals.py`).
4. A row such as a total is refused (`summary_rows.py`).
5. The result is a `NodeTable`, or `Drops` if each trial has its own nodes (`drops.py`).

What cannot be read raises `BadInputError`. What is skipped or guessed is appended to `notes`, a
list that the steps pass along, and that the user later sees as warnings.
"""
