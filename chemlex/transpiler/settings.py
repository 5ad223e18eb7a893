"""The options that reach chemlex through Qiskit's transpiler."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qiskit.transpiler import PassManagerConfig

from chemlex.support.checks import check_flag
from chemlex.synthesis.options import Options

NAME = "chemlex"


@dataclass(frozen=True)
class Settings:
    effort: str = "default"
    seed: int = 0
    preserve_order: bool | None = None  # None leaves it to each gate

    def __post_init__(self) -> None:
        Options(effort=self.effort, seed=self.seed)
        if self.preserve_order is not None:
            check_flag("preserve_order", self.preserve_order)


def from_options(options: Mapping[str, Any], level: int | None, seed: int | None) -> Settings:
    """Qiskit mixes keys of its own into a plugin's options, so unknown ones are no error."""
    return Settings(
        options.get("effort", "fast" if level in (0, 1) else "default"),
        options.get("seed", seed or 0),
        options.get("preserve_order"),
    )


def from_config(config: PassManagerConfig, level: int | None) -> Settings:
    """A stage plugin takes no options, so it shares those of the synthesis plugin."""
    methods = config.hls_config.methods.get("PauliEvolution", []) if config.hls_config else []
    given = (each[1] for each in methods if isinstance(each, tuple) and each[0] == NAME)
    return from_options(next(given, {}), level, config.seed_transpiler)
