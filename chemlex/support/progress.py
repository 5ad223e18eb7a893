"""Progress bars, for a person at a terminal or in a notebook and for nobody else."""

from __future__ import annotations

import sys
from typing import Any

_DELAY = 2.0  # seconds; a shorter wait needs no bar


def is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # missing, replaced by a bare writer, or closed
        return False


def is_watched() -> bool:
    return "ipykernel" in sys.modules or is_terminal()


class Progress:
    """A bar on standard error that appears once a job proves slow, and goes when it ends."""

    def __init__(self, title: str, total: int | None) -> None:
        self._bar: Any = None
        if is_watched():
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {elapsed}<{remaining}" if total else "{desc}: {n} [{elapsed}]"
            self._bar = tqdm(
                desc=title, total=total, delay=_DELAY, leave=False, bar_format=layout, miniters=0
            )

    def show(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *failure: object) -> None:
        if self._bar is not None:
            self._bar.close()
