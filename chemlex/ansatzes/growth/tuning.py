"""The constants of growth, tuned on small molecules, ions and radicals, at rest and stretched."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# What a state must keep to. Leaked states are two electrons off, so this bounds ⟨ΔN²⟩ by 0.02 too.
MOST_LEAKAGE = 4e-3
MOST_SPIN = 0.08
# In hartree, while steering.
SECTOR_PENALTY = 0.1
SPIN_PENALTY = 0.01
LEAST_GAP = 0.15

# The frame at the end. Annealing for longer fits the largest flips better, and ends worse.
REGIONS = 3
ANNEALED_FLIPS = 96
MIXING_STEPS, PLACING_STEPS = 120, 30  # for each pair of qubits
HEAT = 0.04
START_DECAY = 0.55
SIGN_SWEEPS = 3

# A step of the beam.
CHILDREN = 1.5  # circuits optimised for each one kept; the foresight is good enough for so few
SOFTNESS = 10.0
FAITH = 0.3
NEGLIGIBLE = 2e-3
EARLY_SMOOTHING = 2e-3  # of the error left
TOLERANCE = 2e-4
FRESH_EVALUATIONS = 40
FALL = 2.0  # the value falls by about this, over the CNOTs so far, with each further one
LATE = 0.85  # the share of a budget of CNOTs after which the energy guides
JUDGED, HOPE = 2, 1.4  # the best few are judged exactly, once they come so near the accuracy
# An error must fall by this share within so many moves for each qubit.
PROGRESS, STUCK, GIVING_UP = 0.01, 2, 8
STEP_COST = 300_000  # Python's share, in cycles


class Style(NamedTuple):
    """Settings whose best values differ between molecules, so that each run draws its own."""

    greed: float = 1.0  # the power of a flip's worth in the choice of the frame at the end
    patience: float = 0.4  # what a flip counts for there if it is near a qubit, but not on one
    discount: float = 0.8  # of a flip's residue, if it lay on one qubit
    decay: float = 0.45  # of that discount, with each CNOT of distance
    smoothing: float = 0.02  # of the error aimed at
    switch: float = 2.0  # the energy takes over at this many times the error aimed at
    evaluations: int = 12


def draw_style(rng: np.random.Generator) -> Style:
    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** rng.random())

    return Style(
        greed=between(0.7, 2.0),
        patience=between(0.2, 0.7),
        discount=between(0.6, 1.0),
        decay=between(0.3, 0.6),
        smoothing=between(0.01, 0.08),
        switch=between(1.5, 4.0),
    )


class Effort(NamedTuple):
    runs: int  # the work, as so many of the narrowest runs
    cycles: float  # and at most this


EFFORTS = {"fast": Effort(24, 1e10), "default": Effort(600, 7e10), "best": Effort(6000, 7e11)}
SCOUT_WIDTH = 2
# For each round after the scouts: its share of the work, and the width of its beams.
ROUNDS = ((0.4, 3), (0.2, 8), (0.2, 16), (0.2, 32))
PARENTS = 0.15
CUT = 0.6
SLACK = 1.1
CHEMICAL_ACCURACY = 1.6e-3  # Ha; the penalties rise in proportion for a looser aim
SINGLE_PRECISION = 2e-5  # Ha; the tightest aim that it serves
EXACT = 1e-9  # Ha; no CNOT is spent on less
IDLE = 0.01  # the share of the error that dropping rotations may add
CURVE_POINTS = 24
KEEP = 0.5
