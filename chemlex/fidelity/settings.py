"""The arguments of a study that can be checked without its source."""

from __future__ import annotations

import itertools
import reprlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from chemlex.errors import OptionError
from chemlex.support.arrays import Reals
from chemlex.support.checks import check_choice
from chemlex.synthesis.formulas import Formula
from chemlex.synthesis.options import METHODS, ORDERINGS


class Variant(NamedTuple):
    """One way to synthesise a source."""

    method: str
    ordering: str | None  # None is the source's own
    trotter_order: int
    steps: int


def read_times(times: Any) -> Reals:
    wanted = "times must be a finite real number or a list of them"
    try:
        given = np.atleast_1d(list(times) if isinstance(times, range | Iterator) else times)
        values = given.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise OptionError(f"{wanted}, got {reprlib.repr(times)}") from None
    if given.dtype == bool or values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise OptionError(f"{wanted}, got {reprlib.repr(times)}")
    return values


def read_variants(methods: Any, ordering: Any, trotter_order: Any, steps: Any) -> list[Variant]:
    """Every combination of the given values."""
    orderings: list[Any] = [None]
    if ordering is not None:
        orderings = _each(
            "ordering", ordering, partial(check_choice, "ordering", choices=ORDERINGS)
        )
    axes = (
        _each("methods", methods, partial(check_choice, "method", choices=METHODS)),
        orderings,
        map(int, _each("trotter_order", trotter_order, partial(Formula, 1))),
        map(int, _each("steps", steps, Formula)),
    )
    return [Variant(*values) for values in itertools.product(*axes)]


def _each(option: str, given: Any, check: Callable[[Any], object]) -> list[Any]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    values = list(given) if several else [given]
    if not values:
        raise OptionError(f"{option} is empty")
    for value in values:
        check(value)
    # A set's order would change from run to run.
    return sorted(values) if isinstance(given, set | frozenset) else list(dict.fromkeys(values))
