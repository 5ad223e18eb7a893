"""Turn a style into the integer tables that the kernels score with."""

from __future__ import annotations

import numpy as np

from chemlex.synthesis.search.scoring import Weights
from chemlex.synthesis.search.tree import Tree
from chemlex.synthesis.search.tuning import (
    BONUSES,
    DECAYS,
    KNOTS,
    LAST_KNOT,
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
    knots = np.array([k for k in KNOTS if k < 4 or k < LAST_KNOT * tree.max_cost])
    knots = np.append(knots[knots < tree.max_cost], tree.max_cost)
    ends = np.append(0, knots + 1)
    spans, worths = np.diff(ends), np.array([worth, -pull * np.log(cost + ROW_OFFSET)])
    slopes = np.rint(-UNIT * np.diff(worths[:, ends]) / spans).astype(np.int64)
    slopes = np.maximum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
    return Weights(
        np.repeat(slopes, spans, axis=1),
        knots,
        np.concatenate([slopes[:, :-1] - slopes[:, 1:], slopes[:, [-1, 0]]], axis=1),
        int(slopes[0] @ spans + style.credit * UNIT),
        int(style.layer * UNIT),
        style.slack,
        PATIENCE,
        style.unstarted,
        style.held,
        overtime,
        int(style.lag * UNIT),
    )
