"""Turn a style into the integer tables that the kernels score with."""

from __future__ import annotations

import math
from itertools import accumulate, pairwise
from operator import mul

import numpy as np

from chemlex.synthesis.search.scoring import Weights
from chemlex.synthesis.search.tree import Tree
from chemlex.synthesis.search.tuning import (
    BONUSES,
    DECAYS,
    KNOTS,
    LAST_KNOT,
    LINK_OFFSET,
    PATIENCE,
    ROW_OFFSET,
    SHARES,
    UNIT,
    Style,
)


def make_weights(
    tree: Tree, style: Style, pull: float = 0.0, overtime: int = 0, share: float = 1.0
) -> Weights:
    """The tables for when this `share` of the gadgets is left.

    As they thin out, the score looks further ahead and is less eager to finish one.
    """
    top = tree.max_cost
    knots = [k for k in KNOTS if k < min(max(LAST_KNOT * top, 4), top)] + [top]
    decay = style.decay * np.interp(share, SHARES, DECAYS)
    ends = [0, *(knot + 1 for knot in knots)]
    worth = [1 + float(np.interp(share, SHARES, BONUSES))]
    worth += [math.exp(-decay * knot**style.stretch) for knot in knots]
    spans = [end - start for start, end in pairwise(ends)]
    gadget = _slopes(worth, spans)
    ending = _slopes([-pull * math.log(end + ROW_OFFSET) for end in ends], spans)
    links = _slopes([-style.link_pull * math.log(end + LINK_OFFSET) for end in ends], spans)
    tables = gadget, ending, links
    return Weights(
        np.array(tables).repeat(spans, axis=1),
        np.array(knots),
        np.array([[a - b for a, b in pairwise([*each, 0])] + each[:1] for each in tables]),
        sum(map(mul, gadget, spans)) + int(style.credit * UNIT),
        int(style.layer * UNIT),
        style.slack,
        PATIENCE,
        style.unstarted,
        style.held,
        overtime,
        int(style.lag * UNIT),
    )


def _slopes(worth: list[float], spans: list[int]) -> list[int]:
    """How fast `worth` falls over each span. None is gentler than a later one."""
    falls = zip(pairwise(worth), spans, strict=True)
    slopes = [round(UNIT * (high - low) / span) for (high, low), span in falls]
    return list(accumulate(slopes[::-1], max))[::-1]
