"""A run's copies of the files of its users' code, each named after its digest."""

import hashlib
import logging
from pathlib import Path

from ..errors import listed
from ..files import write_whole
from ..usercode.code import MAX_SHIPPED_BYTES, UserCode


class CodeStore:
    def __init__(self, directory: Path) -> None:
        self._folder = directory.absolute() / "inputs" / "code"

    def fetch(self, digest: str) -> bytes | None:
        path = self._folder / Path(digest).name
        return path.read_bytes() if path.is_file() else None

    def _put(self, content: bytes) -> None:
        path = self._folder / hashlib.sha256(content).hexdigest()
        if not path.exists():
            self._folder.mkdir(parents=True, exist_ok=True)
            write_whole(path, content)

    def keep(self, name: str, code: UserCode, blobs: dict[str, bytes]) -> None:
        """The files that it reads come first, then those that it may read, up to the limit."""
        room, left = MAX_SHIPPED_BYTES, []
        if code.pickled in blobs:
            self._put(blobs[code.pickled])
        for file, digest in (
            code.files | {k: v for k, v in code.luggage.items() if k not in code.files}
        ).items():
            path, kept = Path(code.folder, file), self._folder / digest
            size = (
                kept.stat().st_size
                if kept.exists()
                else path.stat().st_size
                if path.is_file()
                else None
            )
            if size is not None and size > room and file in code.files:
                left.append(file)
            elif size is not None and size <= room:
                room -= size
                if not kept.exists():
                    self._put(path.read_bytes())
        if left:
            logging.getLogger("djsc_sweep").warning(
                f"{name}: past the limit of {MAX_SHIPPED_BYTES >> 20} MiB, {listed(left)} will be "
                "neither kept with the run nor shipped. Other machines need it at the same path."
            )
