"""List the variables of a MATLAB file of the versions 5 to 7, and load one at a time.

After a header, such a file has one *element* for each variable, which may be compressed. The first
bytes of an element give the variable's name, class and shape. `scipy.io.whosmat` reads these too,
but it fails on a table, a string or a date, and does not tell the fields of a struct.

Tables, strings and dates are *objects*. Their data is in one more element, the *subsystem*.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import scipy.io

from ..errors import BadInputError
from .matlab_objects import load_with_objects
from .raw_table import MAX_DROPS_BYTES

# The header ends with the position of the subsystem, the version and the byte order.
_HEADER_BYTES = 128
_SUBSYSTEM_POSITION = slice(116, 124)

# An element, and each of its parts, begins with a tag that gives its type and its length.
_TAG_BYTES = 8
_COMPRESSED = 15

# So much of an element is enough to hold its description, even with a thousand fields.
_DESCRIPTION_BYTES = 65536

# The classes by their codes. A sparse matrix (5) holds doubles, and 6 to 15 are kinds of numbers.
_CLASS_NAMES = {1: "cell", 2: "struct", 4: "char", **dict.fromkeys(range(5, 16), "double")}
_OBJECT_CODE = 17
_LOGICAL_FLAG = 0x200


class StoredVariable(NamedTuple):
    """What the start of its element tells about a variable."""

    name: str
    matlab_class: str  # Any class of numbers is given as "double".
    shape: tuple[int, ...]  # It is () for text and for an object.
    fields: tuple[str, ...]
    element: memoryview
    unpacked_bytes: int


class Version7File:
    """The variables of a file. A damaged file raises errors of many kinds."""

    def __init__(self, content: bytes) -> None:
        self._header = content[:_HEADER_BYTES]
        self._byte_order = "<" if self._header.endswith(b"IM") else ">"
        described = [self._describe(element) for element in self._elements(memoryview(content))]
        self.variables = [variable for variable in described if variable.name]
        self._subsystem = next((variable for variable in described if not variable.name), None)

    def load(self, variable: StoredVariable) -> object:
        """Return the value of a variable, by loading a file that holds nothing else."""
        _check_size(variable)
        if self._subsystem is None or variable.matlab_class in ("double", "logical", "char"):
            return scipy.io.loadmat(io.BytesIO(self._header + variable.element))[variable.name]

        _check_size(self._subsystem)
        header = bytearray(self._header)
        position = _HEADER_BYTES + len(variable.element)
        header[_SUBSYSTEM_POSITION] = struct.pack(f"{self._byte_order}Q", position)
        content = b"".join([header, variable.element, self._subsystem.element])
        return load_with_objects(content, variable.name)

    def _elements(self, content: memoryview) -> Iterator[memoryview]:
        """Yield each element of the file, with its tag."""
        start = _HEADER_BYTES
        while start < len(content):
            _, length = self._integers(content[start : start + _TAG_BYTES])
            stop = start + _TAG_BYTES + length
            if stop > len(content):
                raise ValueError("it has been cut short")
            yield content[start:stop]
            start = stop

    def _describe(self, element: memoryview) -> StoredVariable:
        """Read the description at the start of an element."""
        opening = bytes(element[:_DESCRIPTION_BYTES])
        if self._integers(opening[:_TAG_BYTES])[0] == _COMPRESSED:
            opening = zlib.decompressobj().decompress(opening[_TAG_BYTES:], _DESCRIPTION_BYTES)
        _, unpacked_bytes = self._integers(opening[:_TAG_BYTES])

        parts = self._parts(opening[_TAG_BYTES:])
        flags = self._integers(next(parts))[0]
        code = flags & 0xFF
        if code == _OBJECT_CODE:
            name, _, class_name = (next(parts).decode("latin-1") for _ in range(3))
            return StoredVariable(name, class_name, (), (), element, unpacked_bytes)

        shape = self._integers(next(parts))
        name = next(parts).decode("latin-1")
        matlab_class = "logical" if flags & _LOGICAL_FLAG else _CLASS_NAMES.get(code, "other")
        fields: tuple[str, ...] = ()
        if matlab_class == "struct" and 0 not in shape:
            (width,) = self._integers(next(parts))
            names = next(parts).decode("latin-1")
            starts = range(0, len(names), width or 1)
            fields = tuple(names[start : start + width].partition("\0")[0] for start in starts)
        if matlab_class == "char":
            shape = ()
        return StoredVariable(name, matlab_class, shape, fields, element, unpacked_bytes)

    def _parts(self, data: bytes) -> Iterator[bytes]:
        """Yield the data of each part of an element."""
        start = 0
        while True:
            first, length = self._integers(data[start : start + _TAG_BYTES])
            short_length = first >> 16  # Up to four bytes are stored inside the tag.
            if short_length:
                yield data[start + 4 : start + 4 + short_length]
                start += _TAG_BYTES
            else:
                start += _TAG_BYTES
                yield data[start : start + length]
                start += length + -length % _TAG_BYTES

    def _integers(self, data: bytes | memoryview) -> tuple[int, ...]:
        """Return the 32-bit integers in `data`."""
        return struct.unpack(f"{self._byte_order}{len(data) // 4}I", data)


def _check_size(variable: StoredVariable) -> None:
    """Raise `BadInputError` if a variable is too large to load."""
    limit = MAX_DROPS_BYTES // 4
    if variable.unpacked_bytes > limit:
        name = variable.name or "the data of its tables"
        raise BadInputError(f"{name} unpacks past the limit of {limit >> 30} GiB")
