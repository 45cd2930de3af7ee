"""Read what people write: text, numbers, units and node tables.

`units.read_quantity` reads one value such as `10 MHz`, and `node_table.parse_node_table` reads a
file with a row for each node. A node table passes through these steps:

1. The file becomes a `RawTable` of headers and entries (`raw_table.py`). `formats.py` chooses the
   reader. Text (`delimited_text.py`) and XLSX (`workbook.py`) go through `sheets.py`. JSON
   (`json_file.py`) and Parquet (`parquet.py`) go through `documents.py`. So do MATLAB
   (`matlab.py`), NumPy (`numpy_file.py`) and HDF5 (`hdf5.py`), after `variables.py` has chosen
   what to load.
2. Each column gets a key and a unit (`columns.py`, with `headers.py`, `header_hints.py` and
   `stored_units.py`).
3. Each entry becomes a value (`entries.py`, with `values.py`, `caps.py` and `numerals.py`).
4. A row such as a total is refused (`summary_rows.py`).
5. The result is a `NodeTable`, or `Drops` if each trial has its own nodes (`drops.py`).

A matrix of trials × nodes (`matrices.py`, `wide_table.py`) and a very long table have too many
entries for step 3. They become an `ArrayTable`, which is read a column at a time
(`array_table.py`).

What cannot be read raises `BadInputError`. What is skipped or guessed is appended to `notes`, a
list that the steps pass along, and that the user later sees as warnings.
"""
