"""Finds out why a private Ray did not start, and keeps its logs for the user.

Ray's own error often names the wrong cause. If the *raylet*, which is the process that manages a
machine's workers, gives up, the error blames the GCS. The true cause is then only in a log.
"""

import contextlib
import re
import shutil
import tempfile
import traceback
from pathlib import Path

from ..errors import RunError

# How much of an error message of Ray is quoted.
MAX_QUOTED_CHARACTERS = 300

# A session's folder is named after its date. The pattern leaves out the link `session_latest`.
_LOG_FOLDERS = "**/session_2*/logs"
# Ray's C++ processes begin a line with the time and a letter for the level. C stands for fatal.
_FATAL_LINE = re.compile(r"^\[[^]]* C [^]]*\] (?:\(\w+\) )?\S+: +(?P<message>.*)", re.MULTILINE)
# An agent is a helper process of the raylet. It writes its port into a file once it has started.
_LATE_AGENT = re.compile(r"Timed out waiting for file .*_port_")


class StartFailure:
    """One attempt to start a private Ray that has failed.

    Attributes:
        reason: The cause, as a phrase for the user.
        has_timed_out: Whether Ray was only too slow, so that a second attempt may succeed.
    """

    def __init__(self, error: Exception, ray_directory: str) -> None:
        """Examine the error of `ray.init`, and the logs of the Ray in `ray_directory`."""
        self._error = error
        self._log_folders = list(Path(ray_directory).glob(_LOG_FOLDERS))
        cause = self._raylet_message() or str(error).strip() or type(error).__name__
        self.has_timed_out = "timed out" in cause.lower()
        if _LATE_AGENT.search(cause):
            self.reason = "one of its agents took too long to start, as happens on a busy machine"
        else:
            self.reason = cause.splitlines()[0][:MAX_QUOTED_CHARACTERS]

    def as_run_error(self) -> RunError:
        """Copy the logs to a folder that is not cleaned up, and return an error that names it."""
        kept_folder = tempfile.mkdtemp(prefix="djsc-ray-logs-")
        traceback_text = "".join(traceback.format_exception(self._error))
        Path(kept_folder, "error.txt").write_text(traceback_text, "utf-8")
        for folder in self._log_folders:
            with contextlib.suppress(OSError):
                shutil.copytree(folder, kept_folder, dirs_exist_ok=True)
        return RunError(
            f"Ray did not start ({self.reason}). Its logs are in {kept_folder}. "
            "--workers 0 runs without it."
        )

    def _raylet_message(self) -> str | None:
        """Return the message with which the raylet has ended, or None if it has left none."""
        for folder in self._log_folders:
            with contextlib.suppress(OSError):
                text = (folder / "raylet.err").read_text("utf-8", errors="replace")
                fatal_line = _FATAL_LINE.search(text)
                if fatal_line:
                    # Before these words stands a request to report a bug, whatever the cause is.
                    return fatal_line["message"].rpartition("Check failed: ")[2]
        return None
