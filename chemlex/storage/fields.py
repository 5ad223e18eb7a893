"""A file's values, each checked for its type, shape and range as it is read."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from chemlex.support.arrays import Flags, Indices, Reals

DTYPES = {"b": "|b1", "i": "<i8", "f": "<f8"}
# No energy or amplitude comes near, and sums and squares of such numbers stay finite.
_LARGEST = 1e100

Dimensions = tuple[int | None, ...]


class Damage(Exception):
    """What is wrong with a file; `read_archive` adds its name."""


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise Damage(complaint)


class Fields:
    """One object of the document, with the arrays in the folder of the same name."""

    def __init__(
        self, values: dict[str, Any], arrays: Callable[[str], np.ndarray], prefix: str = ""
    ) -> None:
        self._values, self._arrays, self._prefix = values, arrays, prefix

    def has(self, key: str) -> bool:
        return key in self._values

    def is_null(self, key: str) -> bool:
        return self._value(key, "there", lambda _: True) is None

    def section(self, key: str) -> Fields:
        values = self._value(key, "an object", lambda value: type(value) is dict)
        return Fields(values, self._arrays, f"{self._prefix}{key}/")

    def optional(self, key: str) -> Fields | None:
        """A section that earlier files lack, or that is null."""
        return None if self._values.get(key) is None else self.section(key)

    def text(self, key: str, choices: Collection[str] | None = None) -> str:
        wanted = "text" if choices is None else f"one of {', '.join(choices)}"
        return self._value(key, wanted, lambda value: _is_text(value, choices))

    def texts(self, key: str, choices: Collection[str] | None = None) -> list[str]:
        wanted = "a list of text" if choices is None else f"a list of {', '.join(choices)}"
        return self._value(
            key, wanted, lambda each: type(each) is list and all(_is_text(v, choices) for v in each)
        )

    def flag(self, key: str) -> bool:
        return self._value(key, "true or false", lambda value: type(value) is bool)

    def whole(self, key: str, least: float = 0, most: float = np.inf) -> int:
        wanted = f"a whole number from {least} to {most}"
        return self._value(key, wanted, lambda value: type(value) is int and least <= value <= most)

    def real(self, key: str) -> float:
        def fits(value: Any) -> bool:
            return type(value) in (int, float) and abs(value) < _LARGEST

        return float(self._value(key, "a finite number", fits))

    def flags(self, key: str, shape: Dimensions) -> Flags:
        return self._array(key, "b", shape)

    def indices(self, key: str, shape: Dimensions, stop: int, start: int = 0) -> Indices:
        array = self._array(key, "i", shape)
        fits = ((start <= array) & (array < stop)).all()
        require(fits, f"{self._prefix}{key} has a value outside {start} to {stop - 1}")
        return array

    def distinct(self, key: str, count: int | None, stop: int) -> Indices:
        array = self.indices(key, (count,), stop)
        require(len(np.unique(array)) == len(array), f"{self._prefix}{key} repeats a value")
        return array

    def reals(self, key: str, shape: Dimensions) -> Reals:
        array = self._array(key, "f", shape)
        require((np.abs(array) < _LARGEST).all(), f"{self._prefix}{key} is not finite")
        return array

    def chances(self, key: str, shape: Dimensions) -> Reals:
        array = self.reals(key, shape)
        require(((array >= 0) & (array <= 1)).all(), f"{self._prefix}{key} is outside 0 to 1")
        return array

    def _value(self, key: str, wanted: str, fits: Callable[[Any], bool]) -> Any:
        require(key in self._values, f"{self._prefix}{key} is missing")
        value = self._values[key]
        if not fits(value):
            raise Damage(f"{self._prefix}{key} should be {wanted}, not {reprlib.repr(value)}")
        return value

    def _array(self, key: str, kind: str, shape: Dimensions) -> np.ndarray:
        name = self._prefix + key
        array = self._arrays(name)
        require(array.dtype.kind == kind, f"{name} has type {array.dtype}, not {DTYPES[kind]}")
        fits = array.ndim == len(shape) and all(
            wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
        )
        require(fits, f"{name} has shape {array.shape}, not {str(shape).replace('None', 'any')}")
        return array


def _is_text(value: object, choices: Collection[str] | None) -> bool:
    return type(value) is str and (choices is None or value in choices)
