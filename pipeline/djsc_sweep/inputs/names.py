"""Read the entries that are names: that of a node, and that of its service."""

import hashlib
import unicodedata

from .raw_table import Gap

# A float holds every whole number of this many bytes exactly.
_CODE_BYTES = 6


def name_text(entry: object) -> str:
    """Return an entry as a name, which is empty if the entry has no value."""
    if isinstance(entry, Gap):
        return ""
    if isinstance(entry, float) and entry.is_integer():  # MATLAB's numbers are all floats.
        entry = int(entry)
    text = unicodedata.normalize("NFC", str(entry)).strip()
    return text.encode(errors="replace").decode()  # JSON can hold half of a surrogate pair.


def service_code(entry: object) -> float:
    """Return the number that stands for the name of a service where only numbers can be held."""
    digest = hashlib.sha256(name_text(entry).encode()).digest()
    return float(int.from_bytes(digest[:_CODE_BYTES]))
