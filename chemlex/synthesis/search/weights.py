"""Turn a style into the integer tables that the kernels score with."""

from __future__ import annotations

import numpy as np

from chemlex.support.arrays import Indices, Reals
from chemlex.synthesis.search.scoring import Weights
from chemlex.synthesis.search.tree import Tree
from chemlex.synthesis.search.tuning import (
    BONUSES,
    DECAYS,
    PATIENCE,
    ROW_OFFSET,
    SHARES,
    STRETCH,
    UNIT,
    Style,
)


def make_weights(
    tree: Tree, style: Style, pull: float = 0.0, overtime: int = 0, share: float = 1.0
) -> Weights:
    """The tables for when this `share` of the gadgets is left.

    As they thin out, the score looks further ahead and is less eager to finish one.
    """
    cost = np.arange(tree.max_cost + 2)
    decay = style.decay * np.interp(share, SHARES, DECAYS)
    worth = np.exp(-decay * np.abs(cost - 1) ** STRETCH)
    worth[0] = 1 + np.interp(share, SHARES, BONUSES)
    gadget = _falls(worth)
    return Weights(
        gadget,
        _falls(-pull * np.log(cost + ROW_OFFSET)),
        int(gadget.sum() + style.credit * UNIT),
        int(style.layer * UNIT),
        style.slack,
        PATIENCE,
        style.unstarted,
        style.held,
        overtime,
    )


def _falls(worth: Reals) -> Indices:
    return np.rint((worth[:-1] - worth[1:]) * UNIT).astype(np.int64)
