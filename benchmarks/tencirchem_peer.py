"""Time TenCirChem's UCCSD. It runs as a script in TenCirChem's own environment, without chemlex.

It reads a list of geometries as JSON, and prints a line of JSON for each.
"""

from __future__ import annotations

import json
import sys
import time
from typing import Any

from pyscf import gto
from tencirchem import UCCSD


def timed(atoms: list[Any], options: dict[str, float] | None, **choices: str) -> dict[str, Any]:
    ansatz = UCCSD(gto.M(atom=atoms, basis="sto3g", verbose=0), run_fci=False, **choices)
    ansatz.scipy_minimize_options = options
    wall, processor = time.perf_counter(), time.process_time()
    energy = ansatz.kernel()
    return {
        "seconds": time.perf_counter() - wall,
        "processor": time.process_time() - processor,
        "energy": float(energy),
        "iterations": int(ansatz.opt_res.nit),
        "parameters": int(ansatz.n_params),
    }


if __name__ == "__main__":
    for atoms in json.load(sys.stdin):
        plain = timed(atoms, None)
        tuned = timed(atoms, {"gtol": 1e-6, "ftol": 0}, engine="civector", init_method="ccsd")
        print(json.dumps({"TenCirChem": plain, "TenCirChem, tuned": tuned}))
