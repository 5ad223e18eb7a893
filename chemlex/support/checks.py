"""Checks of plain arguments, each of which raises an OptionError."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeGuard, TypeVar

import numpy as np

from chemlex.errors import OptionError, unknown_name

Arguments = Mapping[str, Any]
_Options = TypeVar("_Options")


def gathered(options: Callable[..., _Options], arguments: Arguments) -> _Options:
    """An object of options, from those of a public function's arguments that name its fields."""
    names = inspect.signature(options).parameters
    return options(**{name: arguments[name] for name in names if name in arguments})


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(unknown_name(option, value, choices))


def check_flag(option: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{option} must be True or False, got {value!r}")


def check_count(option: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{option} must be a whole number from {least} up, got {value!r}")


def check_real(option: str, value: object, least: float) -> None:
    if not is_finite(value) or value < least:
        raise OptionError(f"{option} must be a finite number from {least} up, got {value!r}")


def is_iterable(value: object) -> TypeGuard[Iterable[Any]]:
    """A NumPy array without dimensions claims to be iterable, and is not."""
    return isinstance(value, Iterable) and getattr(value, "ndim", None) != 0


def is_finite(value: object) -> TypeGuard[float]:
    """Whether `value` is a real number that a float can hold; True and False are not."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False
