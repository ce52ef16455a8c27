"""The module's exceptions."""

from collections.abc import Iterator
from contextlib import contextmanager

from parmod_gym import UsageError


class Error(Exception):
    """Something failed. If a tool did, the message is the tool's own."""


class InputError(Error, ValueError):
    """A formula, a setting, a file, an observation or a label cannot be used."""


@contextmanager
def from_bridge() -> Iterator[None]:
    """Turns the bridge's complaints into this module's."""
    try:
        yield
    except UsageError as error:
        raise InputError(str(error)) from error.__cause__
