"""Turn an option's text into the library's value. argparse shows these names in its errors."""

from __future__ import annotations

import re
from typing import Any

from chemlex.errors import DeviceError, unknown_name

_MOST_TIMES = 10**6


def word_list(text: str) -> list[str]:
    return text.replace(",", " ").split()


def number_list(text: str) -> list[int]:
    return [int(word) for word in word_list(text)]


def active_space(text: str) -> list[Any]:
    electrons, is_listed, orbitals = text.partition(":")
    return [int(electrons), number_list(orbitals)] if is_listed else number_list(text)


def excitations(text: str) -> str | list[list[list[int]]]:
    """A name, or entries such as "0,1:4,5" or "0a 0b -> 2a 2b" with semicolons between them."""
    if not re.search(r"\d", text):
        return text
    plain = re.sub(r"(\d+)([ab])\b", lambda m: str(2 * int(m[1]) + (m[2] == "b")), text)
    entries = filter(str.strip, plain.split(";"))
    return [[number_list(side) for side in re.split(":|->", entry)] for entry in entries]


def time_list(text: str) -> list[float]:
    if ":" not in text:
        return [float(word) for word in word_list(text)]
    start, stop, count = text.split(":")
    if int(count) > _MOST_TIMES:
        raise ValueError(count)
    gaps = max(int(count) - 1, 1)
    return [float(start) + (float(stop) - float(start)) * k / gaps for k in range(int(count))]


def read_device(text: str | None) -> Any:
    """A list of edges, one of IBM's fake backends, or else the name as it is."""
    if text is not None and re.fullmatch(r"([0-9]{1,9}-[0-9]{1,9}[, ]*)+", text, re.ASCII):
        return [number_list(edge.replace("-", " ")) for edge in re.findall(r"\d+-\d+", text)]
    if text is None or not re.fullmatch(r"Fake[A-Z]\w*", text):
        return text
    try:
        from qiskit.providers import BackendV2
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise DeviceError(f"{text} needs the package qiskit-ibm-runtime; install it") from None
    backends = {
        name: kind
        for name, kind in vars(fake_provider).items()
        if isinstance(kind, type) and issubclass(kind, BackendV2)
    }
    if text not in backends:
        raise DeviceError(unknown_name("backend", text, backends))
    return backends[text]()
