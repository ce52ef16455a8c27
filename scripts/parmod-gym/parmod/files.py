"""Writes a file whole or not at all, as internal/base/whole does."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def draft(path: Path) -> Iterator[Path]:
    """Yields a file of the same name to write to, which takes the path's place unless an error is raised.

    A link stays a link. What a rename cannot replace, such as a FIFO or /dev/stdout, is yielded itself.
    """
    target = Path(os.path.realpath(path))
    is_descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    is_special = path.exists() and not (path.is_file() and os.access(path, os.W_OK))
    if is_descriptor or is_special or not os.access(target.parent, os.W_OK):
        yield path.absolute()
        return
    with tempfile.TemporaryDirectory(prefix=".parmod-", dir=target.parent) as scratch:
        yield (written := Path(scratch, path.name))
        if target.exists():
            shutil.copymode(target, written)
        try:
            os.replace(written, target)
        except OSError:  # it is mounted, or open on Windows
            shutil.copyfile(written, target)
