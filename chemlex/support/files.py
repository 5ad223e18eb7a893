"""Write files whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chemlex.errors import OptionError


def path_name(path: object, what: str) -> str:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise OptionError(f"expected the path of {what}, got {path!r}")
    return name


def check_writable(path: object) -> Path:
    """Return `path` as a Path, or raise an OptionError if no file can be written there."""
    name = path_name(path, "a file to write")
    target = Path(os.path.expanduser(name))
    # Renaming over a link would replace the link, and leave its file as it was.
    real = Path(os.path.realpath(target))
    if name.endswith(("/", os.sep)) or os.path.isdir(real):
        reason = "it is a folder"
    elif not os.path.isdir(real.parent):
        reason = f"there is no folder {real.parent}"
    elif os.path.exists(real) and not os.path.isfile(real):
        reason = "it is not a regular file"
    elif not os.access(real.parent, os.W_OK | os.X_OK):
        reason = f"the folder {real.parent} is not writable"
    elif os.path.exists(real) and not os.access(real, os.W_OK):
        reason = "the file is read-only"
    else:
        return target
    raise OptionError(f"cannot write {name}: {reason}")


@contextmanager
def atomic_write(path: object) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    target = check_writable(path)
    real = Path(os.path.realpath(target))
    scratch = real.with_name(f".chemlex-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        if real.exists():
            shutil.copymode(real, scratch)
        os.replace(scratch, real)
    except OSError as error:
        raise OptionError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
