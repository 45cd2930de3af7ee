"""Words the errors and warnings of the public functions for a caller in Python.

The code below the public functions also serves the command line, so its messages name flags, such
as `--workers 0`. A caller in Python must read `workers=0` instead. `__init__.py` therefore passes
each public function through `with_python_messages`, and no other module has to know who called it.
"""

import functools
import inspect
import logging
import re
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

from .argument_types import check_argument_types
from .errors import BadInputError, RunError, did_you_mean, is_input_error
from .safe_text import for_terminal

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# The flags that say how to read a node table, each with its key in a spec's `node_table`.
_TABLE_KEYS = {
    "sheet": "sheet",
    "encoding": "encoding",
    "column": "columns",
    "transpose": "transpose",
}

# Some messages give their advice for both kinds of caller. These rules keep the part for Python.
_REWORDINGS = [
    (re.compile(r"(?:--[a-z-]+ (?:'[^']*'|\S+) )+\(in Python, (\w+=\[.*?\])\)"), r"\1"),
    (re.compile(r"--[a-z-]+ \((\w+=\w+)\)"), r"\1"),
    (re.compile(r"--[a-z-]+, or (?:with )?([^,.]* in a spec's node_table),?"), r"\1"),
    (re.compile(r"^ +on the command line .*\n", re.MULTILINE), ""),
    (re.compile(r"\b([Tt]he same) command\b"), r"\1 call"),
]

# This finds a flag with its value, and also the user's own text, so that the search skips that.
_FLAG_OR_USERS_TEXT = re.compile(
    r"""
      ^[ ]{4}.*                                 # A line of the user's code in a traceback.
    | (?<!\w) '[^'\n]*' (?!\w) | "[^"\n]*"      # Text in quotes.
    | (?<![^\s(]) --(?P<name>[a-z]+(?:-[a-z]+)*) (?![\w/=-]|\.\w)
      (?:[ ](?P<value>
          (?:\d+|auto|[A-Z]{2,})\b              # A number, `auto`, or a placeholder in capitals.
        | (?<=--recompute[ ]) (?:'[^']*'|\S*\w) # The name of a solver.
      ))?
      (?P<before_flag>(?=[ ]--[a-z]))?
    """,
    re.MULTILINE | re.VERBOSE,
)


def with_python_messages(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Return a public function whose messages name keywords, and whose errors are short.

    An error that the user can put right loses the part of its traceback that goes through our code.
    Any other error is a bug, and keeps all of it.
    """
    signature = inspect.signature(function)

    @functools.wraps(function)
    def public_function(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        logger = logging.getLogger("djsc_sweep")
        log_filter = _KeywordFilter()
        logger.addFilter(log_filter)
        try:
            _check_call(function.__name__, signature, args, kwargs)
            # The names of the parameters are matched with the values that came by position.
            check_argument_types(dict(zip(signature.parameters, args, strict=False)) | kwargs)
            return function(*args, **kwargs)
        except Exception as error:
            if not (isinstance(error, RunError) or is_input_error(error)):
                raise
            raise _shortened(error) from None
        finally:
            logger.removeFilter(log_filter)

    public_function.__module__ = "djsc_sweep"  # This is where `pickle` and `help` must look for it.
    return public_function


def with_keywords(message: str) -> str:
    """Return the message with each flag replaced by what a caller in Python writes for it."""
    for pattern, replacement in _REWORDINGS:
        message = pattern.sub(replacement, message)
    return _FLAG_OR_USERS_TEXT.sub(_replacement_for, message)


class CallError(BadInputError, TypeError):
    """A call does not fit the function's parameters. Python itself raises TypeError for that."""


def _check_call(
    name: str, signature: inspect.Signature, args: tuple[object, ...], kwargs: Mapping[str, object]
) -> None:
    """Raise CallError if an argument of a call is unknown, missing or given twice."""
    parameters = signature.parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    for keyword in kwargs:
        if keyword not in parameters and not takes_any:
            advice = did_you_mean(keyword, parameters)
            raise CallError(f"{name}() has no keyword {keyword!r}; {advice}")
    try:
        signature.bind(*args, **kwargs)
    except TypeError as error:
        raise CallError(f"{name}(): {error}") from None


class _KeywordFilter(logging.Filter):
    """Rewords each message of a logger with `with_keywords`, and lets all of them pass."""

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg = with_keywords(record.getMessage())
        record.args = ()
        return True


def _shortened(error: Exception) -> Exception:
    """Reword an error and drop its traceback. A notebook then shows only its type and message."""
    message = with_keywords(str(error))
    error.args = (message,)
    lines = [f"{type(error).__name__}: {for_terminal(message)}"]
    # IPython shows what this returns in place of a traceback. Unlike a lambda, it can be pickled.
    vars(error)["_render_traceback_"] = functools.partial(list, lines)
    return error.with_traceback(None)


def _replacement_for(match: re.Match[str]) -> str:
    """Return the Python for a flag that `_FLAG_OR_USERS_TEXT` found, and other text unchanged."""
    keyword = _keyword(match["name"].replace("-", "_"), match["value"]) if match["name"] else None
    if keyword is None:
        return match[0]
    return keyword if match["before_flag"] is None else f"{keyword},"


def _keyword(name: str, value: str | None) -> str | None:
    """Return the Python for one flag and the value after it, or None if the flag is not ours."""
    following_word = f" {value}" if value else ""
    if name in _TABLE_KEYS:
        return f"the key `{_TABLE_KEYS[name]}` of node_table{following_word}"

    keyword = name.removeprefix("no_")
    parameter = _launch_parameters().get(keyword)
    if parameter is None:
        return None
    if isinstance(parameter.default, bool):
        return f"{keyword}={keyword == name}{following_word}"
    if value is None:
        return f"`{keyword}`"
    is_valid_python = value.isdecimal() or value.startswith("'")
    return f"{keyword}={value}" if is_valid_python else f'{keyword}="{value}"'


def _launch_parameters() -> Mapping[str, inspect.Parameter]:
    """Return the parameters of `launch`, which have the same names as the flags of its command."""
    from .launching import launch

    return inspect.signature(launch).parameters
