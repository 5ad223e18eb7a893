"""A zip of one JSON document and plain arrays, read without trusting any size that it declares."""

from __future__ import annotations

import hashlib
import io
import json
import math
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chemlex.errors import LimitError, OptionError
from chemlex.storage.fields import DTYPES, Damage, Fields
from chemlex.support.files import atomic_write, path_name
from chemlex.support.memory import require_memory

_DOCUMENT = "chemlex.json"
# Larger contents are stored as they are, so no honest file unpacks to more than this or itself.
_MAX_COMPRESSED = 64 << 20
_MAX_DOCUMENT = 16 << 20
_NPY_START = b"\x93NUMPY\x01\x00"
# NumPy's own reader hands the header to Python's parser, and allocates whatever it declares.
_NPY_HEADER = re.compile(
    rb"\{'descr': '([<|]\w\d)', 'fortran_order': False, 'shape': \(([\d, ]{1,80})\), \} *\n"
)
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


class Kind(NamedTuple):
    """What a document calls itself."""

    format: str
    version: int


def write_archive(path: object, kind: Kind, tree: dict[str, Any]) -> None:
    """Write nested dictionaries. The array at tree["a"]["b"] becomes the member a/b.npy."""
    members = _members(kind._asdict() | tree)
    if len(members[_DOCUMENT]) > _MAX_DOCUMENT:
        raise LimitError(f"cannot write {path}: its text fields exceed {_MAX_DOCUMENT >> 20} MiB")
    small = sum(map(len, members.values())) <= _MAX_COMPRESSED
    method = zipfile.ZIP_DEFLATED if small else zipfile.ZIP_STORED
    with atomic_write(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, data in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, method)


def fingerprint(tree: dict[str, Any]) -> str:
    """A digest that is equal only for trees that would be written alike."""
    digest = hashlib.sha256()
    for name, data in _members(tree).items():
        digest.update(f"{name} {len(data)} ".encode() + data)
    return digest.hexdigest()


def _members(tree: dict[str, Any]) -> dict[str, bytes]:
    arrays: dict[str, bytes] = {}

    def without_arrays(branch: dict[str, Any], prefix: str) -> dict[str, Any]:
        plain = {}
        for key, value in branch.items():
            if isinstance(value, np.ndarray):
                stream = io.BytesIO()
                array = np.ascontiguousarray(value, DTYPES[value.dtype.kind])
                np.lib.format.write_array(stream, array, (1, 0), allow_pickle=False)
                arrays[f"{prefix}{key}.npy"] = stream.getvalue()
            elif isinstance(value, dict):
                plain[key] = without_arrays(value, f"{prefix}{key}/")
            else:
                plain[key] = value
        return plain

    text = json.dumps(without_arrays(tree, ""), indent=1, allow_nan=False)
    return {_DOCUMENT: text.encode()} | arrays


@contextmanager
def read_archive(path: object, kind: Kind) -> Iterator[Fields]:
    """Yield the file's fields. `Damage` in the block becomes an error that names the file."""
    name = path_name(path, "a file to load")
    source = Path(os.path.expanduser(name))
    if not os.path.isfile(source):
        reason = "it is not a regular file" if os.path.exists(source) else "there is no such file"
        raise OptionError(f"cannot load {name}: {reason}")
    try:
        stream = source.open("rb")
    except OSError as error:
        raise OptionError(f"cannot load {name}: {error.strerror}") from None
    try:
        with stream, _open_zip(stream, name) as archive:
            _check_size(archive, os.fstat(stream.fileno()).st_size, name)
            yield Fields(_document(archive, kind, name), lambda key: _array(archive, key))
    except Damage as damage:
        raise OptionError(f"{name} is damaged: {damage}") from None


def _open_zip(stream: io.BufferedReader, name: str) -> zipfile.ZipFile:
    start = stream.read(4096)
    try:
        return zipfile.ZipFile(stream)
    except _ZIP_ERRORS:
        if not start:
            raise Damage("it is empty") from None
        if start.startswith(b"PK"):
            raise Damage("it is cut short, or its table of contents is unreadable") from None
    if start.startswith(b"QISKIT") or b"OPENQASM" in start:
        raise OptionError(
            f"{name} is not a saved ansatz but a bare circuit; read it with Qiskit's qasm2.load, "
            "qasm3.load or qpy.load"
        )
    raise _foreign(name)


def _foreign(name: str) -> OptionError:
    return OptionError(f"{name} is not a saved ansatz; expected a file written by ansatz.save")


def _check_size(archive: zipfile.ZipFile, on_disk: int, name: str) -> None:
    if _DOCUMENT not in archive.namelist():
        raise _foreign(name)
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if (
        unpacked > max(_MAX_COMPRESSED, on_disk)
        or archive.getinfo(_DOCUMENT).file_size > _MAX_DOCUMENT
    ):
        raise LimitError(
            f"{name} has {on_disk:,} bytes and would unpack to {unpacked:,}, which is more than "
            "the format allows"
        )
    require_memory(3 * unpacked, f"loading {name}", "use a larger machine")


def _document(archive: zipfile.ZipFile, kind: Kind, name: str) -> dict[str, Any]:
    try:
        document = json.loads(_read(archive, _DOCUMENT))
    except (ValueError, RecursionError):
        raise Damage(f"{_DOCUMENT} is not JSON") from None
    if not isinstance(document, dict) or document.get("format") != kind.format:
        raise _foreign(name)
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise Damage("it has no format version")
    if version > kind.version:
        raise OptionError(
            f"{name} has format {version}, which is newer than the format {kind.version} that "
            "this release reads; upgrade chemlex"
        )
    return document


def _read(archive: zipfile.ZipFile, member: str) -> bytes:
    try:
        entry = archive.getinfo(member)
    except KeyError:
        raise Damage(f"{member} is missing") from None
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Damage(f"{member} is compressed by a method other than deflate")
    try:
        with archive.open(entry) as stream:
            # A bound stops the unpacking at the declared size, where the checksum is compared.
            return stream.read(entry.file_size + 1)
    except _ZIP_ERRORS:
        raise Damage(f"{member} is unreadable or fails its checksum") from None


def _array(archive: zipfile.ZipFile, key: str) -> np.ndarray:
    member = f"{key}.npy"
    data = _read(archive, member)
    start = 10 + int.from_bytes(data[8:10], "little")
    header = _NPY_HEADER.fullmatch(data[10:start]) if data.startswith(_NPY_START) else None
    if header is None or header[1].decode() not in DTYPES.values():
        raise Damage(f"{member} is not a plain array of numbers")
    dtype = np.dtype(header[1].decode())
    shape = [int(size) for size in re.findall(rb"\d+", header[2])]
    if len(shape) > 4 or max(shape, default=0) > len(data) + _MAX_COMPRESSED:
        raise Damage(f"{member} declares the shape {tuple(shape)}")
    if math.prod(shape) * dtype.itemsize != len(data) - start:
        raise Damage(f"{member} does not hold the {tuple(shape)} values that it declares")
    if dtype.kind == "b" and np.frombuffer(data, np.uint8, offset=start).max(initial=0) > 1:
        raise Damage(f"{member} holds a flag that is neither 0 nor 1")
    try:
        return np.frombuffer(data, dtype, offset=start).reshape(shape).astype(dtype.type)
    except ValueError:
        raise Damage(f"{member} declares the shape {tuple(shape)}") from None
