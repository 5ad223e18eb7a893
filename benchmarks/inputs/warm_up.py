"""Small inputs that between them reach the kernels of every method."""

from __future__ import annotations

import numpy as np

from benchmarks.cases import Case
from benchmarks.inputs.graphs import chain, triangular
from benchmarks.inputs.molecules import molecule_case
from benchmarks.inputs.operators import bose_hubbard, hubbard, random_strings


def warm_up_cases(*, molecular: bool) -> list[Case]:
    if molecular:
        return [molecule_case("H4", "sto3g", "JW", "guadalupe")]
    return [
        Case("dense", random_strings(5, 20, np.random.default_rng(0)), "nairobi"),
        Case("sparse", hubbard(triangular(2, 2)), "guadalupe"),
        Case("clusters", bose_hubbard(chain(9)), "line"),
        Case("wide", hubbard(chain(30)), "all-to-all"),
    ]
