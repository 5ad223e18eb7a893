"""Compile Numba kernels on first use and cache them in the user's cache folder."""

from __future__ import annotations

import functools
import glob
import hashlib
import os
import pickle
import re
import secrets
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event, serialize

from chemlex.errors import OptionError
from chemlex.support.compiler import Kernel, Part
from chemlex.support.progress import is_terminal

# Inside a kernel NumPy's integers and Python's are one type, so only results are type-checked.
Result = TypeVar("Result")

_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from (chemlex[\w.]*) import", re.MULTILINE)
# No kernel reads these modules, so an edit to one leaves the cache valid.
_WITHOUT_KERNELS = {"chemlex.errors", "chemlex.support.progress", "chemlex.synthesis.search.tuning"}
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_SETTING = threading.Lock()


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile `function` to run without the GIL, and cache the result on disk."""
    return _cached(Kernel(function))


def hot_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Like `kernel`, for code that allocates nothing: it skips Numba's reference counts."""
    return _cached(Kernel(function, _nrt=False))


def inlined(function: Callable[..., Result]) -> Callable[..., Result]:
    """A small helper of kernels that allocates nothing and is compiled into its callers."""
    return Part(function, _nrt=False, forceinline=True)


def _cached(dispatcher: Any) -> Any:
    if numba.config.DISABLE_JIT:
        raise OptionError(
            "chemlex's kernels use machine instructions that plain Python lacks; unset the "
            "environment variable NUMBA_DISABLE_JIT"
        )
    folder = _cache_folder(dispatcher.py_func.__module__, dispatcher.py_func.__code__.co_filename)
    if folder is None:
        return dispatcher
    with _SETTING:
        # Numba would write beside the source. It reads this setting once, in enable_caching.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = previous
    cache = dispatcher._cache
    # The folder's name covers the source, so its place and date need not: installs share kernels.
    dispatcher.files = cache._cache_file = KernelFiles(
        folder / Path(cache._cache_file._index_path).stem
    )
    return dispatcher


class KernelFiles:
    """One file for each signature of a kernel, with a checksum, in place of Numba's own files.

    Numba crashes on a damaged file. It also numbers a kernel's files through an unlocked index,
    so two processes that compile two signatures can leave one's code under the other's name.
    """

    def __init__(self, stem: Path) -> None:
        self._stem = stem
        self.is_coming: Callable[[], bool] = lambda: False  # whether another process is at work

    def count(self) -> int:
        """The signatures that are cached."""
        return len(list(self._stem.parent.glob(f"{glob.escape(self._stem.name)}.*.nbc")))

    def load(self, key: object) -> Any:
        while self.is_coming() and not self._path(key).exists():
            time.sleep(0.02)
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(body):
            return None
        saved_key, code = pickle.loads(body)
        return code if saved_key == key else None

    def save(self, key: object, code: object) -> None:
        path, body = self._path(key), serialize.dumps((key, code))
        draft = path.with_suffix(f".{secrets.token_hex(8)}")
        # A full disk should cost only the next run's time.
        with suppress(OSError):
            try:
                draft.write_bytes(self._checksum(body) + body)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        name = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()[:16]
        return Path(f"{self._stem}.{name}.nbc")

    def _checksum(self, body: bytes) -> bytes:
        """It covers the folder's name, so that stale code is never unpickled."""
        return hashlib.sha256(self._stem.parent.name.encode() + body).digest()


@functools.cache
def _cache_folder(module: str, file: str) -> Path | None:
    """A writable folder for the kernels of `module`, or None to compile in every process."""
    chosen = os.environ.get("CHEMLEX_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    try:
        # Numba notices an edit to a kernel's own file only, so the name covers its imports too.
        texts = _sources(module, set()) or [Path(file).read_text(encoding="utf-8")]
        digest = hashlib.sha256("".join([module, *texts]).encode()).hexdigest()[:16]
        # Without a home, expanduser raises; the "~" would otherwise land in the working folder.
        root = Path(chosen or platformdirs.user_cache_dir("chemlex")).expanduser()
        folder = root.absolute() / "kernels" / digest
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def _sources(module: str, seen: set[str]) -> list[str]:
    """The text of `module` and of every chemlex module that it imports."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    if module in seen or module in _WITHOUT_KERNELS or not path.is_file():
        return []
    seen.add(module)
    text = path.read_text(encoding="utf-8")
    return [text, *(part for name in _OWN_IMPORT.findall(text) for part in _sources(name, seen))]


class _CompileNotice(event.Listener):
    """Tell a person at a terminal, once, why the first run is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        # Every kernel of the process comes here, and one made by exec has no module.
        ours = (started.data["dispatcher"].py_func.__module__ or "").startswith("chemlex.")
        if ours and not self.said and is_terminal():
            self.said = True
            print("chemlex: compiling kernels; later runs reuse them", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
