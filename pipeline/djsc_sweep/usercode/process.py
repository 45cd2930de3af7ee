"""This module calls each function of a user in a process that no other function shares.

A function that hangs can then be stopped, and a function that crashes costs only its own row.
`UserProcess` does this for one function, and `UserProcesses` holds one of those for each function
of a launch.
"""

import functools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from ..errors import BadInputError
from .child_process import ChildProcess
from .code import SOLVER_POSITIONAL_COUNT, UTILITY_POSITIONAL_COUNT, UserCode
from .messages import Answer, Failure, Loaded, LoadRequest, RowReply, RowsRequest, timeout_failure
from .placing import CodeLocation, Fetch


class UserProcess:
    """Calls one function of a user in a child process.

    The child is started when it is first needed, and again after each crash or timeout.

    Attributes:
        files_read: The digest of each input file that the function has read, by its path relative
            to the function's folder.
        files_written: The files that counted as inputs until the function wrote them.
    """

    def __init__(
        self, code: UserCode, is_utility: bool, fetch: Fetch, log: IO[bytes] | None
    ) -> None:
        """Prepare to call the function, but start nothing yet.

        Args:
            code: The function.
            is_utility: Whether the function is a utility, and not a solver.
            fetch: The source of the function's pickle, and of its files if a copy is needed.
            log: The file for the function's output. With None, the function shares our terminal,
                so that `breakpoint()` works.
        """
        self._code = code
        self._is_utility = is_utility
        self._fetch = fetch
        self._log = log
        self._location = CodeLocation(code, fetch)
        # While Ray starts, our environment names another home. A restarted child must not see it.
        self._environment = dict(os.environ)
        self._child: ChildProcess | None = None
        self.files_read: dict[str, str] = {}
        self.files_written: set[str] = set()

    @property
    def name(self) -> str:
        """Return the function's name for messages, such as `my_file.py:allocate`."""
        if not self._code.module:
            return self._code.function
        return f"{self._code.module}:{self._code.function}"

    def start(self, while_waiting: Callable[[], None]) -> Loaded | Failure:
        """Start a child process and load the function in it, with no time limit.

        `while_waiting` is called several times a second, and may raise to stop the wait.
        """
        self._location.copy_if_needed()
        request = self._load_request()
        self._child = ChildProcess(self._code.cpus, self._log, self._environment)
        reply = self._child.exchange(request, timeout_s=None, while_waiting=while_waiting)
        if isinstance(reply, Failure):
            self._child.kill()
            return reply._replace(message=f"cannot load {self.name}: {reply.message}")
        assert isinstance(reply, Loaded)
        self._note_files_read(reply.files_read)
        return reply

    def send_output_to(self, log: IO[bytes]) -> None:
        """Send the function's output to `log` from here on, without loading the function again."""
        self._log = log
        if self._child is not None:
            self._child.send_output_to(log)

    def _load_request(self) -> LoadRequest:
        """Return the message that tells a new child where to find the function."""
        code = self._code
        pickled = self._fetch(code.pickled) if code.pickled else None
        cwd = self._location.absolute_path(code.cwd)
        if not Path(cwd).is_dir():
            cwd = os.getcwd()
        return LoadRequest(
            module=code.module,
            function=code.function,
            pickled=pickled or b"",
            import_paths=self._import_paths(),
            cwd=cwd,
            known_inputs=[self._location.absolute_path(path) for path in code.files],
            positional_count=(
                UTILITY_POSITIONAL_COUNT if self._is_utility else SOLVER_POSITIONAL_COUNT
            ),
        )

    def _import_paths(self) -> list[str]:
        """Return the folders for the child's `sys.path`, with the function's own folder first."""
        recorded_paths = ["."]
        # Among its real files, the code extends `sys.path` by itself. In a copy it might not find
        # the copied modules that way, and a pickled function runs no such code at all.
        if self._location.is_copy or self._code.pickled:
            recorded_paths += self._code.import_paths
        folders = [self._location.absolute_path(path) for path in recorded_paths]
        if self._code.shipped:
            return folders
        # An installed module may lie elsewhere on this machine.
        return [folder for folder in folders if Path(folder).is_dir()]

    def answers(
        self,
        request: RowsRequest,
        timeout_s: float | None,
        report_row: Callable[[int | None], None],
    ) -> Iterator[Answer | Failure]:
        """Yield the function's answer, or a failure, for each row of the request in turn.

        A child gets all the remaining rows in one request, and replies row by row. After a crash or
        a timeout, a new child gets the rows that are left.

        Args:
            request: The rows.
            timeout_s: The time limit for each row.
            report_row: It is called again and again with the row that is being waited for, or with
                None while the function is loading. It may raise to stop the wait.
        """
        if self._child is not None:
            # Replies that an earlier caller left unread would be taken for those of these rows.
            self._child.kill_if_busy()
        row_count = len(request.trials)
        row = 0
        child_has_request = False
        retried_row: int | None = None
        while row < row_count:
            if self._child is None or self._child.has_ended:
                report_row(None)
                loaded = self.start(while_waiting=functools.partial(report_row, None))
                if isinstance(loaded, Failure):
                    yield from [loaded] * (row_count - row)
                    return
                child_has_request = False

            report_row(row)
            unsent_request = None if child_has_request else request.starting_at(row)
            answer = self._next_answer(
                unsent_request, timeout_s, while_waiting=functools.partial(report_row, row)
            )
            child_has_request = True

            has_crashed = isinstance(answer, Failure) and answer.status == "crashed"
            if has_crashed and retried_row != row:
                # The operating system may have killed the child, so the row gets a second try.
                retried_row = row
                continue
            yield answer
            row += 1

    def _next_answer(
        self,
        request: RowsRequest | None,
        timeout_s: float | None,
        while_waiting: Callable[[], None],
    ) -> Answer | Failure:
        """Send the request, if there is one, and return the child's answer for its next row."""
        assert self._child is not None
        reply = self._child.exchange(request, timeout_s, while_waiting)
        if isinstance(reply, Failure):  # The child crashed, or was killed for being late.
            return reply
        assert isinstance(reply, RowReply)
        self._note_files_read(reply.files_read)
        for path in reply.files_written:
            self.files_written.add(self._location.recorded_path(path))

        answer = reply.answer
        # A call that ends only a little after the time limit is not killed, but it fails too.
        if isinstance(answer, Answer) and timeout_s and answer.runtime_s > timeout_s:
            return timeout_failure(timeout_s)
        return answer

    def _note_files_read(self, digests: dict[str, str]) -> None:
        """Add to `files_read` the digests that the child has reported by absolute path."""
        for path, digest in digests.items():
            self.files_read[self._location.recorded_path(path)] = digest

    def close(self) -> None:
        """End the child, and delete the copy of the function's files if one was made."""
        if self._child is not None:
            self._child.close()
        self._location.remove_copy()


class UserProcesses:
    """The user processes of one launch, in the driver or on one Ray worker.

    Attributes:
        fetch: The source of the functions' pickles and files. It may be replaced at any time, as a
            launch does once its run directory holds them.
        by_name: The process of each function, by the name that the spec uses for the function.
    """

    def __init__(self, fetch: Fetch, log: IO[bytes] | None = None) -> None:
        """Begin with no process. The functions' output goes to `log`, or else to our terminal."""
        self.fetch = fetch
        self._log = log
        self.by_name: dict[str, UserProcess] = {}

    def process_for(self, name: str, code: UserCode, is_utility: bool = False) -> UserProcess:
        """Return the process of the function `name`, and add one if it has none yet."""
        if name not in self.by_name:
            self.by_name[name] = UserProcess(
                code=code, is_utility=is_utility, fetch=self._fetch_now, log=self._log
            )
        return self.by_name[name]

    def send_output_to(self, log: IO[bytes]) -> None:
        """Send the output of all functions to `log` from here on."""
        self._log = log
        for process in self.by_name.values():
            process.send_output_to(log)

    def _fetch_now(self, digest: str) -> bytes | None:
        """Call the current `fetch`, so that existing processes follow when it is replaced."""
        return self.fetch(digest)

    def close(self) -> None:
        """End all the processes. New ones can be asked for afterwards."""
        while self.by_name:
            _, process = self.by_name.popitem()
            process.close()


def as_input_error(failure: Failure) -> BadInputError:
    """Return a failure as an error for the user, with the place in their code where it happened."""
    # The first line of a traceback is only the heading "Traceback (most recent call last):".
    _, _, frames = failure.traceback.partition("\n")
    frames = frames.rstrip()
    if not frames:
        return BadInputError(failure.message)
    return BadInputError(f"{failure.message}\n{frames}")
