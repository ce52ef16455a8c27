"""Puts a failure into one line, and the end of its traceback."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parmod_gym import UsageError

FRAMES = 3


class CallError(UsageError):
    """A call into the user's code raised an exception, which is the cause of this one."""

    def __init__(self, call: str, error: Exception, hint: str = "") -> None:
        super().__init__(f"{call} failed: {line(error)}{hint and '; '}{hint}")


@contextmanager
def calling(call: str) -> Iterator[None]:
    """Blames an exception on a call. Code that runs at every step uses try instead, which is free."""
    try:
        yield
    except UsageError:
        raise
    except Exception as error:
        raise CallError(call, error) from error


def line(error: Exception) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, UsageError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def traceback_end(error: Exception) -> str:
    """Returns the last frames, as lines. A mistake of usage has none, and a call only the user's."""
    if isinstance(error, CallError) and error.__cause__:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__cause__.__traceback__)
            if Path(frame.filename).parent != Path(__file__).parent
            and not any(machinery in frame.filename for machinery in ("importlib", "contextlib"))
        ]
    else:
        frames = [] if isinstance(error, UsageError) else traceback.extract_tb(error.__traceback__)
    return "".join(
        f'  File "{f.filename}", line {f.lineno}, in {f.name}\n    {f.line}\n' for f in frames[-FRAMES:]
    )
