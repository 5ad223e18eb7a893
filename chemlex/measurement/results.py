"""Read what a sampler gave, and check that it fits the plan."""

from __future__ import annotations

import hashlib
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.result import Result

from chemlex.errors import OptionError, warn
from chemlex.measurement.estimator import Sample
from chemlex.support.arrays import Flags, Reals
from chemlex.support.checks import is_iterable

LABEL = "chemlex"  # the key in a circuit's metadata, which samplers hand back
_EXPECTED = "a sampler's result, a list of those, or one dict of counts for each circuit"


def listed(results: Any) -> list[Any]:
    """One entry for each circuit."""
    if isinstance(results, Result):
        counts = results.get_counts()
        return counts if isinstance(counts, list) else [counts]
    if isinstance(results, str | bytes | Mapping) or not is_iterable(results):
        hint = "; call its result()" if hasattr(results, "result") else ""
        raise OptionError(f"expected {_EXPECTED}, got {type(results).__name__}{hint}")
    entries = []
    for each in results:
        entries += listed(each) if isinstance(each, PrimitiveResult | Result | list) else [each]
    return entries


def read_samples(
    entries: list[Any], labels: Sequence[str], shots: Sequence[int], width: int
) -> dict[str, Sample]:
    """One sample for each distinct label, from the entries of the circuits with those labels."""
    if len(entries) != len(labels):
        raise OptionError(
            f"the plan has {len(labels)} circuits, but there are {len(entries)} results"
        )
    parts: dict[str, list[tuple[Flags, Reals]]] = {label: [] for label in labels}
    seen, repeats = set(), 0
    for k, (entry, label) in enumerate(zip(entries, labels, strict=True)):
        if isinstance(entry, PubResult):
            entry = _register(entry, k, label)
        if isinstance(entry, BitArray):
            bits, counts = _read_array(entry, k, width)
            mark = label, hashlib.sha256(entry.array.tobytes()).digest()
            # Runs that agree in several rarer outcomes, shot for shot, are no coincidence.
            if mark in seen and counts.sum() - counts.max() > 4:
                repeats += 1
                continue
            seen.add(mark)
        elif isinstance(entry, Mapping):
            bits, counts = _read_counts(entry, k, width, shots[k])
        else:
            raise OptionError(f"expected {_EXPECTED}, but result {k} is {reprlib.repr(entry)}")
        parts[label].append((bits, counts))
    if repeats:
        warn(
            f"{repeats} results repeat others shot for shot, and are left out, which raises the "
            "standard error; this sampler starts each circuit from its seed, so give it none, "
            "or use chemlex.estimate"
        )
    return {label: _merged(each) for label, each in parts.items()}


def _register(result: PubResult, k: int, label: str) -> Any:
    metadata = result.metadata.get("circuit_metadata")
    if isinstance(metadata, Mapping) and metadata.get(LABEL, label) != label:
        raise OptionError(
            f"result {k} comes from another circuit than the plan's circuit {k}; keep the results "
            "in order, and make the plan again with the same ansatz, parameters, options and seed"
        )
    registers = [each for each in result.data.values() if isinstance(each, BitArray)]
    if len(registers) != 1:
        raise OptionError(
            f"result {k} has {len(registers)} registers of bits, and the plan's has 1"
        )
    return registers[0]


def _read_array(array: BitArray, k: int, width: int) -> tuple[Flags, Reals]:
    if array.num_bits != width:
        raise OptionError(f"result {k} has {array.num_bits} bits, and the plan measures {width}")
    if not array.array.size:
        raise OptionError(f"result {k} has no shots")
    octets, places = _distinct(array.array.reshape(-1, array.array.shape[-1])[:, ::-1])
    bits = np.unpackbits(octets, axis=1, count=width, bitorder="little").view(bool)
    return bits, np.bincount(places).astype(float)


def _read_counts(
    counts: Mapping[Any, Any], k: int, width: int, planned: int
) -> tuple[Flags, Reals]:
    outcomes = [
        format(key, f"0{width}b") if isinstance(key, int | np.integer) else key for key in counts
    ]
    for key in outcomes:
        if not isinstance(key, str) or len(key) != width or key.strip("01"):
            raise OptionError(
                f"result {k} has the outcome {reprlib.repr(key)}; the plan measures {width} bits"
            )
    try:
        numbers = np.array(list(counts.values()))
        usable = numbers.dtype.kind in "iuf" and numbers.ndim == 1
    except ValueError:
        usable = False
    if not usable or not np.isfinite(numbers).all() or (numbers < 0).any():
        raise OptionError(f"the counts of result {k} must be finite numbers from 0 up")
    total = numbers.sum(dtype=float)
    if not total:
        raise OptionError(f"result {k} has no shots")
    scale = planned if numbers.dtype.kind == "f" and abs(total - 1) < 1e-6 else 1.0
    text = np.frombuffer("".join(outcomes).encode(), "S1").reshape(-1, width)
    return text[:, ::-1] == b"1", numbers.astype(float) * scale


def _merged(parts: list[tuple[Flags, Reals]]) -> Sample:
    bits, counts = (np.concatenate(each) for each in zip(*parts, strict=True))
    if len(parts) > 1:
        octets, places = _distinct(np.packbits(bits, axis=1))
        bits = np.unpackbits(octets, axis=1, count=bits.shape[1]).view(bool)
        counts = np.bincount(places, counts)
    return Sample(bits, counts / counts.sum(), float(counts.sum()))


def _distinct(octets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and which of them each row is."""
    size = octets.shape[1]
    padded = np.zeros((len(octets), -(-size // 8) * 8), np.uint8)
    padded[:, :size] = octets
    # NumPy sorts whole words many times faster than rows.
    keys = padded.view(np.uint64 if size <= 8 else f"V{padded.shape[1]}")[:, 0]
    found, places = np.unique(keys, return_inverse=True)
    return found.view(np.uint8).reshape(len(found), -1)[:, :size], places
